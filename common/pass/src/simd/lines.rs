//! The two matrix products of the all-pairs kernels, on lines of lanes. Neither pads K, whatever the vectors' width.

use std::ops::Range;

use super::panels::{PANEL, even_runs, next_row};
use super::width::{Lanes, Width};
use crate::Rows;
use crate::tile::STRIP;

/// The rows of a [`LaneSums`] that are summed at once.
const SUM_ROWS: usize = 4;
/// With 32 registers, a product's panels have so many rows, while that leaves none with under half as many.
const TALL_PANEL: usize = 8;

/// The runs of a [`LaneSums`]'s columns that are summed at once. Twelve cells, with their factors, fill the 16
/// registers of AVX2.
#[inline(always)]
fn column_runs<W: Width>(width: usize) -> impl Iterator<Item = Range<usize>> {
    even_runs(width, if W::REGISTERS >= 32 { 4 } else { 3 })
}

/// One number for each pair of a strip, on a cache line's boundary.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Line(pub [f32; STRIP]);

/// Neighbouring lanes that are worked on together.
pub(crate) type Span<W> = [Lanes<W>; 2];

pub(crate) fn lines(count: usize) -> Vec<Line> {
    vec![Line::ZERO; count]
}

/// The first lane of each [`Span`] in a line.
#[inline(always)]
pub(crate) fn spans<W: Width>() -> impl Iterator<Item = usize> {
    (0..STRIP / (2 * W::LEN)).map(|span| span * 2 * W::LEN)
}

impl Line {
    pub const ZERO: Self = Self([0.0; STRIP]);

    #[inline(always)]
    pub fn span<W: Width>(&self, simd: W, start: usize) -> Span<W> {
        let lanes = &self.0[span_start::<W>(start)..];
        [simd.load(lanes), simd.load(&lanes[W::LEN..])]
    }

    #[inline(always)]
    pub fn set<W: Width>(&mut self, start: usize, [low, high]: Span<W>) {
        let lanes = &mut self.0[span_start::<W>(start)..];
        low.store(lanes);
        high.store(&mut lanes[W::LEN..]);
    }
}

/// The rounding changes nothing, but shows the compiler that the span's lanes exist.
#[inline(always)]
fn span_start<W: Width>(start: usize) -> usize {
    start % STRIP / (2 * W::LEN) * (2 * W::LEN)
}

/// A small matrix, stored column by column.
#[derive(Clone, Copy)]
pub(crate) struct Columns<'a> {
    cells: &'a [f32],
    stride: usize,
    height: usize,
}

impl<'a> Columns<'a> {
    /// Each of these rows, from `first` on, is a column.
    #[inline(always)]
    pub fn of_rows(rows: &'a Rows, first: usize) -> Self {
        Self {
            cells: &rows.padded()[first * rows.stride()..],
            stride: rows.stride(),
            height: rows.width(),
        }
    }

    /// The first `height` lanes of each line are a column.
    #[inline(always)]
    pub fn of_lines(lines: &'a [Line], height: usize) -> Self {
        Self {
            cells: bytemuck::cast_slice(lines),
            stride: STRIP,
            height,
        }
    }

    /// Multiplies one span of `right`, and hands each row of the product to `take` while it is still in registers.
    #[inline(always)]
    pub fn times<W: Width>(
        self,
        simd: W,
        right: &[Line],
        start: usize,
        mut take: impl FnMut(usize, Span<W>),
    ) {
        let mut first = 0;
        while W::REGISTERS >= 32
            && (self.height - first == TALL_PANEL || self.height - first >= TALL_PANEL * 3 / 2)
        {
            self.rows_times::<W, TALL_PANEL>(simd, first, right, start, &mut take);
            first += TALL_PANEL;
        }
        for rows in even_runs(self.height - first, PANEL) {
            let rows = first + rows.start..first + rows.end;
            match rows.len() {
                1 => self.rows_times::<W, 1>(simd, rows.start, right, start, &mut take),
                2 => self.rows_times::<W, 2>(simd, rows.start, right, start, &mut take),
                3 => self.rows_times::<W, 3>(simd, rows.start, right, start, &mut take),
                4 => self.rows_times::<W, 4>(simd, rows.start, right, start, &mut take),
                5 => self.rows_times::<W, 5>(simd, rows.start, right, start, &mut take),
                _ => self.rows_times::<W, PANEL>(simd, rows.start, right, start, &mut take),
            }
        }
    }

    #[inline(always)]
    fn rows_times<W: Width, const ROWS: usize>(
        self,
        simd: W,
        first: usize,
        right: &[Line],
        start: usize,
        take: &mut impl FnMut(usize, Span<W>),
    ) {
        let mut sums = [[simd.splat(0.0); 2]; ROWS];
        let mut cells = self.cells;
        for line in right {
            let [low, high] = line.span(simd, start);
            let column = &next_row(&mut cells, self.stride)[first..][..ROWS];
            for row in 0..ROWS {
                let scale = simd.splat(column[row]);
                sums[row] = [
                    low.mul_add(scale, sums[row][0]),
                    high.mul_add(scale, sums[row][1]),
                ];
            }
        }

        // A loop might not be unrolled, and the sums would then pass through memory.
        macro_rules! hand_over {
            ($($row:literal)*) => {$(
                if let Some(&sums) = sums.get($row) {
                    take(first + $row, sums);
                }
            )*};
        }
        hand_over!(0 1 2 3 4 5 6 7);
    }
}

/// A strip's part of a [`LaneSums`]: a line for each row and for each column, of which the first `lanes` lanes count.
#[derive(Clone, Copy, Default)]
pub(crate) struct Factors<'a> {
    pub left: &'a [Line],
    pub right: &'a [Line],
    pub lanes: usize,
}

/// A matrix of sums, each spread over a vector's lanes until it is drained.
pub(crate) struct LaneSums<W: Width> {
    /// In the order of their use: by run of columns, and within that row by row.
    cells: Vec<Lanes<W>>,
    height: usize,
}

impl<W: Width> LaneSums<W> {
    #[inline(always)]
    pub fn new(simd: W, height: usize, width: usize) -> Self {
        Self {
            cells: vec![simd.splat(0.0); height * width],
            height,
        }
    }

    /// Adds Σ left_g right_h to each cell (g, h). Several strips at once spare the cells a load and a store for each.
    #[inline(never)]
    pub fn add_products(&mut self, simd: W, strips: &[Factors<'_>]) {
        let Some(first) = strips.first() else { return };
        let width = first.right.len();

        simd.vectorize(
            #[inline(always)]
            || {
                for columns in column_runs::<W>(width) {
                    match columns.len() {
                        1 => self.add_columns::<1>(simd, columns.start, strips),
                        2 => self.add_columns::<2>(simd, columns.start, strips),
                        4 if W::REGISTERS >= 32 => {
                            self.add_columns::<4>(simd, columns.start, strips)
                        }
                        _ => self.add_columns::<3>(simd, columns.start, strips),
                    }
                }
            },
        );
    }

    #[inline(always)]
    fn add_columns<const COLUMNS: usize>(
        &mut self,
        simd: W,
        column: usize,
        strips: &[Factors<'_>],
    ) {
        let run = self.cells[column * self.height..]
            .as_chunks_mut::<COLUMNS>()
            .0;
        for rows in even_runs(self.height, SUM_ROWS) {
            let cells = &mut run[rows.start..];
            let corner = [rows.start, column];
            match rows.len() {
                1 => add_cells::<W, 1, COLUMNS>(simd, cells, corner, strips),
                2 => add_cells::<W, 2, COLUMNS>(simd, cells, corner, strips),
                3 => add_cells::<W, 3, COLUMNS>(simd, cells, corner, strips),
                _ => add_cells::<W, SUM_ROWS, COLUMNS>(simd, cells, corner, strips),
            }
        }
    }

    /// The sums so far, row by row, which start again from zero.
    #[inline(always)]
    pub fn drain(&mut self, simd: W) -> Vec<f64> {
        let width = self.cells.len() / self.height;
        let mut sums = vec![0.0; self.cells.len()];
        self.drain_each(
            simd,
            width,
            #[inline(always)]
            |row, column, sum| sums[row * width + column] = sum.into(),
        );
        sums
    }

    /// The same for sums of `width` columns, each of which becomes a row of `out`, from `first` on.
    #[inline(always)]
    pub fn drain_transposed(&mut self, simd: W, width: usize, out: &mut Rows, first: usize) {
        let stride = out.stride();
        let out = &mut out.padded_mut()[first * stride..];
        self.drain_each(
            simd,
            width,
            #[inline(always)]
            |row, column, sum| out[column * stride + row] = sum,
        );
    }

    #[inline(always)]
    fn drain_each(&mut self, simd: W, width: usize, mut take: impl FnMut(usize, usize, f32)) {
        let mut cells = self.cells.iter_mut();
        for columns in column_runs::<W>(width) {
            for row in 0..self.height {
                for (column, cell) in columns.clone().zip(&mut cells) {
                    take(row, column, cell.reduce_sum());
                    *cell = simd.splat(0.0);
                }
            }
        }
    }
}

#[inline(always)]
fn add_cells<W: Width, const ROWS: usize, const COLUMNS: usize>(
    simd: W,
    cells: &mut [[Lanes<W>; COLUMNS]],
    [row, column]: [usize; 2],
    strips: &[Factors<'_>],
) {
    let zero = simd.splat(0.0);
    let cells = &mut cells[..ROWS];
    let mut sums = [[zero; COLUMNS]; ROWS];
    for (sums, cells) in sums.iter_mut().zip(&*cells) {
        for (sum, cell) in sums.iter_mut().zip(cells) {
            *sum = *cell;
        }
    }

    for &Factors { left, right, lanes } in strips {
        let left = &left[row..][..ROWS];
        let right = &right[column..][..COLUMNS];
        for lane in (0..STRIP).step_by(W::LEN) {
            // This also keeps the compiler from loading all of `left` ahead, into registers that it does not have.
            if lane >= lanes {
                break;
            }

            let mut factors = [zero; COLUMNS];
            for (factor, right) in factors.iter_mut().zip(right) {
                *factor = simd.load(&right.0[lane..]);
            }
            for (sums, left) in sums.iter_mut().zip(left) {
                let scale = simd.load(&left.0[lane..]);
                for (sum, factor) in sums.iter_mut().zip(factors) {
                    *sum = factor.mul_add(scale, *sum);
                }
            }
        }
    }

    for (cells, sums) in cells.iter_mut().zip(&sums) {
        for (cell, sum) in cells.iter_mut().zip(sums) {
            *cell = *sum;
        }
    }
}
