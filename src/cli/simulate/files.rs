//! The files of a drawn network.

use std::fs::{self, File};
use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;

use mmsb::Values;
use mmsb::internal::Sheet;
use mmsb_graph::{Mode, Network};
use mmsb_model::Simulation;

/// All that there may be.
pub const FILES: [&str; 9] = [
    "edges.csv",
    "blocks.csv",
    "labels.csv",
    "truth.csv",
    "labels-targets.csv",
    "truth-targets.csv",
    "nodes.csv",
    "effects.csv",
    "timeline.csv",
];

/// Returns whether a name was guarded.
pub fn write(
    directory: &Path,
    simulation: &Simulation,
    groups: &[String],
    raw_names: bool,
) -> io::Result<bool> {
    let network = &simulation.network;
    let create = |name| File::create(directory.join(name)).map(|file| Sheet::new(file, raw_names));
    let [
        edges,
        blocks,
        labels,
        truth,
        target_labels,
        target_truth,
        nodes,
        effects,
        timeline,
    ] = FILES;
    fs::create_dir_all(directory)?;
    write_edges(&mut create(edges)?, network)?;

    let sources = 0..simulation.source_groups.unwrap_or(groups.len());
    let targets = simulation.source_groups.unwrap_or(0)..groups.len();
    create(blocks)?.blocks(
        network,
        &simulation.blocks,
        groups,
        [sources.clone(), targets.clone()],
    )?;

    let mut guarded = false;
    let modes = [
        (Mode::Sources, sources, labels, truth),
        (Mode::Targets, targets, target_labels, target_truth),
    ];
    for (mode, own_groups, labels, truth) in
        modes.into_iter().take(1 + usize::from(network.two_mode))
    {
        write_labels(
            &mut create(labels)?,
            simulation,
            groups,
            network.names.of(mode),
        )?;

        // These files alone have every name.
        let mut truth = create(truth)?;
        let name = |node| network.names.get(node);
        truth.memberships(
            name,
            &simulation.memberships,
            groups,
            [network.names.of(mode), own_groups],
        )?;
        guarded |= truth.guarded();
    }

    if !network.attributes.is_empty() {
        write_attributes(&mut create(nodes)?, network)?;
    }
    if let Some(planted) = &simulation.effects {
        create(effects)?.effects(planted, groups)?;
    }
    if let Some(planted) = &simulation.timeline {
        create(timeline)?.node_table(network.nodes(), &planted.table(network, groups), 0)?;
    }
    Ok(guarded)
}

/// A node with none has no row.
fn write_attributes(sheet: &mut Sheet<impl Write>, network: &Network) -> io::Result<()> {
    let attributes = &network.attributes;
    sheet.header(
        ["node"]
            .into_iter()
            .chain(attributes.iter().map(|attribute| attribute.name.as_str())),
    )?;
    sheet.rows(network.nodes(), 1 + attributes.len(), |node, cells| {
        let values = attributes.iter().map(|attribute| attribute.cells.get(node));
        if values.clone().any(|value| !value.is_empty()) {
            cells.name(network.names.get(node));
            cells.names(values);
            cells.end();
        }
    })
}

/// A node without links is not in an edge list, so it gets no label either.
fn write_labels(
    sheet: &mut Sheet<impl Write>,
    simulation: &Simulation,
    groups: &[String],
    nodes: Range<usize>,
) -> io::Result<()> {
    let network = &simulation.network;
    let mut linked = vec![false; network.nodes()];
    for (_, layer) in network.layers() {
        for &node in layer.links.as_flattened() {
            linked[node as usize] = true;
        }
    }

    sheet.header(["node", "label"])?;
    sheet.rows(nodes.len(), 2, |index, cells| {
        let node = nodes.start + index;
        if linked[node] {
            cells.name(network.names.get(node));
            cells.name(&groups[simulation.memberships.group(node)]);
            cells.end();
        }
    })
}

fn write_edges(sheet: &mut Sheet<impl Write>, network: &Network) -> io::Result<()> {
    let relations = || network.relations.iter();
    let has_weights = relations().any(|relation| relation.values != Values::Binary);
    let has_relations = network.relations.len() > 1;
    let has_replicates = relations().any(|relation| relation.replicates.len() > 1);

    let mut header = vec!["source", "target"];
    header.extend(has_weights.then_some("weight"));
    header.extend(has_relations.then_some("relation"));
    header.extend(has_replicates.then_some(if network.timed { "time" } else { "replicate" }));
    sheet.header(&header)?;

    for (relation, layer) in network.layers() {
        sheet.rows(layer.links.len(), header.len(), |index, cells| {
            cells.names(layer.links[index].map(|node| network.names.get(node as usize)));
            if has_weights {
                cells.number(layer.weight(index));
            }
            if has_relations {
                cells.name(&network.relations[relation].name);
            }
            if has_replicates {
                cells.name(&layer.name);
            }
            cells.end();
        })?;
    }
    Ok(())
}
