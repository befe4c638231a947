//! The EM step that visits links only, for y_pq ~ Poisson(u_p v_q π_p' B π_q).
//!
//! With w_p = B' π_p and s_p = Σ_q y_pq π_q / (w_p · π_q), node p expects L_p = π_p ⊙ B s_p links in the groups, so a
//! link reads one row and costs O(K). All other pairs enter through the column sums Σ_q v_q π_q.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use serde::{Deserialize, Serialize};

use super::product::{LOOKAHEAD, add_neighbours};
use super::shares::Solver;
use crate::band::Side;
use crate::simd::{Left, Vector, Write, gemm, ln, prefetch};
use crate::{Band, Direction, Lists, Rows};

/// Nodes whose K × K products are made together.
const BATCH: usize = 48;

/// Rows in: π. Rows out: the next π. Sums: Σ y ln(π_p' B π_q) + Σ a ln π; then, for each relation, the expected links
/// between groups and the exceptions' part of Σ u_p v_q π_p π_q' over observed pairs, each K × K. An undirected pair
/// enters the matrices both ways.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sparse {
    /// Whether u and v are the nodes' activities, or 1. With activities a node's pair with itself counts as a
    /// non-link, as is usual for degree correction.
    pub corrected: bool,
    /// The prior mass a of each group.
    pub prior: Vec<f32>,
    /// Further mass for single nodes: (node, group, mass), sorted.
    pub known: Vec<(u32, u32, f32)>,
    pub relations: Vec<SparseRelation>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SparseRelation {
    /// B, row by row; every cell positive.
    pub rates: Vec<f32>,
    /// Σ_p u_p π_p and Σ_q v_q π_q.
    pub senders: Vec<f32>,
    pub receivers: Vec<f32>,
}

/// B as seen from one side's own nodes.
struct Facing {
    rates: Rows,
    transposed: Rows,
    /// The links that a pure member of each group expects for each unit of activity, if all pairs are observed once.
    demand: Vec<f32>,
}

impl Facing {
    fn new(relation: &SparseRelation, direction: Direction, stride: usize) -> Self {
        let (mut rates, mut transposed) =
            Rows::square_and_transpose(relation.senders.len(), &relation.rates);
        let mut others = &relation.receivers;
        if direction == Direction::In {
            (rates, transposed, others) = (transposed, rates, &relation.senders);
        }
        let mut demand: Vec<f32> = rates
            .iter()
            .map(|row| row.iter().zip(others).map(|(b, s)| b * s).sum())
            .collect();
        demand.resize(stride, 0.0);
        Self {
            rates,
            transposed,
            demand,
        }
    }
}

/// Scratch rows for one batch.
struct Batch {
    /// The batch's place in the band.
    first: usize,
    len: usize,
    weighted: Rows,
    gathered: Rows,
    /// c_p: the links that p would expect as a pure member of each group.
    demands: Rows,
    /// K × K: one side's Σ π_p s_p'.
    square: Rows,
    rates: Vec<f32>,
}

#[inline(always)]
pub(super) fn run<S: Simd>(
    simd: S,
    settings: &Sparse,
    band: &Band,
    rows: &Rows,
    out: &mut [f32],
) -> Vec<f64> {
    let (groups, stride) = (rows.width(), rows.stride());
    let cells = groups * groups;
    let mut sums = vec![0.0; 1 + 2 * settings.relations.len() * cells];
    let facings: Vec<Facing> = band
        .sides
        .iter()
        .map(|side| Facing::new(&settings.relations[side.relation], side.direction, stride))
        .collect();
    let new = || Rows::zeros(BATCH, groups);
    let square = Rows::zeros(groups, groups);
    let mut batch = Batch {
        first: 0,
        len: 0,
        weighted: new(),
        gathered: new(),
        demands: new(),
        square,
        rates: Vec::new(),
    };
    let mut solver = Solver::new(settings, band, stride);
    let own = band.own(rows);
    for (number, (out, own)) in out
        .chunks_mut(BATCH * stride)
        .zip(own.chunks(BATCH * stride))
        .enumerate()
    {
        (batch.first, batch.len) = (number * BATCH, out.len() / stride);
        let node = band.nodes.start as usize + batch.first;
        batch.demands.padded_mut().fill(0.0);
        for (side, facing) in band.sides.iter().zip(&facings) {
            let (links, exposure) =
                sums[1 + 2 * side.relation * cells..][..2 * cells].split_at_mut(cells);
            let likelihood = batch.visit_links(simd, side, facing, rows, own, out, links);
            batch.visit_exceptions(simd, settings.corrected, side, facing, rows, own, exposure);
            sums[0] += likelihood;
        }
        sums[0] += solver.update(simd, node, own, batch.demands.padded_mut(), out);
    }
    for (relation, sums) in settings
        .relations
        .iter()
        .zip(sums[1..].chunks_exact_mut(2 * cells))
    {
        sums.iter_mut()
            .zip(&relation.rates)
            .for_each(|(sum, &rate)| *sum *= f64::from(rate));
    }
    sums
}

impl Batch {
    /// Adds B s_p to `pulls` and Σ π_p s_p' to `links`, and returns this side's part of Σ y ln(π_p' B π_q).
    #[inline(always)]
    #[expect(
        clippy::too_many_arguments,
        reason = "three inputs and two results beside the side"
    )]
    fn visit_links<S: Simd>(
        &mut self,
        simd: S,
        side: &Side,
        facing: &Facing,
        rows: &Rows,
        own: &[f32],
        pulls: &mut [f32],
        links: &mut [f64],
    ) -> f64 {
        let (groups, stride) = (rows.width(), rows.stride());
        let shape = [self.len, groups, stride];
        let w = Write::Set(self.weighted.padded_mut());
        gemm(
            simd,
            shape,
            Left::Plain(own, stride),
            facing.rates.padded(),
            w,
        );
        let entries =
            side.links.span(self.first).start..side.links.span(self.first + self.len - 1).end;
        self.rates.clear();
        self.rates.resize(entries.len().next_multiple_of(8), 1.0);
        match stride / 8 {
            1 => self.gather::<S, 1>(simd, &side.links, rows),
            2 => self.gather::<S, 2>(simd, &side.links, rows),
            3 => self.gather::<S, 3>(simd, &side.links, rows),
            4 => self.gather::<S, 4>(simd, &side.links, rows),
            6 => self.gather::<S, 6>(simd, &side.links, rows),
            _ => self.gather_wide(simd, &side.links, rows),
        }
        let s = Left::Plain(self.gathered.padded(), stride);
        gemm(
            simd,
            shape,
            s,
            facing.transposed.padded(),
            Write::Add(pulls),
        );
        if side.direction == Direction::In {
            return 0.0;
        }
        self.add_outer(simd, own, links);
        let mut likelihood = 0.0;
        for (run, rates) in self.rates.chunks(256).enumerate() {
            let mut total = f32x8::splat(simd, 0.0);
            for (index, rates) in rates.chunks_exact(8).enumerate() {
                let mut values = [1.0; 8];
                let weights = side
                    .links
                    .weights
                    .iter()
                    .skip(entries.start + 256 * run + 8 * index);
                values
                    .iter_mut()
                    .zip(weights)
                    .for_each(|(value, &weight)| *value = weight);
                total = ln(f32x8::load(simd, rates)).mul_add(f32x8::load(simd, &values), total);
            }
            likelihood += f64::from(total.reduce_sum());
        }
        if side.direction == Direction::Both {
            likelihood / 2.0
        } else {
            likelihood
        }
    }

    /// Computes each s_p with w_p and the sum in registers, and keeps each link's π_p' B π_q.
    #[inline(always)]
    fn gather<S: Simd, const VECTORS: usize>(&mut self, simd: S, links: &Lists, rows: &Rows) {
        let (numbers, stride, zero) = (rows.padded(), 8 * VECTORS, f32x8::splat(simd, 0.0));
        let offset = links.span(self.first).start;
        let batch = self
            .weighted
            .padded()
            .chunks_exact(stride)
            .zip(self.gathered.padded_mut().chunks_exact_mut(stride));
        for (index, (weighted, gathered)) in batch.take(self.len).enumerate() {
            let (mut w, mut s) = ([zero; VECTORS], [zero; VECTORS]);
            for (vector, w) in w.iter_mut().enumerate() {
                *w = f32x8::load(simd, &weighted[8 * vector..]);
            }
            for entry in links.span(self.first + index) {
                if let Some(&ahead) = links.neighbours.get(entry + LOOKAHEAD) {
                    prefetch(simd, numbers, ahead as usize * stride, stride);
                }
                let row = &numbers[links.neighbours[entry] as usize * stride..][..stride];
                let mut rate = w[0] * f32x8::load(simd, row);
                for (vector, w) in w.iter().enumerate().skip(1) {
                    rate = w.mul_add(f32x8::load(simd, &row[8 * vector..]), rate);
                }
                let rate = rate.reduce_sum();
                self.rates[entry - offset] = rate;
                let scale = links.weight(entry) / rate;
                for (vector, s) in s.iter_mut().enumerate() {
                    *s = f32x8::load(simd, &row[8 * vector..]).mul_add(scale, *s);
                }
            }
            for (vector, s) in s.into_iter().enumerate() {
                s.store(&mut gathered[8 * vector..]);
            }
        }
    }

    /// [`Batch::gather`] for rows of any width.
    #[inline(always)]
    fn gather_wide<S: Simd>(&mut self, simd: S, links: &Lists, rows: &Rows) {
        let (numbers, stride) = (rows.padded(), rows.stride());
        let offset = links.span(self.first).start;
        let batch = self
            .weighted
            .padded()
            .chunks_exact(stride)
            .zip(self.gathered.padded_mut().chunks_exact_mut(stride));
        for (index, (weighted, gathered)) in batch.take(self.len).enumerate() {
            gathered.fill(0.0);
            for entry in links.span(self.first + index) {
                if let Some(&ahead) = links.neighbours.get(entry + LOOKAHEAD / 2) {
                    prefetch(simd, numbers, ahead as usize * stride, stride);
                }
                let row = &numbers[links.neighbours[entry] as usize * stride..][..stride];
                let mut rate = f32x8::splat(simd, 0.0);
                for (w, shares) in weighted.chunks_exact(8).zip(row.chunks_exact(8)) {
                    rate = f32x8::load(simd, w).mul_add(f32x8::load(simd, shares), rate);
                }
                let rate = rate.reduce_sum();
                self.rates[entry - offset] = rate;
                let scale = links.weight(entry) / rate;
                for (s, shares) in gathered.chunks_exact_mut(8).zip(row.chunks_exact(8)) {
                    f32x8::load(simd, shares)
                        .mul_add(scale, f32x8::load(simd, s))
                        .store(s);
                }
            }
        }
    }

    /// Adds this side's part to each c_p, and what the exceptions change in Σ u_p v_q π_p π_q' to `exposure`.
    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "mirrors visit_links")]
    fn visit_exceptions<S: Simd>(
        &mut self,
        simd: S,
        corrected: bool,
        side: &Side,
        facing: &Facing,
        rows: &Rows,
        own: &[f32],
        exposure: &mut [f64],
    ) {
        let (groups, stride) = (rows.width(), rows.stride());
        let activity = |index: usize| {
            if corrected {
                side.activity[self.first + index]
            } else {
                1.0
            }
        };
        for (index, demands) in self
            .demands
            .padded_mut()
            .chunks_exact_mut(stride)
            .take(self.len)
            .enumerate()
        {
            let scale = side.observations * activity(index);
            for (demand, usual) in demands
                .chunks_exact_mut(8)
                .zip(facing.demand.chunks_exact(8))
            {
                (f32x8::load(simd, usual) * scale).add_to(simd, demand);
            }
        }
        if corrected && side.exceptions.entries() == 0 {
            return;
        }
        let sign = if side.observations == 0.0 { 1.0 } else { -1.0 };
        let own_pair = if corrected { 0.0 } else { -side.observations };
        let batch = self
            .gathered
            .padded_mut()
            .chunks_exact_mut(stride)
            .zip(own.chunks_exact(stride));
        for (index, (changed, shares)) in batch.enumerate() {
            changed
                .iter_mut()
                .zip(shares)
                .for_each(|(change, share)| *change = own_pair * share);
            if !side.exceptions.span(self.first + index).is_empty() {
                add_neighbours(
                    simd,
                    &side.exceptions,
                    self.first + index,
                    rows,
                    sign * activity(index),
                    corrected,
                    changed,
                );
            }
        }
        let (changed, demands) = (
            Left::Plain(self.gathered.padded(), stride),
            self.demands.padded_mut(),
        );
        let right = facing.transposed.padded();
        gemm(
            simd,
            [self.len, groups, stride],
            changed,
            right,
            Write::Add(demands),
        );
        if side.direction != Direction::In {
            self.add_outer(simd, own, exposure);
        }
    }

    /// Adds Σ_p π_p gathered_p' to `sums`.
    #[inline(always)]
    fn add_outer<S: Simd>(&mut self, simd: S, own: &[f32], sums: &mut [f64]) {
        let (groups, stride) = (self.square.width(), self.square.stride());
        let (right, square) = (self.gathered.padded(), Write::Set(self.square.padded_mut()));
        gemm(
            simd,
            [groups, self.len, stride],
            Left::Transposed(own, stride),
            right,
            square,
        );
        for (sums, row) in sums.chunks_exact_mut(groups).zip(self.square.iter()) {
            sums.iter_mut()
                .zip(row)
                .for_each(|(sum, &term)| *sum += f64::from(term));
        }
    }
}
