//! How groups link to each other.

use mmsb_pass::SparseBlocks;
use ndarray::Array2;
use serde::{Deserialize, Serialize};

/// A K × K matrix from senders' groups to receivers' groups.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Blocks {
    Dense(Array2<f64>),
    Sparse(SparseBlocks),
}

impl Blocks {
    pub(crate) fn from_fn(groups: usize, cell: impl Fn(usize, usize) -> f64) -> Self {
        Self::Dense(Array2::from_shape_fn((groups, groups), |(g, h)| cell(g, h)))
    }

    pub(crate) fn identity(groups: usize) -> Self {
        let diagonal = (0..groups as u32).map(|group| (group, group, 1.0));
        Self::Sparse(SparseBlocks::new(groups, 0.0, diagonal.collect()))
    }

    pub fn groups(&self) -> usize {
        match self {
            Self::Dense(cells) => cells.nrows(),
            Self::Sparse(blocks) => blocks.groups(),
        }
    }

    pub fn get(&self, from: usize, to: usize) -> f64 {
        match self {
            Self::Dense(cells) => cells[(from, to)],
            Self::Sparse(blocks) => {
                let cell = blocks.row(from).find(|cell| cell.0 == to);
                f64::from(blocks.background + cell.map_or(0.0, |cell| cell.1))
            }
        }
    }

    pub fn row(&self, from: usize) -> Vec<f64> {
        match self {
            Self::Dense(cells) => cells.row(from).to_vec(),
            Self::Sparse(blocks) => {
                let mut row = vec![f64::from(blocks.background); blocks.groups()];
                for (to, excess) in blocks.row(from) {
                    row[to] = f64::from(blocks.background + excess);
                }
                row
            }
        }
    }

    /// Writes B' x to `out`, for the x with these (group, weight).
    pub(crate) fn weigh_rows(
        &self,
        weights: impl Iterator<Item = (usize, f32)> + Clone,
        out: &mut [f32],
    ) {
        match self {
            Self::Dense(cells) => {
                out.fill(0.0);
                for (from, weight) in weights {
                    for (sum, &cell) in out.iter_mut().zip(cells.row(from)) {
                        *sum += weight * cell as f32;
                    }
                }
            }
            Self::Sparse(blocks) => {
                let total: f32 = weights.clone().map(|(_, weight)| weight).sum();
                out.fill(blocks.background * total);
                for (from, weight) in weights {
                    for (to, excess) in blocks.row(from) {
                        out[to] += weight * excess;
                    }
                }
            }
        }
    }

    /// The matrix of `change` of each cell.
    pub(crate) fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        match self {
            Self::Dense(cells) => Self::Dense(cells.mapv(change)),
            Self::Sparse(blocks) => {
                let background = change(blocks.background.into());
                let excess = |excess: &f32| {
                    change(f64::from(blocks.background) + f64::from(*excess)) - background
                };
                Self::Sparse(SparseBlocks {
                    background: background as f32,
                    excess: blocks
                        .excess
                        .iter()
                        .map(|cell| excess(cell) as f32)
                        .collect(),
                    ..blocks.clone()
                })
            }
        }
    }

    pub(crate) fn transposed(&self) -> Self {
        self.moved(|from, to| (to, from))
    }

    /// The matrix in which group g has the number `numbers[g]`.
    pub(crate) fn renumbered(&self, numbers: &[usize]) -> Self {
        self.moved(|from, to| (numbers[from], numbers[to]))
    }

    /// The matrix whose cell `place(g, h)` is this one's cell (g, h).
    fn moved(&self, place: impl Fn(usize, usize) -> (usize, usize)) -> Self {
        match self {
            Self::Dense(cells) => {
                let mut moved = Array2::zeros(cells.dim());
                for ((g, h), &cell) in cells.indexed_iter() {
                    moved[place(g, h)] = cell;
                }
                Self::Dense(moved)
            }
            Self::Sparse(blocks) => {
                let mut cells = Vec::new();
                for (g, h, excess) in blocks.cells() {
                    let (row, column) = place(g, h);
                    cells.push((row as u32, column as u32, excess));
                }
                Self::Sparse(SparseBlocks::new(blocks.groups(), blocks.background, cells))
            }
        }
    }

    /// # Panics
    /// If the blocks are sparse: only a run that keeps the largest shares makes those.
    pub(crate) fn dense(&self) -> &Array2<f64> {
        match self {
            Self::Dense(cells) => cells,
            Self::Sparse(_) => panic!("sparse blocks where dense ones belong"),
        }
    }

    /// # Panics
    /// If the blocks are dense.
    pub(crate) fn sparse(&self) -> &SparseBlocks {
        match self {
            Self::Sparse(blocks) => blocks,
            Self::Dense(_) => panic!("dense blocks where sparse ones belong"),
        }
    }

    pub(crate) fn is_sparse(&self) -> bool {
        matches!(self, Self::Sparse(_))
    }

    pub(crate) fn is_sound(&self, groups: usize) -> bool {
        match self {
            Self::Dense(cells) => {
                cells.dim() == (groups, groups) && cells.iter().all(|cell| cell.is_finite())
            }
            Self::Sparse(blocks) => {
                let is_group = |&column: &u32| (column as usize) < groups;
                blocks.starts.len() == groups + 1
                    && blocks.starts.is_sorted()
                    && blocks.columns.len() == blocks.starts[groups] as usize
                    && blocks.excess.len() == blocks.columns.len()
                    && blocks.columns.iter().all(is_group)
                    && blocks.excess.iter().all(|cell| cell.is_finite())
                    && blocks.background.is_finite()
            }
        }
    }
}
