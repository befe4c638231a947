//! Each node's neighbours, in compressed rows.

use std::ops::Range;

use mmsb_graph::packed;
use serde::{Deserialize, Serialize};

use crate::gather::Listed;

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
    /// The lists of `nodes`, from pieces that each say which end of their pairs is one of those nodes.
    pub(crate) fn new(nodes: &Range<u32>, pieces: &[(usize, Listed<'_>)], weighted: bool) -> Self {
        let mut starts = vec![0; nodes.len() + 1];
        for &(owner, Listed(pairs, _)) in pieces {
            pairs
                .iter()
                .for_each(|pair| starts[(pair[owner] - nodes.start) as usize + 1] += 1);
        }
        (1..starts.len()).for_each(|index| starts[index] += starts[index - 1]);
        let (total, mut cursors) = (starts[nodes.len()] as usize, starts.clone());
        let (mut neighbours, mut weights) =
            (vec![0; total], vec![1.0; if weighted { total } else { 0 }]);
        for &(owner, Listed(pairs, values)) in pieces {
            for (index, pair) in pairs.iter().enumerate() {
                let cursor = &mut cursors[(pair[owner] - nodes.start) as usize];
                neighbours[*cursor as usize] = pair[1 - owner];
                if let Some(&value) = values.get(index) {
                    weights[*cursor as usize] = value;
                }
                *cursor += 1;
            }
        }
        Self {
            starts,
            neighbours,
            weights,
        }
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
        self.span(index)
            .map(|entry| (self.neighbours[entry], self.weight(entry)))
    }

    pub fn entries(&self) -> usize {
        self.neighbours.len()
    }
}
