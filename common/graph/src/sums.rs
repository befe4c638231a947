//! Sums over pairs, by node or by cell of a table. They run on all threads, and do not depend on how many there are.

use std::ops::{AddAssign, Range};

use rayon::prelude::*;

use crate::{Network, Pair};

/// Below this many pairs, a second thread gains nothing.
const SHARED_PAIRS: usize = 1 << 16;
/// Each part reads every pair, so more would gain little.
const MOST_PARTS: usize = 8;
const BATCH: usize = 1024;

/// Which of a node's pairs are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Direction {
    Out,
    In,
    /// All pairs of an undirected network.
    Both,
}

impl Direction {
    pub fn of(network: &Network) -> &'static [Self] {
        if network.directed {
            &[Self::Out, Self::In]
        } else {
            &[Self::Both]
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }

    /// Adds `term(index)` of each of the sorted `pairs` to the total of its source, its target or both. Each thread
    /// takes a run of nodes, so the order of a node's terms does not depend on the threads.
    pub fn add_up<T: AddAssign + Send>(
        self,
        pairs: &[Pair],
        term: impl Fn(usize) -> T + Sync,
        totals: &mut [T],
    ) {
        let parts = if pairs.len() < SHARED_PAIRS {
            1
        } else {
            rayon::current_num_threads().min(MOST_PARTS)
        };
        let each = totals.len().div_ceil(parts).max(1);
        totals
            .par_chunks_mut(each)
            .enumerate()
            .for_each(|(part, totals)| {
                let (first, count) = (part * each, totals.len());
                if self != Self::In {
                    let from =
                        |node: usize| pairs.partition_point(|pair| (pair[0] as usize) < node);
                    (from(first)..from(first + count))
                        .for_each(|at| totals[pairs[at][0] as usize - first] += term(at));
                }
                if self != Self::Out {
                    let mut own = [0; BATCH];
                    for (batch, some) in pairs.chunks(BATCH).enumerate() {
                        // Storing always, and only then counting, leaves no branch to mispredict.
                        let mut found = 0;
                        for (at, pair) in (batch * BATCH..).zip(some) {
                            own[found % BATCH] = at;
                            found += usize::from((pair[1] as usize).wrapping_sub(first) < count);
                        }
                        own[..found]
                            .iter()
                            .for_each(|&at| totals[pairs[at][1] as usize - first] += term(at));
                    }
                }
            });
    }
}

/// Adds the (cell, value) that `term` gives for each number below `count`.
pub fn add_by_cell(count: usize, cells: &mut [f64], term: impl Fn(usize) -> (usize, f64) + Sync) {
    let add = |cells: &mut [f64], indices: Range<usize>| {
        indices
            .map(&term)
            .for_each(|(at, value)| cells[at] += value)
    };
    // Each part has a table of its own, which must be small beside its work.
    let each = count.div_ceil(64).max(SHARED_PAIRS).max(16 * cells.len());
    if count <= each {
        return add(cells, 0..count);
    }
    let part = |first: usize| {
        let mut own = vec![0.0; cells.len()];
        add(&mut own, first..count.min(first + each));
        own
    };
    for own in (0..count)
        .into_par_iter()
        .step_by(each)
        .map(part)
        .collect::<Vec<_>>()
    {
        cells
            .iter_mut()
            .zip(own)
            .for_each(|(cell, value)| *cell += value);
    }
}

impl Network {
    /// Each node's links in all layers, either way.
    pub fn degrees(&self) -> Vec<u32> {
        let mut degrees = vec![0; self.nodes()];
        self.layers()
            .for_each(|(_, layer)| Direction::Both.add_up(&layer.links, |_| 1, &mut degrees));
        degrees
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_gets_each_term_once() {
        for count in [10, 3 * SHARED_PAIRS + 1] {
            let mut cells = [0.5; 3];
            add_by_cell(count, &mut cells, |at| (at % 3, at as f64));
            assert_eq!(
                cells,
                [0, 1, 2].map(|first| 0.5 + (first..count).step_by(3).sum::<usize>() as f64)
            );
        }
    }

    #[test]
    fn totals_are_those_of_a_plain_loop_on_any_number_of_threads() {
        let scattered = (0..2 * SHARED_PAIRS as u32)
            .map(|at| [at % 1009, at.wrapping_mul(2_654_435_761) % 997]);
        let network = Network::from_links(1010, true, scattered);
        let pairs = &network.relations[0].replicates[0].links;
        assert!(pairs.len() > SHARED_PAIRS);
        for (direction, ends) in [
            (Direction::Out, 0..1),
            (Direction::In, 1..2),
            (Direction::Both, 0..2),
        ] {
            let mut expected = vec![0; 1010];
            for (at, pair) in pairs.iter().enumerate() {
                pair[ends.clone()]
                    .iter()
                    .for_each(|&node| expected[node as usize] += at);
            }
            for threads in [1, 3] {
                let (pool, mut totals) = (
                    rayon::ThreadPoolBuilder::new().num_threads(threads).build(),
                    vec![0; 1010],
                );
                pool.unwrap()
                    .install(|| direction.add_up(pairs, |at| at, &mut totals));
                assert_eq!(totals, expected);
            }
        }
    }
}
