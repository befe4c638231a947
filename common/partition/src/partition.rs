//! One group for each node of the whole network.

use std::collections::BinaryHeap;
use std::ops::Range;

const UNSEEN: u32 = u32::MAX;

/// Every member holds all of it. Groups are numbered in the order of their first nodes, so equal
/// partitions have equal labels, and no group is empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Partition {
    labels: Vec<u32>,
    groups: usize,
}

impl Partition {
    pub fn new(mut labels: Vec<u32>) -> Self {
        let largest = labels.iter().max().map_or(0, |&label| label as usize);
        let mut numbers = vec![UNSEEN; largest + 1];
        let mut groups = 0;
        for label in &mut labels {
            let number = &mut numbers[*label as usize];
            if *number == UNSEEN {
                *number = groups as u32;
                groups += 1;
            }
            *label = *number;
        }
        Self { labels, groups }
    }

    pub fn single(nodes: usize) -> Self {
        Self::new(vec![0; nodes])
    }

    pub(crate) fn singletons(nodes: usize) -> Self {
        Self::new((0..nodes as u32).collect())
    }

    pub fn labels(&self) -> &[u32] {
        &self.labels
    }

    pub fn into_labels(self) -> Vec<u32> {
        self.labels
    }

    pub fn groups(&self) -> usize {
        self.groups
    }

    /// The partition in which group g is part of group `into.labels()[g]`. Its numbers are those of
    /// `into`.
    pub fn joined(&self, into: &Self) -> Self {
        let join = |&label: &u32| into.labels[label as usize];
        Self {
            labels: self.labels.iter().map(join).collect(),
            groups: into.groups,
        }
    }

    /// With each group parted into its nodes among the first so many, and its others.
    #[must_use]
    pub fn apart(&self, sources: usize) -> Self {
        let label = |(node, &label): (usize, &u32)| 2 * label + u32::from(node >= sources);
        Self::new(self.labels.iter().enumerate().map(label).collect())
    }

    /// The groups of the first so many nodes, which share none with the others.
    pub fn groups_before(&self, sources: usize) -> usize {
        self.labels
            .get(sources)
            .map_or(self.groups, |&label| label as usize)
    }

    /// [`Partition::halved_to`] among the first so many nodes, and among the others.
    pub(crate) fn halved_apart(&self, sources: usize, groups: [usize; 2]) -> Self {
        let (of_sources, of_targets) = self.labels.split_at(sources);
        let first = Self::new(of_sources.to_vec()).halved_to(groups[0]);
        let second = Self::new(of_targets.to_vec()).halved_to(groups[1]);

        let later = second
            .labels
            .iter()
            .map(|label| label + first.groups as u32);
        Self::new(first.labels.iter().copied().chain(later).collect())
    }

    /// Halves the largest group until there are so many, which must be no more than the nodes.
    pub(crate) fn halved_to(mut self, groups: usize) -> Self {
        let (members, starts) = self.members(0..self.labels.len() as u32);
        let sized = |ends: &[usize]| (ends[1] - ends[0], ends[0]);
        let mut largest: BinaryHeap<(usize, usize)> = starts.windows(2).map(sized).collect();

        for group in self.groups..groups {
            let Some((size, start)) = largest.pop() else {
                break;
            };
            for &node in &members[start..start + size / 2] {
                self.labels[node as usize] = group as u32;
            }
            largest.extend([(size / 2, start), (size - size / 2, start + size / 2)]);
        }
        Self::new(self.labels)
    }

    /// Some nodes, sorted by their groups; and where each group's begin, and the last one's end.
    pub(crate) fn members(&self, nodes: Range<u32>) -> (Vec<u32>, Vec<usize>) {
        let mut starts = vec![0; self.groups + 1];
        for node in nodes.clone() {
            starts[self.labels[node as usize] as usize + 1] += 1;
        }
        for group in 0..self.groups {
            starts[group + 1] += starts[group];
        }

        let mut next = starts.clone();
        let mut members = vec![0; nodes.len()];
        for node in nodes {
            let place = &mut next[self.labels[node as usize] as usize];
            members[*place] = node;
            *place += 1;
        }
        (members, starts)
    }
}
