//! Tells the user what became of the rows: the network's counts, and warnings about its values.

use mmsb_team::Team;

use super::merge::MergeCounts;
use super::scattered::Scattered;
use super::shuffle::unite_bits;
use crate::error::Result;
use crate::text::counted;
use crate::{Mode, Network, Reading, Relation, RelationReading, Unlisted, Values};

pub fn report(
    team: &dyn Team,
    scattered: &Scattered,
    counts: MergeCounts,
    reading: &mut Reading,
) -> Result<()> {
    let network = &scattered.network;
    reading.nodes = scattered.nodes;
    reading.directed = network.has_arcs();
    reading.two_mode = network.two_mode;
    reading.targets = team.count_before(network.names.of(Mode::Targets).len())?.1;
    reading.isolated = isolated_nodes(team, scattered)?;
    reading.missing = network.layers().map(|(_, layer)| layer.missing.len()).sum();
    let mut zeros = network.layers().map(|(_, layer)| layer.zeros.len()).sum();
    team.add_up([&mut reading.missing, &mut zeros])?;

    for relation in &network.relations {
        let layers = &relation.replicates;
        let mut edges = layers.iter().map(|layer| layer.links.len()).sum();
        team.add_up([&mut edges])?;
        reading.edges += edges;
        reading.relations.push(RelationReading {
            name: relation.name.clone(),
            values: relation.values,
            replicates: layers.len(),
            edges,
        });
    }

    report_values(&counts, reading);
    if !counts.weighted {
        warn_of_no_values(network, zeros, reading);
    }
    reading.weighted = counts.weighted;
    reading.dropped = counts.dropped;
    Ok(())
}

fn isolated_nodes(team: &dyn Team, scattered: &Scattered) -> Result<usize> {
    let mut linked = vec![0_u64; scattered.nodes.div_ceil(64)];
    for (_, layer) in scattered.network.layers() {
        for &node in layer.links.as_flattened() {
            linked[node as usize / 64] |= 1 << (node % 64);
        }
    }
    let words = unite_bits(team, linked)?.into_iter();
    Ok(scattered.nodes - words.map(|word| word.count_ones() as usize).sum::<usize>())
}

fn report_values(counts: &MergeCounts, reading: &mut Reading) {
    if counts.unused_weights {
        reading.warn(
            "the weights are not used: any value but 0 is a link; --values strength uses them, \
             and --values binary says that this is meant",
        );
    }
    if let Some(family) = counts.adopted {
        let name = if family == Values::Real {
            "real"
        } else {
            "strength"
        };
        reading.note(format!(
            "every pair is linked, so the weights are used, as with --values {name}"
        ));
    }
    if counts.negative_links > 0 {
        let values = counted(counts.negative_links, "negative value");
        reading.warn(format!(
            "{values} read as a link; --values real keeps the sign"
        ));
    }
    if counts.fractional_counts > 0 {
        let values = counted(counts.fractional_counts, "count");
        reading.warn(format!(
            "{values} with a fraction; --values strength may suit the data better"
        ));
    }
    if counts.averaged > 0 {
        let pairs = counted(counts.averaged, "pair");
        reading.warn(format!(
            "{pairs} listed more than once, and given the mean of the values"
        ));
    }
}

/// For a network in which every link has the value 1.
fn warn_of_no_values(network: &Network, zeros: usize, reading: &mut Reading) {
    let needs_weights = |relation: &Relation| {
        matches!(
            relation.values,
            Values::Probability | Values::Real | Values::Strength
        )
    };
    if network.relations.iter().any(needs_weights) {
        reading.warn(
            "every link has the value 1; \
             if the values are in a column that was not found, give --weight",
        );
    }

    if network.unlisted == Unlisted::Missing && zeros == 0 {
        reading
            .warn("with --unlisted missing and no pair listed as 0, every observed pair is a link");
    }
}
