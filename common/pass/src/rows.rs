//! A matrix with one row of `f32` for each node.

use std::fmt;
use std::ops::Range;

use mmsb_graph::packed;
use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::pages::Pages;

/// Rows are padded with zeros to a multiple of this many numbers, so that kernels need no scalar
/// tails.
const PADDING: usize = 8;
/// Parallel work is cut every so many numbers, whatever the number of threads, so that sums keep
/// one order.
const CHUNK_NUMBERS: usize = 1 << 15;

pub struct Rows {
    storage: Pages<f32>,
    nodes: usize,
    width: usize,
    stride: usize,
}

impl Rows {
    /// The distance between rows of this width.
    pub fn stride_of(width: usize) -> usize {
        width.max(1).next_multiple_of(PADDING)
    }

    /// Memory is committed only for the rows that are written.
    pub fn zeros(nodes: usize, width: usize) -> Self {
        let stride = Self::stride_of(width);
        Self {
            storage: Pages::zeros(nodes * stride),
            nodes,
            width,
            stride,
        }
    }

    /// Fills each row in parallel, from its node's number.
    pub fn build(nodes: usize, width: usize, fill: impl Fn(usize, &mut [f32]) + Sync) -> Self {
        let mut rows = Self::zeros(nodes, width);
        rows.update(fill);
        rows
    }

    /// A square matrix given row by row, and its transpose.
    pub(crate) fn square_and_transpose(side: usize, cells: &[f32]) -> (Self, Self) {
        let mut square = Self::zeros(side, side);
        let mut transpose = Self::zeros(side, side);
        for g in 0..side {
            square
                .row_mut(g)
                .copy_from_slice(&cells[g * side..][..side]);
            for (h, cell) in transpose.row_mut(g).iter_mut().enumerate() {
                *cell = cells[h * side + g];
            }
        }
        (square, transpose)
    }

    pub fn nodes(&self) -> usize {
        self.nodes
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The distance between rows in [`Rows::padded`].
    pub fn stride(&self) -> usize {
        self.stride
    }

    #[inline]
    pub fn padded(&self) -> &[f32] {
        self.storage.items()
    }

    /// The padding must be left at 0.
    #[inline]
    pub fn padded_mut(&mut self) -> &mut [f32] {
        self.storage.items_mut()
    }

    #[inline]
    pub fn padded_rows(&self, nodes: Range<usize>) -> &[f32] {
        &self.padded()[nodes.start * self.stride..nodes.end * self.stride]
    }

    #[inline]
    pub fn row(&self, node: usize) -> &[f32] {
        &self.padded()[node * self.stride..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, node: usize) -> &mut [f32] {
        let start = node * self.stride;
        let width = self.width;
        &mut self.padded_mut()[start..][..width]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f32]> + Clone {
        self.padded()
            .chunks_exact(self.stride)
            .map(|row| &row[..self.width])
    }

    /// Adds the cells, row by row, to `sums`.
    #[inline]
    pub(crate) fn add_to(&self, sums: &mut [f64]) {
        for (sums, row) in sums.chunks_exact_mut(self.width).zip(self.iter()) {
            for (sum, &term) in sums.iter_mut().zip(row) {
                *sum += f64::from(term);
            }
        }
    }

    /// Changes each row in parallel.
    pub fn update(&mut self, change: impl Fn(usize, &mut [f32]) + Sync) {
        self.update_and_sum(0, |node, row, _| change(node, row));
    }

    /// Changes each row in parallel, while adding into `len` sums whose result does not depend on
    /// the threads. Like [`Rows::sum`], it is for a matrix that one process holds whole.
    pub fn update_and_sum(
        &mut self,
        len: usize,
        change: impl Fn(usize, &mut [f32], &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let Self { stride, width, .. } = *self;
        let step = self.chunk_rows();
        let change_chunk = |chunk: usize, rows: &mut [f32]| {
            let mut sums = vec![0.0; len];
            for (index, row) in rows.chunks_exact_mut(stride).enumerate() {
                change(chunk * step + index, &mut row[..width], &mut sums);
            }
            sums
        };
        self.change_chunks(len, &change_chunk)
    }

    /// Takes `dyn`, so that the thread pool's code is compiled once and not for every caller.
    fn change_chunks(&mut self, len: usize, change: &ChangeChunk<'_>) -> Vec<f64> {
        let numbers = self.chunk_rows() * self.stride;
        let chunks = self.padded_mut().par_chunks_mut(numbers).enumerate();
        add_in_order(len, chunks.map(|(at, rows)| change(at, rows)).collect())
    }

    /// Adds each row's part into `len` sums, in parallel. The result does not depend on the threads.
    pub fn sum(&self, len: usize, add: impl Fn(usize, &[f32], &mut [f64]) + Sync) -> Vec<f64> {
        // Each chunk has sums of its own, which must be small beside its rows.
        let step = self.chunk_rows().max(8 * len / self.stride);
        let sum_chunk = |(chunk, rows): (usize, &[f32])| {
            let mut sums = vec![0.0; len];
            for (index, row) in rows.chunks_exact(self.stride).enumerate() {
                add(chunk * step + index, &row[..self.width], &mut sums);
            }
            sums
        };

        let chunks = self.padded().par_chunks(step * self.stride).enumerate();
        add_in_order(len, chunks.map(sum_chunk).collect())
    }

    pub fn is_finite(&self) -> bool {
        all_finite(self.padded())
    }

    fn chunk_rows(&self) -> usize {
        (CHUNK_NUMBERS / self.stride).max(1)
    }
}

type ChangeChunk<'a> = dyn Fn(usize, &mut [f32]) -> Vec<f64> + Sync + 'a;

/// Has no early exit, so that it compiles to vector code.
pub(crate) fn all_finite(numbers: &[f32]) -> bool {
    numbers
        .iter()
        .fold(true, |finite, number| finite & number.is_finite())
}

fn add_in_order(len: usize, parts: Vec<Vec<f64>>) -> Vec<f64> {
    let mut totals = vec![0.0; len];
    for part in parts {
        for (total, term) in totals.iter_mut().zip(part) {
            *total += term;
        }
    }
    totals
}

impl Clone for Rows {
    fn clone(&self) -> Self {
        Self::build(self.nodes, self.width, |node, row| {
            row.copy_from_slice(self.row(node));
        })
    }
}

impl PartialEq for Rows {
    fn eq(&self, other: &Self) -> bool {
        self.width == other.width && self.padded() == other.padded()
    }
}

impl fmt::Debug for Rows {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "Rows({} x {})", self.nodes, self.width)
    }
}

/// The stored form: whole rows without padding, in pieces, so that writing needs no second copy of
/// the matrix.
#[derive(Serialize, Deserialize)]
struct Stored<P> {
    width: usize,
    pieces: P,
}

#[derive(Serialize, Deserialize)]
#[serde(transparent)]
struct Piece(#[serde(with = "packed")] Vec<f32>);

struct Pieces<'a>(&'a Rows);

impl Serialize for Pieces<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Rows { width, stride, .. } = *self.0;
        let unpadded = |rows: &[f32]| {
            let mut numbers = Vec::with_capacity(rows.len());
            for row in rows.chunks_exact(stride) {
                numbers.extend_from_slice(&row[..width]);
            }
            Piece(numbers)
        };

        let chunks = self.0.padded().chunks(self.0.chunk_rows() * stride);
        serializer.collect_seq(chunks.map(unpadded))
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let stored = Stored {
            width: self.width,
            pieces: Pieces(self),
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { width, pieces } = Stored::<Vec<Piece>>::deserialize(deserializer)?;
        let is_partial = |piece: &Piece| !piece.0.len().is_multiple_of(width);
        if width == 0 || width > u32::MAX as usize || pieces.iter().any(is_partial) {
            return Err(de::Error::custom("a matrix holds a partial row"));
        }

        let nodes = pieces.iter().map(|piece| piece.0.len() / width).sum();
        let mut rows = Self::zeros(nodes, width);
        let mut node = 0;
        for piece in pieces {
            for row in piece.0.chunks_exact(width) {
                rows.row_mut(node).copy_from_slice(row);
                node += 1;
            }
        }
        Ok(rows)
    }
}
