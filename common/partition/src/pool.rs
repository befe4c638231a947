//! Grows communities in groups that are too large to show themselves.
//!
//! Within a group of a hundred thousand, no two neighbours of a node are likely to be linked. Communities
//! then stall at a few nodes each, and say nothing of the groups. But once one holds about a hundredth of a
//! group, some nodes have two links to it, and it takes the rest in a few sweeps. So nodes that nothing
//! holds are drawn to larger communities, up to a size that rises with each sweep. Most groups are found on
//! the way, and their nodes are then no longer loose. A handful of huge ones are left to merges and splits.

use crate::math::rough_ln;

/// Fewer communities than this are cheap to merge as they are.
const MANY_COMMUNITIES: usize = 50_000;
/// The size stops at one for so many pools. Among more, a node's links too seldom meet in one.
const FEWEST_POOLS: f32 = 256.0;
/// With more of either, the first groups to be found swallow others. Chosen on 2 and 4 million planted
/// nodes in 32 groups, and confirmed on 20 million and on thousands of groups.
const GROWTH: f32 = 4.0;
const WEIGHT: f32 = 1.5;
/// A node is loose if no community has more than one in so many of its links.
const LOOSE: u64 = 3;

#[derive(Clone, Copy)]
pub(crate) struct Pool {
    size: f32,
    greatest: f32,
}

impl Pool {
    /// For nodes that have stalled in so many communities, if those are too many.
    pub fn new(nodes: usize, communities: usize) -> Option<Self> {
        (communities >= MANY_COMMUNITIES).then(|| Self {
            size: GROWTH * GROWTH * nodes as f32 / communities as f32,
            greatest: nodes as f32 / FEWEST_POOLS,
        })
    }

    pub fn grow(&mut self) {
        self.size = self.greatest.min(self.size * GROWTH);
    }

    /// `most` are a node's links to any one community.
    #[inline]
    pub fn is_loose(degree: u64, most: u64) -> bool {
        LOOSE * most <= degree
    }

    /// What a loose node gains from a community's size.
    #[inline]
    pub fn draw(self, size: u32) -> f32 {
        WEIGHT * rough_ln(self.size.min(1.0 + size as f32))
    }
}
