//! Labels of nodes, from a file or from memory.

use std::collections::{BTreeMap, HashMap};
use std::path::Path;

use mmsb_graph::side::{self, LabelOptions, LabelRow};
use mmsb_graph::text::{quoted, unguarded};
use mmsb_graph::{Directory, Files, Names};
use mmsb_model::Provenance;

use super::faults::{fault_at, fault_in};
use crate::error::{Error, Result};
use crate::labels::Labels;
use crate::lookup;
use crate::options::file_name;

/// Smaller shares are left out of a start.
pub(super) const LEAST_SHARE: f32 = 1e-9;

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
pub(crate) enum LabelSource<'a> {
    File {
        files: &'a dyn Files,
        path: &'a Path,
        options: &'a LabelOptions,
    },
    /// The `name` is that of the field or the argument.
    Values {
        name: &'static str,
        labels: &'a Labels,
    },
}

impl LabelSource<'_> {
    /// What messages call it.
    pub(super) fn name(&self) -> &Path {
        match self {
            Self::File { path, .. } => path,
            Self::Values { name, .. } => Path::new(name),
        }
    }

    fn fault_of(&self, row: &LabelRow, cause: String) -> Error {
        match self {
            Self::File { path, .. } => fault_at(path, row.line, cause),
            Self::Values { .. } => fault_in(self.name(), cause),
        }
    }

    fn read(&self, directory: Directory<'_>) -> Result<side::Labels> {
        match *self {
            Self::File {
                files,
                path,
                options,
            } => {
                let count_known =
                    |names: &[&str]| Ok(directory.resolve_all(names)?.iter().flatten().count());
                Ok(side::read_labels(files, path, options, &count_known)?)
            }
            Self::Values { name, labels } => Ok(side::Labels {
                rows: rows_of(labels).map_err(|cause| fault_in(self.name(), cause))?,
                column: name.to_owned(),
                note: Some("given in memory, and so not among the arguments".to_owned()),
                warning: None,
            }),
        }
    }
}

/// As in a file, a blank label is no label.
fn rows_of(labels: &Labels) -> std::result::Result<Vec<LabelRow>, String> {
    let mut rows = Vec::new();
    for (node, label, weight) in labels.0.iter().filter(|(_, label, _)| !label.is_empty()) {
        if !(weight.is_finite() && *weight >= 0.0) {
            return Err(format!(
                "{} has the weight {weight}; give a number of at least 0",
                quoted(node)
            ));
        }
        rows.push(LabelRow {
            node: node.clone(),
            label: label.clone(),
            weight: *weight,
            line: 0,
        });
    }
    Ok(rows)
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
    source: LabelSource<'_>,
    directory: Directory<'_>,
    named: &[String],
    unknown_nodes: UnknownNodes,
) -> Result<LabelTable> {
    let side::Labels {
        rows: table,
        column,
        note,
        warning,
    } = source.read(directory)?;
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
        match node {
            Some(node) => rows.push(LabelledNode {
                node,
                label: numbers[unguarded(&row.label)],
                weight: row.weight,
            }),
            None if unknown_nodes == UnknownNodes::Skip => skipped += 1,
            None => return Err(source.fault_of(row, lookup::unknown_node(&row.node))),
        }
    }

    if rows.is_empty() {
        let cause = "the table labels no node of the network; it needs rows of node,label";
        return Err(fault_in(source.name(), cause));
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
    /// (node, label).
    pub fn pairs(&self) -> Vec<(u32, u32)> {
        self.rows.iter().map(|row| (row.node, row.label)).collect()
    }

    pub(super) fn tell(&self, path: &Path, provenance: &mut Provenance) {
        let of_file = |text: &String| format!("{}: {text}", file_name(path));
        provenance.notes.extend(self.note.iter().map(of_file));
        provenance.warnings.extend(self.warning.iter().map(of_file));
    }

    /// (node, group, share), sorted, with each node's shares summing to 1.
    pub(super) fn shares(&self) -> Vec<(u32, u32, f32)> {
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
