//! The links-only EM step for many groups: each node keeps its few largest shares, and B is a
//! background rate plus a few cells for each group. No loop here runs over all K groups.

use fearless_simd::prelude::*;
use mmsb_graph::Direction;

use super::counts::{Counts, Weighing, sum_of_logs};
use super::top_node::Node;
use crate::band::{Band, Side};
use crate::packed_places::{FEWEST_PLACES, FourPlaces, PackedPlaces, Packing};
use crate::simd::prefetch_item;
use crate::sparse_blocks::SparseBlocks;

/// How many links ahead a row is asked for: those of about three nodes. The longest loop does the asking.
const LOOKAHEAD: usize = 64;
/// A neighbour draws a node to the partners of the groups of which it has this share or more.
const LEAST_DRAWING_SHARE: f32 = 0.15;
/// A group that a node might join is weighed as if it had the share of one link, or at most this.
const TRIAL_SHARE: f32 = 0.25;

/// Rows in and out have a multiple of [`FEWEST_PLACES`] group numbers, and then as many shares,
/// largest first. An unused place has the share 0. Sums: the links' and the entropy's terms, as for
/// [`Sparse`](super::Sparse); then, for each relation, the expected links of the background and of
/// each stored cell. An undirected link counts both ways.
#[derive(Clone, Debug, PartialEq)]
pub struct Top {
    /// Whether the nodes' activities apply.
    pub corrected: bool,
    /// As in [`Sparse`](super::Sparse).
    pub mixing_cost: f32,
    pub relations: Vec<TopRelation>,
}

/// Each field holds B as a source sees it and then, in a directed network, as a target does.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TopRelation {
    pub blocks: Vec<SparseBlocks>,
    /// The links beyond the background that a pure member of each group expects, for each unit of
    /// activity.
    pub expected_links: Vec<Vec<f32>>,
    /// For a neighbour's group, the group that links to it most, and that excess.
    pub partners: Vec<Vec<(u32, f32)>>,
}

impl Top {
    pub(crate) fn sums(&self) -> usize {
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

    /// A directed link is counted by its source, and an undirected one by half at each end.
    #[inline(always)]
    fn counted(&self) -> f64 {
        match self.side.direction {
            Direction::In => 0.0,
            Direction::Out => 1.0,
            Direction::Both => 0.5,
        }
    }

    /// A node's, over all observations.
    #[inline(always)]
    fn activity(&self, index: usize, corrected: bool) -> f32 {
        let level = if corrected {
            self.side.activity[index]
        } else {
            1.0
        };
        self.side.observations * level
    }
}

/// Vectors over all groups, of which a node touches a few and clears those again.
struct Scratch {
    /// w_p = B' π_p and s_p = Σ_q y_pq π_q / (w_p · π_q), without the background.
    weighted: Vec<f32>,
    gathered: Vec<f32>,
    /// The links that each group would explain at a trial share. The groups that have any are the
    /// first so many of `tried`.
    trials: Vec<f32>,
    tried: Vec<u32>,
    tried_count: usize,
    /// The node's links on one side, and its neighbours' places that are in use.
    weighing: Weighing,
    neighbours: Vec<Places>,
    /// For each link of the band, the number whose logarithm it adds to the likelihood.
    terms: Vec<Vec<f32>>,
}

/// Some consecutive places of a neighbour's row.
#[derive(Clone, Copy)]
struct Places {
    groups: [u32; FEWEST_PLACES],
    shares: [f32; FEWEST_PLACES],
    link: u32,
}

impl Places {
    #[inline(always)]
    fn read<S: Simd>(simd: S, packing: Packing, places: &FourPlaces, link: u32) -> Self {
        let (groups, shares) = packing.unpack(simd, places);
        Self {
            groups,
            shares,
            link,
        }
    }
}

/// `own` are the band's rows, and `out` starts as zeros.
#[inline(always)]
pub(crate) fn run<S: Simd>(
    simd: S,
    settings: &Top,
    band: &Band,
    packed: &PackedPlaces,
    own: &[f32],
    out: &mut [f32],
) -> Vec<f64> {
    let layers = Vec::from_iter(packed.layers());
    let width = 2 * FEWEST_PLACES * layers.len();
    let groups = settings.relations[0].blocks[0].groups();
    let terms = |side: &Side| vec![1.0; side.links.entries().next_multiple_of(8) + 8];
    let mut scratch = Scratch {
        weighted: vec![0.0; groups],
        gathered: vec![0.0; groups],
        trials: vec![0.0; groups],
        tried: vec![0; groups + 1],
        tried_count: 0,
        weighing: Weighing::default(),
        neighbours: Vec::new(),
        terms: band.sides.iter().map(terms).collect(),
    };
    let mut sides = Vec::new();
    for side in &band.sides {
        sides.push(SideRates::new(side, settings));
    }
    let mut sums = vec![0.0; settings.sums()];

    let mut node = Node::default();
    let nodes = out.chunks_exact_mut(width).zip(own.chunks_exact(width));
    for (index, (out, own)) in nodes.enumerate() {
        node.read(own);
        let degree = band.degree(index) as f32;
        let trial_share = TRIAL_SHARE.min(1.0 / degree);

        for (number, view) in sides.iter().enumerate() {
            let counts = Counts::new(view.side, index, settings.corrected);
            scratch.read_neighbours(simd, view.side, index, (&layers, packed.packing), &counts);
            let means = scratch.weigh_links(simd, &node, view, number, index);
            let scales = scratch.gather(view, index, layers[0], trial_share);
            scratch.share_links(&mut node, view, scales, &mut sums[view.offset..]);
            sums[0] += view.counted() * f64::from(means);
        }

        let mixing_cost = settings.mixing_cost * degree;
        sums[0] -= f64::from(mixing_cost * node.take_logs(simd));
        let tried = &scratch.tried[..std::mem::take(&mut scratch.tried_count)];
        node.admit(simd, own.len() / 2, &mut scratch.trials, tried);
        node.update(mixing_cost, |group| {
            let expected = |view: &SideRates<'_>| {
                view.activity(index, settings.corrected) * view.expected_links[group]
            };
            sides.iter().map(expected).sum()
        });
        node.write(out);
    }

    for (view, terms) in sides.iter().zip(&scratch.terms) {
        if view.counted() > 0.0 {
            let logs = sum_of_logs(simd, terms, &view.side.links.weights);
            sums[0] += view.counted() * Counts::sign(view.side) * logs;
        }
    }
    sums
}

impl Scratch {
    /// Copies the places that the neighbours use: each one's first, and then any further ones.
    #[inline(always)]
    fn read_neighbours<S: Simd>(
        &mut self,
        simd: S,
        side: &Side,
        index: usize,
        (layers, packing): (&[&[FourPlaces]], Packing),
        counts: &Counts<'_>,
    ) {
        let entries = side.links.span(index);
        let neighbours = &side.links.neighbours[entries.clone()];

        self.weighing.begin(neighbours.len());
        self.neighbours.clear();
        let activities = &mut self.weighing.activities[..neighbours.len()];
        for (link, &neighbour) in neighbours.iter().enumerate() {
            activities[link] = counts.activities(entries.start + link);
            let places = &layers[0][neighbour as usize];
            self.neighbours
                .push(Places::read(simd, packing, places, link as u32));
        }

        for layer in &layers[1..] {
            for (link, &neighbour) in (0..).zip(neighbours) {
                let places = &layer[neighbour as usize];
                if !places.is_empty() {
                    self.neighbours
                        .push(Places::read(simd, packing, places, link));
                }
            }
        }
    }

    /// Makes w_p, and each link's rate and count. Returns the links' Σ λ.
    #[inline(always)]
    fn weigh_links<S: Simd>(
        &mut self,
        simd: S,
        node: &Node,
        view: &SideRates<'_>,
        number: usize,
        index: usize,
    ) -> f32 {
        let weighted = &mut self.weighted[..];
        for held in node.held() {
            for (h, excess) in view.blocks.row(held.group as usize) {
                weighted[h] += held.share * excess;
            }
        }

        let rate = |places: &Places| {
            let term = |at: usize| weighted[places.groups[at] as usize] * places.shares[at];
            (term(0) + term(1)) + (term(2) + term(3))
        };
        let entries = view.side.links.span(index);
        let rates = &mut self.weighing.rates[..];
        let (first, further) = self.neighbours.split_at(entries.len());
        for (sum, places) in rates.iter_mut().zip(first) {
            *sum = view.blocks.background + rate(places);
        }
        for places in further {
            rates[places.link as usize] += rate(places);
        }

        let terms = &mut self.terms[number][entries.start..];
        self.weighing.weigh(simd, view.side, entries, terms)
    }

    /// Makes s_p, and adds the links that each partner of a neighbour's group would explain. Returns
    /// the sum of the links' counts over their rates.
    #[inline(always)]
    fn gather(
        &mut self,
        view: &SideRates<'_>,
        index: usize,
        first_layer: &[FourPlaces],
        trial_share: f32,
    ) -> f32 {
        let links = &view.side.links;
        let later = links
            .neighbours
            .get(links.span(index).start + LOOKAHEAD..)
            .unwrap_or_default();
        let Weighing { rates, scales, .. } = &self.weighing;
        let (rates, scales) = (&rates[..], &scales[..]);
        let (gathered, trials) = (&mut self.gathered[..], &mut self.trials[..]);
        let (tried, mut tried_count) = (&mut self.tried[..], self.tried_count);
        let mut total = 0.0;
        for (number, &places) in (0..).zip(&self.neighbours) {
            let (rate, scale) = (rates[places.link as usize], scales[places.link as usize]);
            if number == places.link {
                total += scale;
                if let Some(&ahead) = later.get(number as usize) {
                    prefetch_item(first_layer, ahead as usize);
                }
            }
            for (group, share) in places.groups.into_iter().zip(places.shares) {
                gathered[group as usize] += scale * share;
            }

            let held = places.groups.into_iter().zip(places.shares);
            for (h, share) in held.take_while(|&(_, share)| share >= LEAST_DRAWING_SHARE) {
                let (group, excess) = view.partners[h as usize];
                let added = trial_share * excess * share;
                let trial = &mut trials[group as usize];
                tried[tried_count] = group;
                tried_count += usize::from(trial.to_bits() == 0);
                *trial += scale * rate * added / (rate + added) + f32::MIN_POSITIVE;
            }
        }
        self.tried_count = tried_count;
        total
    }

    /// The E step: shares the links among the node's groups and among the cells of B. Clears w_p and
    /// s_p.
    #[inline(always)]
    fn share_links(
        &mut self,
        node: &mut Node,
        view: &SideRates<'_>,
        scales: f32,
        sums: &mut [f64],
    ) {
        let blocks = view.blocks;
        let is_counted = view.counted() > 0.0;
        let in_background = blocks.background * scales;
        if is_counted {
            sums[0] += f64::from(in_background);
        }

        for held in node.held_mut() {
            let group = held.group as usize;
            held.links += held.share * in_background;
            for (cell, (h, excess)) in (blocks.starts[group] as usize..).zip(blocks.row(group)) {
                let in_cell = held.share * excess * self.gathered[h];
                held.links += in_cell;
                self.weighted[h] = 0.0;
                if is_counted {
                    sums[1 + cell] += f64::from(in_cell);
                }
            }
        }
        let gathered = &mut self.gathered[..];
        if gathered.len() <= 16 * self.neighbours.len() {
            return gathered.fill(0.0);
        }
        for places in &self.neighbours {
            for group in places.groups {
                gathered[group as usize] = 0.0;
            }
        }
    }
}
