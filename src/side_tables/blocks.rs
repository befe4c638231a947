//! A block matrix that the user fixes.

use std::path::Path;

use mmsb_graph::side::{self, BlockTable};
use mmsb_graph::text::{quoted, unguarded};
use mmsb_graph::{Files, Names, Network, Values};
use mmsb_model::{FixedBlocks, Model, block_fault};

use super::faults::{fault_at, fault_in};
use crate::error::{Error, Result};

/// The names of groups that have none of their own.
pub(super) fn numbered(groups: usize) -> Vec<String> {
    Names::numbered(groups).iter().map(String::from).collect()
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

        if let Some((row, cause)) = first_fault(rows, values, directed, model) {
            return Err(fault_at(path, lines[row], cause));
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

pub(crate) fn blocks_of_values(
    rows: &[Vec<f64>],
    network: &Network,
    model: Option<Model>,
) -> Result<FixedBlocks> {
    let fault = |cause: &str| Error::Input(format!("block_values: {cause}"));
    let [relation] = &network.relations[..] else {
        return Err(fault(
            "the network has several relations; give their matrices in a file, as blocks",
        ));
    };
    if rows.is_empty() || rows.iter().any(|row| row.len() != rows.len()) {
        return Err(fault(
            "the matrix is not square; give a row and a column for each group",
        ));
    }
    if let Some((row, cause)) = first_fault(rows, relation.values, network.directed, model) {
        return Err(fault(&format!("in the row at index {row}, {cause}")));
    }

    Ok(FixedBlocks {
        names: numbered(rows.len()),
        matrices: vec![rows.concat()],
    })
}

/// The row of a square matrix's first cell that the model cannot take, and why.
fn first_fault(
    rows: &[Vec<f64>],
    values: Values,
    directed: bool,
    model: Option<Model>,
) -> Option<(usize, String)> {
    for (from, row) in rows.iter().enumerate() {
        for (to, &cell) in row.iter().enumerate() {
            let mirror = rows[to][from];
            if let Some(cause) = block_fault(cell, mirror, values, directed, model) {
                return Some((from, cause));
            }
        }
    }
    None
}
