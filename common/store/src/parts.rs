//! A model in parts, which is version 2: a front, and then runs of nodes. Each member of a team writes
//! its own runs, and a reader need keep only the nodes that it wants.

use std::io::{self, Read, Write};

use mmsb_graph::{Layer, MOST_NODES, Network, Pair, Part, packed};
use mmsb_model::{Assembly, ByNode, Fit, GroupMasses, record_bytes};
use serde::{Deserialize, Serialize};

use crate::envelope::{Envelope, Sections, write_section};
use crate::error::{StoreError, damaged};

pub(crate) const MODEL: Envelope = Envelope {
    name: "model",
    magic: *b"MMSBFIT\n",
    version: 2,
};
/// At 32 groups a part is then about 4 MB.
const PART_NODES: usize = 1 << 14;
const MISMATCH: &str = "its parts do not match its front";

/// All of a model that is not by node.
#[derive(Debug, Serialize, Deserialize)]
pub struct Front {
    /// With no names or pairs.
    pub network: Network,
    /// With empty columns.
    pub fit: Fit,
    pub nodes: usize,
    /// Of the fit's columns, in a node's record.
    pub widths: Vec<u32>,
    /// `report.html`, which takes all nodes to make.
    pub report: String,
}

#[derive(Serialize, Deserialize)]
struct StoredPart {
    first: usize,
    /// Its nodes' names, and the pairs of which they are the sources.
    network: Network,
    #[serde(with = "packed")]
    records: Vec<u8>,
}

/// Some of a fit's nodes, numbered among themselves, with no prior and no levels.
#[derive(Debug)]
pub struct Excerpt {
    pub network: Network,
    pub fit: Fit,
    /// Of all the fit's nodes.
    pub masses: GroupMasses,
}

/// # Errors
/// If the writer fails.
pub fn write_front(writer: impl Write, front: &Front) -> io::Result<()> {
    MODEL.write(writer, front)
}

/// One member's parts. The front and every member's parts, in turn, are the file.
///
/// # Errors
/// If the writer fails.
pub fn write_parts(mut writer: impl Write, part: Part<'_>, fit: &Fit) -> io::Result<()> {
    let (_, columns) = fit.take_apart();
    let network = part.network;
    for start in (0..network.nodes()).step_by(PART_NODES) {
        let rows = start..network.nodes().min(start + PART_NODES);
        let nodes = part.first + rows.start as u32..part.first + rows.end as u32;
        let stored = StoredPart {
            first: nodes.start as usize,
            network: Network {
                relations: network.relations_from(&nodes),
                ..network.pick(rows.clone())
            },
            records: columns.records(rows),
        };
        write_section(&mut writer, &[], &stored)?;
    }
    Ok(())
}

pub(crate) fn read_front(sections: &mut Sections<impl Read>) -> Result<Front, StoreError> {
    let front: Front = sections.next()?;
    front.network.validate().map_err(damaged)?;
    if front.nodes > MOST_NODES || front.network.nodes() > 0 || record_bytes(&front.widths) == 0 {
        return Err(damaged(MISMATCH));
    }
    Ok(front)
}

impl Front {
    fn for_each_part(
        &self,
        mut sections: Sections<impl Read>,
        mut visit: impl FnMut(StoredPart) -> Result<(), StoreError>,
    ) -> Result<(), StoreError> {
        let mut next = 0;
        while next < self.nodes {
            let part: StoredPart = sections.next()?;
            let nodes = part.network.nodes();
            let is_sound = part.first == next
                && (1..=self.nodes - next).contains(&nodes)
                && part.network.validate_nodes().is_ok()
                && part.network.skeleton() == self.network
                && nodes.checked_mul(record_bytes(&self.widths)) == Some(part.records.len());
            if !is_sound {
                return Err(damaged(MISMATCH));
            }
            next += nodes;
            visit(part)?;
        }
        sections.end()
    }

    fn assembly(&self, nodes: usize) -> Result<Assembly, StoreError> {
        Assembly::new(&self.fit, &self.widths, nodes).ok_or_else(|| damaged(MISMATCH))
    }

    /// The fit of the nodes that have these names and records.
    fn fit_of(&self, network: &Network, records: &[u8]) -> Result<Fit, StoreError> {
        let mut assembly = self.assembly(network.nodes())?;
        let fit = assembly
            .push(records)
            .and_then(|()| assembly.finish(&self.fit, &[]));
        let mut fit = fit.ok_or_else(|| damaged(MISMATCH))?;
        fit.levels.clear();
        fit.validate(network).map_err(damaged)?;
        Ok(fit)
    }
}

fn layers_mut(network: &mut Network) -> impl Iterator<Item = &mut Layer> {
    let relations = network.relations.iter_mut();
    relations.flat_map(|relation| &mut relation.replicates)
}

fn append_pairs(network: &mut Network, mut more: Network) {
    for (layer, more) in layers_mut(network).zip(layers_mut(&mut more)) {
        layer.links.append(&mut more.links);
        layer.weights.append(&mut more.weights);
        layer.missing.append(&mut more.missing);
        layer.zeros.append(&mut more.zeros);
    }
}

/// The caller validates the result.
pub(crate) fn read_all(mut sections: Sections<impl Read>) -> Result<(Network, Fit), StoreError> {
    let front = read_front(&mut sections)?;

    // Asking first gives a message, where the allocation itself would end the process.
    let bytes = front.nodes as u128 * record_bytes(&front.widths) as u128;
    let mut room = Vec::<u8>::new();
    if room
        .try_reserve(bytes.try_into().unwrap_or(usize::MAX))
        .is_err()
    {
        return Err(StoreError::TooLarge(bytes));
    }
    drop(std::hint::black_box(room));

    let mut network = front.network.clone();
    let mut assembly = front.assembly(front.nodes)?;
    front.for_each_part(sections, |part| {
        network.append_nodes(&part.network);
        append_pairs(&mut network, part.network);
        assembly
            .push(&part.records)
            .ok_or_else(|| damaged(MISMATCH))
    })?;
    let fit = assembly.finish(&front.fit, &[]);
    Ok((network, fit.ok_or_else(|| damaged(MISMATCH))?))
}

pub(crate) fn read_some(
    mut sections: Sections<impl Read>,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<Excerpt, StoreError> {
    let mut front = read_front(&mut sections)?;
    front.fit.prior = None;

    let mut network = front.network.clone();
    let mut masses = GroupMasses::default();
    let mut kept: Vec<u32> = Vec::new();
    let mut records = Vec::new();
    front.for_each_part(sections, |mut part| {
        masses.add(&front.fit_of(&part.network, &part.records)?);

        let earlier = kept.len();
        let each = part
            .network
            .names
            .iter()
            .zip(part.records.chunks_exact(record_bytes(&front.widths)));
        for (node, (name, record)) in (part.first as u32..).zip(each) {
            // No fit has no node, so the first is always kept.
            if node == 0 || is_wanted(name) {
                kept.push(node);
                records.extend_from_slice(record);
            }
        }
        network.append_nodes(
            &part.network.pick(
                kept[earlier..]
                    .iter()
                    .map(|&node| node as usize - part.first),
            ),
        );
        part.network.relations = part
            .network
            .relations_where(|[source, _]| kept[earlier..].binary_search(&source).is_ok());
        append_pairs(&mut network, part.network);
        Ok(())
    })?;

    keep_pairs_among(&mut network, &kept);
    network.validate().map_err(damaged)?;
    let fit = front.fit_of(&network, &records)?;
    Ok(Excerpt {
        network,
        fit,
        masses,
    })
}

/// And numbers their ends by their places among `nodes`, which hold every source already.
fn keep_pairs_among(network: &mut Network, nodes: &[u32]) {
    network.relations = network.relations_where(|[_, target]| nodes.binary_search(&target).is_ok());
    let renumber = |pair: &mut Pair| {
        *pair = pair.map(|node| nodes.partition_point(|&other| other < node) as u32)
    };
    for layer in layers_mut(network) {
        let lists = [&mut layer.links, &mut layer.missing, &mut layer.zeros];
        lists.into_iter().flatten().for_each(renumber);
    }
}
