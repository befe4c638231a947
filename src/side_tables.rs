//! Matches the tables beside a network (labels, starts, priors, blocks, pairs) to its nodes and relations.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use mmsb_graph::side::{self, BlockTable, LabelOptions, PairRow};
use mmsb_graph::text::{quoted, unguarded};
use mmsb_graph::{Directory, Files, Names, Network, Pair, Part, ReadError, Values};
use mmsb_model::{FixedBlocks, Init, Model, Prior, Provenance, block_fault, facts};

use crate::error::{Error, Result};
use crate::fitted::Fit;
use crate::lookup;
use crate::options::file_name;
use crate::stored::is_stored_fit;

/// Smaller shares of an earlier fit are left out of a start.
const LEAST_SHARE: f32 = 1e-9;

fn fault_in(path: &Path, cause: impl Into<String>) -> Error {
    ReadError::new(cause).in_file(path).into()
}

fn fault_at(path: &Path, line: usize, cause: String) -> Error {
    ReadError::new(cause).at(line).in_file(path).into()
}

fn known(path: &Path, line: usize, node: Option<u32>, name: &str) -> Result<u32> {
    node.ok_or_else(|| fault_at(path, line, lookup::unknown_node(name)))
}

/// A table of labels, with its labels numbered.
pub(crate) struct LabelTable {
    pub labels: Vec<String>,
    /// In the table's order.
    pub rows: Vec<LabelledNode>,
    /// Rows that were passed over because the network lacks their node.
    pub skipped: usize,
    /// Where the labels were found, and what the user should hear of that.
    pub column: String,
    pub note: Option<String>,
    pub warning: Option<String>,
}

/// A table of labels that is yet to be read.
#[derive(Clone, Copy)]
pub(crate) struct LabelFile<'a> {
    pub files: &'a dyn Files,
    pub path: &'a Path,
    pub options: &'a LabelOptions,
}

pub(crate) struct LabelledNode {
    pub node: u32,
    pub label: u32,
    pub weight: f64,
}

/// What to do with a row whose node the network lacks.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum UnknownNodes {
    Refuse,
    Skip,
}

/// The `named` labels come first, in their order, if the table uses any of them; the others follow in natural order.
pub(crate) fn labels(
    LabelFile {
        files,
        path,
        options,
    }: LabelFile<'_>,
    directory: Directory<'_>,
    named: &[String],
    unknown_nodes: UnknownNodes,
) -> Result<LabelTable> {
    let count_known = |names: &[&str]| Ok(directory.resolve_all(names)?.iter().flatten().count());
    let side::Labels {
        rows: table,
        column,
        note,
        warning,
    } = side::read_labels(files, path, options, &count_known)?;
    let names: Vec<&str> = table.iter().map(|row| row.node.as_str()).collect();
    let nodes = directory.resolve_all(&names)?;

    let mut labels: Vec<String> = table
        .iter()
        .map(|row| unguarded(&row.label).to_owned())
        .collect();
    labels.sort_by(|a, b| Names::order(a, b));
    labels.dedup();
    if labels.iter().any(|label| named.contains(label)) {
        labels.retain(|label| !named.contains(label));
        labels = [named, &labels].concat();
    }
    let numbers: HashMap<&str, u32> = labels.iter().map(String::as_str).zip(0..).collect();

    let mut rows = Vec::new();
    let mut skipped = 0;
    for (row, node) in table.iter().zip(nodes).filter(|(row, _)| row.weight > 0.0) {
        match known(path, row.line, node, &row.node) {
            Ok(node) => rows.push(LabelledNode {
                node,
                label: numbers[unguarded(&row.label)],
                weight: row.weight,
            }),
            Err(_) if unknown_nodes == UnknownNodes::Skip => skipped += 1,
            Err(error) => return Err(error),
        }
    }

    if rows.is_empty() {
        let cause = "the table labels no node of the network; it needs rows of node,label";
        return Err(fault_in(path, cause));
    }
    Ok(LabelTable {
        labels,
        rows,
        skipped,
        column,
        note,
        warning,
    })
}

impl LabelTable {
    fn tell(&self, path: &Path, provenance: &mut Provenance) {
        let of_file = |text: &String| format!("{}: {text}", file_name(path));
        provenance.notes.extend(self.note.iter().map(of_file));
        provenance.warnings.extend(self.warning.iter().map(of_file));
    }

    /// (node, group, share), sorted, with each node's shares summing to 1.
    fn shares(&self) -> Vec<(u32, u32, f32)> {
        // Of rows that repeat a node and a label, the last counts.
        let by_key = self.rows.iter().map(|row| ((row.node, row.label), row));
        let rows: Vec<&LabelledNode> = BTreeMap::from_iter(by_key).into_values().collect();

        let mut shares = Vec::new();
        for of_node in rows.chunk_by(|a, b| a.node == b.node) {
            let total: f64 = of_node.iter().map(|row| row.weight).sum();
            for row in of_node {
                let share = (row.weight / total) as f32;
                shares.push((row.node, row.label, share.max(LEAST_SHARE)));
            }
        }
        shares
    }
}

/// A matrix that names no groups takes the prior's names, in their natural order.
pub(crate) fn prior(
    file: LabelFile<'_>,
    part: Part<'_>,
    blocks: Option<&mut FixedBlocks>,
    strength: f64,
    provenance: &mut Provenance,
) -> Result<Prior> {
    let path = file.path;
    let named = blocks.as_ref().map_or(&[][..], |blocks| &blocks.names);
    let table = labels(file, part.directory(), named, UnknownNodes::Refuse)?;
    table.tell(path, provenance);

    if let Some(blocks) = blocks
        && blocks.names != table.labels
    {
        if blocks.names != numbered(table.labels.len()) {
            let cause = "these labels are not the groups that --blocks names; make the two agree";
            return Err(fault_in(path, cause));
        }
        blocks.names.clone_from(&table.labels);
    }

    Ok(Prior {
        shares: table.shares(),
        labels: table.labels,
        strength,
    })
}

/// The names of groups that have none of their own.
fn numbered(groups: usize) -> Vec<String> {
    Names::numbered(groups).iter().map(String::from).collect()
}

pub(crate) fn init(
    file: LabelFile<'_>,
    part: Part<'_>,
    named: &[String],
    provenance: &mut Provenance,
) -> Result<Init> {
    let LabelFile { files, path, .. } = file;
    if is_stored_fit(files, path) {
        return init_from_fit(files, path, part);
    }

    let table = labels(file, part.directory(), named, UnknownNodes::Refuse)?;
    table.tell(path, provenance);
    Ok(Init {
        groups: table.labels.len(),
        shares: table.shares(),
        names: table.labels,
        labels: true,
        ..Init::default()
    })
}

fn init_from_fit(files: &dyn Files, path: &Path, part: Part<'_>) -> Result<Init> {
    let earlier = Fit::load_from(files, path)?;
    let fit = &earlier.inner;
    if earlier.network.two_mode {
        return Err(fault_in(
            path,
            "a fit of two modes cannot be a start; give a node,label table",
        ));
    }

    let shares = shares_in_common(&earlier, part)?;
    if shares.is_empty() {
        let cause = "this fit shares no node with the network; start from a fit of the same nodes";
        return Err(fault_in(path, cause));
    }

    let mut init = Init {
        groups: fit.k(),
        names: fit.groups.clone(),
        shares,
        ..Init::default()
    };
    let own = (!part.team.is_solo() && earlier.network.nodes() == part.nodes)
        .then(|| earlier.network.part(&part.own()));
    let own = own.as_ref().unwrap_or(&earlier.network);
    let is_same = own.names == part.network.names
        && own.relations == part.network.relations
        && (own.directed, own.unlisted) == (part.network.directed, part.network.unlisted);
    if !part.team.any(!is_same)? {
        init.blocks = Some((fit.model, fit.engine, fit.best().blocks.clone()));
        if facts(fit.model).shares_include_alpha {
            init.alpha = fit.alpha.clone().unwrap_or_default();
        }
    }
    Ok(init)
}

/// (node, group, share), for the nodes of the network that the earlier fit has too.
fn shares_in_common(earlier: &Fit, part: Part<'_>) -> Result<Vec<(u32, u32, f32)>> {
    let memberships = &earlier.inner.best().memberships;

    // Both networks hold their names in one order, so the shares come out sorted.
    let mut shares = Vec::new();
    for (earlier_node, name) in earlier.network.names.iter().enumerate() {
        let Some(node) = part.network.names.find(name) else {
            continue;
        };

        let mut own: Vec<(usize, f32)> = memberships.of(earlier_node).collect();
        own.retain(|&(_, share)| share >= LEAST_SHARE);
        own.sort_by_key(|&(group, _)| group);
        own.dedup_by_key(|&mut (group, _)| group);
        for (group, share) in own {
            shares.push([part.first + node, group as u32, share.to_bits()]);
        }
    }
    let all = part.team.concat(shares)?.into_iter();
    Ok(all
        .map(|[node, group, share]| (node, group, f32::from_bits(share)))
        .collect())
}

pub(crate) fn blocks(
    files: &dyn Files,
    path: &Path,
    network: &Network,
    model: Option<Model>,
) -> Result<FixedBlocks> {
    let relations: Vec<_> = network
        .relations
        .iter()
        .map(|relation| (relation.name.as_str(), relation.values))
        .collect();
    block_matrices(files, path, &relations, network.directed, model)
}

/// One matrix for each of the (name, family) of `relations`, with every cell checked.
pub fn block_matrices(
    files: &dyn Files,
    path: &Path,
    relations: &[(&str, Values)],
    directed: bool,
    model: Option<Model>,
) -> Result<FixedBlocks> {
    let BlockTable { groups, matrices } = side::read_blocks(files, path)?;
    if matrices.len() != relations.len() {
        let cause = format!(
            "this holds {} block matrices, and there are {} relations; \
             give one for each, in a first column named relation",
            matrices.len(),
            relations.len()
        );
        return Err(fault_in(path, cause));
    }

    let mut cells = Vec::new();
    for &(relation, values) in relations {
        let is_wanted =
            |name: &str| relations.len() == 1 || name == relation || unguarded(name) == relation;
        let Some((_, rows, lines)) = matrices.iter().find(|(name, ..)| is_wanted(name)) else {
            let name = quoted(relation);
            let cause = format!("there is no matrix for the relation {name}; add one");
            return Err(fault_in(path, cause));
        };

        for (from, row) in rows.iter().enumerate() {
            for (to, &cell) in row.iter().enumerate() {
                let mirror = rows[to][from];
                if let Some(cause) = block_fault(cell, mirror, values, directed, model) {
                    return Err(fault_at(path, lines[from], cause));
                }
            }
        }
        cells.push(rows.concat());
    }

    let names = if groups.is_empty() {
        numbered(matrices.first().map_or(0, |(_, rows, _)| rows.len()))
    } else {
        groups.iter().map(|name| unguarded(name).into()).collect()
    };
    Ok(FixedBlocks {
        names,
        matrices: cells,
    })
}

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
