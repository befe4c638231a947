//! The layout that the all-pairs kernels share: one pair in each SIMD lane, one line of lanes for each group.

use fearless_simd::prelude::*;
use mmsb_graph::Pair;

use super::{Likelihood, TileSums};
use crate::simd::Vector;
use crate::tile::{STRIP, TileLayer};
use crate::{Rows, Tile};

/// One layer of one tile.
pub(super) struct Work<'a> {
    pub tile: &'a Tile,
    pub layer: &'a TileLayer,
    pub rows: &'a Rows,
    pub likelihood: &'a Likelihood,
}

/// One number for each pair of a strip, on a cache line's boundary.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(super) struct Line(pub [f32; STRIP]);

pub(super) fn lines(count: usize) -> Vec<Line> {
    vec![Line([0.0; STRIP]); count]
}

#[inline(always)]
pub(super) fn flat(lines: &[Line]) -> &[f32] {
    bytemuck::cast_slice(lines)
}

#[inline(always)]
pub(super) fn flat_mut(lines: &mut [Line]) -> &mut [f32] {
    bytemuck::cast_slice_mut(lines)
}

/// Puts each node's row in one lane. Spare lanes get equal shares, which keeps their arithmetic finite.
#[inline(always)]
pub(super) fn transpose(rows: &Rows, mut nodes: impl Iterator<Item = u32>, out: &mut [Line]) {
    let even = 1.0 / out.len() as f32;
    for lane in 0..STRIP {
        match nodes.next() {
            Some(node) => out.iter_mut().zip(rows.row(node as usize)).for_each(|(line, &share)| line.0[lane] = share),
            None => out.iter_mut().for_each(|line| line.0[lane] = even),
        }
    }
}

/// Adds lane i of `lines` to the `places[i]`th row of `counts`.
#[inline(always)]
pub(super) fn scatter(lines: &[Line], places: impl Iterator<Item = usize>, counts: &mut [f64]) {
    for (lane, place) in places.take(STRIP).enumerate() {
        let row = &mut counts[place * lines.len()..];
        row.iter_mut().zip(lines).for_each(|(count, line)| *count += f64::from(line.0[lane]));
    }
}

/// 1 in the lanes whose bit is set, else 0.
#[inline(always)]
pub(super) fn weights<S: Simd>(simd: S, bits: u64) -> S::f32s {
    S::mask32s::from_bitmask(simd, bits).select(S::f32s::splat(simd, 1.0), S::f32s::splat(simd, 0.0))
}

/// The word with a bit for each of the first `count` lanes, at least one.
pub(super) fn first_lanes(count: usize) -> u64 {
    u64::MAX >> (STRIP - count)
}

impl Work<'_> {
    /// Loads a strip of listed pairs, starting at `first`, and their shifted values if the layer has values.
    #[inline(always)]
    pub fn load(&self, first: usize, pairs: &[Pair], senders: &mut [Line], receivers: &mut [Line]) -> Line {
        transpose(self.rows, pairs.iter().map(|pair| pair[0]), senders);
        transpose(self.rows, pairs.iter().map(|pair| pair[1]), receivers);
        let mut shifted = Line([0.0; STRIP]);
        for (t, &value) in shifted.0.iter_mut().zip(self.layer.values.iter().skip(first)) {
            *t = self.likelihood.shift(value) as f32;
        }
        shifted
    }

    /// Adds a strip of listed pairs' roles to their nodes' counts.
    #[inline(always)]
    pub fn count(&self, pairs: &[Pair], senders: &[Line], receivers: &[Line], out: &mut TileSums) {
        scatter(senders, pairs.iter().map(|pair| (pair[0] - self.tile.sources.start) as usize), &mut out.sources);
        scatter(receivers, pairs.iter().map(|pair| (pair[1] - self.tile.targets.start) as usize), &mut out.targets);
    }
}

/// K × K sums, each spread over a vector's lanes until it is drained.
pub(super) struct LaneSums<S: Simd> {
    pub cells: Vec<S::f32s>,
}

impl<S: Simd> LaneSums<S> {
    #[inline(always)]
    pub fn new(simd: S, groups: usize) -> Self {
        Self { cells: vec![S::f32s::splat(simd, 0.0); groups * groups] }
    }

    /// Adds Σ over lanes of left_g right_h to each cell (g, h).
    #[inline(never)]
    pub fn add_products(&mut self, simd: S, left: &[Line], right: &[Line]) {
        simd.vectorize(
            #[inline(always)]
            || {
                let mut g = 0;
                while g + 4 <= left.len() {
                    self.add_rows::<4>(simd, g, left, right);
                    g += 4;
                }
                for g in g..left.len() {
                    self.add_rows::<1>(simd, g, left, right);
                }
            },
        );
    }

    #[inline(always)]
    fn add_rows<const ROWS: usize>(&mut self, simd: S, g: usize, left: &[Line], right: &[Line]) {
        let groups = right.len();
        for h in (0..groups - 1).step_by(2) {
            self.add_cells::<ROWS, 2>(simd, g * groups + h, groups, &left[g..g + ROWS], &right[h..h + 2]);
        }
        if groups % 2 == 1 {
            self.add_cells::<ROWS, 1>(simd, (g + 1) * groups - 1, groups, &left[g..g + ROWS], &right[groups - 1..]);
        }
    }

    #[inline(always)]
    fn add_cells<const ROWS: usize, const COLUMNS: usize>(
        &mut self,
        simd: S,
        first: usize,
        groups: usize,
        left: &[Line],
        right: &[Line],
    ) {
        let mut sums = [[S::f32s::splat(simd, 0.0); COLUMNS]; ROWS];
        for lane in (0..STRIP).step_by(S::f32s::LEN) {
            for (sums, left) in sums.iter_mut().zip(left) {
                let factor = S::f32s::load(simd, &left.0[lane..]);
                for (sum, right) in sums.iter_mut().zip(right) {
                    *sum = factor.mul_add(S::f32s::load(simd, &right.0[lane..]), *sum);
                }
            }
        }
        for (row, sums) in sums.into_iter().enumerate() {
            let cells = &mut self.cells[first + row * groups..][..COLUMNS];
            for (cell, sum) in cells.iter_mut().zip(sums) {
                *cell += sum;
            }
        }
    }

    /// The sums so far, which start again from zero.
    #[inline(always)]
    pub fn drain(&mut self, simd: S) -> Vec<f64> {
        let mut sums = Vec::with_capacity(self.cells.len());
        for cell in &mut self.cells {
            sums.push(f64::from(cell.reduce_sum()));
            *cell = S::f32s::splat(simd, 0.0);
        }
        sums
    }
}
