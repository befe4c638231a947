//! The block matrices, as far as a page can show them.

use mmsb_graph::Values;
use mmsb_model::{BlockMeaning, Model, facts};
use serde::Serialize;
use serde_json::{Value, json};

use super::groups::largest_in_order;
use super::text::{precise, shown_name};
use crate::census::Census;
use crate::fit_part::{FitPart, Result};
use crate::observed::Observed;

/// With more, each matrix would have under 17 groups.
const MOST_RELATIONS: usize = 100;
/// With more, a cell would be under three pixels wide on a phone.
const MOST_GROUPS: usize = 100;
/// Over all relations, which keeps this part of the page under a megabyte.
const MOST_CELLS: usize = 30_000;

/// What a cell is called.
#[derive(Clone, Copy, Serialize)]
pub struct Unit {
    name: &'static str,
    /// What it adds up to over many pairs, as in "Links per 1,000 pairs".
    total: Option<&'static str>,
}

impl Unit {
    const WEIGHT: Self = Self {
        name: "Typical weight",
        total: None,
    };

    fn per_pair(name: &'static str, total: &'static str) -> Self {
        Self {
            name,
            total: Some(total),
        }
    }

    /// That of the mean of a pair's value.
    pub fn mean_of(values: Values) -> Self {
        match values {
            Values::Binary | Values::Strength => Self::per_pair("Link probability", "Links"),
            Values::Count => Self::per_pair("Mean count", "Count"),
            _ => Self::per_pair("Mean value", "Total value"),
        }
    }
}

/// The groups that are shown as rows and as columns, and each relation's cells among them.
pub fn matrices(
    census: &Census<'_>,
    group_order: &[usize],
) -> Result<([Vec<usize>; 2], Vec<Value>)> {
    let FitPart { part, fit } = census.held;
    let network = part.network;
    let relations = &network.relations[..network.relations.len().min(MOST_RELATIONS)];
    let most_groups = (MOST_CELLS / relations.len()).isqrt().min(MOST_GROUPS);

    let [rows, columns] = fit
        .block_groups()
        .map(|groups| largest_in_order(census, group_order, groups, most_groups));

    let mut groups = [&rows[..], &columns].concat();
    groups.sort_unstable();
    groups.dedup();
    let place = |group: usize| groups.partition_point(|&other| other < group);
    let shown = |cells: &[f64]| {
        let mut shown = Vec::new();
        for &from in &rows {
            let row = &cells[place(from) * groups.len()..];
            shown.extend(columns.iter().map(|&to| precise(row[place(to)])));
        }
        shown
    };

    let mut matrices = Vec::new();
    for (number, (relation, blocks)) in relations.iter().zip(&fit.best().blocks).enumerate() {
        let mut cells = Vec::new();
        for &from in &rows {
            let row = blocks.row(from);
            cells.extend(columns.iter().map(|&to| precise(row[to])));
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
    let table = |title: &str, unit: Unit, cells: &[f64], meaning: &str| {
        let cells = shown(cells);
        let meaning = format!("{meaning}, with each node in the group of its largest share.");
        json!({ "title": title, "unit": unit, "cells": cells, "meaning": meaning })
    };
    let meaning = match values {
        Values::Binary | Values::Strength => "The links that the network has between two groups",
        _ => "The values that the network has between two groups",
    };

    let unit = Unit::mean_of(values);
    let mut tables = vec![table("Observed", unit, &observed.densities, meaning)];
    if let Some(weights) = &observed.weights {
        let meaning = "The geometric mean of the links' weights";
        tables.push(table("Weights", Unit::WEIGHT, weights, meaning));
    }
    tables
}

/// What a cell is called, and a sentence that explains it.
fn meaning(model: Model, values: Values) -> (Unit, &'static str) {
    match facts(model).blocks {
        BlockMeaning::Mean => (
            Unit::mean_of(values),
            "What the model expects between two nodes, each wholly in one group.",
        ),
        BlockMeaning::Rate => (
            Unit::per_pair("Link rate", "Links"),
            "The links expected between two nodes of average activity, each wholly in one group.",
        ),
        BlockMeaning::Density => (
            Unit::per_pair("Density", "Links"),
            "This model has no block matrix; these are the densities of links between its groups.",
        ),
    }
}
