//! The links-only EM step for many groups: each node keeps its few largest shares, and B is a background rate plus a
//! few cells for each group. No loop here runs over all K groups.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, u32x4};
use mmsb_graph::packed;
use serde::{Deserialize, Serialize};

use super::product::LOOKAHEAD;
use crate::band::Side;
use crate::simd::{Vector, ln, prefetch};
use crate::{Band, Direction, Rows};

/// A row holds this many group numbers, and then their shares, largest first. An unused place has the share 0.
pub const SHARES: usize = 4;
/// A group that a node might join is weighed as if it already had this share.
const TRIAL_SHARE: f32 = 0.25;
/// A group must explain this many of a node's links, beyond those of the one it replaces, to start with them. With
/// fewer it may still take an empty place, at the prior's mass.
const ENTRY_LINKS: f32 = 0.5;
/// Links added to each group that a node holds. A small share of its neighbours' groups predicts its missing links.
const PRIOR_MASS: f32 = 0.01;

/// B_gh = background + excess_gh, with the excess in compressed rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SparseBlocks {
    pub background: f32,
    #[serde(with = "packed")]
    pub starts: Vec<u32>,
    /// Ascending within a row.
    #[serde(with = "packed")]
    pub columns: Vec<u32>,
    #[serde(with = "packed")]
    pub excess: Vec<f32>,
}

impl SparseBlocks {
    /// From (row, column, excess), in any order.
    pub fn new(groups: usize, background: f32, mut cells: Vec<(u32, u32, f32)>) -> Self {
        cells.sort_unstable_by_key(|&(row, column, _)| (row, column));
        let starts = (0..=groups as u32)
            .map(|row| cells.partition_point(|cell| cell.0 < row) as u32)
            .collect();
        let (columns, excess) = cells
            .into_iter()
            .map(|(_, column, excess)| (column, excess))
            .unzip();
        Self {
            background,
            starts,
            columns,
            excess,
        }
    }

    pub fn groups(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// A row's (column, excess).
    #[inline]
    pub fn row(&self, group: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
        let span = self.starts[group] as usize..self.starts[group + 1] as usize;
        self.columns[span.clone()]
            .iter()
            .zip(&self.excess[span])
            .map(|(&column, &excess)| (column as usize, excess))
    }

    /// Every (row, column, excess), in stored order.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, f32)> {
        (0..self.groups()).flat_map(|g| self.row(g).map(move |(h, excess)| (g, h, excess)))
    }
}

/// Rows in and out: see [`SHARES`]. Sums: Σ y ln(π_p' B π_q); then, for each relation, the expected links of the
/// background and of each stored cell. An undirected link counts both ways.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Top {
    /// Whether the nodes' activities apply.
    pub corrected: bool,
    pub relations: Vec<TopRelation>,
}

/// Each field holds B as a source sees it and then, in a directed network, as a target does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TopRelation {
    pub blocks: Vec<SparseBlocks>,
    /// The links beyond the background that a pure member of each group expects, for each unit of activity.
    pub demands: Vec<Vec<f32>>,
    /// For a neighbour's group, the group that links to it most, and that excess.
    pub partners: Vec<Vec<(u32, f32)>>,
}

impl Top {
    pub(super) fn sums(&self) -> usize {
        self.offset(self.relations.len())
    }

    /// Where a relation's sums start.
    pub fn offset(&self, relation: usize) -> usize {
        1 + self.relations[..relation]
            .iter()
            .map(|relation| 1 + relation.blocks[0].excess.len())
            .sum::<usize>()
    }
}

/// A link of the current node, kept for a second look.
struct Seen {
    side: usize,
    groups: [u32; SHARES],
    shares: [f32; SHARES],
    rate: f32,
    weight: f32,
}

/// Vectors over all groups, of which a node touches a few and clears those again.
struct Scratch {
    weighted: Vec<f32>,
    gathered: Vec<f32>,
    seen: Vec<Seen>,
}

/// The node being updated, with a further place for the group that it might join.
struct Node {
    groups: [usize; SHARES + 1],
    shares: [f32; SHARES + 1],
    links: [f32; SHARES + 1],
    /// How strongly its neighbours draw it to the further group.
    draw: f32,
}

#[inline(always)]
pub(super) fn run<S: Simd>(
    simd: S,
    settings: &Top,
    band: &Band,
    rows: &Rows,
    out: &mut [f32],
) -> Vec<f64> {
    let groups = settings.relations[0].blocks[0].groups();
    let mut scratch = Scratch {
        weighted: vec![0.0; groups],
        gathered: vec![0.0; groups],
        seen: Vec::new(),
    };
    let mut sums = vec![0.0; settings.sums()];
    let own = band.own(rows);
    for (index, (out, own)) in out
        .chunks_exact_mut(2 * SHARES)
        .zip(own.chunks_exact(2 * SHARES))
        .enumerate()
    {
        let mut node = Node {
            groups: [0; SHARES + 1],
            shares: [0.0; SHARES + 1],
            links: [0.0; SHARES + 1],
            draw: 0.0,
        };
        for place in 0..SHARES {
            (node.groups[place], node.shares[place]) = (own[place] as usize, own[SHARES + place]);
        }
        scratch.seen.clear();
        for (number, side) in band.sides.iter().enumerate() {
            let first = scratch.seen.len();
            node.visit(
                simd,
                settings,
                (number, side),
                index,
                rows,
                &mut scratch,
                &mut sums,
            );
            if side.direction != Direction::In {
                let halved = if side.direction == Direction::Both {
                    0.5
                } else {
                    1.0
                };
                sums[0] += halved * log_likelihood(simd, &scratch.seen[first..]);
            }
        }
        node.weigh_newcomer(settings, band, &scratch.seen);
        node.write(settings, band, index, out);
    }
    sums
}

#[inline(always)]
fn log_likelihood<S: Simd>(simd: S, seen: &[Seen]) -> f64 {
    let mut total = f32x8::splat(simd, 0.0);
    for links in seen.chunks(8) {
        let (mut rates, mut weights) = ([1.0; 8], [0.0; 8]);
        links
            .iter()
            .enumerate()
            .for_each(|(lane, link)| (rates[lane], weights[lane]) = (link.rate, link.weight));
        total = ln(f32x8::load(simd, &rates)).mul_add(f32x8::load(simd, &weights), total);
    }
    f64::from(total.reduce_sum())
}

fn facing(side: &Side) -> usize {
    usize::from(side.direction == Direction::In)
}

impl Node {
    fn held(&self) -> usize {
        self.shares[..SHARES]
            .iter()
            .take_while(|&&share| share > 0.0)
            .count()
    }

    /// The E step for one side's links.
    #[inline(always)]
    #[expect(
        clippy::too_many_arguments,
        reason = "the pass's inputs, the node's place, scratch and the result"
    )]
    fn visit<S: Simd>(
        &mut self,
        simd: S,
        settings: &Top,
        (number, side): (usize, &Side),
        index: usize,
        rows: &Rows,
        scratch: &mut Scratch,
        sums: &mut [f64],
    ) {
        let relation = &settings.relations[side.relation];
        let (blocks, held, numbers) = (&relation.blocks[facing(side)], self.held(), rows.padded());
        for place in 0..held {
            blocks
                .row(self.groups[place])
                .for_each(|(h, excess)| scratch.weighted[h] += self.shares[place] * excess);
        }
        let (mut inverses, first) = (0.0, scratch.seen.len());
        for entry in side.links.span(index) {
            if let Some(&ahead) = side.links.neighbours.get(entry + LOOKAHEAD) {
                prefetch(simd, numbers, ahead as usize * 2 * SHARES, 2 * SHARES);
            }
            let row = &numbers[side.links.neighbours[entry] as usize * 2 * SHARES..][..2 * SHARES];
            let groups = f32x4::load(simd, row).to_int::<u32x4<S>>().to_array();
            let shares = f32x4::load(simd, &row[SHARES..]).to_array();
            let (mut rate, weight) = (blocks.background, side.links.weight(entry));
            for (group, share) in groups.into_iter().zip(shares) {
                rate += scratch.weighted[group as usize] * share;
            }
            scratch.seen.push(Seen {
                side: number,
                groups,
                shares,
                rate,
                weight,
            });
        }
        // A loop of its own, so that these stores do not hold up the loads above.
        for link in &scratch.seen[first..] {
            let scale = link.weight / link.rate;
            inverses += scale;
            for (group, share) in link.groups.into_iter().zip(link.shares) {
                scratch.gathered[group as usize] += scale * share;
            }
        }
        let sums = &mut sums[settings.offset(side.relation)..];
        let counted = side.direction != Direction::In;
        sums[0] += if counted {
            f64::from(blocks.background * inverses)
        } else {
            0.0
        };
        for place in 0..held {
            let (group, share) = (self.groups[place], self.shares[place]);
            let mut links = share * blocks.background * inverses;
            for (cell, (h, excess)) in (blocks.starts[group] as usize..).zip(blocks.row(group)) {
                let expected = share * excess * scratch.gathered[h];
                links += expected;
                scratch.weighted[h] = 0.0;
                if counted {
                    sums[1 + cell] += f64::from(expected);
                }
            }
            self.links[place] += links;
        }
        let partners = &relation.partners[facing(side)][..];
        for link in &scratch.seen[first..] {
            for h in link.groups {
                let (group, excess) = partners[h as usize];
                let draw = excess * std::mem::take(&mut scratch.gathered[h as usize]);
                if draw > self.draw && !self.groups[..held].contains(&(group as usize)) {
                    (self.draw, self.groups[SHARES]) = (draw, group as usize);
                }
            }
        }
    }

    /// The links that the further group would explain at a trial share.
    #[inline(always)]
    fn weigh_newcomer(&mut self, settings: &Top, band: &Band, seen: &[Seen]) {
        if self.draw == 0.0 {
            return;
        }
        for link in seen {
            let side = &band.sides[link.side];
            let partners = &settings.relations[side.relation].partners[facing(side)];
            let mut added = 0.0;
            for (h, share) in link.groups.into_iter().zip(link.shares) {
                let (group, excess) = partners[h as usize];
                added += f32::from(group as usize == self.groups[SHARES]) * excess * share;
            }
            self.links[SHARES] += link.weight * TRIAL_SHARE * added
                / ((1.0 - TRIAL_SHARE) * link.rate + TRIAL_SHARE * added);
        }
    }

    /// The M step, π_k = L_k/(c_k + μ), over the groups that the node keeps.
    #[inline(always)]
    fn write(&mut self, settings: &Top, band: &Band, index: usize, out: &mut [f32]) {
        let mut held = self.held();
        let total: f32 = self.links[..held].iter().sum();
        if total > 0.0 {
            let weakest = held.min(SHARES - 1);
            if self.links[SHARES] > self.links[weakest] + ENTRY_LINKS {
                let rest = (1.0 - self.links[SHARES] / total).max(TRIAL_SHARE);
                self.links[..held]
                    .iter_mut()
                    .for_each(|links| *links *= rest);
                (self.groups[weakest], self.links[weakest], held) =
                    (self.groups[SHARES], self.links[SHARES], weakest + 1);
            } else if held < SHARES && self.draw > 0.0 {
                (self.groups[held], held) = (self.groups[SHARES], held + 1);
            }
            let mut demands = [0.0; SHARES];
            for side in &band.sides {
                let activity = side.observations
                    * if settings.corrected {
                        side.activity[index]
                    } else {
                        1.0
                    };
                let usual = &settings.relations[side.relation].demands[facing(side)];
                demands[..held]
                    .iter_mut()
                    .zip(self.groups)
                    .for_each(|(demand, group)| *demand += activity * usual[group]);
            }
            self.links[..held]
                .iter_mut()
                .for_each(|links| *links += PRIOR_MASS);
            solve(
                &self.links[..held],
                &mut demands[..held],
                &mut self.shares[..held],
            );
        }
        let mut kept = [(0.0, 0); SHARES];
        for (place, kept) in kept.iter_mut().enumerate().take(held) {
            *kept = (self.shares[place], self.groups[place]);
        }
        kept.sort_by(|a, b| b.0.total_cmp(&a.0));
        let sum: f32 = kept.iter().map(|kept| kept.0).sum();
        for (place, (share, group)) in kept.into_iter().enumerate() {
            (out[place], out[SHARES + place]) = (group as f32, share / sum);
        }
    }
}

/// The scalar form of the sparse kernel's root finding, for a few groups.
#[inline(always)]
fn solve(links: &[f32], demands: &mut [f32], shares: &mut [f32]) {
    let least = demands.iter().copied().fold(f32::MAX, f32::min);
    demands.iter_mut().for_each(|demand| *demand -= least);
    let mut root = links
        .iter()
        .zip(&*demands)
        .map(|(links, demand)| links - demand)
        .fold(0.0, f32::max);
    for _ in 0..8 {
        let (mut sum, mut slope) = (0.0, 0.0);
        for ((share, links), demand) in shares.iter_mut().zip(links).zip(&*demands) {
            let inverse = 1.0 / (demand + root);
            *share = links * inverse;
            (sum, slope) = (sum + *share, slope + *share * inverse);
        }
        if sum < 1.001 {
            break;
        }
        root += sum * (sum - 1.0) / slope;
    }
}
