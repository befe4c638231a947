//! Finds what a user names in a network, or says that it is not there.

use mmsb_graph::Network;
use mmsb_graph::text::{quoted, unguarded};

/// A message names no more, since a wrong column can make a relation of every row.
const RELATIONS_NAMED: usize = 20;

pub fn unknown_node(name: &str) -> String {
    format!(
        "the network has no node {}; names must match exactly, letter case and spaces included",
        quoted(name)
    )
}

/// The number of the relation with this name.
pub fn relation(network: &Network, name: &str) -> Result<usize, String> {
    let names = || network.relations.iter().map(|relation| &*relation.name);
    for spelling in [name, unguarded(name)] {
        if let Some(number) = names().position(|known| known == spelling) {
            return Ok(number);
        }
    }

    let known: Vec<String> = names().take(RELATIONS_NAMED).map(quoted).collect();
    Err(format!(
        "the network has no relation {}; it has {}",
        quoted(name),
        known.join(", ")
    ))
}
