//! The EM step that visits links only, for y_pq ~ Poisson(u_p v_q π_p' B π_q).
//!
//! With w_p = B' π_p and s_p = Σ_q y_pq π_q / (w_p · π_q), node p has made L_p = π_p ⊙ B s_p links
//! in the groups, so a link reads one row and costs O(K). All other pairs enter through the column
//! sums Σ_q v_q π_q. For a binary link, y is the [count behind it](super::counts).

use std::ops::Range;
use std::sync::Arc;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use mmsb_graph::Direction;

use super::counts::{Counts, Weighing, sum_of_logs};
use super::product::{LOOKAHEAD, add_neighbours};
use super::shares::{BATCH, NodePrior, Solver};
use crate::band::{Band, Side};
use crate::rows::Rows;
use crate::simd::{Left, Vector, Write, gemm, prefetch, prefetch_item};
use crate::sketch::{Sketch, Sketches, Unpacked};

/// Rows in: π. Rows out: the next π. Sums: the links' terms of the likelihood, without
/// ln(u_p v_q), plus Σ a ln π and τ Σ d π ln π, where d counts a node's links; then, for each relation,
/// the expected links between groups and the exceptions' part of Σ u_p v_q π_p π_q' over observed
/// pairs, each K × K. An undirected pair enters the matrices both ways.
#[derive(Clone, Debug)]
pub struct Sparse {
    /// Whether u and v are the nodes' activities, or 1. With activities a node's pair with itself
    /// counts as a non-link, as is usual for degree correction.
    pub corrected: bool,
    /// The prior mass a of each group.
    pub prior: Vec<f32>,
    /// τ: the nats that each link of a node costs for each nat of its shares' entropy.
    pub mixing_cost: f32,
    /// Further mass for single nodes: (row, group, mass), sorted.
    pub known: Vec<(u32, u32, f32)>,
    pub by_node: Option<Arc<dyn NodePrior>>,
    /// Whether the rows out are only each B s_p, for a caller that updates the shares in its own way. The sums
    /// then have no terms of the prior or of mixing.
    pub leaves_shares: bool,
    pub relations: Vec<SparseRelation>,
}

#[derive(Clone, Debug)]
pub struct SparseRelation {
    /// B, row by row; every cell positive.
    pub rates: Vec<f32>,
    /// Σ_p u_p π_p and Σ_q v_q π_q.
    pub senders: Vec<f32>,
    pub receivers: Vec<f32>,
}

/// A side of the band, with B as its own nodes see it.
struct SideRates<'a> {
    side: &'a Side,
    rates: Rows,
    transposed: Rows,
    /// The links that a pure member of each group expects for each unit of activity, if all pairs
    /// are observed once.
    expected_links: Vec<f32>,
}

impl<'a> SideRates<'a> {
    fn new(side: &'a Side, relation: &SparseRelation) -> Self {
        let groups = relation.senders.len();
        let (forward, backward) = Rows::square_and_transpose(groups, &relation.rates);
        let (rates, transposed, others) = match side.direction {
            Direction::In => (backward, forward, &relation.senders),
            _ => (forward, backward, &relation.receivers),
        };

        let expected = |row: &[f32]| row.iter().zip(others).map(|(rate, mass)| rate * mass).sum();
        let mut expected_links: Vec<f32> = rates.iter().map(expected).collect();
        expected_links.resize(rates.stride(), 0.0);
        Self {
            side,
            rates,
            transposed,
            expected_links,
        }
    }
}

/// Scratch rows for one batch of nodes.
struct Batch<'a> {
    /// Every row that the band reads, and the batch's own.
    rows: &'a Rows,
    own: &'a [f32],
    sketches: Option<&'a Sketches>,
    unpacked: Vec<Unpacked>,
    weighing: Weighing,
    /// The batch's place in the band.
    first: usize,
    len: usize,
    /// w_p and s_p.
    weighted: Rows,
    gathered: Rows,
    /// c_p: the links that p would expect as a pure member of each group.
    expected_links: Rows,
    /// K × K: one side's Σ π_p s_p'.
    square: Rows,
    corrected: bool,
    /// For each link, the number whose logarithm it adds to the likelihood.
    terms: Vec<f32>,
}

/// `own` are the band's padded rows. With `sketches`, a link reads its neighbour's sketch, no pair may be
/// missing, and `rows` need have only their width.
#[inline(always)]
pub(crate) fn run<S: Simd>(
    simd: S,
    settings: &Sparse,
    band: &Band,
    (rows, sketches): (&Rows, Option<&Sketches>),
    own: &[f32],
    out: &mut [f32],
) -> Vec<f64> {
    let stride = rows.stride();
    let cells = rows.width() * rows.width();
    let mut objective = 0.0;
    let mut sums = vec![0.0; 1 + 2 * settings.relations.len() * cells];

    let mut sides = Vec::new();
    for side in band.sides.iter().filter(|side| !side.is_idle()) {
        sides.push(SideRates::new(side, &settings.relations[side.relation]));
    }
    let mut batch = Batch::new(rows, sketches, settings.corrected);
    let mut solver = Solver::new(
        &settings.prior,
        &settings.known,
        settings.by_node.as_deref(),
        band.nodes.start,
        stride,
    );

    let batches = out
        .chunks_mut(BATCH * stride)
        .zip(own.chunks(BATCH * stride));
    for (number, (out, own)) in batches.enumerate() {
        batch.begin(number * BATCH, own);
        for side in &sides {
            let matrices = &mut sums[1 + 2 * side.side.relation * cells..][..2 * cells];
            let (links, exposure) = matrices.split_at_mut(cells);
            objective += batch.visit_links(simd, side, out, links);
            batch.visit_exceptions(simd, side, exposure);
        }

        if settings.leaves_shares {
            continue;
        }

        let first = band.nodes.start as usize + batch.first;
        let cost = |index: usize| settings.mixing_cost * band.degree(batch.first + index) as f32;
        let costs: [f32; BATCH] =
            std::array::from_fn(|index| if index < batch.len { cost(index) } else { 0.0 });
        objective += solver.update(
            simd,
            first,
            own,
            &costs,
            batch.expected_links.padded_mut(),
            out,
        );
    }

    let matrices = sums[1..].chunks_exact_mut(2 * cells);
    for (relation, links) in settings.relations.iter().zip(matrices) {
        for (links, &rate) in links.iter_mut().zip(&relation.rates) {
            *links *= f64::from(rate);
        }
    }
    sums[0] = objective;
    sums
}

impl<'a> Batch<'a> {
    fn new(rows: &'a Rows, sketches: Option<&'a Sketches>, corrected: bool) -> Self {
        let groups = rows.width();
        // Any byte of a sketch is then an index from any row on, so none is checked.
        let spare = sketches.map_or(0, |_| Sketch::MOST_GROUPS / rows.stride());
        Self {
            rows,
            own: &[],
            first: 0,
            len: 0,
            weighted: Rows::zeros(BATCH + spare, groups),
            gathered: Rows::zeros(BATCH + spare, groups),
            unpacked: Vec::new(),
            weighing: Weighing::default(),
            expected_links: Rows::zeros(BATCH, groups),
            square: Rows::zeros(groups, groups),
            sketches,
            corrected,
            terms: Vec::new(),
        }
    }

    fn begin(&mut self, first: usize, own: &'a [f32]) {
        self.own = own;
        self.first = first;
        self.len = own.len() / self.rows.stride();
        self.expected_links.padded_mut().fill(0.0);
    }

    /// Where its nodes' links lie in a side's lists.
    #[inline(always)]
    fn entries(&self, side: &Side) -> Range<usize> {
        side.links.span(self.first).start..side.links.span(self.first + self.len - 1).end
    }

    /// Adds B s_p to `gradient` and Σ π_p s_p' to `links`, and returns this side's part of the
    /// links' terms.
    #[inline(always)]
    fn visit_links<S: Simd>(
        &mut self,
        simd: S,
        view: &SideRates<'_>,
        gradient: &mut [f32],
        links: &mut [f64],
    ) -> f64 {
        let lists = &view.side.links;
        let stride = self.rows.stride();
        let shape = [self.len, self.rows.width(), stride];

        let shares = Left::Plain(self.own, stride);
        let weighted = Write::Set(self.weighted.padded_mut());
        gemm(simd, shape, shares, view.rates.padded(), weighted);

        let entries = self.entries(view.side);
        self.terms.clear();
        self.terms.resize(entries.len().next_multiple_of(8), 1.0);
        self.weighing.begin(entries.len());
        let side = view.side;
        let means = match (self.sketches, stride / 8) {
            (Some(sketches), _) => self.gather_sketches(simd, side, sketches),
            (_, 1) => self.gather::<S, 1>(simd, side),
            (_, 2) => self.gather::<S, 2>(simd, side),
            (_, 3) => self.gather::<S, 3>(simd, side),
            (_, 4) => self.gather::<S, 4>(simd, side),
            (_, 6) => self.gather::<S, 6>(simd, side),
            _ => self.gather_wide(simd, side),
        };

        let gathered = Left::Plain(self.gathered.padded(), stride);
        let gradient = Write::Add(gradient);
        gemm(simd, shape, gathered, view.transposed.padded(), gradient);

        // A directed link is counted by its source, and an undirected one by half at each end.
        let counted = match view.side.direction {
            Direction::In => return 0.0,
            Direction::Out => 1.0,
            Direction::Both => 0.5,
        };
        self.add_outer(simd, links);
        let weights = lists.weights.get(entries.start..).unwrap_or_default();
        counted
            * (Counts::sign(view.side) * sum_of_logs(simd, &self.terms, weights) + f64::from(means))
    }

    /// Computes each s_p, keeps each link's term, and returns Σ λ over binary links. w_p and the sum are
    /// in registers. Each step is a loop over all of the batch's links, so that none waits for the step
    /// before it.
    #[inline(always)]
    fn gather<S: Simd, const VECTORS: usize>(&mut self, simd: S, side: &Side) -> f32 {
        let links = &side.links;
        let numbers = self.rows.padded();
        let stride = 8 * VECTORS;
        let row = |entry: usize| &numbers[links.neighbours[entry] as usize * stride..][..stride];
        let entries = self.entries(side);
        let zeros = [f32x8::splat(simd, 0.0); VECTORS];

        let (rates, activities) = (
            &mut self.weighing.rates[..],
            &mut self.weighing.activities[..],
        );
        for (index, weighted) in self
            .weighted
            .padded()
            .chunks_exact(stride)
            .take(self.len)
            .enumerate()
        {
            let mut w = zeros;
            for (vector, w) in w.iter_mut().enumerate() {
                *w = f32x8::load(simd, &weighted[8 * vector..]);
            }
            let counts = Counts::new(side, self.first + index, self.corrected);
            for entry in links.span(self.first + index) {
                if let Some(&ahead) = links.neighbours.get(entry + LOOKAHEAD) {
                    prefetch(simd, numbers, ahead as usize * stride, stride);
                }
                let row = row(entry);
                let mut rate = w[0] * f32x8::load(simd, row);
                for (vector, w) in w.iter().enumerate().skip(1) {
                    rate = w.mul_add(f32x8::load(simd, &row[8 * vector..]), rate);
                }
                rates[entry - entries.start] = rate.reduce_sum();
                activities[entry - entries.start] = counts.activities(entry);
            }
        }
        let means = self
            .weighing
            .weigh(simd, side, entries.clone(), &mut self.terms);

        let scales = &self.weighing.scales[..];
        for (index, gathered) in self
            .gathered
            .padded_mut()
            .chunks_exact_mut(stride)
            .take(self.len)
            .enumerate()
        {
            let mut s = zeros;
            for entry in links.span(self.first + index) {
                let (row, scale) = (row(entry), scales[entry - entries.start]);
                for (vector, s) in s.iter_mut().enumerate() {
                    *s = f32x8::load(simd, &row[8 * vector..]).mul_add(scale, *s);
                }
            }
            for (vector, s) in s.into_iter().enumerate() {
                s.store(&mut gathered[8 * vector..]);
            }
        }
        means
    }

    /// [`Batch::gather`] for rows of any width. The steps go node by node, since a batch's rows might not
    /// stay in the cache.
    #[inline(always)]
    fn gather_wide<S: Simd>(&mut self, simd: S, side: &Side) -> f32 {
        let links = &side.links;
        let numbers = self.rows.padded();
        let stride = self.rows.stride();
        let row = |entry: usize| &numbers[links.neighbours[entry] as usize * stride..][..stride];
        let offset = links.span(self.first).start;
        let weighted = self.weighted.padded().chunks_exact(stride);
        let gathered = self.gathered.padded_mut().chunks_exact_mut(stride);
        self.terms.extend([1.0; 8]);

        let mut means = 0.0;
        for (index, (weighted, gathered)) in weighted.zip(gathered).take(self.len).enumerate() {
            let entries = links.span(self.first + index);
            let counts = Counts::new(side, self.first + index, self.corrected);
            self.weighing.begin(entries.len());
            for (link, entry) in entries.clone().enumerate() {
                if let Some(&ahead) = links.neighbours.get(entry + LOOKAHEAD / 2) {
                    prefetch(simd, numbers, ahead as usize * stride, stride);
                }
                let mut rate = f32x8::splat(simd, 0.0);
                for (w, shares) in weighted.chunks_exact(8).zip(row(entry).chunks_exact(8)) {
                    rate = f32x8::load(simd, w).mul_add(f32x8::load(simd, shares), rate);
                }
                self.weighing.rates[link] = rate.reduce_sum();
                self.weighing.activities[link] = counts.activities(entry);
            }
            let terms = &mut self.terms[entries.start - offset..];
            means += self.weighing.weigh(simd, side, entries.clone(), terms);

            gathered.fill(0.0);
            for (entry, &scale) in entries.zip(&self.weighing.scales) {
                for (s, shares) in gathered.chunks_exact_mut(8).zip(row(entry).chunks_exact(8)) {
                    let sum = f32x8::load(simd, shares).mul_add(scale, f32x8::load(simd, s));
                    sum.store(s);
                }
            }
        }
        means
    }

    /// [`Batch::gather`] from the neighbours' sketches. A link's cost does not grow with K.
    #[inline(always)]
    fn gather_sketches<S: Simd>(&mut self, simd: S, side: &Side, sketches: &Sketches) -> f32 {
        let links = &side.links;
        let stride = self.rows.stride();
        let entries = self.entries(side);
        let (neighbours, later) = links.neighbours[entries.start..].split_at(entries.len());
        let span = |index: usize| {
            let span = links.span(self.first + index);
            span.start - entries.start..span.end - entries.start
        };
        sketches.unpack(simd, neighbours, &mut self.unpacked);
        let unpacked = &self.unpacked[..];
        let weighing = &mut self.weighing;

        let (rates, activities) = (&mut weighing.rates[..], &mut weighing.activities[..]);
        for index in 0..self.len {
            let w = &self.weighted.padded()[index * stride..][..Sketch::MOST_GROUPS];
            let mut of_each = f32x8::splat(simd, 0.0);
            for (w, mix) in w.chunks_exact(8).zip(sketches.mix.chunks_exact(8)) {
                of_each = f32x8::load(simd, w).mul_add(f32x8::load(simd, mix), of_each);
            }
            let rate_of_mix = of_each.reduce_sum();

            let counts = Counts::new(side, self.first + index, self.corrected);
            for link in span(index) {
                let sketch = unpacked[link / 8].get(link % 8);
                let mut sums = [sketch.rest() * rate_of_mix, 0.0];
                for place in 0..Sketch::PLACES {
                    sums[place % 2] += w[sketch.group(place)] * sketch.share(place);
                }
                rates[link] = sums[0] + sums[1];
                activities[link] = counts.activities(entries.start + link);
            }
        }
        let means = weighing.weigh(simd, side, entries.clone(), &mut self.terms);

        let (all, scales) = (sketches.all(), &weighing.scales[..]);
        self.gathered.padded_mut()[..self.len * stride].fill(0.0);
        for index in 0..self.len {
            let s = &mut self.gathered.padded_mut()[index * stride..][..Sketch::MOST_GROUPS];
            let mut of_mix = 0.0;
            for link in span(index) {
                // The next batch's sketches arrive while this loop, the longest, is at work.
                if let Some(&ahead) = later.get(link) {
                    prefetch_item(all, ahead as usize);
                }
                let scale = scales[link];
                let sketch = unpacked[link / 8].get(link % 8);
                of_mix += scale * sketch.rest();
                for place in 0..Sketch::PLACES {
                    s[sketch.group(place)] += scale * sketch.share(place);
                }
            }
            for (s, mix) in s.chunks_exact_mut(8).zip(sketches.mix.chunks_exact(8)) {
                (f32x8::load(simd, mix) * of_mix).add_to(simd, s);
            }
        }
        means
    }

    /// Adds this side's part to each c_p, and what the exceptions change in Σ u_p v_q π_p π_q' to
    /// `exposure`.
    #[inline(always)]
    fn visit_exceptions<S: Simd>(&mut self, simd: S, view: &SideRates<'_>, exposure: &mut [f64]) {
        let side = view.side;
        let corrected = self.corrected;
        let rows = self.rows;
        let stride = rows.stride();
        let activities = &side.activity[self.first..];
        let activity = |index: usize| if corrected { activities[index] } else { 1.0 };

        let expected = self.expected_links.padded_mut().chunks_exact_mut(stride);
        for (index, expected) in expected.take(self.len).enumerate() {
            let scale = side.observations * activity(index);
            let usual = view.expected_links.chunks_exact(8);
            for (expected, usual) in expected.chunks_exact_mut(8).zip(usual) {
                (f32x8::load(simd, usual) * scale).add_to(simd, expected);
            }
        }
        if corrected && side.exceptions.entries() == 0 {
            return;
        }

        // What each node's exceptions, and its pair with itself, change in Σ_q u_p v_q π_q.
        let sign = if side.observations == 0.0 { 1.0 } else { -1.0 };
        let own_pair = if corrected { 0.0 } else { -side.observations };
        let changes = self.gathered.padded_mut().chunks_exact_mut(stride);
        for (index, (changes, shares)) in changes.zip(self.own.chunks_exact(stride)).enumerate() {
            for (change, share) in changes.iter_mut().zip(shares) {
                *change = own_pair * share;
            }
            let node = self.first + index;
            if !side.exceptions.span(node).is_empty() {
                let scale = sign * activity(index);
                add_neighbours(
                    simd,
                    &side.exceptions,
                    node,
                    rows,
                    scale,
                    corrected,
                    changes,
                );
            }
        }

        let shape = [self.len, rows.width(), stride];
        let changes = Left::Plain(self.gathered.padded(), stride);
        let expected = Write::Add(self.expected_links.padded_mut());
        gemm(simd, shape, changes, view.transposed.padded(), expected);
        if side.direction != Direction::In {
            self.add_outer(simd, exposure);
        }
    }

    /// Adds Σ_p π_p gathered_p' to `sums`.
    #[inline(always)]
    fn add_outer<S: Simd>(&mut self, simd: S, sums: &mut [f64]) {
        let stride = self.rows.stride();
        let shape = [self.rows.width(), self.len, stride];
        let shares = Left::Transposed(self.own, stride);
        let square = Write::Set(self.square.padded_mut());
        gemm(simd, shape, shares, self.gathered.padded(), square);
        self.square.add_to(sums);
    }
}
