//! The expected value of a pair. Every model's has the form u_p v_q x_p' B y_q, with x and y on the simplex.

use std::borrow::Cow;
use std::sync::Arc;

use mmsb_graph::{Network, Pair, Values};
use mmsb_pass::{Activity, Direction, Rows, SparseBlocks};
use rayon::prelude::*;

use crate::math::{dot, expm1, lane_sum, scale_to};
use crate::{Blocks, Estimate, Fit, Memberships, Model};

/// Predicts one relation, as the mean over a fit's runs: that predicts better than the best run alone.
#[derive(Debug)]
pub struct Predictor<'a> {
    pub(super) network: &'a Network,
    pub(super) relation: usize,
    pub(super) terms: Vec<Term<'a>>,
    /// Whether a rate is the mean of a Poisson count, of which a link is any count above 0.
    saturates: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Term<'a> {
    pub senders: Memberships,
    pub receivers: Memberships,
    pub blocks: Cow<'a, Blocks>,
    /// u and v; empty if all are 1.
    pub outgoing: Cow<'a, [f32]>,
    pub incoming: Cow<'a, [f32]>,
}

pub(super) fn level(levels: &[f32], node: usize) -> f32 {
    levels.get(node).copied().unwrap_or(1.0)
}

impl<'a> Term<'a> {
    pub fn of(
        model: Model,
        estimate: &'a Estimate,
        activity: Option<&'a Activity>,
        relation: usize,
    ) -> Self {
        let shares = &estimate.memberships;
        let identity = || {
            let groups = shares.groups();
            Cow::Owned(Blocks::Sparse(SparseBlocks::new(
                groups,
                0.0,
                (0..groups as u32)
                    .map(|group| (group, group, 1.0))
                    .collect(),
            )))
        };
        let (outgoing, incoming) = Default::default();
        let plain = Self {
            senders: shares.clone(),
            receivers: shares.clone(),
            blocks: Cow::Borrowed(&estimate.blocks[relation]),
            outgoing,
            incoming,
        };
        match (model, activity, &estimate.preferences, shares) {
            (Model::DegreeCorrected, Some(activity), ..) => Self {
                outgoing: Cow::Borrowed(&activity.outgoing),
                incoming: Cow::Borrowed(activity.side(Direction::In)),
                ..plain
            },
            (Model::Mixture, Some(activity), Some(preferences), _) => {
                let mut receivers = Rows::clone(preferences);
                receivers.update(|_, row| scale_to(row, 1.0));
                Self {
                    receivers: Memberships::Dense(Arc::new(receivers)),
                    blocks: identity(),
                    outgoing: activity
                        .outgoing
                        .iter()
                        .map(|level| level * activity.unit as f32)
                        .collect(),
                    incoming: preferences.iter().map(lane_sum).collect(),
                    ..plain
                }
            }
            (Model::Cosine, _, _, Memberships::Dense(rows)) => {
                let inverse_lengths: Cow<'_, [f32]> = rows
                    .iter()
                    .map(|row| 1.0 / dot(row, row).sqrt().max(1e-9))
                    .collect();
                Self {
                    blocks: identity(),
                    outgoing: inverse_lengths.clone(),
                    incoming: inverse_lengths,
                    ..plain
                }
            }
            _ => plain,
        }
    }

    /// Writes u_p B' x_p.
    pub fn weigh(&self, source: usize, out: &mut [f32]) {
        let level = level(&self.outgoing, source);
        self.blocks.weigh_rows(
            self.senders
                .of(source)
                .map(|(group, share)| (group, level * share)),
            out,
        );
    }

    /// The rate to a target from the source that gave `weighted`.
    #[inline]
    pub fn rate(&self, weighted: &[f32], target: usize) -> f32 {
        level(&self.incoming, target) * self.receivers.dot(target, weighted)
    }
}

/// Predicts pairs in turn; it is quickest when those with one source come together.
pub(crate) struct Cursor<'a> {
    terms: &'a [Term<'a>],
    source: Option<u32>,
    pub(super) weighted: Vec<Vec<f32>>,
}

impl Cursor<'_> {
    pub(super) fn seek(&mut self, source: u32) {
        if self.source.replace(source) != Some(source) {
            self.terms
                .iter()
                .zip(&mut self.weighted)
                .for_each(|(term, weighted)| term.weigh(source as usize, weighted));
        }
    }

    #[inline]
    pub fn rate(&mut self, source: u32, target: u32) -> f64 {
        self.seek(source);
        let rates = self
            .terms
            .iter()
            .zip(&self.weighted)
            .map(|(term, weighted)| f64::from(term.rate(weighted, target as usize)));
        rates.sum::<f64>() / self.terms.len() as f64
    }
}

impl<'a> Predictor<'a> {
    /// # Panics
    /// If the network has no such relation.
    pub fn new(network: &'a Network, fit: &'a Fit, relation: usize) -> Self {
        Self::of(
            network,
            fit.model,
            &fit.estimates,
            fit.activities.get(relation),
            relation,
        )
    }

    pub(crate) fn of(
        network: &'a Network,
        model: Model,
        estimates: &'a [Estimate],
        activity: Option<&'a Activity>,
        relation: usize,
    ) -> Self {
        let mut terms: Vec<Term<'a>> = estimates
            .iter()
            .map(|estimate| Term::of(model, estimate, activity, relation))
            .collect();
        if model == Model::Mixture && !network.directed {
            // Either end of an undirected link could have sent it.
            let reverse = |term: Term<'a>| Term {
                senders: term.receivers,
                receivers: term.senders,
                outgoing: term.incoming,
                incoming: term.outgoing,
                ..term
            };
            terms.extend(terms.clone().into_iter().map(reverse));
        }
        let saturates = matches!(model, Model::DegreeCorrected | Model::Mixture)
            && network.relations[relation].values == Values::Binary;
        Self {
            network,
            relation,
            terms,
            saturates,
        }
    }

    pub(crate) fn cursor(&self) -> Cursor<'_> {
        Cursor {
            terms: &self.terms,
            source: None,
            weighted: vec![vec![0.0; self.terms[0].senders.groups()]; self.terms.len()],
        }
    }

    /// A link's probability, or a count's or real value's expectation, from its rate.
    pub(super) fn finish(&self, rate: f64) -> f64 {
        match self.network.relations[self.relation].values {
            _ if self.saturates => -expm1(-rate),
            Values::Binary | Values::Probability => rate.min(1.0),
            _ => rate,
        }
    }

    /// [`Predictor::pairs`] from one source, which is weighed only once. An undirected pair may differ in its last bits.
    pub fn reached_from(
        &self,
        source: u32,
        targets: impl Iterator<Item = u32>,
    ) -> impl Iterator<Item = f64> {
        let mut cursor = self.cursor();
        targets.map(move |target| self.finish(cursor.rate(source, target)))
    }

    /// The probability of a link, or the expected value, of each pair.
    pub fn pairs(&self, pairs: &[Pair]) -> Vec<f64> {
        let predict = |cursor: &mut Cursor<'_>, &pair: &Pair| {
            let [source, target] = self.network.orient(pair);
            self.finish(cursor.rate(source, target))
        };
        pairs
            .par_iter()
            .with_min_len(256)
            .map_init(|| self.cursor(), predict)
            .collect()
    }
}
