//! A block matrix for many groups. Its field names are part of the stored model format.

use mmsb_graph::packed;
use serde::{Deserialize, Serialize};

/// B_gh = background + excess_gh, with the excess in compressed rows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SparseBlocks {
    pub background: f32,
    #[serde(with = "packed")]
    pub starts: Vec<u32>,
    /// Ascending within a row.
    #[serde(with = "packed")]
    pub columns: Vec<u32>,
    #[serde(with = "packed")]
    pub excess: Vec<f32>,
}

impl SparseBlocks {
    /// From (row, column, excess), in any order.
    pub fn new(groups: usize, background: f32, mut cells: Vec<(u32, u32, f32)>) -> Self {
        cells.sort_unstable_by_key(|&(row, column, _)| (row, column));
        let start_of = |row: u32| cells.partition_point(|cell| cell.0 < row) as u32;
        Self {
            background,
            starts: (0..=groups as u32).map(start_of).collect(),
            columns: cells.iter().map(|cell| cell.1).collect(),
            excess: cells.iter().map(|cell| cell.2).collect(),
        }
    }

    pub fn groups(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    /// A row's (column, excess).
    #[inline]
    pub fn row(&self, group: usize) -> impl Iterator<Item = (usize, f32)> + Clone {
        let span = self.starts[group] as usize..self.starts[group + 1] as usize;
        self.columns[span.clone()]
            .iter()
            .zip(&self.excess[span])
            .map(|(&column, &excess)| (column as usize, excess))
    }

    /// Every (row, column, excess), in stored order.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize, f32)> {
        (0..self.groups()).flat_map(|g| self.row(g).map(move |(h, excess)| (g, h, excess)))
    }
}
