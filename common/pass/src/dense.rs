//! Products of tall matrices with small ones, on the current thread pool. Results do not depend on the threads.

use rayon::prelude::*;

use crate::isa::with_simd;
use crate::rows::add_in_order;
use crate::simd::{Left, Write, gemm};
use crate::{Isa, Rows};

/// Rows multiplied at once: they stay in the first-level cache, and sums in `f32` stay short.
const BATCH: usize = 96;

fn multiply(isa: Isa, shape: [usize; 3], left: Left<'_>, right: &[f32], out: Write<'_>) {
    with_simd!(isa, simd => gemm(simd, shape, left, right, out));
}

/// Σ_p weight_p left_p right_p', row by row, for matrices of one shape.
pub fn gram(isa: Isa, left: &Rows, right: &Rows, weights: Option<&[f32]>) -> Vec<f64> {
    let (width, stride) = (left.width(), left.stride());
    let step = BATCH * (left.nodes() / (64 * BATCH)).max(8);
    let chunks = left
        .padded()
        .par_chunks(step * stride)
        .zip(right.padded().par_chunks(step * stride))
        .enumerate();
    let parts = chunks.map(|(chunk, (left, right))| {
        let (mut sums, mut square, mut scaled) = (
            vec![0.0; width * width],
            Rows::zeros(width, width),
            Vec::new(),
        );
        for (batch, (left, mut right)) in left
            .chunks(BATCH * stride)
            .zip(right.chunks(BATCH * stride))
            .enumerate()
        {
            if let Some(weights) = weights {
                scaled.clear();
                for (row, &weight) in right
                    .chunks_exact(stride)
                    .zip(&weights[chunk * step + batch * BATCH..])
                {
                    scaled.extend(row.iter().map(|number| number * weight));
                }
                right = &scaled;
            }
            let (shape, out) = (
                [width, left.len() / stride, stride],
                Write::Set(square.padded_mut()),
            );
            multiply(isa, shape, Left::Transposed(left, stride), right, out);
            for (sums, row) in sums.chunks_exact_mut(width).zip(square.iter()) {
                sums.iter_mut()
                    .zip(row)
                    .for_each(|(sum, &term)| *sum += f64::from(term));
            }
        }
        sums
    });
    add_in_order(width * width, parts.collect())
}

/// Replaces `rows` by `rows` times the square matrix `by`.
pub fn rotate(isa: Isa, rows: &mut Rows, by: &Rows) {
    let (width, stride) = (rows.width(), rows.stride());
    rows.padded_mut()
        .par_chunks_mut(BATCH * stride)
        .with_min_len(8)
        .for_each_init(Vec::new, |copy, rows| {
            copy.clear();
            copy.extend_from_slice(rows);
            let shape = [rows.len() / stride, width, stride];
            multiply(
                isa,
                shape,
                Left::Plain(copy, stride),
                by.padded(),
                Write::Set(rows),
            );
        });
}

/// The nearest of `centres` to each row, by Euclidean distance.
pub fn nearest(isa: Isa, rows: &Rows, centres: &Rows) -> Vec<u32> {
    let (width, stride) = (rows.width(), rows.stride());
    let columns = Rows::build(width, centres.nodes(), |axis, row| {
        row.iter_mut()
            .zip(centres.iter())
            .for_each(|(cell, centre)| *cell = centre[axis]);
    });
    let halves: Vec<f32> = centres
        .iter()
        .map(|centre| centre.iter().map(|x| x * x).sum::<f32>() / 2.0)
        .collect();
    let mut labels = vec![0; rows.nodes()];
    let batches = labels
        .par_chunks_mut(BATCH)
        .zip(rows.padded().par_chunks(BATCH * stride))
        .with_min_len(8);
    batches.for_each_init(
        || Rows::zeros(BATCH, centres.nodes()),
        |dots, (labels, rows)| {
            let (across, out) = (columns.stride(), Write::Set(dots.padded_mut()));
            multiply(
                isa,
                [labels.len(), width, across],
                Left::Plain(rows, stride),
                columns.padded(),
                out,
            );
            for (label, dots) in labels.iter_mut().zip(dots.iter()) {
                let mut best = f32::MIN;
                for (centre, (dot, half)) in dots.iter().zip(&halves).enumerate() {
                    if dot - half > best {
                        (best, *label) = (dot - half, centre as u32);
                    }
                }
            }
        },
    );
    labels
}
