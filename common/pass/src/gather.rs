//! Turns sorted pairs into each band's lists of neighbours, on all threads.
//!
//! Pairs are in the order of their sources, so a band's sources are one run. Its targets are
//! scattered, and to write each straight to its list would miss the cache every time. So pairs are
//! first dealt to bands, a chunk at a time.

use std::ops::Range;

use mmsb_graph::{Direction, Pair, sent_by};
use rayon::prelude::*;

use crate::lists::{Listed, Lists};

/// Pairs dealt at once: their writes stay in the second-level cache.
const CHUNK: usize = 1 << 18;
/// A node's band is looked up from that of the first node in its run of this many.
const GRANULE: usize = 256;

/// Finds a node's band. A node outside all of them gets the number after the last.
struct BandIndex<'a> {
    ranges: &'a [Range<u32>],
    nodes: Range<u32>,
    by_granule: Vec<u32>,
}

impl<'a> BandIndex<'a> {
    fn new(ranges: &'a [Range<u32>]) -> Self {
        let ends = ranges.first().zip(ranges.last());
        let nodes = ends.map_or(0..0, |(first, last)| first.start..last.end);
        let band_of = |node: u32| ranges.partition_point(|range| range.end <= node) as u32;
        Self {
            ranges,
            by_granule: nodes.clone().step_by(GRANULE).map(band_of).collect(),
            nodes,
        }
    }

    #[inline]
    fn of(&self, node: u32) -> usize {
        if !self.nodes.contains(&node) {
            return self.ranges.len();
        }
        let mut band = self.by_granule[(node - self.nodes.start) as usize / GRANULE] as usize;
        while self.ranges[band].end <= node {
            band += 1;
        }
        band
    }
}

/// A chunk of pairs in the order of their targets' bands.
struct Dealt<'a> {
    pairs: &'a mut [Pair],
    weights: &'a mut [f32],
    /// Where each band's pairs start, and where the last band's end.
    starts: Vec<u32>,
}

impl Dealt<'_> {
    fn fill(&mut self, given: Listed<'_>, bands: &BandIndex<'_>) {
        self.starts = vec![0; bands.ranges.len() + 2];
        for pair in given.pairs {
            self.starts[bands.of(pair[1]) + 1] += 1;
        }
        for band in 1..self.starts.len() {
            self.starts[band] += self.starts[band - 1];
        }

        let mut cursors = self.starts.clone();
        for (index, &pair) in given.pairs.iter().enumerate() {
            let cursor = &mut cursors[bands.of(pair[1])];
            self.pairs[*cursor as usize] = pair;
            if let Some(&weight) = given.weights.get(index) {
                self.weights[*cursor as usize] = weight;
            }
            *cursor += 1;
        }
    }

    fn received_by(&self, band: usize) -> Listed<'_> {
        let all = Listed {
            pairs: self.pairs,
            weights: self.weights,
        };
        all.part(self.starts[band] as usize..self.starts[band + 1] as usize)
    }
}

/// Deals `lists` into `pairs` and `weights`, which have room for them.
fn deal<'a>(
    lists: &[Listed<'_>],
    bands: &BandIndex<'_>,
    mut pairs: &'a mut [Pair],
    mut weights: &'a mut [f32],
) -> Vec<Dealt<'a>> {
    let mut given = Vec::new();
    let mut chunks = Vec::new();
    for list in lists {
        for first in (0..list.pairs.len()).step_by(CHUNK) {
            let part = list.part(first..list.pairs.len().min(first + CHUNK));
            chunks.push(Dealt {
                pairs: pairs.split_off_mut(..part.pairs.len()).unwrap_or_default(),
                weights: weights
                    .split_off_mut(..part.weights.len())
                    .unwrap_or_default(),
                starts: Vec::new(),
            });
            given.push(part);
        }
    }

    let each = chunks.par_iter_mut().zip(given);
    each.for_each(|(chunk, given)| chunk.fill(given, bands));
    chunks
}

/// The lists of each of the `ranges`, which are consecutive. A neighbour is listed by its `place`.
pub(crate) fn gather(
    ranges: &[Range<u32>],
    direction: Direction,
    lists: &[Listed<'_>],
    place: &(impl Fn(u32) -> u32 + Sync),
) -> Vec<Lists> {
    let (by_source, by_target): (&[Listed<'_>], &[Listed<'_>]) = match direction {
        Direction::Out => (lists, &[]),
        Direction::In => (&[], lists),
        Direction::Both => (lists, lists),
    };

    let mut pairs = vec![[0; 2]; by_target.iter().map(|list| list.pairs.len()).sum()];
    let mut weights = vec![0.0; by_target.iter().map(|list| list.weights.len()).sum()];
    let chunks = deal(by_target, &BandIndex::new(ranges), &mut pairs, &mut weights);

    let weighted = lists.iter().any(|list| !list.weights.is_empty());
    let lists_of = |(band, nodes): (usize, &Range<u32>)| {
        let received = chunks.iter().map(|chunk| (1, chunk.received_by(band)));
        let sent = by_source
            .iter()
            .map(|list| (0, list.part(sent_by(list.pairs, nodes))));
        let pieces: Vec<_> = received.chain(sent).collect();
        Lists::new(nodes, &pieces, weighted, place)
    };
    ranges.par_iter().enumerate().map(lists_of).collect()
}

#[cfg(test)]
mod tests {
    use mmsb_graph::Network;

    use super::*;

    #[test]
    fn each_node_gets_its_own_neighbours_and_weights_across_chunks_and_bands() {
        let scatter = |at: u32| [at % 1009, at.wrapping_mul(2_654_435_761) % 997];
        let network = Network::from_links(1010, true, (0..3 * CHUNK as u32 / 2).map(scatter));
        let pairs = &network.relations[0].replicates[0].links;
        let weights = &Vec::from_iter((0..pairs.len()).map(|at| at as f32));
        let all = [0..1, 1..3, 3..256, 256..900, 900..1010];

        for (direction, own_ends) in [
            (Direction::Out, 0..1),
            (Direction::In, 1..2),
            (Direction::Both, 0..2),
        ] {
            let mut expected = vec![Vec::new(); 1010];
            for own_end in own_ends.rev() {
                for (pair, &weight) in pairs.iter().zip(weights) {
                    expected[pair[own_end] as usize].push((pair[1 - own_end] + 7, weight));
                }
            }

            for ranges in [&all[..], &all[2..4], &[]] {
                let listed = [Listed { pairs, weights }];
                let lists = gather(ranges, direction, &listed, &|node| node + 7);
                assert_eq!(lists.len(), ranges.len());
                for (lists, nodes) in lists.iter().zip(ranges) {
                    for (index, node) in nodes.clone().enumerate() {
                        assert_eq!(Vec::from_iter(lists.of(index)), expected[node as usize]);
                    }
                }
            }
        }
    }
}
