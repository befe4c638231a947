//! Chooses the number of groups by fitting at several.

use std::collections::BTreeMap;

use super::folds::FOLDS;
use super::scores::{lead, score_all};
use crate::definition::ParameterCount;
use crate::error::{Error, Result};
use crate::math::{argmax, mean_and_deviation};
use crate::memory::{self, Stage};
use crate::models::definition;
use crate::options::{Criterion, Groups, Options};
use crate::results::{Score, Selection};
use crate::session::{Pace, Session};
use crate::spec::Spec;
use crate::task::Measure;

/// A range is tried so many K at a time, which keeps the threads busy and the progress visible.
const BATCH: usize = 8;
/// A group should have at least this many nodes on average.
const LEAST_SIZE: usize = 3;
/// A K is ruled out if it trails by so many standard errors, or by this much BIC: very strong
/// evidence, after Kass and Raftery (1995).
const CLEAR_ERRORS: f64 = 2.0;
const CLEAR_BIC_LEAD: f64 = 10.0;

/// The K that have been tried.
struct Trials<'a> {
    session: &'a Session<'a>,
    /// That of the result, at any K.
    spec: &'a Spec,
    options: &'a Options,
    criterion: Criterion,
    /// On each fold.
    scores: BTreeMap<usize, Vec<f64>>,
    /// Those that did not fit in memory, each with its refusal.
    too_large: BTreeMap<usize, Error>,
}

/// Among the range that the options give, or else from 1 up. With two modes, the K is that of each.
pub(crate) fn by_criterion(
    session: &Session<'_>,
    spec: &Spec,
    options: &Options,
) -> Result<(usize, Selection)> {
    let mut trials = Trials {
        session,
        spec,
        options,
        criterion: options.select.unwrap_or(default_criterion(session, spec)),
        scores: BTreeMap::new(),
        too_large: BTreeMap::new(),
    };

    let (low, high) = match options.groups {
        Groups::Between(low, high) => (low, high),
        _ => (1, most_groups(session)),
    };
    if options.groups == Groups::Auto {
        trials.coarse_to_fine(low, high)?;
    } else {
        for some in Vec::from_iter(low..=high).chunks(BATCH) {
            trials.add(some)?;
        }
    }

    let chosen = trials.best()?;
    if session.is_outermost() {
        trials.explain(chosen, low, high);
    }
    Ok((chosen, trials.selection(chosen)))
}

fn default_criterion(session: &Session<'_>, spec: &Spec) -> Criterion {
    let shape = session.shape();
    let is_small = shape.links < session.tuning().choice.bic_links;
    match definition(spec.model).parameter_count(shape, spec.groups) {
        ParameterCount::GivenGroups(_) if is_small => Criterion::Bic,
        _ => Criterion::CrossValidation,
    }
}

/// The block matrix should have no more cells than there are links to estimate them from.
fn most_groups(session: &Session<'_>) -> usize {
    let shape = session.shape();
    let nodes = shape
        .sources
        .map_or(shape.nodes, |sources| sources.min(shape.nodes - sources));
    let most = shape.links.isqrt().min(nodes / LEAST_SIZE);
    most.max(2).min(nodes)
}

fn listed<'a>(groups: impl IntoIterator<Item = &'a usize>, separator: &str) -> String {
    let numbers: Vec<String> = groups.into_iter().map(usize::to_string).collect();
    numbers.join(separator)
}

impl Trials<'_> {
    /// Scores each K whose fits, and then the result, would fit in memory.
    fn add(&mut self, wanted: &[usize]) -> Result<()> {
        if !self.scores.is_empty() && self.session.stopped()? {
            return Ok(());
        }
        let (groups, pace) = self.within_memory(wanted)?;
        if groups.is_empty() {
            return Ok(());
        }

        let name = format!("try-{}", listed(&groups, "-"));
        let session = self.session.stage(&name, pace);
        session.enter(format!("trying {} groups", listed(&groups, ", ")));
        let specs: Vec<Spec> = groups.iter().map(|&k| self.spec.for_trial(k)).collect();
        let measures = match self.criterion {
            Criterion::Bic => vec![Measure::Bic],
            Criterion::Description => vec![Measure::Description],
            Criterion::CrossValidation => (0..FOLDS).map(Measure::Fold).collect(),
        };
        let scores = score_all(&session, &specs, &measures)?;

        // Fits that were cut short cannot be compared with whole ones.
        if self.scores.is_empty() || !session.stopped()? {
            self.scores.extend(groups.into_iter().zip(scores));
        }
        Ok(())
    }

    /// Those of the K that can be tried, and a pace that suits them all.
    fn within_memory(&mut self, wanted: &[usize]) -> Result<(Vec<usize>, Pace)> {
        let mut possible = Vec::new();
        let mut slowest = Pace::Quick;
        for &groups in wanted {
            let spec = self.spec.with_groups_each(groups);
            match memory::pace(self.session, &spec, self.options, Stage::Comparison) {
                Ok(pace) => {
                    possible.push(groups);
                    slowest = slowest.max(pace);
                }
                Err(refusal) if refusal.is_usage() => {
                    self.too_large.insert(groups, refusal);
                }
                Err(error) => return Err(error),
            }
        }
        Ok((possible, slowest))
    }

    /// Doubles K until two doublings in a row score worse, then closes in on the best from both
    /// sides.
    fn coarse_to_fine(&mut self, low: usize, high: usize) -> Result<()> {
        let mut groups = low;
        self.add(&[low])?;
        while groups < high && groups < 4 * self.best()? && self.too_large.is_empty() {
            groups = (2 * groups).min(high);
            self.add(&[groups])?;
        }

        loop {
            let best = self.best()?;
            let between = self.midpoints_beside(best);
            if between.is_empty() || self.session.stopped()? {
                return Ok(());
            }
            self.add(&between)?;
        }
    }

    /// The middle of each gap beside a K that is still worth closing.
    fn midpoints_beside(&self, best: usize) -> Vec<usize> {
        let met = self.scores.keys().chain(self.too_large.keys()).copied();
        let below = met.clone().filter(|&other| other < best).max();
        let above = met.filter(|&other| other > best).min();

        let close = (best / self.session.tuning().choice.k_precision).max(1);
        let beside = below.into_iter().chain(above);
        let far = beside.filter(|other| other.abs_diff(best) > close);
        far.map(|other| other.midpoint(best)).collect()
    }

    /// The smallest K that trails the highest score by no more than one standard error of their
    /// difference over folds.
    ///
    /// # Errors
    /// The first refusal, if no K fitted in memory.
    fn best(&self) -> Result<usize> {
        if self.scores.is_empty() {
            let refusal = self.too_large.values().next().cloned();
            return Err(refusal.unwrap_or(Error::Stopped));
        }
        let tried: Vec<(&usize, &Vec<f64>)> = self.scores.iter().collect();
        let totals = tried.iter().map(|(_, scores)| scores.iter().sum::<f64>());
        let highest = tried[argmax(totals)];

        let is_close = |(_, scores): &(&usize, &Vec<f64>)| {
            let (lead, error) = lead(highest.1, scores);
            lead <= error
        };
        Ok(*tried.into_iter().find(is_close).unwrap_or(highest).0)
    }

    fn explain(&self, chosen: usize, low: usize, high: usize) {
        let session = self.session;
        let nodes = session.shape().nodes;
        let by = match self.criterion {
            Criterion::Bic => "their fit less a penalty for each group (BIC)",
            Criterion::Description => "how briefly they describe the links",
            Criterion::CrossValidation => "how well they predict hidden links",
        };
        let tried = listed(self.scores.keys(), ", ");
        session.inform(format!(
            "number of groups {chosen}: the best of {tried}, by {by}"
        ));

        if !self.too_large.is_empty() {
            let untried = listed(self.too_large.keys(), ", ");
            session.warn(format!(
                "there was too little memory to try {untried} groups; \
                 more groups may fit better, so try again with more memory"
            ));
        }
        if low < high && chosen == high && high < nodes {
            let further = (2 * high).min(nodes);
            session.warn(format!(
                "the best number of groups lies at the edge of the range tried; \
                 more groups may fit better, so try -k {further}"
            ));
        } else if low < high && chosen == low && low > 1 {
            let text = format!(
                "the best number of groups lies at the lower edge of the range tried; \
                 -k 1..{low} tries fewer groups"
            );
            if low > 2 {
                session.warn(text);
            } else {
                session.inform(text);
            }
        }
    }

    /// The least and the greatest K that do not clearly trail the chosen one.
    fn plausible(&self, chosen: usize) -> [usize; 2] {
        let is_close = |(_, scores): &(&usize, &Vec<f64>)| {
            let (lead, error) = lead(&self.scores[&chosen], scores);
            match self.criterion {
                Criterion::Bic => lead <= CLEAR_BIC_LEAD,
                _ => lead <= CLEAR_ERRORS * error,
            }
        };
        let close = self.scores.iter().filter(is_close);
        close.fold([chosen; 2], |[least, greatest], (&groups, _)| {
            [least.min(groups), greatest.max(groups)]
        })
    }

    fn selection(&self, chosen: usize) -> Selection {
        let summary = |(&groups, scores): (&usize, &Vec<f64>)| {
            let (score, spread) = mean_and_deviation(scores);
            Score {
                groups: self.spec.with_groups_each(groups).groups,
                score,
                spread: (scores.len() > 1).then_some(spread),
            }
        };
        Selection {
            criterion: self.criterion,
            scores: self.scores.iter().map(summary).collect(),
            plausible: Some(self.plausible(chosen)),
        }
    }
}
