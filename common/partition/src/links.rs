//! One member's nodes, each with the ends of its links.

use std::ops::Range;

use rayon::prelude::*;

/// Lists are kept in pieces of so many nodes, which are built side by side and never joined.
const PIECE: usize = 1024;

/// One end of a link, as its own node sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct End {
    /// By its number in the whole network.
    pub neighbour: u32,
    /// The link's layer and direction: see [`Graph::side`](crate::Graph::side).
    pub side: u32,
    /// How many links it stands for.
    pub weight: u32,
}

/// The lists of some consecutive nodes. `sides` is empty while all are 0, and `weights` while all
/// are 1.
#[derive(Debug, Default)]
pub struct Piece {
    starts: Vec<usize>,
    neighbours: Vec<u32>,
    sides: Vec<u32>,
    weights: Vec<u32>,
}

impl Piece {
    /// Adds an end to the current node's list.
    #[inline]
    pub fn push(&mut self, end: End) {
        let place = self.neighbours.len();
        if end.side != 0 || !self.sides.is_empty() {
            self.sides.resize(place, 0);
            self.sides.push(end.side);
        }
        if end.weight != 1 || !self.weights.is_empty() {
            self.weights.resize(place, 1);
            self.weights.push(end.weight);
        }
        self.neighbours.push(end.neighbour);
    }
}

/// Each link is listed at both of its ends, by the members that hold those.
#[derive(Debug)]
pub struct Links {
    own: Range<u32>,
    nodes: usize,
    pieces: Vec<Piece>,
}

impl Links {
    /// Of a network of `nodes` nodes. `list` pushes the ends of one own node, and may keep what it
    /// likes in its last argument.
    pub fn build<S: Default>(
        own: Range<u32>,
        nodes: usize,
        list: impl Fn(u32, &mut Piece, &mut S) + Sync,
    ) -> Self {
        let build = |first: u32| {
            let mut piece = Piece::default();
            let mut scratch = S::default();
            piece.starts.push(0);
            for node in (first..own.end).take(PIECE) {
                list(node, &mut piece, &mut scratch);
                piece.starts.push(piece.neighbours.len());
            }
            piece.neighbours.shrink_to_fit();
            piece.sides.shrink_to_fit();
            piece.weights.shrink_to_fit();
            piece
        };
        let firsts: Vec<u32> = own.clone().step_by(PIECE).collect();
        Self {
            pieces: firsts.into_par_iter().map(build).collect(),
            own,
            nodes,
        }
    }

    /// The ends that `keep` accepts, given their own nodes. They have no sides.
    pub(crate) fn filtered(&self, keep: impl Fn(u32, End) -> bool + Sync) -> Self {
        Self::build(
            self.own(),
            self.nodes,
            |node, piece, kept: &mut Vec<u32>| {
                // Without a branch, which could not be predicted.
                let mut count = 0;
                kept.resize(kept.len().max(self.neighbours(node).len()), 0);
                for end in self.ends(node) {
                    kept[count] = end.neighbour;
                    count += usize::from(keep(node, end));
                }
                piece.neighbours.extend_from_slice(&kept[..count]);
            },
        )
    }

    pub fn own(&self) -> Range<u32> {
        self.own.clone()
    }

    /// Of the whole network.
    pub fn nodes(&self) -> usize {
        self.nodes
    }

    #[inline]
    fn locate(&self, node: u32) -> (&Piece, Range<usize>) {
        let row = (node - self.own.start) as usize;
        let piece = &self.pieces[row / PIECE];
        (
            piece,
            piece.starts[row % PIECE]..piece.starts[row % PIECE + 1],
        )
    }

    /// Of an own node.
    #[inline]
    pub(crate) fn neighbours(&self, node: u32) -> &[u32] {
        let (piece, span) = self.locate(node);
        &piece.neighbours[span]
    }

    /// Of an own node.
    #[inline]
    pub(crate) fn ends(&self, node: u32) -> impl ExactSizeIterator<Item = End> + Clone {
        let (piece, span) = self.locate(node);
        let sides = piece.sides.get(span.clone()).unwrap_or_default();
        let weights = piece.weights.get(span.clone()).unwrap_or_default();
        let end = move |(place, &neighbour): (usize, &u32)| End {
            neighbour,
            side: sides.get(place).copied().unwrap_or(0),
            weight: weights.get(place).copied().unwrap_or(1),
        };
        piece.neighbours[span].iter().enumerate().map(end)
    }
}
