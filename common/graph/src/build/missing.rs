//! Takes the pairs of a `--missing` table out of a network.

use std::path::Path;

use crate::error::{Result, refuse};
use crate::side::{self, PairRow};
use crate::text::{counted, quoted};
use crate::{Layer, Network, Pair, Reading};

pub fn apply(path: &Path, network: &mut Network, reading: &mut Reading) -> Result<()> {
    let mut lists = vec![Vec::new(); network.layers().count()];
    for row in side::read_pairs(path)? {
        add_row(&row, network, &mut lists).map_err(|error| error.at(row.line))?;
    }

    let relations = network.relations.iter_mut();
    let layers = relations.flat_map(|relation| &mut relation.replicates);
    let mut hidden = 0;
    for (layer, pairs) in layers.zip(lists) {
        hidden += hide(layer, pairs);
    }

    if hidden > 0 {
        let links = counted(hidden, "listed link");
        reading.note(format!("--missing hides {links}"));
    }
    Ok(())
}

/// Adds the row's pair to the list of each layer that it names.
fn add_row(row: &PairRow, network: &Network, lists: &mut [Vec<Pair>]) -> Result<()> {
    let source = find_node(network, &row.source)?;
    let target = find_node(network, &row.target)?;
    let allows =
        |wanted: &Option<String>, name: &str| wanted.as_ref().is_none_or(|wanted| wanted == name);

    let mut has_layer = false;
    for ((relation, layer), list) in network.layers().zip(lists) {
        let relation = &network.relations[relation];
        if allows(&row.relation, &relation.name) && allows(&row.replicate, &layer.name) {
            has_layer = true;
            if source != target {
                list.push(network.orient([source, target]));
            }
        }
    }

    if !has_layer {
        refuse!("the network has no such relation or replicate; correct or remove the row");
    }
    Ok(())
}

fn find_node(network: &Network, name: &str) -> Result<u32> {
    let Some(node) = network.names.resolve(name) else {
        let name = quoted(name);
        refuse!("the network has no node {name}; correct or remove the row");
    };
    Ok(node)
}

/// Returns how many links were among `pairs`.
fn hide(layer: &mut Layer, pairs: Vec<Pair>) -> usize {
    layer.missing.extend(pairs);
    layer.missing.sort_unstable();
    layer.missing.dedup();
    let is_observed = |pair: &Pair| layer.missing.binary_search(pair).is_err();

    // The weights go first, while each still stands beside its link.
    let mut links = layer.links.iter();
    layer
        .weights
        .retain(|_| links.next().is_some_and(is_observed));

    let links_before = layer.links.len();
    layer.links.retain(is_observed);
    layer.zeros.retain(is_observed);
    links_before - layer.links.len()
}
