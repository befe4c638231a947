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
    pub fn groups(&self) -> usize {
        match self {
            Self::Dense(cells) => cells.nrows(),
            Self::Sparse(blocks) => blocks.groups(),
        }
    }

    pub fn get(&self, from: usize, to: usize) -> f64 {
        match self {
            Self::Dense(cells) => cells[(from, to)],
            Self::Sparse(blocks) => f64::from(
                blocks.background
                    + blocks
                        .row(from)
                        .find(|cell| cell.0 == to)
                        .map_or(0.0, |cell| cell.1),
            ),
        }
    }

    pub fn row(&self, from: usize) -> Vec<f64> {
        match self {
            Self::Dense(cells) => cells.row(from).to_vec(),
            Self::Sparse(blocks) => {
                let mut row = vec![f64::from(blocks.background); blocks.groups()];
                blocks
                    .row(from)
                    .for_each(|(to, excess)| row[to] = f64::from(blocks.background + excess));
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
                    out.iter_mut()
                        .zip(cells.row(from))
                        .for_each(|(sum, &cell)| *sum += weight * cell as f32);
                }
            }
            Self::Sparse(blocks) => {
                out.fill(blocks.background * weights.clone().map(|weight| weight.1).sum::<f32>());
                for (from, weight) in weights {
                    blocks
                        .row(from)
                        .for_each(|(to, excess)| out[to] += weight * excess);
                }
            }
        }
    }

    pub(crate) fn transposed(&self) -> Self {
        self.moved(|from, to| (to, from))
    }

    /// The matrix whose cell `place(g, h)` is this one's cell (g, h).
    pub(crate) fn moved(&self, place: impl Fn(usize, usize) -> (usize, usize)) -> Self {
        match self {
            Self::Dense(cells) => {
                let mut moved = Array2::zeros(cells.dim());
                cells
                    .indexed_iter()
                    .for_each(|((g, h), &cell)| moved[place(g, h)] = cell);
                Self::Dense(moved)
            }
            Self::Sparse(blocks) => {
                let cells = blocks
                    .cells()
                    .map(|(g, h, excess)| (place(g, h).0 as u32, place(g, h).1 as u32, excess));
                Self::Sparse(SparseBlocks::new(
                    blocks.groups(),
                    blocks.background,
                    cells.collect(),
                ))
            }
        }
    }

    /// # Panics
    /// If the blocks are sparse: only the engine for many groups makes those.
    pub(crate) fn dense(&self) -> &Array2<f64> {
        let Self::Dense(cells) = self else {
            panic!("sparse blocks where dense ones belong")
        };
        cells
    }

    pub(crate) fn is_sound(&self, groups: usize) -> bool {
        match self {
            Self::Dense(cells) => {
                cells.dim() == (groups, groups) && cells.iter().all(|cell| cell.is_finite())
            }
            Self::Sparse(SparseBlocks {
                background,
                starts,
                columns,
                excess,
            }) => {
                starts.len() == groups + 1
                    && starts.is_sorted()
                    && [columns.len(), excess.len()] == [starts[groups] as usize; 2]
                    && columns.iter().all(|&column| (column as usize) < groups)
                    && excess
                        .iter()
                        .chain([background])
                        .all(|cell| cell.is_finite())
            }
        }
    }
}
