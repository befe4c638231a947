//! `summary.json`. Its keys are part of the stable interface.

use std::io::{self, Write};

use mmsb_graph::Values;
use mmsb_model::{Criterion, Engine, Model};
use serde::Serialize;

use crate::Fit;

#[derive(Serialize)]
struct Summary<'a> {
    model: Model,
    engine: Engine,
    k: usize,
    nodes: usize,
    edges: usize,
    directed: bool,
    alpha: Option<&'a [f64]>,
    rho: Option<f64>,
    objective: f64,
    iterations: usize,
    converged: bool,
    seed: u64,
    seconds: f64,
    version: &'a str,
    interrupted: bool,
    starts: usize,
    agreement: Option<f64>,
    averaged_runs: usize,
    select: Option<Criterion>,
    relations: Vec<Relation<'a>>,
    /// What `auto` picked and why, among other remarks.
    notes: Vec<&'a str>,
    warnings: Vec<&'a str>,
    instruction_set: &'a str,
    input: &'a str,
    arguments: &'a [String],
}

#[derive(Serialize)]
struct Relation<'a> {
    name: &'a str,
    values: Values,
    replicates: usize,
    /// Of real values about their block's mean.
    variance: Option<f64>,
}

pub(super) fn write(
    Fit {
        network,
        inner: fit,
    }: &Fit,
    mut writer: impl Write,
) -> io::Result<()> {
    let notes = |warning: bool| {
        fit.notes
            .iter()
            .filter(|note| note.warning == warning)
            .map(|note| note.text.as_str())
            .collect()
    };
    let relations = network
        .relations
        .iter()
        .enumerate()
        .map(|(number, relation)| Relation {
            name: &relation.name,
            values: relation.values,
            replicates: relation.replicates.len(),
            variance: fit
                .best()
                .variances
                .get(number)
                .copied()
                .filter(|_| relation.values == Values::Real),
        });
    let summary = Summary {
        model: fit.model,
        engine: fit.engine,
        k: fit.k(),
        nodes: network.nodes(),
        edges: network.edges(),
        directed: network.directed,
        alpha: fit.alpha.as_deref(),
        rho: fit.rho,
        objective: fit.objective,
        iterations: fit.trace.len(),
        converged: fit.converged,
        seed: fit.seed,
        seconds: fit.seconds,
        version: &fit.version,
        interrupted: fit.interrupted,
        starts: fit.starts,
        agreement: fit.agreement,
        averaged_runs: fit.estimates.len(),
        select: fit.selection.as_ref().map(|selection| selection.criterion),
        relations: relations.collect(),
        notes: notes(false),
        warnings: notes(true),
        instruction_set: &fit.instruction_set,
        input: &fit.provenance.input,
        arguments: &fit.provenance.arguments,
    };
    writeln!(writer, "{}", serde_json::to_string_pretty(&summary)?)
}
