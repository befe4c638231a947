//! The small matrix product behind the kernels that work on nodes' rows.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::panels::{PANEL, even_runs, next_row};
use super::vector::Vector;

/// The left factor, with the distance between its stored rows.
#[derive(Clone, Copy)]
pub(crate) enum Left<'a> {
    Plain(&'a [f32], usize),
    Transposed(&'a [f32], usize),
}

pub(crate) enum Write<'a> {
    Set(&'a mut [f32]),
    Add(&'a mut [f32]),
}

struct Operands<'a> {
    left: &'a [f32],
    left_stride: usize,
    right: &'a [f32],
    out: &'a mut [f32],
    add: bool,
    depth: usize,
    columns: usize,
}

/// `left` (rows × depth) times `right` (depth × columns). `columns` is a multiple of 8, and is also the distance between
/// the rows of `right` and of the result.
#[inline(always)]
pub(crate) fn gemm<S: Simd>(
    simd: S,
    [rows, depth, columns]: [usize; 3],
    left: Left<'_>,
    right: &[f32],
    out: Write<'_>,
) {
    let add = matches!(out, Write::Add(_));
    let (Write::Set(out) | Write::Add(out)) = out;
    let transposed = matches!(left, Left::Transposed(..));
    let (Left::Plain(left, left_stride) | Left::Transposed(left, left_stride)) = left;

    let operands = Operands {
        left,
        left_stride,
        right,
        out,
        add,
        depth,
        columns,
    };
    if transposed {
        all_rows::<S, true>(simd, rows, operands);
    } else {
        all_rows::<S, false>(simd, rows, operands);
    }
}

/// Kept out of line: it has many callers, and a call costs little beside a product.
#[inline(never)]
fn all_rows<S: Simd, const TRANSPOSED: bool>(simd: S, height: usize, operands: Operands<'_>) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let mut operands = operands;
            for rows in even_runs(height, PANEL) {
                match rows.len() {
                    1 => some_rows::<S, TRANSPOSED, 1>(simd, rows.start, &mut operands),
                    2 => some_rows::<S, TRANSPOSED, 2>(simd, rows.start, &mut operands),
                    3 => some_rows::<S, TRANSPOSED, 3>(simd, rows.start, &mut operands),
                    4 => some_rows::<S, TRANSPOSED, 4>(simd, rows.start, &mut operands),
                    5 => some_rows::<S, TRANSPOSED, 5>(simd, rows.start, &mut operands),
                    _ => some_rows::<S, TRANSPOSED, PANEL>(simd, rows.start, &mut operands),
                }
            }
        },
    );
}

#[inline(always)]
fn some_rows<S: Simd, const TRANSPOSED: bool, const ROWS: usize>(
    simd: S,
    row: usize,
    operands: &mut Operands<'_>,
) {
    let mut column = 0;
    while column + 16 <= operands.columns {
        in_registers::<S, TRANSPOSED, ROWS, 2>(simd, row, column, operands);
        column += 16;
    }
    if column < operands.columns {
        in_registers::<S, TRANSPOSED, ROWS, 1>(simd, row, column, operands);
    }
}

#[inline(always)]
#[expect(
    clippy::needless_range_loop,
    reason = "one step indexes several rows at once"
)]
fn in_registers<S: Simd, const TRANSPOSED: bool, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    row: usize,
    column: usize,
    operands: &mut Operands<'_>,
) {
    let &mut Operands {
        left,
        left_stride,
        right,
        add,
        depth,
        columns,
        ..
    } = operands;
    let zero = f32x8::splat(simd, 0.0);
    let mut sums = [[zero; VECTORS]; ROWS];

    let mut lines = [left; ROWS];
    if !TRANSPOSED {
        for (offset, line) in lines.iter_mut().enumerate() {
            *line = &left[(row + offset) * left_stride..][..depth];
        }
    }

    let mut lefts = left;
    let mut rights = right;
    for step in 0..depth {
        let across = &next_row(&mut rights, columns)[column..][..8 * VECTORS];
        let mut factors = [zero; VECTORS];
        for (vector, factor) in factors.iter_mut().enumerate() {
            *factor = f32x8::load(simd, &across[8 * vector..]);
        }

        let down = if TRANSPOSED {
            &next_row(&mut lefts, left_stride)[row..][..ROWS]
        } else {
            left
        };
        for offset in 0..ROWS {
            let cell = if TRANSPOSED {
                down[offset]
            } else {
                lines[offset][step]
            };
            let scale = f32x8::splat(simd, cell);
            for vector in 0..VECTORS {
                sums[offset][vector] = factors[vector].mul_add(scale, sums[offset][vector]);
            }
        }
    }

    for (offset, sums) in sums.into_iter().enumerate() {
        let out = &mut operands.out[(row + offset) * columns + column..][..8 * VECTORS];
        for (vector, sum) in sums.into_iter().enumerate() {
            if add {
                sum.add_to(simd, &mut out[8 * vector..]);
            } else {
                sum.store(&mut out[8 * vector..]);
            }
        }
    }
}
