//! Cuts a matrix product into the panels of rows that fit in registers.

use std::ops::Range;

/// The rows of a product that are made at once. Six of two vectors, with their factors, fill the 16 registers of AVX2.
pub const PANEL: usize = 6;

/// Cuts `0..len` into runs of at most `longest`. The last two are even, since a short one would leave the processor idle.
#[inline(always)]
pub fn even_runs(len: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end;
        let left = len - start;
        end += if left > longest {
            left.div_ceil(2).min(longest)
        } else {
            left
        };
        (left > 0).then_some(start..end)
    })
}

/// Takes a row off the front. Every row has one length, so checks on places within it move out of the loop.
#[inline(always)]
pub fn next_row<'a>(numbers: &mut &'a [f32], stride: usize) -> &'a [f32] {
    let (row, rest) = numbers.split_at(stride);
    *numbers = rest;
    row
}
