//! The adjacency matrix times a matrix of rows, for the spectral starts and the mixture model.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;
use mmsb_graph::Direction;

use crate::band::Band;
use crate::lists::Lists;
use crate::rows::Rows;
use crate::simd::{Vector, prefetch};

/// How many links ahead a row is asked for.
pub(super) const LOOKAHEAD: usize = 12;

/// Rows out: Σ over the listed sides of scale · Σ_q y_pq x_q. No sums.
#[derive(Clone, Debug, PartialEq)]
pub struct Product {
    /// Relation, direction and scale.
    pub sides: Vec<(usize, Direction, f32)>,
}

#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, settings: &Product, band: &Band, rows: &Rows, out: &mut [f32]) {
    for &(relation, direction, scale) in &settings.sides {
        for side in band
            .sides
            .iter()
            .filter(|side| (side.relation, side.direction) == (relation, direction))
        {
            for (index, out) in out.chunks_exact_mut(rows.stride()).enumerate() {
                add_neighbours(simd, &side.links, index, rows, scale, true, out);
            }
        }
    }
}

/// Adds scale · Σ_q w_q x_q over one node's list to `out`, with w_q = 1 unless `weighted`.
#[inline(always)]
pub(super) fn add_neighbours<S: Simd>(
    simd: S,
    lists: &Lists,
    index: usize,
    rows: &Rows,
    scale: f32,
    weighted: bool,
    out: &mut [f32],
) {
    let mut at = 0;
    while at < out.len() {
        let neighbours = Neighbours {
            lists,
            index,
            rows,
            scale,
            weighted,
            at,
        };
        at += match (out.len() - at) / 8 {
            1 => neighbours.add::<S, 1>(simd, out),
            2 => neighbours.add::<S, 2>(simd, out),
            3 => neighbours.add::<S, 3>(simd, out),
            5 => neighbours.add::<S, 5>(simd, out),
            _ => neighbours.add::<S, 4>(simd, out),
        };
    }
}

struct Neighbours<'a> {
    lists: &'a Lists,
    index: usize,
    rows: &'a Rows,
    scale: f32,
    weighted: bool,
    /// The first column.
    at: usize,
}

impl Neighbours<'_> {
    /// Sums as many columns as fit in registers, and returns their number.
    #[inline(always)]
    fn add<S: Simd, const VECTORS: usize>(&self, simd: S, out: &mut [f32]) -> usize {
        let numbers = self.rows.padded();
        let stride = self.rows.stride();

        let mut sums = [f32x8::splat(simd, 0.0); VECTORS];
        for entry in self.lists.span(self.index) {
            if let Some(&ahead) = self.lists.neighbours.get(entry + LOOKAHEAD) {
                prefetch(
                    simd,
                    numbers,
                    ahead as usize * stride + self.at,
                    8 * VECTORS,
                );
            }
            let weight = if self.weighted {
                self.lists.weight(entry)
            } else {
                1.0
            };
            let row =
                &numbers[self.lists.neighbours[entry] as usize * stride + self.at..][..8 * VECTORS];
            for (vector, sum) in sums.iter_mut().enumerate() {
                *sum = f32x8::load(simd, &row[8 * vector..]).mul_add(weight, *sum);
            }
        }

        for (vector, sum) in sums.into_iter().enumerate() {
            (sum * self.scale).add_to(simd, &mut out[self.at + 8 * vector..]);
        }
        8 * VECTORS
    }
}
