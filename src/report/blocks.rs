//! The block matrices, as far as a page can show them.

use mmsb_graph::{Network, Values};
use mmsb_model::{BlockMeaning, Fit, Model, facts};
use serde_json::{Value, json};

use super::text::{rounded, shown_name};

/// With more, each matrix would have under 24 groups.
const MOST_RELATIONS: usize = 100;
/// With more, a cell would be under three pixels wide on a phone.
const MOST_GROUPS: usize = 100;
/// Over all relations, which keeps this part of the page under a megabyte.
const MOST_CELLS: usize = 60_000;

/// The groups that are shown, and each relation's cells among them.
pub fn matrices(
    network: &Network,
    fit: &Fit,
    largest_groups: &[usize],
) -> (Vec<usize>, Vec<Value>) {
    let relations = &network.relations[..network.relations.len().min(MOST_RELATIONS)];
    let most_groups = (MOST_CELLS / relations.len()).isqrt().min(MOST_GROUPS);

    let mut groups = largest_groups.to_vec();
    groups.truncate(most_groups);
    groups.sort_unstable();

    let mut matrices = Vec::new();
    for (relation, blocks) in relations.iter().zip(&fit.best().blocks) {
        let mut cells = Vec::new();
        for &from in &groups {
            let row = blocks.row(from);
            cells.extend(groups.iter().map(|&to| rounded(row[to])));
        }

        let (unit, meaning) = meaning(fit.model, relation.values);
        matrices.push(json!({
            "relation": shown_name(&relation.name),
            "cells": cells,
            "unit": unit,
            "meaning": meaning,
        }));
    }
    (groups, matrices)
}

/// What the mean of a pair's value is called.
pub fn unit(values: Values) -> &'static str {
    match values {
        Values::Binary => "Link probability",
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
