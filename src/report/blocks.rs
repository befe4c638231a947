//! The block matrices, as far as a page can show them.

use mmsb_graph::Values;
use mmsb_model::{BlockMeaning, Model, facts};
use serde_json::{Value, json};

use super::text::{rounded, shown_name};
use crate::census::Census;
use crate::fit_part::{FitPart, Result};
use crate::observed::Observed;

/// With more, each matrix would have under 17 groups.
const MOST_RELATIONS: usize = 100;
/// With more, a cell would be under three pixels wide on a phone.
const MOST_GROUPS: usize = 100;
/// Over all relations, which keeps this part of the page under a megabyte.
const MOST_CELLS: usize = 30_000;

/// The groups that are shown as rows and as columns, and each relation's cells among them.
pub fn matrices(census: &Census<'_>) -> Result<([Vec<usize>; 2], Vec<Value>)> {
    let FitPart { part, fit } = census.held;
    let network = part.network;
    let relations = &network.relations[..network.relations.len().min(MOST_RELATIONS)];
    let most_groups = (MOST_CELLS / relations.len()).isqrt().min(MOST_GROUPS);

    let [rows, columns] = fit
        .block_groups()
        .map(|groups| census.largest_among(groups, most_groups));

    let mut groups = [&rows[..], &columns].concat();
    groups.sort_unstable();
    groups.dedup();
    let shown = |cells: &[f64]| {
        let of_row = |row: usize| {
            cells[row * groups.len()..][groups.len() - columns.len()..groups.len()].iter()
        };
        Vec::from_iter((0..rows.len()).flat_map(of_row).copied().map(rounded))
    };

    let mut matrices = Vec::new();
    for (number, (relation, blocks)) in relations.iter().zip(&fit.best().blocks).enumerate() {
        let mut cells = Vec::new();
        for &from in &rows {
            let row = blocks.row(from);
            cells.extend(columns.iter().map(|&to| rounded(row[to])));
        }

        let (unit, meaning) = meaning(fit.model, relation.values);
        matrices.push(json!({
            "relation": shown_name(&relation.name),
            "cells": cells,
            "unit": unit,
            "meaning": meaning,
            "observed": counted(Observed::new(part, number, &census.labels, &groups)?, relation.values, &shown),
        }));
    }
    Ok(([rows, columns], matrices))
}

/// The tables that stand beside a model's blocks. A cell with nothing to measure is null.
fn counted(observed: Observed, values: Values, shown: &dyn Fn(&[f64]) -> Vec<f64>) -> Vec<Value> {
    let table = |title: &str, unit: &str, cells: &[f64], meaning: &str| {
        let cells = shown(cells);
        let meaning = format!("{meaning}, with each node in the group of its largest share.");
        json!({ "title": title, "unit": unit, "cells": cells, "meaning": meaning })
    };
    let (unit, meaning) = match values {
        Values::Binary | Values::Strength => ("Density", "The part of the pairs that are linked"),
        _ => (unit(values), "The mean over the pairs"),
    };

    let mut tables = vec![table("Observed", unit, &observed.densities, meaning)];
    if let Some(weights) = &observed.weights {
        let meaning = "The geometric mean of the links' weights";
        tables.push(table("Weights", "Typical weight", weights, meaning));
    }
    tables
}

/// What the mean of a pair's value is called.
pub fn unit(values: Values) -> &'static str {
    match values {
        Values::Binary | Values::Strength => "Link probability",
        Values::Count => "Mean count",
        _ => "Mean value",
    }
}

/// What a cell is called, and a sentence that explains it.
fn meaning(model: Model, values: Values) -> (&'static str, String) {
    match facts(model).blocks {
        BlockMeaning::Mean => {
            let quantity = unit(values).to_lowercase();
            let meaning = format!("The {quantity} between pure members of two groups.");
            (unit(values), meaning)
        }
        BlockMeaning::Rate => (
            "Link rate",
            "The expected links between pure members of two groups, both of average activity."
                .into(),
        ),
        BlockMeaning::Density => (
            "Density",
            "This model has no block matrix; these are the densities of links between its groups."
                .into(),
        ),
    }
}
