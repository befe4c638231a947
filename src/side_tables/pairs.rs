//! The pairs that a user asks about.

use std::path::Path;

use mmsb_graph::side::PairRow;
use mmsb_graph::{Network, Pair};

use super::faults::fault_at;
use crate::error::Result;
use crate::lookup;

/// A row of a table of pairs.
#[derive(Clone, Copy, Debug)]
pub struct AskedPair {
    pub pair: Pair,
    /// If the network has several and the row names one.
    pub relation: Option<usize>,
}

/// The `rows` of the table at `path`.
pub fn pairs(path: &Path, rows: Vec<PairRow>, network: &Network) -> Result<Vec<AskedPair>> {
    let mut pairs = Vec::new();
    for row in rows {
        let [source, target] = network.resolve_pair([&row.source, &row.target]);
        let node = |node: Option<u32>, name: &str| {
            node.ok_or_else(|| fault_at(path, row.line, lookup::unknown_end(network, name)))
        };
        let [source, target] = [node(source, &row.source)?, node(target, &row.target)?];
        let relation = match row.relation {
            Some(name) if network.relations.len() > 1 => {
                let number = lookup::relation(network, &name);
                Some(number.map_err(|cause| fault_at(path, row.line, cause))?)
            }
            _ => None,
        };

        pairs.push(AskedPair {
            pair: [source, target],
            relation,
        });
    }
    Ok(pairs)
}
