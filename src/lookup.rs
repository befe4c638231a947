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

/// For a name that is not at its end of a pair.
pub fn unknown_end(network: &Network, name: &str) -> String {
    match network.names.resolve(name) {
        Some(_) => format!(
            "{} is of the other kind of node; a pair is a source and then a target",
            quoted(name)
        ),
        None => unknown_node(name),
    }
}

/// The number of the step in time with this name.
pub fn step(network: &Network, name: &str) -> Result<usize, String> {
    let steps = network.steps();
    if steps.is_empty() {
        return Err("the fit has no steps in time; fit with --time".to_owned());
    }

    let known: Vec<String> = steps
        .iter()
        .take(RELATIONS_NAMED)
        .map(|step| quoted(step))
        .collect();
    let place = steps.iter().position(|&step| step == name);
    place.ok_or_else(|| {
        format!(
            "the fit has no step {}; its first ones are {}",
            quoted(name),
            known.join(", ")
        )
    })
}
