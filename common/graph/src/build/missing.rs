//! Takes the pairs of a `--missing` table out of a network.

use mmsb_team::Team;

use super::scattered::Scattered;
use super::shuffle::Holders;
use crate::error::{Result, refuse};
use crate::side::PairRow;
use crate::text::{counted, quoted};
use crate::{Layer, Mode, Network, Pair, Reading};

pub fn apply(
    team: &dyn Team,
    rows: &[PairRow],
    scattered: &mut Scattered,
    reading: &mut Reading,
) -> Result<()> {
    let directory = scattered.directory(team);
    let target_mode = if scattered.network.two_mode {
        Mode::Targets
    } else {
        Mode::Sources
    };
    let sources =
        directory.resolve_all(&Vec::from_iter(rows.iter().map(|row| row.source.as_str())))?;
    let targets = directory
        .of(target_mode)
        .resolve_all(&Vec::from_iter(rows.iter().map(|row| row.target.as_str())))?;
    let nodes = sources.into_iter().zip(targets).map(<[_; 2]>::from);

    let network = &mut scattered.network;
    let mut lists = vec![Vec::new(); network.layers().count()];
    for (row, ends) in rows.iter().zip(nodes) {
        add_row(row, ends, network, &mut lists).map_err(|error| error.at(row.line))?;
    }
    let holders = Holders::new(team);
    for list in &mut lists {
        list.retain(|&[p, q]| holders.of(p, q) == team.rank());
    }

    let relations = network.relations.iter_mut();
    let layers = relations.flat_map(|relation| &mut relation.replicates);
    let mut hidden = 0;
    for (layer, pairs) in layers.zip(lists) {
        hidden += hide(layer, pairs);
    }

    team.add_up([&mut hidden])?;
    if hidden > 0 {
        let links = counted(hidden, "listed link");
        reading.note(format!("--missing hides {links}"));
    }
    Ok(())
}

/// Adds the row's pair to the list of each layer that it names.
fn add_row(
    row: &PairRow,
    [source, target]: [Option<u32>; 2],
    network: &Network,
    lists: &mut [Vec<Pair>],
) -> Result<()> {
    let [first, second] = if network.two_mode {
        ["source", "target"]
    } else {
        ["node"; 2]
    };
    let source = known(source, first, &row.source)?;
    let target = known(target, second, &row.target)?;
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

fn known(node: Option<u32>, kind: &str, name: &str) -> Result<u32> {
    let Some(node) = node else {
        let name = quoted(name);
        refuse!("the network has no {kind} {name}; correct or remove the row");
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
