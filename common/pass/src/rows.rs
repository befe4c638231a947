//! A matrix with one row of `f32` for each node.

use std::fmt;
use std::ops::Range;

use memmap2::MmapMut;
use mmsb_graph::packed;
use rayon::prelude::*;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Rows are padded with zeros to a multiple of this many numbers, so that kernels need no scalar tails.
const PADDING: usize = 8;
const CACHE_LINE: usize = 64;
/// From this size a matrix gets huge pages: the sparse kernels read rows at random, and would stall on the TLB.
const MAPPED_BYTES: usize = 4 << 20;
/// Parallel work is cut every so many numbers, whatever the number of threads, so that sums keep one order.
const CHUNK_NUMBERS: usize = 1 << 15;

pub struct Rows {
    storage: Storage,
    nodes: usize,
    width: usize,
    stride: usize,
}

enum Storage {
    Heap {
        numbers: Vec<f32>,
        aligned: Range<usize>,
    },
    Mapped(MmapMut),
}

impl Rows {
    /// Memory is committed only for the rows that are written.
    pub fn zeros(nodes: usize, width: usize) -> Self {
        let stride = width.max(1).next_multiple_of(PADDING);
        let len = nodes * stride;
        let mapped = (len * 4 >= MAPPED_BYTES)
            .then(|| MmapMut::map_anon(len * 4).ok())
            .flatten();
        let storage = if let Some(map) = mapped {
            #[cfg(target_os = "linux")]
            let _ = map.advise(memmap2::Advice::HugePage);
            Storage::Mapped(map)
        } else {
            let numbers = vec![0.0; len + CACHE_LINE / 4];
            let start = numbers.as_ptr().addr().wrapping_neg() % CACHE_LINE / 4;
            Storage::Heap {
                numbers,
                aligned: start..start + len,
            }
        };
        Self {
            storage,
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
        let (mut square, mut transpose) = (Self::zeros(side, side), Self::zeros(side, side));
        for g in 0..side {
            square
                .row_mut(g)
                .copy_from_slice(&cells[g * side..][..side]);
            transpose
                .row_mut(g)
                .iter_mut()
                .enumerate()
                .for_each(|(h, cell)| *cell = cells[h * side + g]);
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
        match &self.storage {
            Storage::Heap { numbers, aligned } => &numbers[aligned.clone()],
            Storage::Mapped(map) => bytemuck::cast_slice(map),
        }
    }

    #[inline]
    pub(crate) fn padded_mut(&mut self) -> &mut [f32] {
        match &mut self.storage {
            Storage::Heap { numbers, aligned } => &mut numbers[aligned.clone()],
            Storage::Mapped(map) => bytemuck::cast_slice_mut(map),
        }
    }

    #[inline]
    pub fn row(&self, node: usize) -> &[f32] {
        &self.padded()[node * self.stride..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, node: usize) -> &mut [f32] {
        let (stride, width) = (self.stride, self.width);
        &mut self.padded_mut()[node * stride..][..width]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[f32]> + Clone {
        self.padded()
            .chunks_exact(self.stride)
            .map(|row| &row[..self.width])
    }

    /// Changes each row in parallel.
    pub fn update(&mut self, change: impl Fn(usize, &mut [f32]) + Sync) {
        self.update_and_sum(0, |node, row, _| change(node, row));
    }

    /// Changes each row in parallel, while adding into `len` sums whose result does not depend on the threads.
    pub fn update_and_sum(
        &mut self,
        len: usize,
        change: impl Fn(usize, &mut [f32], &mut [f64]) + Sync,
    ) -> Vec<f64> {
        let (stride, width, step) = (self.stride, self.width, self.chunk_rows());
        let chunks = self
            .padded_mut()
            .par_chunks_mut(step * stride)
            .enumerate()
            .map(|(chunk, rows)| {
                let mut sums = vec![0.0; len];
                for (index, row) in rows.chunks_exact_mut(stride).enumerate() {
                    change(chunk * step + index, &mut row[..width], &mut sums);
                }
                sums
            });
        add_in_order(len, chunks.collect())
    }

    /// Adds each row's part into `len` sums, in parallel. The result does not depend on the threads.
    pub fn sum(&self, len: usize, add: impl Fn(usize, &[f32], &mut [f64]) + Sync) -> Vec<f64> {
        let step = self.chunk_rows().max(8 * len / self.stride);
        let chunks = self
            .padded()
            .par_chunks(step * self.stride)
            .enumerate()
            .map(|(chunk, rows)| {
                let mut sums = vec![0.0; len];
                for (index, row) in rows.chunks_exact(self.stride).enumerate() {
                    add(chunk * step + index, &row[..self.width], &mut sums);
                }
                sums
            });
        add_in_order(len, chunks.collect())
    }

    pub fn is_finite(&self) -> bool {
        all_finite(self.padded())
    }

    pub(crate) fn chunk_rows(&self) -> usize {
        (CHUNK_NUMBERS / self.stride).max(1)
    }
}

/// Has no early exit, so that it compiles to vector code.
pub(crate) fn all_finite(numbers: &[f32]) -> bool {
    numbers
        .iter()
        .fold(true, |finite, number| finite & number.is_finite())
}

pub(crate) fn add_in_order(len: usize, parts: Vec<Vec<f64>>) -> Vec<f64> {
    let mut total = vec![0.0; len];
    for part in parts {
        total
            .iter_mut()
            .zip(part)
            .for_each(|(sum, term)| *sum += term);
    }
    total
}

impl Clone for Rows {
    fn clone(&self) -> Self {
        Self::build(self.nodes, self.width, |node, row| {
            row.copy_from_slice(self.row(node))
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

/// The stored form: whole rows without padding, in pieces, so that writing needs no second copy of the matrix.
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
        let &Rows { width, stride, .. } = self.0;
        serializer.collect_seq(
            self.0
                .padded()
                .chunks(self.0.chunk_rows() * stride)
                .map(|rows| {
                    let mut numbers = Vec::with_capacity(rows.len());
                    rows.chunks_exact(stride)
                        .for_each(|row| numbers.extend_from_slice(&row[..width]));
                    Piece(numbers)
                }),
        )
    }
}

impl Serialize for Rows {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Stored {
            width: self.width,
            pieces: Pieces(self),
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Rows {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Stored { width, pieces } = Stored::<Vec<Piece>>::deserialize(deserializer)?;
        if width == 0
            || width > u32::MAX as usize
            || pieces.iter().any(|piece| piece.0.len() % width != 0)
        {
            return Err(de::Error::custom("a matrix holds a partial row"));
        }
        let mut rows = Self::zeros(
            pieces.iter().map(|piece| piece.0.len() / width).sum(),
            width,
        );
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
