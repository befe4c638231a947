//! Takes the pairs of a `--missing` table out of a network.

use std::path::Path;

use crate::error::{Result, refuse};
use crate::text::{counted, quoted};
use crate::{Layer, Network, Pair, Reading, side};

pub fn apply(path: &Path, network: &mut Network, reading: &mut Reading) -> Result<()> {
    let mut lists: Vec<Vec<Pair>> = vec![Vec::new(); network.layers().count()];
    for row in side::read_pairs(path)? {
        let node = |name: &str| match network.names.resolve(name) {
            Some(node) => Ok(node),
            None => {
                refuse!(at row.line, "the network has no node {}; correct or remove the row", quoted(name))
            }
        };
        let pair = network.orient([node(&row.source)?, node(&row.target)?]);
        let allows = |wanted: &Option<String>, name: &str| {
            wanted.as_ref().is_none_or(|wanted| wanted == name)
        };
        let mut found = false;
        for ((relation, layer), list) in network.layers().zip(&mut lists) {
            if allows(&row.relation, &network.relations[relation].name)
                && allows(&row.replicate, &layer.name)
            {
                found = true;
                list.extend((pair[0] != pair[1]).then_some(pair));
            }
        }
        if !found {
            refuse!(at row.line, "the network has no such relation or replicate; correct or remove the row");
        }
    }
    let layers = network
        .relations
        .iter_mut()
        .flat_map(|relation| &mut relation.replicates);
    let hidden: usize = layers
        .zip(lists)
        .map(|(layer, pairs)| hide(layer, pairs))
        .sum();
    if hidden > 0 {
        reading.note(format!(
            "--missing hides {}",
            counted(hidden, "listed link")
        ));
    }
    Ok(())
}

/// Returns how many links were among `pairs`.
fn hide(layer: &mut Layer, pairs: Vec<Pair>) -> usize {
    layer.missing.extend(pairs);
    layer.missing.sort_unstable();
    layer.missing.dedup();
    let observed = |pair: &Pair| layer.missing.binary_search(pair).is_err();
    let before = layer.links.len();
    let mut links = layer.links.iter();
    layer.weights.retain(|_| links.next().is_some_and(observed));
    layer.links.retain(observed);
    layer.zeros.retain(observed);
    before - layer.links.len()
}
