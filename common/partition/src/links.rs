//! One member's nodes, each with the ends of its links.

use std::ops::Range;

use mmsb_pass::prefetch_item;
use rayon::prelude::*;

/// Lists are kept in pieces of so many nodes, which are built side by side and never joined.
const PIECE: usize = 1024;
/// A thread takes so many at most, so that none is left with a long run while the others wait.
const SHARED_PIECES: usize = 16;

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
    /// Adds ends of one link each, all on one side, to the current node's list.
    #[inline]
    pub fn extend(&mut self, side: u32, neighbours: impl Iterator<Item = u32>) {
        let place = self.neighbours.len();
        self.neighbours.extend(neighbours);
        if side != 0 || !self.sides.is_empty() {
            self.sides.resize(place, 0);
            self.sides.resize(self.neighbours.len(), side);
        }
        if !self.weights.is_empty() {
            self.weights.resize(self.neighbours.len(), 1);
        }
    }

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
            pieces: firsts.into_par_iter().with_max_len(1).map(build).collect(),
            own,
            nodes,
        }
    }

    /// The ends that `keep` accepts. They have no sides.
    pub(crate) fn filtered(&self, keep: impl Fn(End) -> bool + Sync) -> Self {
        Self::build(self.own(), self.nodes, |node, piece, (): &mut ()| {
            let kept = self.ends(node).filter(|&end| keep(end));
            piece.extend(0, kept.map(|end| end.neighbour));
        })
    }

    /// The ends whose two nodes have the same label. They have no sides.
    pub(crate) fn within(&self, labels: &[u32]) -> Self {
        let of_piece = |around: &mut Vec<u32>, (number, whole): (usize, &Piece)| {
            // In one plain loop, so that the waits for memory overlap.
            around.clear();
            around.extend(whole.neighbours.iter().map(|&other| labels[other as usize]));

            let own_labels = &labels[self.own.start as usize + number * PIECE..];
            let mut starts = vec![0];
            let mut count = 0;
            for (&label, ends) in own_labels.iter().zip(whole.starts.windows(2)) {
                // Without a branch, which could not be predicted.
                for entry in ends[0]..ends[1] {
                    let is_within = around[entry] == label;
                    around[count] = whole.neighbours[entry];
                    count += usize::from(is_within);
                }
                starts.push(count);
            }
            Piece {
                starts,
                neighbours: around[..count].to_vec(),
                ..Piece::default()
            }
        };
        let pieces = self
            .pieces
            .par_iter()
            .with_max_len(SHARED_PIECES)
            .enumerate();
        Self {
            own: self.own(),
            nodes: self.nodes,
            pieces: pieces.map_init(Vec::new, of_piece).collect(),
        }
    }

    /// For each own node, the sum of its neighbours' values. A piece is summed in one loop, whose end
    /// is the only one that cannot be predicted.
    pub(crate) fn sum_neighbours(&self, value: impl Fn(u32) -> i64 + Sync) -> Vec<f32> {
        let mut sums = vec![0.0; self.own.len()];
        let of_piece = |running: &mut Vec<i64>, (sums, piece): (&mut [f32], &Piece)| {
            running.resize(running.len().max(piece.neighbours.len() + 1), 0);
            let mut total = 0;
            for (after, &neighbour) in running[1..].iter_mut().zip(&piece.neighbours) {
                total += value(neighbour);
                *after = total;
            }
            for (sum, ends) in sums.iter_mut().zip(piece.starts.windows(2)) {
                *sum = (running[ends[1]] - running[ends[0]]) as f32;
            }
        };
        let pieces = sums.par_chunks_mut(PIECE).zip(&self.pieces);
        pieces
            .with_max_len(SHARED_PIECES)
            .for_each_init(Vec::new, of_piece);
        sums
    }

    /// Visits the own nodes of some pieces, each with its neighbours' labels. Those of a piece are read
    /// in one plain loop, so that the waits for memory overlap.
    #[inline]
    pub(crate) fn visit_in_order<L: Copy>(
        &self,
        pieces: Range<usize>,
        labels: &[L],
        mut visit: impl FnMut(u32, &[L]),
    ) {
        let mut around = Vec::new();
        for number in pieces {
            let piece = &self.pieces[number];
            around.clear();
            around.extend(piece.neighbours.iter().map(|&other| labels[other as usize]));
            let nodes = self.own.start + (number * PIECE) as u32..;
            for (node, ends) in nodes.zip(piece.starts.windows(2)) {
                visit(node, &around[ends[0]..ends[1]]);
            }
        }
    }

    pub(crate) fn pieces(&self) -> usize {
        self.pieces.len()
    }

    pub(crate) fn own_ends(&self) -> usize {
        self.pieces.iter().map(|piece| piece.neighbours.len()).sum()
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

    /// Asks for the memory that says where an own node's list lies.
    #[inline]
    pub(crate) fn prefetch_start(&self, node: u32) {
        let row = (node - self.own.start) as usize;
        prefetch_item(&self.pieces[row / PIECE].starts, row % PIECE);
    }

    /// Of an own node.
    #[inline]
    pub(crate) fn neighbours(&self, node: u32) -> &[u32] {
        let (piece, span) = self.locate(node);
        &piece.neighbours[span]
    }

    /// Each run of an own node's ends that lie on one side: that side, and how many they are.
    #[inline]
    pub(crate) fn sides(&self, node: u32) -> impl Iterator<Item = (u32, usize)> {
        let (piece, span) = self.locate(node);
        let sides = piece.sides.get(span.clone()).unwrap_or_default();
        let runs = sides.chunk_by(u32::eq).map(|run| (run[0], run.len()));
        runs.chain(sides.is_empty().then_some((0, span.len())))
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
