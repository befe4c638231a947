//! What a search looks for, and how hard.

use crate::score::Score;
use crate::table::Table;

/// An allowance so many times smaller or larger is still a reasonable one.
pub(crate) const LATITUDE: f64 = 4.0;
/// The part of the merit that a step must gain to be taken again. Among very many groups there is
/// always a little to gain, so a brief search then asks for the second.
const NOTABLE_GAINS: [f64; 2] = [0.003, 0.02];
const MANY_GROUPS: usize = 500;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Goal {
    /// The number of groups, if it is given. There must be at least as many nodes.
    pub groups: Option<usize>,
    /// How many of those the sources have, and how many the targets, in a graph of two modes.
    pub by_mode: Option<[usize; 2]>,
    /// See [`Score::efficiency`].
    pub allowance: f64,
    pub care: Care,
}

/// How many passes over the links a search may spend.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Care {
    /// Nodes move only while that gains much, and further kinds of split need a reason.
    Brief,
    /// Nodes move until they rest, and the first search tries every kind of split.
    Usual,
    /// Nodes also move before a split is judged.
    Thorough,
}

impl Goal {
    /// Higher is better.
    pub fn merit(&self, score: &Score) -> f64 {
        score.efficiency(self.allowance)
    }

    /// The same with a larger allowance, which favours more groups.
    pub(crate) fn generous(self) -> Self {
        Self {
            allowance: self.allowance * LATITUDE,
            ..self
        }
    }

    pub(crate) fn least_groups(&self) -> usize {
        self.groups.unwrap_or(1)
    }

    /// For each of the table's modes, its groups and the fewest that it may have.
    fn counts(&self, table: &Table) -> impl Iterator<Item = (usize, usize)> + use<> {
        let least = match table.source_groups {
            Some(_) => self.by_mode.unwrap_or([1, 1]),
            None => [self.least_groups(), 0],
        };
        table
            .modes()
            .map(|groups| groups.len())
            .into_iter()
            .zip(least)
    }

    /// The groups that a table has too few.
    pub(crate) fn lacking(&self, table: &Table) -> usize {
        self.counts(table)
            .map(|(groups, least)| least.saturating_sub(groups))
            .sum()
    }

    /// The merges that each of its modes can bear.
    pub(crate) fn spare(&self, table: &Table) -> Vec<usize> {
        self.counts(table)
            .map(|(groups, least)| groups.saturating_sub(least))
            .collect()
    }

    /// The groups that are left when merges end, if they are to end at `least`.
    pub(crate) fn floor(&self, table: &Table, least: usize) -> usize {
        least.max(table.groups() - self.spare(table).iter().sum::<usize>())
    }

    /// Whether a step gained enough to take another like it.
    pub(crate) fn is_notable(&self, before: &Score, after: &Score) -> bool {
        let is_dear = self.care == Care::Brief && after.groups > MANY_GROUPS;
        let part = NOTABLE_GAINS[usize::from(is_dear)];
        self.merit(after) - self.merit(before) > part * self.merit(before).abs() + 1e-9
    }
}
