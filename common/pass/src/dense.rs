//! Products of tall matrices with small ones. Results do not depend on the threads.

use std::ops::Range;

use rayon::prelude::*;

use crate::isa::{Isa, with_simd};
use crate::rows::Rows;
use crate::simd::{Left, Write, gemm};

/// Rows multiplied at once: they stay in the first-level cache, and sums in `f32` stay short.
const BATCH: usize = 96;
/// Fewer batches than this are not worth handing to another thread.
const LEAST_BATCHES: usize = 8;

fn multiply(isa: Isa, shape: [usize; 3], left: Left<'_>, right: &[f32], out: Write<'_>) {
    with_simd!(isa, simd => gemm(simd, shape, left, right, out));
}

/// Σ_p weight_p left_p right_p' over some nodes, row by row, for matrices of one shape.
pub fn gram(
    isa: Isa,
    left: &Rows,
    right: &Rows,
    weights: Option<&[f32]>,
    nodes: Range<usize>,
) -> Vec<f64> {
    let width = left.width();
    let stride = left.stride();
    let mut sums = vec![0.0; width * width];
    let mut square = Rows::zeros(width, width);
    let mut scaled = Vec::new();

    for first in nodes.clone().step_by(BATCH) {
        let batch = first..nodes.end.min(first + BATCH);
        let mut right = right.padded_rows(batch.clone());
        if let Some(weights) = weights {
            scaled.clear();
            for (row, &weight) in right.chunks_exact(stride).zip(&weights[batch.clone()]) {
                scaled.extend(row.iter().map(|number| number * weight));
            }
            right = &scaled;
        }

        let shape = [width, batch.len(), stride];
        let left = Left::Transposed(left.padded_rows(batch), stride);
        multiply(isa, shape, left, right, Write::Set(square.padded_mut()));
        square.add_to(&mut sums);
    }
    sums
}

/// Replaces `rows` by `rows` times the square matrix `by`.
pub fn rotate(isa: Isa, rows: &mut Rows, by: &Rows) {
    let width = rows.width();
    let stride = rows.stride();
    let rotate_batch = |copy: &mut Vec<f32>, rows: &mut [f32]| {
        copy.clear();
        copy.extend_from_slice(rows);
        let shape = [rows.len() / stride, width, stride];
        let left = Left::Plain(copy, stride);
        multiply(isa, shape, left, by.padded(), Write::Set(rows));
    };

    rows.padded_mut()
        .par_chunks_mut(BATCH * stride)
        .with_min_len(LEAST_BATCHES)
        .for_each_init(Vec::new, rotate_batch);
}

/// The nearest of `centres` to each row, by Euclidean distance: the one with the largest
/// x · c − |c|²/2.
pub fn nearest(isa: Isa, rows: &Rows, centres: &Rows) -> Vec<u32> {
    let stride = rows.stride();
    let columns = Rows::build(rows.width(), centres.nodes(), |axis, column| {
        for (cell, centre) in column.iter_mut().zip(centres.iter()) {
            *cell = centre[axis];
        }
    });
    let half_square = |centre: &[f32]| centre.iter().map(|x| x * x).sum::<f32>() / 2.0;
    let half_squares: Vec<f32> = centres.iter().map(half_square).collect();

    let label_batch = |dots: &mut Rows, (labels, batch): (&mut [u32], &[f32])| {
        let shape = [labels.len(), rows.width(), columns.stride()];
        let out = Write::Set(dots.padded_mut());
        multiply(
            isa,
            shape,
            Left::Plain(batch, stride),
            columns.padded(),
            out,
        );

        for (label, dots) in labels.iter_mut().zip(dots.iter()) {
            let mut best = f32::MIN;
            for (centre, (dot, half_square)) in (0..).zip(dots.iter().zip(&half_squares)) {
                if dot - half_square > best {
                    best = dot - half_square;
                    *label = centre;
                }
            }
        }
    };

    let mut labels = vec![0; rows.nodes()];
    labels
        .par_chunks_mut(BATCH)
        .zip(rows.padded().par_chunks(BATCH * stride))
        .with_min_len(LEAST_BATCHES)
        .for_each_init(|| Rows::zeros(BATCH, centres.nodes()), label_batch);
    labels
}
