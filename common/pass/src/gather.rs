//! Turns sorted pairs into each band's lists of neighbours, on all threads.
//!
//! Pairs are in the order of their sources, so a band's sources are one run. Its targets are scattered, and to write
//! each straight to its list would miss the cache every time. So pairs are first dealt to bands, a chunk at a time.

use std::ops::Range;

use mmsb_graph::{Direction, Pair};
use rayon::prelude::*;

use crate::Lists;

const CHUNK: usize = 1 << 18;
/// A node's band is looked up from that of the first node in its run of this many.
const GRANULE: usize = 256;

/// Pairs, and a weight for each or for none.
#[derive(Clone, Copy)]
pub(crate) struct Listed<'a>(pub &'a [Pair], pub &'a [f32]);

impl Listed<'_> {
    fn part(self, range: Range<usize>) -> Self {
        Self(
            &self.0[range.clone()],
            self.1.get(range).unwrap_or_default(),
        )
    }

    fn sent_by(self, nodes: &Range<u32>) -> Self {
        let from = |node: u32| self.0.partition_point(|pair| pair[0] < node);
        self.part(from(nodes.start)..from(nodes.end))
    }
}

/// A list whose chunks are each in the order of their targets' bands.
struct Dealt {
    pairs: Vec<Pair>,
    weights: Vec<f32>,
    /// For each chunk, where each band's pairs start, and where the last band's end.
    starts: Vec<Vec<u32>>,
}

impl Dealt {
    fn new(
        Listed(given, values): Listed<'_>,
        bands: usize,
        band_of: &(impl Fn(u32) -> usize + Sync),
    ) -> Self {
        let (mut pairs, mut weights) = (vec![[0; 2]; given.len()], vec![0.0; values.len()]);
        let weight_chunks = weights
            .chunks_mut(CHUNK)
            .chain(std::iter::repeat_with(Default::default));
        let chunks = Vec::from_iter(pairs.chunks_mut(CHUNK).zip(weight_chunks));
        let deal = |(chunk, (pairs, weights)): (usize, (&mut [Pair], &mut [f32]))| {
            let Listed(given, values) =
                Listed(given, values).part(chunk * CHUNK..chunk * CHUNK + pairs.len());
            let mut starts = vec![0; bands + 1];
            given
                .iter()
                .for_each(|pair| starts[band_of(pair[1]) + 1] += 1);
            (1..=bands).for_each(|band| starts[band] += starts[band - 1]);
            let mut cursors = starts.clone();
            for (index, &pair) in given.iter().enumerate() {
                let cursor = &mut cursors[band_of(pair[1])];
                pairs[*cursor as usize] = pair;
                if let Some(&value) = values.get(index) {
                    weights[*cursor as usize] = value;
                }
                *cursor += 1;
            }
            starts
        };
        let starts = chunks.into_par_iter().enumerate().map(deal).collect();
        Self {
            pairs,
            weights,
            starts,
        }
    }

    fn received_by(&self, band: usize) -> impl Iterator<Item = Listed<'_>> {
        self.starts.iter().enumerate().map(move |(chunk, starts)| {
            let place = |band: usize| chunk * CHUNK + starts[band] as usize;
            Listed(&self.pairs, &self.weights).part(place(band)..place(band + 1))
        })
    }
}

/// The lists of each of the `ranges`, which cover the nodes in order.
pub(crate) fn gather(
    ranges: &[Range<u32>],
    direction: Direction,
    lists: &[Listed<'_>],
) -> Vec<Lists> {
    let firsts = (0..ranges.last().map_or(0, |last| last.end)).step_by(GRANULE);
    let nearest = Vec::from_iter(
        firsts.map(|first| ranges.partition_point(|range| range.end <= first) as u32),
    );
    let band_of = |node: u32| {
        let mut band = nearest[node as usize / GRANULE] as usize;
        while ranges[band].end <= node {
            band += 1;
        }
        band
    };
    let to_deal = if direction == Direction::Out {
        &[]
    } else {
        lists
    };
    let dealt: Vec<Dealt> = to_deal
        .par_iter()
        .map(|&list| Dealt::new(list, ranges.len(), &band_of))
        .collect();
    let weighted = lists.iter().any(|list| !list.1.is_empty());
    let band = |(band, nodes): (usize, &Range<u32>)| {
        let received = dealt
            .iter()
            .flat_map(|dealt| dealt.received_by(band))
            .map(|piece| (1, piece));
        let sent = lists
            .iter()
            .filter(|_| direction != Direction::In)
            .map(|list| (0, list.sent_by(nodes)));
        Lists::new(nodes, &Vec::from_iter(received.chain(sent)), weighted)
    };
    ranges.par_iter().enumerate().map(band).collect()
}

#[cfg(test)]
mod tests {
    use mmsb_graph::Network;

    use super::*;

    #[test]
    fn each_node_gets_its_own_neighbours_and_weights_across_chunks_and_bands() {
        let scattered =
            (0..3 * CHUNK as u32 / 2).map(|at| [at % 1009, at.wrapping_mul(2_654_435_761) % 997]);
        let network = Network::from_links(1010, true, scattered);
        let pairs = &network.relations[0].replicates[0].links;
        let weights = Vec::from_iter((0..pairs.len()).map(|at| at as f32));
        let ranges = [0..1, 1..3, 3..256, 256..900, 900..1010];
        for (direction, owners) in [
            (Direction::Out, 0..1),
            (Direction::In, 1..2),
            (Direction::Both, 0..2),
        ] {
            let mut expected = vec![Vec::new(); 1010];
            for owner in owners.rev() {
                for (pair, &weight) in pairs.iter().zip(&weights) {
                    expected[pair[owner] as usize].push((pair[1 - owner], weight));
                }
            }
            let lists = gather(&ranges, direction, &[Listed(pairs, &weights)]);
            let each = lists
                .iter()
                .zip(&ranges)
                .flat_map(|(lists, nodes)| (0..nodes.len()).map(|at| lists.of(at)));
            assert!(each.map(Vec::from_iter).eq(expected), "{direction:?}");
        }
    }
}
