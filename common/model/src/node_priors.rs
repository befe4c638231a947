//! The part of the prior on memberships that differs by node.

use crate::problem::Shard;
use crate::spec::Spec;

/// Each node's prior is the one that all nodes share, plus this mass. Every engine takes it from
/// here, so another source of such mass needs no change to them.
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
