//! The one small matrix product behind every kernel.

use fearless_simd::prelude::*;

use super::Vector;

/// The left factor, with the distance between its stored rows.
#[derive(Clone, Copy)]
pub(crate) enum Left<'a> {
    Plain(&'a [f32], usize),
    Transposed(&'a [f32], usize),
}

/// The result, with the distance between its rows.
pub(crate) enum Write<'a> {
    Set(&'a mut [f32], usize),
    Add(&'a mut [f32], usize),
}

struct Operands<'a> {
    left: &'a [f32],
    left_stride: usize,
    right: &'a [f32],
    right_stride: usize,
    out: &'a mut [f32],
    out_stride: usize,
    add: bool,
    depth: usize,
    columns: usize,
}

/// `left` (rows × depth) times `right` (depth × columns). `columns` is a multiple of the vector's length.
#[inline(always)]
pub(crate) fn gemm<S: Simd, V: Vector<S>>(
    simd: S,
    [rows, depth, columns]: [usize; 3],
    left: Left<'_>,
    (right, right_stride): (&[f32], usize),
    out: Write<'_>,
) {
    let add = matches!(out, Write::Add(..));
    let (Write::Set(out, out_stride) | Write::Add(out, out_stride)) = out;
    let transposed = matches!(left, Left::Transposed(..));
    let (Left::Plain(left, left_stride) | Left::Transposed(left, left_stride)) = left;
    let operands = Operands { left, left_stride, right, right_stride, out, out_stride, add, depth, columns };
    if transposed {
        all_rows::<S, V, true>(simd, rows, operands);
    } else {
        all_rows::<S, V, false>(simd, rows, operands);
    }
}

/// Kept out of line: it has many callers, and a call costs little beside a product.
#[inline(never)]
fn all_rows<S: Simd, V: Vector<S>, const TRANSPOSED: bool>(simd: S, rows: usize, operands: Operands<'_>) {
    simd.vectorize(
        #[inline(always)]
        move || {
            let mut operands = operands;
            let mut row = 0;
            while row + 4 <= rows {
                some_rows::<S, V, TRANSPOSED, 4>(simd, row, &mut operands);
                row += 4;
            }
            match rows - row {
                3 => some_rows::<S, V, TRANSPOSED, 3>(simd, row, &mut operands),
                2 => some_rows::<S, V, TRANSPOSED, 2>(simd, row, &mut operands),
                1 => some_rows::<S, V, TRANSPOSED, 1>(simd, row, &mut operands),
                _ => {}
            }
        },
    );
}

#[inline(always)]
fn some_rows<S: Simd, V: Vector<S>, const TRANSPOSED: bool, const ROWS: usize>(
    simd: S,
    row: usize,
    operands: &mut Operands<'_>,
) {
    let mut column = 0;
    while column + 2 * V::LEN <= operands.columns {
        in_registers::<S, V, TRANSPOSED, ROWS, 2>(simd, row, column, operands);
        column += 2 * V::LEN;
    }
    if column < operands.columns {
        in_registers::<S, V, TRANSPOSED, ROWS, 1>(simd, row, column, operands);
    }
}

#[inline(always)]
#[expect(clippy::needless_range_loop, reason = "one step indexes several rows at once")]
fn in_registers<S: Simd, V: Vector<S>, const TRANSPOSED: bool, const ROWS: usize, const VECTORS: usize>(
    simd: S,
    row: usize,
    column: usize,
    operands: &mut Operands<'_>,
) {
    let &mut Operands { left, left_stride, right, right_stride, out_stride, add, depth, .. } = operands;
    let zero = V::splat(simd, 0.0);
    let mut sums = [[zero; VECTORS]; ROWS];
    let mut lines = [left; ROWS];
    if !TRANSPOSED {
        for (offset, line) in lines.iter_mut().enumerate() {
            *line = &left[(row + offset) * left_stride..][..depth];
        }
    }
    for step in 0..depth {
        let start = step * right_stride + column;
        let across = &right[start..start + VECTORS * V::LEN];
        let mut factors = [zero; VECTORS];
        for (vector, factor) in factors.iter_mut().enumerate() {
            *factor = V::load(simd, &across[vector * V::LEN..]);
        }
        let start = step * left_stride + row;
        let down = if TRANSPOSED { &left[start..start + ROWS] } else { left };
        for offset in 0..ROWS {
            let scale = V::splat(simd, if TRANSPOSED { down[offset] } else { lines[offset][step] });
            for vector in 0..VECTORS {
                sums[offset][vector] = factors[vector].mul_add(scale, sums[offset][vector]);
            }
        }
    }
    for (offset, sums) in sums.into_iter().enumerate() {
        let start = (row + offset) * out_stride + column;
        let out = &mut operands.out[start..start + VECTORS * V::LEN];
        for (vector, sum) in sums.into_iter().enumerate() {
            if add {
                sum.add_to(simd, &mut out[vector * V::LEN..]);
            } else {
                sum.store(&mut out[vector * V::LEN..]);
            }
        }
    }
}
