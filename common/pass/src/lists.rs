//! Each node's neighbours, in compressed rows.

use std::ops::Range;

use mmsb_graph::packed;
use serde::{Deserialize, Serialize};

/// One list of (neighbour, weight) for each of a run of nodes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lists {
    #[serde(with = "packed")]
    starts: Vec<u32>,
    #[serde(with = "packed")]
    pub(crate) neighbours: Vec<u32>,
    /// Empty when every weight is 1.
    #[serde(with = "packed")]
    pub(crate) weights: Vec<f32>,
}

impl Lists {
    /// Lists with room for the given lengths, and the cursors that [`Lists::put`] fills them through.
    pub(crate) fn with_lengths(lengths: &[u32], weighted: bool) -> (Self, Vec<u32>) {
        let mut starts = Vec::with_capacity(lengths.len() + 1);
        let mut total = 0;
        for &length in lengths {
            starts.push(total);
            total += length;
        }
        let cursors = starts.clone();
        starts.push(total);
        let weights = vec![0.0; if weighted { total as usize } else { 0 }];
        (Self { starts, neighbours: vec![0; total as usize], weights }, cursors)
    }

    #[inline]
    pub(crate) fn put(&mut self, cursor: &mut u32, neighbour: u32, weight: f32) {
        self.neighbours[*cursor as usize] = neighbour;
        if let Some(slot) = self.weights.get_mut(*cursor as usize) {
            *slot = weight;
        }
        *cursor += 1;
    }

    /// Where the `index`th node's entries lie.
    #[inline]
    pub(crate) fn span(&self, index: usize) -> Range<usize> {
        self.starts[index] as usize..self.starts[index + 1] as usize
    }

    #[inline]
    pub(crate) fn weight(&self, entry: usize) -> f32 {
        self.weights.get(entry).copied().unwrap_or(1.0)
    }

    /// The `index`th node's neighbours, with their weights.
    #[inline]
    pub fn of(&self, index: usize) -> impl ExactSizeIterator<Item = (u32, f32)> + Clone {
        self.span(index).map(|entry| (self.neighbours[entry], self.weight(entry)))
    }

    pub fn entries(&self) -> usize {
        self.neighbours.len()
    }
}
