//! Sums over pairs, by node or by cell of a table. They run on all threads, and do not depend on how many there are.

use std::ops::{AddAssign, Range};

use rayon::prelude::*;

use crate::network::{Network, Pair};

/// Below this many pairs, a second thread gains nothing.
const SHARED_PAIRS: usize = 1 << 16;
/// Each part reads every pair, so more would gain little.
const MOST_PARTS: usize = 8;
/// Pairs that are looked up at once.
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

    /// Adds `term(index)` of each of the sorted `pairs` to the total of its source, its target or
    /// both.
    pub fn add_up<T: AddAssign + Send>(
        self,
        pairs: &[Pair],
        term: impl Fn(usize) -> T + Sync,
        totals: &mut [T],
    ) {
        self.add_up_from(0, pairs, term, totals);
    }

    /// The same for the nodes from `first` on, as many as there are totals. Each thread takes a run
    /// of nodes, so the order of a node's terms does not depend on the threads.
    pub fn add_up_from<T: AddAssign + Send>(
        self,
        first: u32,
        pairs: &[Pair],
        term: impl Fn(usize) -> T + Sync,
        totals: &mut [T],
    ) {
        let parts = match pairs.len() {
            ..SHARED_PAIRS => 1,
            _ => rayon::current_num_threads().min(MOST_PARTS),
        };
        let each = totals.len().div_ceil(parts).max(1);

        let add_part = |(part, totals): (usize, &mut [T])| {
            let first = first + (part * each) as u32;
            if self != Self::In {
                for at in sent_by(pairs, &(first..first + totals.len() as u32)) {
                    totals[(pairs[at][0] - first) as usize] += term(at);
                }
            }
            if self != Self::Out {
                add_to_targets(first, pairs, &term, totals);
            }
        };
        totals.par_chunks_mut(each).enumerate().for_each(add_part);
    }
}

/// Where, among sorted pairs, those lie whose source is one of `nodes`.
pub fn sent_by(pairs: &[Pair], nodes: &Range<u32>) -> Range<usize> {
    let first_from = |node: u32| pairs.partition_point(|pair| pair[0] < node);
    first_from(nodes.start)..first_from(nodes.end)
}

fn add_to_targets<T: AddAssign>(
    first: u32,
    pairs: &[Pair],
    term: impl Fn(usize) -> T,
    totals: &mut [T],
) {
    let mut own = [0; BATCH];
    for (batch, some) in pairs.chunks(BATCH).enumerate() {
        // Storing always, and only then counting, leaves no branch to mispredict.
        let mut found = 0;
        for (at, pair) in (batch * BATCH..).zip(some) {
            own[found % BATCH] = at;
            found += usize::from((pair[1].wrapping_sub(first) as usize) < totals.len());
        }

        for &at in &own[..found] {
            totals[(pairs[at][1] - first) as usize] += term(at);
        }
    }
}

/// Adds each (cell, value). Many are worked out before any is added, so that their waits for memory
/// overlap.
pub fn add_to_cells(terms: impl Iterator<Item = (usize, f64)>, cells: &mut [f64]) {
    let mut batch = [(0, 0.0); BATCH];
    let mut add =
        |batch: &[(usize, f64)]| batch.iter().for_each(|&(cell, value)| cells[cell] += value);
    let left = terms.fold(0, |count, term| {
        batch[count] = term;
        if count + 1 == BATCH {
            add(&batch);
        }
        (count + 1) % BATCH
    });
    add(&batch[..left]);
}

/// Adds the (cell, value) that `term` gives for each number below `count`.
pub fn add_by_cell(count: usize, cells: &mut [f64], term: impl Fn(usize) -> (usize, f64) + Sync) {
    let add = |cells: &mut [f64], indices: Range<usize>| add_to_cells(indices.map(&term), cells);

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

    let parts: Vec<_> = (0..count).into_par_iter().step_by(each).map(part).collect();
    for part in parts {
        for (cell, value) in cells.iter_mut().zip(part) {
            *cell += value;
        }
    }
}

impl Network {
    /// Each node's links in all layers, either way.
    pub fn degrees(&self) -> Vec<u32> {
        let mut degrees = vec![0; self.nodes()];
        for (_, layer) in self.layers() {
            Direction::Both.add_up(&layer.links, |_| 1, &mut degrees);
        }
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
