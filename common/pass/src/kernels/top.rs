//! The links-only EM step for many groups: each node keeps its few largest shares, and B is a
//! background rate plus a few cells for each group. No loop here runs over all K groups.

use fearless_simd::prelude::*;
use fearless_simd::{f32x4, f32x8, u32x4};
use mmsb_graph::Direction;
use serde::{Deserialize, Serialize};

use super::product::LOOKAHEAD;
use crate::band::{Band, Side};
use crate::rows::Rows;
use crate::simd::{Vector, ln, prefetch};
use crate::simplex;
use crate::sparse_blocks::SparseBlocks;

/// A row holds this many group numbers, and then their shares, largest first. An unused place has
/// the share 0.
pub const SHARES: usize = 4;
const ROW: usize = 2 * SHARES;
/// The further place of a node that is being updated, for a group that it might join.
const CANDIDATE: usize = SHARES;
/// A group that a node might join is weighed as if it already had this share.
const TRIAL_SHARE: f32 = 0.25;
/// A group must explain this many of a node's links, beyond those of the one it replaces, to start
/// with them. With fewer it may still take an empty place, at the prior's mass.
const ENTRY_LINKS: f32 = 0.5;
/// Links added to each group that a node holds. A small share of its neighbours' groups predicts
/// its missing links.
const PRIOR_MASS: f32 = 0.01;
/// How far above 1 a node's shares may sum before they are scaled.
const SUM_TOLERANCE: f32 = 1e-3;

/// Rows in and out: see [`SHARES`]. Sums: Σ y ln(π_p' B π_q); then, for each relation, the expected
/// links of the background and of each stored cell. An undirected link counts both ways.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Top {
    /// Whether the nodes' activities apply.
    pub corrected: bool,
    pub relations: Vec<TopRelation>,
}

/// Each field holds B as a source sees it and then, in a directed network, as a target does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct TopRelation {
    pub blocks: Vec<SparseBlocks>,
    /// The links beyond the background that a pure member of each group expects, for each unit of
    /// activity.
    pub expected_links: Vec<Vec<f32>>,
    /// For a neighbour's group, the group that links to it most, and that excess.
    pub partners: Vec<Vec<(u32, f32)>>,
}

impl Top {
    pub(super) fn sums(&self) -> usize {
        self.offset(self.relations.len())
    }

    /// Where a relation's sums start.
    pub fn offset(&self, relation: usize) -> usize {
        let sums = |relation: &TopRelation| 1 + relation.blocks[0].excess.len();
        1 + self.relations[..relation].iter().map(sums).sum::<usize>()
    }
}

/// B as one side's own nodes see it.
struct SideRates<'a> {
    side: &'a Side,
    blocks: &'a SparseBlocks,
    expected_links: &'a [f32],
    partners: &'a [(u32, f32)],
    /// Where its relation's sums start.
    offset: usize,
}

impl<'a> SideRates<'a> {
    fn new(side: &'a Side, settings: &'a Top) -> Self {
        let relation = &settings.relations[side.relation];
        let end = usize::from(side.direction == Direction::In);
        Self {
            side,
            blocks: &relation.blocks[end],
            expected_links: &relation.expected_links[end],
            partners: &relation.partners[end],
            offset: settings.offset(side.relation),
        }
    }
}

/// A link of the current node, kept for a second look.
struct Link {
    side: usize,
    /// The neighbour's.
    groups: [u32; SHARES],
    shares: [f32; SHARES],
    rate: f32,
    weight: f32,
}

/// Vectors over all groups, of which a node touches a few and clears those again.
struct Scratch {
    /// w_p = B' π_p and s_p = Σ_q y_pq π_q / (w_p · π_q), without the background.
    weighted: Vec<f32>,
    gathered: Vec<f32>,
    links: Vec<Link>,
}

/// The node being updated.
struct Node {
    /// Its place in the band.
    index: usize,
    /// How many groups it has a share of.
    held: usize,
    groups: [usize; SHARES + 1],
    shares: [f32; SHARES],
    /// The links that it has made in each group.
    links: [f32; SHARES + 1],
    /// How strongly its neighbours draw it to the candidate group.
    attraction: f32,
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
        links: Vec::new(),
    };
    let mut sides = Vec::new();
    for side in &band.sides {
        sides.push(SideRates::new(side, settings));
    }
    let mut sums = vec![0.0; settings.sums()];

    let own = band.own(rows);
    let nodes = out.chunks_exact_mut(ROW).zip(own.chunks_exact(ROW));
    for (index, (out, own)) in nodes.enumerate() {
        let mut node = Node::new(index, own);
        scratch.links.clear();
        for (number, view) in sides.iter().enumerate() {
            let first = scratch.links.len();
            node.read_links(simd, number, view, rows, &mut scratch);
            node.count_links(view, first, &mut scratch, &mut sums[view.offset..]);
            node.find_candidate(view, first, &mut scratch);

            let links = &scratch.links[first..];
            match view.side.direction {
                Direction::Out => sums[0] += log_likelihood(simd, links),
                Direction::Both => sums[0] += 0.5 * log_likelihood(simd, links),
                Direction::In => {}
            }
        }

        node.weigh_candidate(&sides, &scratch.links);
        node.update(&sides, settings.corrected);
        node.write(out);
    }
    sums
}

#[inline(always)]
fn log_likelihood<S: Simd>(simd: S, links: &[Link]) -> f64 {
    let mut total = f32x8::splat(simd, 0.0);
    for links in links.chunks(8) {
        let mut rates = [1.0; 8];
        let mut weights = [0.0; 8];
        for (lane, link) in links.iter().enumerate() {
            rates[lane] = link.rate;
            weights[lane] = link.weight;
        }
        total = ln(f32x8::load(simd, &rates)).mul_add(f32x8::load(simd, &weights), total);
    }
    f64::from(total.reduce_sum())
}

impl Node {
    #[inline(always)]
    fn new(index: usize, row: &[f32]) -> Self {
        let mut groups = [0; SHARES + 1];
        let mut shares = [0.0; SHARES];
        for place in 0..SHARES {
            groups[place] = row[place] as usize;
            shares[place] = row[SHARES + place];
        }
        Self {
            index,
            held: shares.iter().take_while(|&&share| share > 0.0).count(),
            groups,
            shares,
            links: [0.0; SHARES + 1],
            attraction: 0.0,
        }
    }

    /// Makes w_p, and appends one side's links with their rates.
    #[inline(always)]
    fn read_links<S: Simd>(
        &self,
        simd: S,
        number: usize,
        view: &SideRates<'_>,
        rows: &Rows,
        scratch: &mut Scratch,
    ) {
        for place in 0..self.held {
            for (h, excess) in view.blocks.row(self.groups[place]) {
                scratch.weighted[h] += self.shares[place] * excess;
            }
        }

        let lists = &view.side.links;
        let numbers = rows.padded();
        for entry in lists.span(self.index) {
            if let Some(&ahead) = lists.neighbours.get(entry + LOOKAHEAD) {
                prefetch(simd, numbers, ahead as usize * ROW, ROW);
            }
            let row = &numbers[lists.neighbours[entry] as usize * ROW..][..ROW];
            let groups = f32x4::load(simd, row).to_int::<u32x4<S>>().to_array();
            let shares = f32x4::load(simd, &row[SHARES..]).to_array();

            let mut rate = view.blocks.background;
            for (group, share) in groups.into_iter().zip(shares) {
                rate += scratch.weighted[group as usize] * share;
            }
            scratch.links.push(Link {
                side: number,
                groups,
                shares,
                rate,
                weight: lists.weight(entry),
            });
        }
    }

    /// The E step for the links from `first` on: makes s_p, shares the links among the node's groups
    /// and among the cells of B, and clears w_p.
    #[inline(always)]
    fn count_links(
        &mut self,
        view: &SideRates<'_>,
        first: usize,
        scratch: &mut Scratch,
        sums: &mut [f64],
    ) {
        // Apart from reading the links, so that these stores do not hold up those loads.
        let mut inverses = 0.0;
        for link in &scratch.links[first..] {
            let scale = link.weight / link.rate;
            inverses += scale;
            for (group, share) in link.groups.into_iter().zip(link.shares) {
                scratch.gathered[group as usize] += scale * share;
            }
        }

        let blocks = view.blocks;
        let counted = view.side.direction != Direction::In;
        if counted {
            sums[0] += f64::from(blocks.background * inverses);
        }
        for place in 0..self.held {
            let group = self.groups[place];
            let share = self.shares[place];
            let mut links = share * blocks.background * inverses;
            for (cell, (h, excess)) in (blocks.starts[group] as usize..).zip(blocks.row(group)) {
                let in_cell = share * excess * scratch.gathered[h];
                links += in_cell;
                scratch.weighted[h] = 0.0;
                if counted {
                    sums[1 + cell] += f64::from(in_cell);
                }
            }
            self.links[place] += links;
        }
    }

    /// Keeps the group that these links draw the node to most, and clears s_p.
    #[inline(always)]
    fn find_candidate(&mut self, view: &SideRates<'_>, first: usize, scratch: &mut Scratch) {
        for link in &scratch.links[first..] {
            for h in link.groups {
                let (group, excess) = view.partners[h as usize];
                let attraction = excess * std::mem::take(&mut scratch.gathered[h as usize]);
                if attraction > self.attraction
                    && !self.groups[..self.held].contains(&(group as usize))
                {
                    self.attraction = attraction;
                    self.groups[CANDIDATE] = group as usize;
                }
            }
        }
    }

    /// The links that the candidate would explain at a trial share.
    #[inline(always)]
    fn weigh_candidate(&mut self, sides: &[SideRates<'_>], links: &[Link]) {
        if self.attraction == 0.0 {
            return;
        }
        for link in links {
            let partners = sides[link.side].partners;
            let mut added = 0.0;
            for (h, share) in link.groups.into_iter().zip(link.shares) {
                let (group, excess) = partners[h as usize];
                added += f32::from(group as usize == self.groups[CANDIDATE]) * excess * share;
            }

            let trial_rate = (1.0 - TRIAL_SHARE) * link.rate + TRIAL_SHARE * added;
            self.links[CANDIDATE] += link.weight * TRIAL_SHARE * added / trial_rate;
        }
    }

    /// Lets the candidate take the weakest place, or an empty one. The node has `total` links.
    #[inline(always)]
    fn admit_candidate(&mut self, total: f32) {
        let weakest = self.held.min(SHARES - 1);
        if self.links[CANDIDATE] > self.links[weakest] + ENTRY_LINKS {
            let rest = (1.0 - self.links[CANDIDATE] / total).max(TRIAL_SHARE);
            for links in &mut self.links[..self.held] {
                *links *= rest;
            }
            self.groups[weakest] = self.groups[CANDIDATE];
            self.links[weakest] = self.links[CANDIDATE];
            self.held = weakest + 1;
        } else if self.held < SHARES && self.attraction > 0.0 {
            self.groups[self.held] = self.groups[CANDIDATE];
            self.held += 1;
        }
    }

    /// The M step, π_k = L_k/(c_k + μ), over the groups that the node keeps.
    #[inline(always)]
    fn update(&mut self, sides: &[SideRates<'_>], corrected: bool) {
        let total: f32 = self.links[..self.held].iter().sum();
        if total <= 0.0 {
            return;
        }
        self.admit_candidate(total);
        let held = self.held;

        let mut expected_links = [0.0; SHARES];
        for view in sides {
            let mut activity = view.side.observations;
            if corrected {
                activity *= view.side.activity[self.index];
            }
            for (expected, group) in expected_links[..held].iter_mut().zip(self.groups) {
                *expected += activity * view.expected_links[group];
            }
        }

        let links = &mut self.links[..held];
        for links in links.iter_mut() {
            *links += PRIOR_MASS;
        }
        let shares = &mut self.shares[..held];
        simplex::solve(links, &expected_links[..held], SUM_TOLERANCE, shares);
    }

    /// Writes the node's row, with the largest share first.
    #[inline(always)]
    fn write(&self, out: &mut [f32]) {
        let mut kept = [(0.0, 0); SHARES];
        for (place, kept) in kept.iter_mut().enumerate().take(self.held) {
            *kept = (self.shares[place], self.groups[place]);
        }
        kept.sort_by(|a, b| b.0.total_cmp(&a.0));

        let sum: f32 = kept.iter().map(|kept| kept.0).sum();
        for (place, (share, group)) in kept.into_iter().enumerate() {
            out[place] = group as f32;
            out[SHARES + place] = share / sum;
        }
    }
}
