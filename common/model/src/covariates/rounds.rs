//! Learns the effects from a fit's groups, and fits again under them, until neither changes.

use std::sync::Arc;

use mmsb_graph::text::quoted;
use mmsb_pass::Rows;
use ndarray::Array2;
use rand::RngExt;

use super::coding::{centre, coded};
use super::evidence::likelihoods;
use super::regression::{Node, Regression};
use super::uncertainty::standard_errors;
use crate::associations::{associations, sampled_rows};
use crate::em::LEAST_SHARE;
use crate::error::{Result, refuse};
use crate::node_priors::cells_of;
use crate::proposal::{Beginning, Proposal};
use crate::random::stream;
use crate::results::{Covariate, Effects, Fit, Tilt};
use crate::session::Session;
use crate::spec::Spec;

/// Among more nodes, the effects are estimated from about so many.
const SAMPLED_NODES: usize = 30_000;
/// Whether a covariate counts is judged on about so many of those. An effect that they miss would move next to no node.
const JUDGED_NODES: usize = 5000;
/// The information matrix has the square of this many cells.
const MOST_WEIGHTS: usize = 3000;
/// A covariate counts if its χ² exceeds chance by so many standard deviations, which noise does about one time
/// in a hundred.
const CLEAR_DEVIATIONS: f64 = 3.0;
/// Rounds end when fewer than this part of the nodes change their group, or after so many.
const SETTLED_PART: f64 = 0.03;
const MOST_ROUNDS: usize = 12;
/// Groups are faint if mixing costs less than this, since a partition then hardly pays for itself.
const FAINT_MIXING_COST: f64 = 0.03;
/// Among faint groups, later passes only fit each node to its own few links. From 15 to 60 do about as well on
/// planted networks.
const FAINT_PASSES: usize = 25;

/// A node's term of each covariate, and its value.
type Terms = Vec<Option<(usize, f64)>>;

/// The covariates, and the terms of the nodes that the effects are estimated from.
struct Learner<'a> {
    session: &'a Session<'a>,
    groups: usize,
    covariates: Vec<Covariate>,
    /// The own ones among those nodes.
    rows: Vec<usize>,
    /// For each of the whole team's.
    terms: Vec<Terms>,
}

impl<'a> Learner<'a> {
    fn new(session: &'a Session<'a>, spec: &Spec, names: &[String]) -> Result<Self> {
        let shard = session.shard();
        let covariates = coded(shard.team(), shard.attributes(), names)?;
        let weights = term_count(&covariates) * spec.groups;
        if weights > MOST_WEIGHTS {
            refuse!(
                "these covariates have {weights} effects on {} groups, and the limit is {MOST_WEIGHTS}; join some levels, or give a smaller -k",
                spec.groups
            );
        }

        let key = stream(spec.seed, "regressed nodes", 0).random();
        let rows = sampled_rows(session.problem, key, SAMPLED_NODES, |_| true)?;
        let cells = cells_of(shard.attributes(), &covariates);
        let own = rows
            .iter()
            .flat_map(|&row| cells.iter().map(move |cells| cells.get(row)));
        let all = shard.team().gather_texts(&Vec::from_iter(own))?.concat();

        let terms = |cells: &[String]| {
            covariates
                .iter()
                .zip(cells)
                .map(|(covariate, cell)| covariate.term(cell))
                .collect()
        };
        Ok(Self {
            session,
            groups: spec.groups,
            terms: all.chunks(covariates.len()).map(terms).collect(),
            covariates,
            rows,
        })
    }

    fn likelihoods(&self, labels: &[u32]) -> Result<Vec<Vec<f64>>> {
        likelihoods(self.session.problem, labels, self.groups, &self.rows)
    }

    /// On the covariates that are `wanted`, by their places.
    fn regression<'b>(
        &self,
        likelihoods: &'b [Vec<f64>],
        wanted: impl Fn(usize) -> bool,
    ) -> Regression<'b> {
        let node = |(terms, likelihoods): (&Terms, &'b Vec<f64>)| {
            let own = terms
                .iter()
                .enumerate()
                .filter_map(|(place, term)| term.filter(|_| wanted(place)));
            Node {
                terms: [(0, 1.0)].into_iter().chain(own).collect(),
                likelihoods,
            }
        };
        Regression {
            nodes: self.terms.iter().zip(likelihoods).map(node).collect(),
            terms: term_count(&self.covariates),
            groups: self.groups,
        }
    }

    /// The part of each covariate's effects that is kept: 1 less its degrees of freedom over its χ², after James
    /// and Stein, or none unless it is clearly more than noise. Each is judged alone, so that two which say the
    /// same do not cancel.
    fn kept_parts(&self, likelihoods: &[Vec<f64>]) -> Vec<f64> {
        let likelihood = |only: Option<usize>| {
            let mut regression = self.regression(likelihoods, |place| Some(place) == only);
            let stride = (regression.nodes.len() / JUDGED_NODES).max(1);
            regression.nodes = regression.nodes.into_iter().step_by(stride).collect();
            regression.fit().1
        };

        let of_none = likelihood(None);
        let part = |(place, covariate): (usize, &Covariate)| {
            let statistic = 2.0 * (likelihood(Some(place)) - of_none);
            let freedom = ((covariate.terms().len() - 1).max(1) * (self.groups - 1)) as f64;

            let is_clear =
                freedom > 0.0 && statistic > freedom + CLEAR_DEVIATIONS * (2.0 * freedom).sqrt();
            if is_clear {
                1.0 - freedom / statistic
            } else {
                0.0
            }
        };
        self.covariates.iter().enumerate().map(part).collect()
    }

    /// With the parts that were kept.
    fn tilt(&self, labels: &[u32]) -> Result<(Tilt, Vec<f64>)> {
        let likelihoods = self.likelihoods(labels)?;
        let kept = self.kept_parts(&likelihoods);
        let (mut weights, _) = self
            .regression(&likelihoods, |place| kept[place] > 0.0)
            .fit();

        centre(&self.covariates, &mut weights);
        for (covariate, part) in self.covariates.iter().zip(&kept) {
            covariate
                .terms()
                .for_each(|term| weights.row_mut(term).mapv_inplace(|weight| part * weight));
        }

        let covariates = self.covariates.clone();
        Ok((
            Tilt {
                covariates,
                weights,
            },
            kept,
        ))
    }

    /// The estimates and their errors, with all covariates at once.
    fn estimates(&self, labels: &[u32]) -> Result<[Array2<f64>; 2]> {
        let likelihoods = self.likelihoods(labels)?;
        let regression = self.regression(&likelihoods, |_| true);
        let (mut weights, _) = regression.fit();

        let errors = standard_errors(&regression, &self.covariates, &weights);
        centre(&self.covariates, &mut weights);
        Ok([weights, errors])
    }

    /// What the covariates alone say of each own node.
    fn mixes(&self, tilt: &Tilt) -> Rows {
        let shard = self.session.shard();
        let cells = cells_of(shard.attributes(), &self.covariates);
        Rows::build(shard.len(), self.groups, |node, row| {
            for (share, chance) in row
                .iter_mut()
                .zip(tilt.mix(cells.iter().map(|cells| cells.get(node))))
            {
                *share = (chance as f32).max(LEAST_SHARE);
            }
        })
    }

    fn has_settled(&self, before: &[u32], after: &[u32]) -> Result<bool> {
        let moved = before
            .iter()
            .zip(after)
            .filter(|(before, after)| before != after)
            .count();
        let (_, moved) = self.session.shard().team().count_before(moved)?;
        Ok((moved as f64) < SETTLED_PART * self.session.shape().nodes as f64)
    }

    fn tell(&self, kept: &[f64]) {
        for (is_kept, verdict) in [
            (true, "inform the memberships"),
            (
                false,
                "say no more than chance would, and are given no weight",
            ),
        ] {
            let each = self
                .covariates
                .iter()
                .zip(kept)
                .filter(|&(_, &part)| (part > 0.0) == is_kept);
            let names: Vec<String> = each.map(|(covariate, _)| quoted(&covariate.name)).collect();
            if !names.is_empty() {
                self.session
                    .inform(format!("covariates that {verdict}: {}", names.join(", ")));
            }
        }
    }
}

fn term_count(covariates: &[Covariate]) -> usize {
    covariates.last().map_or(1, |last| last.terms().end)
}

/// `fit_from` fits under a spec's tilt. The attributes are tested against the groups of the links alone, since
/// those of the result follow the covariates by design.
pub(crate) fn fit(
    session: &Session<'_>,
    spec: &Spec,
    beginning: Beginning,
    names: &[String],
    fit_from: &dyn Fn(&Spec, Beginning) -> Result<Fit>,
) -> Result<Fit> {
    let learner = Learner::new(session, spec, names)?;
    let found = match &beginning {
        Beginning::Found(proposal) => Proposal::clone(proposal),
        _ => Proposal {
            searches: 1,
            ..Proposal::default()
        },
    };

    // A large network's one partition stands in for a plain fit.
    let is_large = session.shape().links > session.tuning().starts.brief_links;
    let (mut fit, mut labels) = match &found.partitions[..] {
        [only] if is_large => (None, Arc::clone(only)),
        _ => {
            let plain = fit_from(spec, beginning.clone())?;
            let labels = Arc::new(plain.best().memberships.labels());
            (Some(plain), labels)
        }
    };
    let associations = associations(session, spec.seed, &|| labels.to_vec())?;

    let mut rounds = 0;
    let (fit, tilt, kept) = loop {
        session.enter("weighing the covariates");
        let (tilt, kept) = learner.tilt(&labels)?;
        let counts = kept.iter().any(|&part| part > 0.0);
        if let Some(plain) = fit.take().filter(|_| !counts && rounds == 0) {
            break (plain, tilt, kept);
        }

        let mut tilted = Spec {
            tilt: counts.then(|| Arc::new(tilt.clone())),
            ..spec.clone()
        };

        // Faint groups are mostly noise, and a run keeps what it begins with. So they only point the effects.
        let is_faint = counts && spec.mixing_cost < FAINT_MIXING_COST;
        let start = if is_faint {
            tilted.max_iterations.get_or_insert(FAINT_PASSES);
            Beginning::Shares(Arc::new(learner.mixes(&tilt)))
        } else {
            Beginning::Found(Arc::new(Proposal {
                partitions: vec![Arc::clone(&labels)],
                ..found.clone()
            }))
        };
        let mut next = fit_from(&tilted, start)?;

        let before = std::mem::replace(&mut labels, Arc::new(next.best().memberships.labels()));
        let has_settled = learner.has_settled(&before, &labels)?;
        rounds += 1;
        if has_settled || (is_large && !is_faint) || rounds == MOST_ROUNDS || session.stopped()? {
            next.converged |= is_faint && has_settled;
            break (next, tilt, kept);
        }
    };

    learner.tell(&kept);
    let [estimates, errors] = learner.estimates(&labels)?;
    Ok(Fit {
        effects: Some(Arc::new(Effects {
            tilt,
            estimates,
            errors,
        })),
        associations,
        ..fit
    })
}
