//! What the report and the overview know of all nodes: their groups, their order, and the best of them.

use std::cmp::Reverse;
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use mmsb_graph::Mode;
use rayon::prelude::*;

use crate::fit_part::{FitPart, Result};
use crate::shares::{Leaning, leanings};

/// Each method that returns a `Result` waits for the whole team.
pub(crate) struct Census<'a> {
    pub held: FitPart<'a>,
    /// Of the own nodes.
    pub degrees: Vec<u32>,
    pub leanings: Vec<Leaning>,
    /// Every node's group.
    pub labels: Vec<u32>,
    /// The nodes in each group.
    pub counts: Vec<usize>,
    /// All groups, the largest first.
    pub largest_groups: Vec<usize>,
    /// Of the whole network.
    pub edges: usize,
    pub targets: usize,
    pub mixed: usize,
}

/// A node and its score in one number, which sorts quickly: by falling score, and then by rising node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
struct Rank(u64);

impl Rank {
    /// The score must not be negative, since only then do its bits sort as it does.
    fn new(node: u32, score: f32) -> Self {
        Self(u64::from(!score.to_bits()) << 32 | u64::from(node))
    }

    fn node(self) -> u32 {
        self.0 as u32
    }
}

/// A rank on its way to the other members.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Listed {
    list: u64,
    rank: Rank,
}

fn keep_best(ranks: &mut Vec<Rank>, count: usize) {
    if ranks.len() > count {
        ranks.select_nth_unstable(count);
        ranks.truncate(count);
    }
}

impl<'a> Census<'a> {
    pub fn new(held: FitPart<'a>) -> Result<Self> {
        let team = held.part.team;
        let memberships = &held.fit.best().memberships;
        let (degrees, leanings) = rayon::join(|| held.part.degrees(), || leanings(memberships));
        let labels = team.concat_numbers(leanings.iter().map(|leaning| leaning.group).collect())?;

        let mut counts = vec![0; held.fit.k()];
        for &group in &labels {
            counts[group as usize] += 1;
        }
        let mut largest_groups: Vec<usize> = (0..counts.len()).collect();
        largest_groups.sort_by_key(|&group| Reverse(counts[group]));

        let mixed = leanings.iter().filter(|leaning| leaning.is_mixed()).count();
        Ok(Self {
            edges: held.part.edges()?,
            targets: held.part.count(Mode::Targets)?,
            mixed: team.count_before(mixed)?.1,
            held,
            degrees,
            leanings,
            labels,
            counts,
            largest_groups,
        })
    }

    pub fn nodes(&self) -> usize {
        self.labels.len()
    }

    /// So many of the largest of some groups, in the order of their numbers.
    pub fn largest_among(&self, groups: Range<usize>, count: usize) -> Vec<usize> {
        let among = self
            .largest_groups
            .iter()
            .copied()
            .filter(|group| groups.contains(group));
        let mut largest: Vec<usize> = among.take(count).collect();
        largest.sort_unstable();
        largest
    }

    /// All nodes, with the groups in some order, and within a group from the purest to the most mixed.
    pub fn order(&self, group_order: &[usize]) -> Result<Vec<u32>> {
        let purities = self.leanings.iter().map(|leaning| leaning.first).collect();
        let purities = self.held.part.team.concat(purities)?;

        let mut groups: Vec<Vec<Rank>> = self
            .counts
            .iter()
            .copied()
            .map(Vec::with_capacity)
            .collect();
        for ((node, &group), purity) in (0..).zip(&self.labels).zip(purities) {
            groups[group as usize].push(Rank::new(node, purity));
        }
        groups
            .par_iter_mut()
            .for_each(|ranks| ranks.sort_unstable());

        let mut order = Vec::with_capacity(self.nodes());
        for &group in group_order {
            order.extend(groups[group].iter().map(|rank| rank.node()));
        }
        Ok(order)
    }

    /// So many lists, each of the `count` nodes with the highest scores, best first. `entry` gives an
    /// own row's list and score, if it has one.
    pub fn best_of_each(
        &self,
        lists: usize,
        count: usize,
        entry: impl Fn(usize) -> Option<(usize, f32)>,
    ) -> Result<Vec<Vec<u32>>> {
        let mut all = vec![Vec::new(); lists];
        // A node that does not beat its list's bar has `count` better ones before it.
        let mut bars = vec![Rank(u64::MAX); lists];
        for (row, node) in self.held.part.own().enumerate() {
            let Some((list, score)) = entry(row) else {
                continue;
            };
            let rank = Rank::new(node, score);
            if rank < bars[list] {
                all[list].push(rank);
                if all[list].len() > 2 * count {
                    bars[list] = *all[list].select_nth_unstable(count).1;
                    all[list].truncate(count);
                }
            }
        }

        // One exchange for all lists, of which there may be thousands.
        let mut own = Vec::new();
        for (list, ranks) in (0..).zip(&mut all) {
            keep_best(ranks, count);
            own.extend(ranks.drain(..).map(|rank| Listed { list, rank }));
        }
        for Listed { list, rank } in self.held.part.team.concat(own)? {
            all[list as usize].push(rank);
        }

        let best = |mut ranks: Vec<Rank>| {
            keep_best(&mut ranks, count);
            ranks.sort_unstable();
            ranks.into_iter().map(Rank::node).collect()
        };
        Ok(all.into_iter().map(best).collect())
    }

    /// One such list.
    pub fn best(&self, count: usize, score: impl Fn(usize) -> Option<f32>) -> Result<Vec<u32>> {
        Ok(self
            .best_of_each(1, count, |row| Some((0, score(row)?)))?
            .concat())
    }

    /// For each of the groups, which rise, the names of the members with the most links in it.
    pub fn leaders(&self, groups: &[usize], count: usize) -> Result<Vec<Vec<String>>> {
        self.names(&self.best_of_each(groups.len(), count, |row| {
            let Leaning { group, first, .. } = self.leanings[row];
            let list = groups.binary_search(&(group as usize)).ok()?;
            Some((list, self.degrees[row] as f32 * first))
        })?)
    }

    pub fn names(&self, lists: &[Vec<u32>]) -> Result<Vec<Vec<String>>> {
        let chosen = self.held.choose(&lists.concat())?;
        let names = |nodes: &Vec<u32>| {
            nodes
                .iter()
                .map(|&node| chosen.name(node).to_owned())
                .collect()
        };
        Ok(lists.iter().map(names).collect())
    }
}
