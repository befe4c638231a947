//! The expected value of a pair. Every model's is the mean of some terms u_p v_q x_p' B y_q, with x
//! and y on the simplex. Senders and receivers have rows of their own, and need not be the same
//! nodes.

use std::borrow::Cow;

use mmsb_pass::{Activity, Direction};

use crate::math::rate_of;
use crate::matrices::{Blocks, Memberships};
use crate::results::Estimate;

#[derive(Clone, Debug)]
pub(crate) struct Term<'a> {
    pub senders: Memberships,
    pub receivers: Memberships,
    pub blocks: Cow<'a, Blocks>,
    /// u and v; empty if all are 1.
    pub outgoing: Cow<'a, [f32]>,
    pub incoming: Cow<'a, [f32]>,
}

/// One run's parameters for one relation.
#[derive(Clone, Copy)]
pub(crate) struct RelationFit<'a> {
    pub estimate: &'a Estimate,
    pub relation: usize,
    /// In a model that has activities.
    pub activity: Option<&'a Activity>,
    pub directed: bool,
    /// Whether its links are binary, and each was taken for any count above 0. A term is then the
    /// mean of that count.
    pub is_exact: bool,
}

/// A node's u or v.
pub(crate) fn level(levels: &[f32], node: usize) -> f32 {
    levels.get(node).copied().unwrap_or(1.0)
}

impl<'a> Term<'a> {
    /// π_p' B π_q.
    pub fn plain(memberships: &Memberships, blocks: Cow<'a, Blocks>) -> Self {
        Self {
            senders: memberships.clone(),
            receivers: memberships.clone(),
            blocks,
            outgoing: Cow::default(),
            incoming: Cow::default(),
        }
    }

    /// u_p v_q π_p' B π_q, with the activities if there are any.
    pub fn of_blockmodel(fit: RelationFit<'a>) -> Self {
        let blocks = &fit.estimate.blocks[fit.relation];
        let blocks = match fit.is_exact && fit.activity.is_none() {
            true => Cow::Owned(blocks.map(rate_of)),
            false => Cow::Borrowed(blocks),
        };
        let mut term = Self::plain(&fit.estimate.memberships, blocks);
        if let Some(activity) = fit.activity {
            term.outgoing = activity.side(Direction::Out).into();
            term.incoming = activity.side(Direction::In).into();
        }
        term
    }

    /// Writes u_p B' x_p.
    pub fn weigh(&self, source: usize, out: &mut [f32]) {
        let level = level(&self.outgoing, source);
        let shares = self.senders.of(source);
        let weights = shares.map(|(group, share)| (group, level * share));
        self.blocks.weigh_rows(weights, out);
    }

    /// The rate to a target from the source that gave `weighted`.
    #[inline]
    pub fn rate(&self, weighted: &[f32], target: usize) -> f32 {
        level(&self.incoming, target) * self.receivers.dot(target, weighted)
    }
}

/// The mean of some terms, pair by pair. It is quickest when pairs with one source come together.
pub(crate) struct Cursor<'a> {
    terms: &'a [Term<'a>],
    source: Option<usize>,
    weighted: Vec<Vec<f32>>,
}

impl<'a> Cursor<'a> {
    pub fn new(terms: &'a [Term<'a>]) -> Self {
        let room = |term: &Term<'_>| vec![0.0; term.receivers.groups()];
        Self {
            terms,
            source: None,
            weighted: terms.iter().map(room).collect(),
        }
    }

    /// Each term's u_p B' x_p.
    pub fn seek(&mut self, source: usize) -> &[Vec<f32>] {
        if self.source.replace(source) != Some(source) {
            for (term, weighted) in self.terms.iter().zip(&mut self.weighted) {
                term.weigh(source, weighted);
            }
        }
        &self.weighted
    }

    #[inline]
    pub fn rate(&mut self, source: usize, target: usize) -> f64 {
        let terms = self.terms;
        let mut total = 0.0;
        for (term, weighted) in terms.iter().zip(self.seek(source)) {
            total += f64::from(term.rate(weighted, target));
        }
        total / terms.len() as f64
    }
}
