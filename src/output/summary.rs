//! `summary.json`, which is also Python's `summary`. Its keys are part of the stable interface.

use mmsb_graph::{Mode, Network, Values};
use mmsb_model::{Criterion, Engine, Model, Note};
use serde::Serialize;

use crate::fit_part::FitPart;
use crate::fitted::Fit;

#[derive(Serialize)]
struct Summary<'a> {
    model: Model,
    engine: Engine,
    k: usize,
    /// The least and the greatest that the data does not rule out, if K was chosen.
    k_plausible: Option<[usize; 2]>,
    /// With two modes, the two above are the sources'.
    k_targets: Option<usize>,
    k_targets_plausible: Option<[usize; 2]>,
    nodes: usize,
    /// How many of the nodes are of a second mode.
    targets: Option<usize>,
    steps: Option<Vec<&'a str>>,
    smoothness: Option<f64>,
    covariates: Vec<&'a str>,
    edges: usize,
    directed: bool,
    alpha: Option<&'a [f64]>,
    rho: Option<f64>,
    mixing_cost: f64,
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

pub fn summary_json(fit: &Fit) -> String {
    summary_of(
        fit.whole(),
        fit.network.edges(),
        fit.network.names.of(Mode::Targets).len(),
    )
}

/// `edges` and `targets` are those of the whole network.
pub(super) fn summary_of(
    FitPart { part, fit }: FitPart<'_>,
    edges: usize,
    targets: usize,
) -> String {
    let network = part.network;
    let by_mode = fit.modes.and_then(|modes| modes.plausible);
    let of_all = fit
        .selection
        .as_ref()
        .and_then(|selection| selection.plausible);
    let covariates = fit
        .effects
        .iter()
        .flat_map(|effects| &effects.tilt.covariates);

    let summary = Summary {
        model: fit.model,
        engine: fit.engine,
        k: fit.groups_of(Mode::Sources).len(),
        k_plausible: by_mode.map(|[sources, _]| sources).or(of_all),
        k_targets: network.two_mode.then(|| fit.groups_of(Mode::Targets).len()),
        k_targets_plausible: by_mode.map(|[_, targets]| targets),
        nodes: part.nodes,
        targets: network.two_mode.then_some(targets),
        steps: network.timed.then(|| network.steps()),
        smoothness: fit
            .best()
            .timeline
            .as_ref()
            .map(|timeline| timeline.smoothness),
        covariates: covariates
            .map(|covariate| covariate.name.as_str())
            .collect(),
        edges,
        directed: network.has_arcs(),
        alpha: fit.alpha.as_deref(),
        rho: fit.rho,
        mixing_cost: fit.mixing_cost,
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
        relations: relations(network, fit),
        notes: notes(fit, |note| !note.warning),
        warnings: notes(fit, |note| note.warning),
        instruction_set: &fit.instruction_set,
        input: &fit.provenance.input,
        arguments: &fit.provenance.arguments,
    };
    serde_json::to_string_pretty(&summary).expect("a summary has only text for keys")
}

fn relations<'a>(network: &'a Network, fit: &mmsb_model::Fit) -> Vec<Relation<'a>> {
    let mut relations = Vec::new();
    for (number, relation) in network.relations.iter().enumerate() {
        let variance = match relation.values {
            Values::Real => fit.best().variances.get(number).copied(),
            _ => None,
        };
        relations.push(Relation {
            name: &relation.name,
            values: relation.values,
            replicates: relation.replicates.len(),
            variance,
        });
    }
    relations
}

fn notes(fit: &mmsb_model::Fit, is_wanted: fn(&Note) -> bool) -> Vec<&str> {
    let wanted = fit.notes.iter().filter(|note| is_wanted(note));
    wanted.map(|note| note.text.as_str()).collect()
}
