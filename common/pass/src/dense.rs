//! The product of two tall matrices.

use std::ops::Range;

use crate::isa::{Isa, with_simd};
use crate::rows::Rows;
use crate::simd::{Left, Write, gemm};

/// Rows multiplied at once: they stay in the first-level cache, and sums in `f32` stay short.
const BATCH: usize = 96;

fn multiply(isa: Isa, shape: [usize; 3], left: Left<'_>, right: &[f32], out: Write<'_>) {
    with_simd!(isa, simd => gemm(simd, shape, left, right, out));
}

/// Σ_p left_p right_p' over some nodes, row by row, for matrices of one shape.
pub fn gram(isa: Isa, left: &Rows, right: &Rows, nodes: Range<usize>) -> Vec<f64> {
    let width = left.width();
    let stride = left.stride();
    let mut sums = vec![0.0; width * width];
    let mut square = Rows::zeros(width, width);

    for first in nodes.clone().step_by(BATCH) {
        let batch = first..nodes.end.min(first + BATCH);
        let right = right.padded_rows(batch.clone());
        let shape = [width, batch.len(), stride];
        let left = Left::Transposed(left.padded_rows(batch), stride);
        multiply(isa, shape, left, right, Write::Set(square.padded_mut()));
        square.add_to(&mut sums);
    }
    sums
}
