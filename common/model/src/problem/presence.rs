//! When each node of a timed network has a link.

use std::ops::Range;

use mmsb_graph::{Network, packed};
use serde::{Deserialize, Serialize};

/// A row for each node at each step when it is present: by node, and then by step. Its fields are part of the
/// stored model format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Presence {
    /// Each node's first row, and then the number of rows.
    #[serde(with = "packed")]
    starts: Vec<u32>,
    /// Each row's step.
    #[serde(with = "packed")]
    steps: Vec<u32>,
}

impl Presence {
    pub fn of(network: &Network) -> Self {
        let mut latest = vec![u32::MAX; network.nodes()];
        let mut appearances = Vec::new();
        for step in 0..network.steps().len() as u32 {
            for relation in &network.relations {
                for &node in relation.replicates[step as usize].links.as_flattened() {
                    if std::mem::replace(&mut latest[node as usize], step) != step {
                        appearances.push((node as usize, step));
                    }
                }
            }
        }

        let mut starts = vec![0; network.nodes() + 1];
        for &(node, _) in &appearances {
            starts[node + 1] += 1;
        }
        for node in 0..network.nodes() {
            starts[node + 1] += starts[node];
        }

        let mut next = starts.clone();
        let mut steps = vec![0; appearances.len()];
        for (node, step) in appearances {
            steps[next[node] as usize] = step;
            next[node] += 1;
        }
        Self { starts, steps }
    }

    /// All its rows.
    pub fn rows(&self) -> usize {
        self.steps.len()
    }

    pub fn rows_of(&self, node: usize) -> Range<usize> {
        self.starts[node] as usize..self.starts[node + 1] as usize
    }

    pub fn step(&self, row: usize) -> usize {
        self.steps[row] as usize
    }

    /// `None` if the node is absent then.
    #[inline]
    pub fn row(&self, node: usize, step: usize) -> Option<usize> {
        let rows = self.rows_of(node);
        let place = self.steps[rows.clone()]
            .binary_search(&(step as u32))
            .ok()?;
        Some(rows.start + place)
    }
}
