//! Matches the tables beside a network (labels, starts, priors, blocks, pairs) to its nodes and relations.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io::Read;
use std::path::Path;

use mmsb_graph::side::{self, BlockTable};
use mmsb_graph::text::{quoted, unguarded};
use mmsb_graph::{Names, Network, Pair, ReadError, Values};
use mmsb_model::{FixedBlocks, Init, Model, Prior};

use crate::Fit;
use crate::error::{Error, Result};

/// Smaller shares of an earlier fit are left out of a start.
const LEAST_SHARE: f32 = 1e-9;

fn fault(path: &Path, line: Option<usize>, cause: String) -> Error {
    line.into_iter()
        .fold(ReadError::new(cause), ReadError::at)
        .in_file(path)
        .into()
}

pub(crate) fn unknown_node(name: &str) -> String {
    format!(
        "the network has no node {}; names must match exactly, letter case and spaces included",
        quoted(name)
    )
}

fn node(path: &Path, line: usize, network: &Network, name: &str) -> Result<u32> {
    network
        .names
        .resolve(name)
        .ok_or_else(|| fault(path, Some(line), unknown_node(name)))
}

/// The number of the relation with this name.
pub(crate) fn relation(network: &Network, name: &str) -> std::result::Result<usize, String> {
    let find = |name: &str| {
        network
            .relations
            .iter()
            .position(|relation| relation.name == name)
    };
    find(name).or_else(|| find(unguarded(name))).ok_or_else(|| {
        let names: Vec<String> = network
            .relations
            .iter()
            .take(20)
            .map(|relation| quoted(&relation.name))
            .collect();
        format!(
            "the network has no relation {}; it has {}",
            quoted(name),
            names.join(", ")
        )
    })
}

/// A table of labels, with its labels numbered.
pub(crate) struct Labelled {
    pub labels: Vec<String>,
    /// (node, label, weight), in the table's order.
    pub rows: Vec<(u32, u32, f64)>,
    /// Rows that were passed over because the network lacks their node.
    pub strangers: usize,
}

/// The `named` labels come first, in their order, if the table uses any of them; the others follow in natural order.
pub(crate) fn labels(
    path: &Path,
    network: &Network,
    named: &[String],
    skip_strangers: bool,
) -> Result<Labelled> {
    let table = side::read_labels(path)?;
    let mut labels: Vec<String> = table
        .iter()
        .map(|row| unguarded(&row.label).to_owned())
        .collect();
    labels.sort_by(|a, b| Names::order(a, b));
    labels.dedup();
    if labels.iter().any(|label| named.contains(label)) {
        labels = named
            .iter()
            .cloned()
            .chain(labels.into_iter().filter(|label| !named.contains(label)))
            .collect();
    }
    let numbers: HashMap<&str, u32> = labels.iter().map(String::as_str).zip(0..).collect();
    let (mut rows, mut strangers) = (Vec::new(), 0);
    for row in table.iter().filter(|row| row.weight > 0.0) {
        match node(path, row.line, network, &row.node) {
            Ok(node) => rows.push((node, numbers[unguarded(&row.label)], row.weight)),
            Err(_) if skip_strangers => strangers += 1,
            Err(error) => return Err(error),
        }
    }
    if rows.is_empty() {
        return Err(fault(
            path,
            None,
            "the table labels no node of the network; it needs rows of node,label".into(),
        ));
    }
    Ok(Labelled {
        labels,
        rows,
        strangers,
    })
}

impl Labelled {
    /// (node, group, share), sorted, with each node's shares summing to 1.
    fn shares(&self) -> Vec<(u32, u32, f32)> {
        let weights: BTreeMap<(u32, u32), f64> = self
            .rows
            .iter()
            .map(|&(node, label, weight)| ((node, label), weight))
            .collect();
        let weights: Vec<_> = weights.into_iter().collect();
        let of_node = |own: &[((u32, u32), f64)]| {
            let total: f64 = own.iter().map(|entry| entry.1).sum();
            own.iter()
                .map(|&((node, label), weight)| {
                    (node, label, ((weight / total) as f32).max(LEAST_SHARE))
                })
                .collect::<Vec<_>>()
        };
        weights
            .chunk_by(|a, b| a.0.0 == b.0.0)
            .flat_map(of_node)
            .collect()
    }
}

/// A matrix that names no groups takes the prior's names, in their natural order.
pub(crate) fn prior(
    path: &Path,
    network: &Network,
    blocks: Option<&mut FixedBlocks>,
    strength: f64,
) -> Result<Prior> {
    let labelled = labels(
        path,
        network,
        blocks.as_ref().map_or(&[], |blocks| &blocks.names),
        false,
    )?;
    if let Some(blocks) = blocks.filter(|blocks| blocks.names != labelled.labels) {
        if !blocks
            .names
            .iter()
            .eq(Names::numbered(labelled.labels.len()).iter())
        {
            return Err(fault(
                path,
                None,
                "these labels are not the groups that --blocks names; make the two agree".into(),
            ));
        }
        blocks.names.clone_from(&labelled.labels);
    }
    Ok(Prior {
        shares: labelled.shares(),
        labels: labelled.labels,
        strength,
    })
}

pub(crate) fn init(path: &Path, network: &Network, named: &[String]) -> Result<Init> {
    let mut start = [0; 8];
    let is_model = path.is_file()
        && File::open(path)
            .and_then(|mut file| file.read_exact(&mut start))
            .is_ok()
        && mmsb_store::is_model(&start);
    if !is_model && !path.is_dir() {
        let labelled = labels(path, network, named, false)?;
        return Ok(Init {
            groups: labelled.labels.len(),
            shares: labelled.shares(),
            labels: true,
            ..Init::default()
        });
    }
    let Fit {
        network: earlier,
        inner: fit,
    } = Fit::load(path)?;
    let mut shares = Vec::new();
    // Both networks hold their names in one order, so the shares come out sorted.
    for (old, node) in earlier
        .names
        .iter()
        .enumerate()
        .filter_map(|(old, name)| Some((old, network.names.find(name)?)))
    {
        let mut own: Vec<_> = fit
            .best()
            .memberships
            .of(old)
            .filter(|held| held.1 >= LEAST_SHARE)
            .collect();
        own.sort_by_key(|held| held.0);
        own.dedup_by_key(|held| held.0);
        shares.extend(
            own.into_iter()
                .map(|(group, share)| (node, group as u32, share)),
        );
    }
    if shares.is_empty() {
        return Err(fault(
            path,
            None,
            "this fit shares no node with the network; start from a fit of the same nodes".into(),
        ));
    }
    let same = *earlier == *network;
    let blocks = same.then(|| (fit.model, fit.engine, fit.best().blocks.clone()));
    let alpha = fit
        .alpha
        .clone()
        .filter(|_| same && fit.model == Model::Mmsb)
        .unwrap_or_default();
    Ok(Init {
        groups: fit.k(),
        shares,
        labels: false,
        blocks,
        alpha,
    })
}

pub(crate) fn blocks(path: &Path, network: &Network, model: Option<Model>) -> Result<FixedBlocks> {
    let relations: Vec<_> = network
        .relations
        .iter()
        .map(|relation| (relation.name.as_str(), relation.values))
        .collect();
    block_matrices(path, &relations, network.directed, model)
}

/// One matrix for each of the (name, family) of `relations`, with every cell checked.
pub fn block_matrices(
    path: &Path,
    relations: &[(&str, Values)],
    directed: bool,
    model: Option<Model>,
) -> Result<FixedBlocks> {
    let BlockTable { groups, matrices } = side::read_blocks(path)?;
    if matrices.len() != relations.len() {
        let cause = format!(
            "this holds {} block matrices, and there are {} relations; give one for each, in a first column named relation",
            matrices.len(),
            relations.len()
        );
        return Err(fault(path, None, cause));
    }
    let mut cells = Vec::new();
    for &(name, values) in relations {
        let matrix = matrices.iter().find(|matrix| {
            relations.len() == 1 || matrix.0 == name || unguarded(&matrix.0) == name
        });
        let (_, rows, lines) = matrix.ok_or_else(|| {
            fault(
                path,
                None,
                format!(
                    "there is no matrix for the relation {}; add one",
                    quoted(name)
                ),
            )
        })?;
        for (g, (row, &line)) in rows.iter().zip(lines).enumerate() {
            if let Some(cause) = row.iter().zip(rows).find_map(|(&cell, other)| {
                FixedBlocks::fault(cell, other[g], values, directed, model)
            }) {
                return Err(fault(path, Some(line), cause));
            }
        }
        cells.push(rows.concat());
    }
    let size = matrices.first().map_or(0, |matrix| matrix.1.len());
    let names = if groups.is_empty() {
        Names::numbered(size).iter().map(String::from).collect()
    } else {
        groups.iter().map(|name| unguarded(name).into()).collect()
    };
    Ok(FixedBlocks {
        names,
        matrices: cells,
    })
}

/// Each row's pair, and its relation if the network has several and the row names one.
pub fn pairs(path: &Path, network: &Network) -> Result<Vec<(Pair, Option<usize>)>> {
    let row = |row: side::PairRow| {
        let pair = [
            node(path, row.line, network, &row.source)?,
            node(path, row.line, network, &row.target)?,
        ];
        let named = row
            .relation
            .filter(|_| network.relations.len() > 1)
            .map(|name| relation(network, &name));
        Ok((
            pair,
            named
                .transpose()
                .map_err(|cause| fault(path, Some(row.line), cause))?,
        ))
    };
    side::read_pairs(path)?.into_iter().map(row).collect()
}
