//! The part of the prior on memberships that differs by node.

use std::sync::Arc;

use mmsb_graph::{Attribute, Texts};
use mmsb_pass::{NodePrior, Rows};
use rayon::prelude::*;

use crate::problem::Shard;
use crate::results::{Covariate, Tilt};
use crate::spec::Spec;

/// Each node's prior is the one that all nodes share, plus this mass. Every engine takes it from here.
#[derive(Clone, Debug, Default)]
pub(crate) struct NodePriors {
    /// (row, group, mass) for the own nodes, sorted.
    entries: Vec<(u32, u32, f32)>,
}

impl NodePriors {
    /// The mass that known labels add.
    pub fn new(shard: &Shard, spec: &Spec) -> Self {
        let Some(prior) = &spec.prior else {
            return Self::default();
        };

        let mut entries = shard.own_entries(&prior.shares);
        for (_, _, share) in &mut entries {
            *share *= prior.strength as f32;
        }
        Self { entries }
    }

    pub fn entries(&self) -> &[(u32, u32, f32)] {
        &self.entries
    }

    /// A node's (group, mass).
    pub fn of(&self, node: usize) -> impl Iterator<Item = (usize, f32)> {
        let entries = entries_of(&self.entries, node).iter();
        entries.map(|&(_, group, mass)| (group as usize, mass))
    }
}

/// One node's part of a sorted table of (node, group, number).
pub(crate) fn entries_of(entries: &[(u32, u32, f32)], node: usize) -> &[(u32, u32, f32)] {
    let from = |node: usize| entries.partition_point(|entry| (entry.0 as usize) < node);
    &entries[from(node)..from(node + 1)]
}

/// The own nodes' cells of each covariate.
///
/// # Panics
/// If the network lacks one. A fit's covariates were made from its attributes.
pub(crate) fn cells_of<'a>(
    attributes: &'a [Attribute],
    covariates: &[Covariate],
) -> Vec<&'a Texts> {
    let cells = |covariate: &Covariate| {
        let attribute = attributes
            .iter()
            .find(|attribute| attribute.name == covariate.name);
        &attribute.expect("a covariate is an attribute").cells
    };
    covariates.iter().map(cells).collect()
}

/// The prior t·π, where t is what a node's covariates add to the log odds of each group.
#[derive(Debug)]
struct Tilts {
    /// For each covariate that counts, each own node's term and its value.
    terms: Vec<Vec<(u32, f32)>>,
    weights: Rows,
}

/// `None` unless covariates have been found to count.
pub(crate) fn tilts(shard: &Shard, spec: &Spec) -> Option<Arc<dyn NodePrior>> {
    let Tilt {
        covariates,
        weights,
    } = &**spec.tilt.as_ref()?;

    let mut terms = Vec::new();
    for (covariate, cells) in covariates
        .iter()
        .zip(cells_of(shard.attributes(), covariates))
    {
        let term = |node: usize| {
            let (term, value) = covariate.term(cells.get(node)).unwrap_or((0, 0.0));
            (term as u32, value as f32)
        };
        if covariate
            .terms()
            .any(|term| weights.row(term).iter().any(|&weight| weight != 0.0))
        {
            terms.push((0..cells.len()).into_par_iter().map(term).collect());
        }
    }

    let weights = Rows::build(weights.nrows(), weights.ncols(), |term, row| {
        for (cell, &weight) in row.iter_mut().zip(weights.row(term)) {
            *cell = weight as f32;
        }
    });
    Some(Arc::new(Tilts { terms, weights }))
}

impl NodePrior for Tilts {
    fn apply(&self, row: usize, _: &mut [f32], tilts: &mut [f32]) {
        for terms in &self.terms {
            let (term, value) = terms[row];
            for (tilt, weight) in tilts.iter_mut().zip(self.weights.row(term as usize)) {
                *tilt += value * weight;
            }
        }
    }
}
