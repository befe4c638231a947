//! The fifths of the pairs that cross-validation holds out.

use std::ops::Range;

use mmsb_graph::{Pair, Unlisted};
use rand::RngExt;

use crate::error::Result;
use crate::problem::{Problem, Shape};
use crate::random::{scramble, stream};

pub(super) const FOLDS: usize = 5;

/// A pair's fold follows from its two numbers, so members need not agree on it.
#[derive(Clone, Copy)]
pub(super) struct Fold {
    key: u64,
    number: u64,
}

impl Fold {
    pub fn new(seed: u64, number: usize) -> Self {
        Self {
            key: stream(seed, "folds", 0).random(),
            number: number as u64,
        }
    }

    pub fn holds(self, [p, q]: Pair) -> bool {
        let pair = u64::from(p) << 32 | u64::from(q);
        scramble(self.key, pair) % FOLDS as u64 == self.number
    }

    /// The network without this fold's links. With `as_missing` its pairs are unobserved; else they
    /// are zeros, which for a Poisson model only scales every rate.
    pub fn training(self, problem: &Problem, as_missing: bool) -> Result<Problem> {
        let shard = &problem.shard;
        let mut relations = shard.relations_where(|pair| !self.holds(pair));

        let lists_held = as_missing && problem.shape.unlisted == Unlisted::Zero;
        let held: Vec<Pair> = match lists_held {
            true => self.own_pairs(&problem.shape, shard.nodes()),
            false => Vec::new(),
        };
        for (relation, whole) in relations.iter_mut().zip(shard.relations()) {
            for (layer, whole) in relation.replicates.iter_mut().zip(&whole.replicates) {
                layer.missing = [&whole.missing[..], &held].concat();
                layer.missing.sort();
                layer.missing.dedup();
            }
        }
        problem.with_relations(relations)
    }

    /// Its pairs with an end among `own`, sorted.
    fn own_pairs(self, shape: &Shape, own: Range<u32>) -> Vec<Pair> {
        let everyone = 0..shape.nodes as u32;
        let mut pairs = Vec::new();
        for p in everyone.clone() {
            let targets = if own.contains(&p) { &everyone } else { &own };
            pairs.extend(pairs_from(shape, p, targets.clone()).filter(|&pair| self.holds(pair)));
        }
        pairs
    }
}

/// The pairs that a node is the source of, as the network's lists would hold them.
pub(super) fn pairs_from(
    shape: &Shape,
    p: u32,
    targets: Range<u32>,
) -> impl Iterator<Item = Pair> + use<> {
    let first = match shape.sources {
        Some(sources) if (p as usize) < sources => sources as u32,
        Some(_) => targets.end,
        None if shape.directed => 0,
        None => p + 1,
    };
    let targets = targets.start.max(first)..targets.end;
    targets.filter(move |&q| q != p).map(move |q| [p, q])
}
