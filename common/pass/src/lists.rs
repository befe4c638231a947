//! Each node's neighbours, in compressed rows.

use std::ops::Range;

use mmsb_graph::{Layer, Pair};

/// Pairs, and a weight for each or for none.
#[derive(Clone, Copy)]
pub(crate) struct Listed<'a> {
    pub pairs: &'a [Pair],
    pub weights: &'a [f32],
}

impl<'a> Listed<'a> {
    pub fn links(layer: &'a Layer) -> Self {
        Self {
            pairs: &layer.links,
            weights: &layer.weights,
        }
    }

    pub fn unweighted(pairs: &'a [Pair]) -> Self {
        Self {
            pairs,
            weights: &[],
        }
    }

    pub fn part(self, range: Range<usize>) -> Self {
        Self {
            pairs: &self.pairs[range.clone()],
            weights: self.weights.get(range).unwrap_or_default(),
        }
    }
}

/// One list of (neighbour, weight) for each of a run of nodes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lists {
    starts: Vec<u32>,
    pub neighbours: Vec<u32>,
    /// Empty when every weight is 1.
    pub(crate) weights: Vec<f32>,
}

impl Lists {
    /// The lists of `nodes`, from pieces that each say which end of their pairs is one of those
    /// nodes. A neighbour is listed by its `place`.
    pub(crate) fn new(
        nodes: &Range<u32>,
        pieces: &[(usize, Listed<'_>)],
        weighted: bool,
        place: impl Fn(u32) -> u32,
    ) -> Self {
        let mut starts = vec![0; nodes.len() + 1];
        for &(own_end, piece) in pieces {
            for pair in piece.pairs {
                starts[(pair[own_end] - nodes.start) as usize + 1] += 1;
            }
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }

        let entries = starts[nodes.len()] as usize;
        let mut cursors = starts.clone();
        let mut neighbours = vec![0; entries];
        let mut weights = vec![1.0; if weighted { entries } else { 0 }];
        for &(own_end, piece) in pieces {
            for (index, pair) in piece.pairs.iter().enumerate() {
                let cursor = &mut cursors[(pair[own_end] - nodes.start) as usize];
                neighbours[*cursor as usize] = place(pair[1 - own_end]);
                if let Some(&weight) = piece.weights.get(index) {
                    weights[*cursor as usize] = weight;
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

    /// The same lists, with each neighbour's number among `weights` as its weight.
    pub(crate) fn weighted_by(self, weights: &[f32]) -> Self {
        let weight = |&neighbour: &u32| weights[neighbour as usize];
        Self {
            weights: self.neighbours.iter().map(weight).collect(),
            ..self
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
