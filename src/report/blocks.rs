//! The block matrices, as far as a page can show them.

use mmsb_graph::{Network, Values};
use mmsb_model::{Fit, Model};
use serde_json::{Value, json};

use super::{rounded, shown as shown_name};

const RELATIONS: usize = 100;
const GROUPS: usize = 100;
/// Over all relations.
const CELLS: usize = 60_000;

/// The groups that are shown, and each relation's cells among them.
pub fn shown(network: &Network, fit: &Fit, largest_groups: &[usize]) -> (Vec<usize>, Vec<Value>) {
    let relations = &network.relations[..network.relations.len().min(RELATIONS)];
    let mut groups =
        largest_groups[..(CELLS / relations.len()).isqrt().min(GROUPS).min(fit.k())].to_vec();
    groups.sort_unstable();
    let matrices = relations.iter().zip(&fit.best().blocks).map(|(relation, blocks)| {
        let row = |&from: &usize| {
            let row = blocks.row(from);
            groups.iter().map(move |&to| rounded(row[to]))
        };
        let (unit, meaning) = meaning(fit.model, relation.values);
        let cells: Vec<f64> = groups.iter().flat_map(row).collect();
        json!({ "relation": shown_name(&relation.name), "cells": cells, "unit": unit, "meaning": meaning })
    });
    let matrices = matrices.collect();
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

fn meaning(model: Model, values: Values) -> (&'static str, String) {
    let between = |members: &str| {
        format!(
            "The {} between {members} of two groups.",
            unit(values).to_lowercase()
        )
    };
    match model {
        Model::Mmsb => (unit(values), between("pure members")),
        Model::DegreeCorrected => (
            "Link rate",
            "The expected links between pure members of two groups, both of average activity."
                .into(),
        ),
        _ => (
            "Density",
            "This model has no block matrix; these are the densities of links between its groups."
                .into(),
        ),
    }
}
