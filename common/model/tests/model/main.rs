//! The models, through the crate's own interface.

#![expect(
    clippy::disallowed_methods,
    reason = "the plain versions share no arithmetic with the product"
)]

mod choices;
mod covariates;
mod defaults;
mod large;
mod memory;
mod others;
mod recovery;
mod repeats;
mod strengths;
mod time;
mod two_modes;
mod uses;
mod variational;

use std::sync::Arc;

use mmsb_graph::{Network, Values};
use mmsb_model::*;
use mmsb_pass::Isa;
use mmsb_team::Solo;

const KINDS: [(Model, Engine); 6] = [
    (Model::Mmsb, Engine::Nested),
    (Model::Mmsb, Engine::Joint),
    (Model::Mmsb, Engine::Sparse),
    (Model::DegreeCorrected, Engine::Sparse),
    (Model::Mixture, Engine::Sparse),
    (Model::Cosine, Engine::Gibbs),
];

fn options(model: Model, engine: Engine, groups: usize) -> Options {
    Options {
        model: Some(model),
        engine: Some(engine),
        groups: Groups::Exactly(groups),
        ..Options::default()
    }
}

fn tuned(
    network: &Network,
    options: &Options,
    tuning: &Tuning,
    memory: Option<u64>,
    monitor: &dyn Monitor,
) -> Result<Fit, Error> {
    let problem = Problem::deal(Arc::new(network.clone()), Arc::new(Solo), tuning.clone())?;
    let limit = memory.map(|total| MemoryLimit {
        total,
        held: 0,
        afterwards: 0,
    });
    let backend = Threads::new(Isa::best(), monitor).within(limit);

    let fit = fit(&Arc::new(problem), options, &backend, monitor)?;
    fit.validate(network).unwrap();
    Ok(fit)
}

fn watched(network: &Network, options: &Options, monitor: &dyn Monitor) -> Result<Fit, Error> {
    tuned(network, options, &Tuning::default(), None, monitor)
}

/// Makes a network of some hundreds of nodes a large one: of many bands, with each pass shared out,
/// and one brief search.
fn as_if_large() -> Tuning {
    let mut tuning = Tuning::default();
    tuning.sizes.band_cost = 500..600;
    tuning.sizes.whole_run_nodes = 0;
    tuning.sizes.whole_run_all_pairs_nodes = 0;
    tuning.starts.thorough_links = 0;
    tuning.starts.brief_links = 0;
    tuning.starts.budget_links = 0;
    tuning.choice.faint_links = 0..0;
    tuning.search.budget = 0.01;
    tuning
}

fn says(fit: &Fit, words: &str) -> bool {
    fit.notes.iter().any(|note| note.text.contains(words))
}

fn run(network: &Network, options: &Options) -> Fit {
    watched(network, options, &Silent).unwrap()
}

/// Nearly pure groups, with one mean value within them and another between.
fn planted(
    nodes: usize,
    groups: usize,
    [within, between]: [f64; 2],
    values: Values,
    directed: bool,
) -> Planted {
    let blocks = (0..groups * groups)
        .map(|cell| {
            if cell % (groups + 1) == 0 {
                within
            } else {
                between
            }
        })
        .collect();
    Planted {
        model: Model::Mmsb,
        nodes,
        alpha: vec![0.05 / groups as f64; groups],
        blocks,
        values,
        directed,
        noise: 1.0,
    }
}

fn scores(fit: &Fit, truth: &Simulation) -> Evaluation {
    evaluate(
        &fit.best().memberships,
        &(0..).zip(truth.memberships.labels()).collect::<Vec<_>>(),
        0.2,
    )
}

fn shares(memberships: &Memberships) -> Vec<Vec<f64>> {
    (0..memberships.nodes())
        .map(|node| {
            (0..memberships.groups())
                .map(|group| memberships.share(node, group).into())
                .collect()
        })
        .collect()
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance * (1.0 + expected.abs()),
        "{found} for {expected}"
    );
}

fn sum(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(term).sum()
}

/// The cells of a layer, as a matrix.
fn value_matrix(network: &Network, step: usize) -> Vec<Vec<f64>> {
    let mut values = vec![vec![0.0; network.nodes()]; network.nodes()];
    for ([p, q], value) in network.relations[0].replicates[step].weighted_links() {
        values[p as usize][q as usize] = value.into();
        if !network.directed {
            values[q as usize][p as usize] = value.into();
        }
    }
    values
}

/// The mass that every node's prior has in groups of these sizes.
fn prior_masses(sizes: &[f64], mixing_cost: f64) -> Vec<f64> {
    let total: f64 = sizes.iter().sum();
    let part = |size: &f64| 0.1 / sizes.len() as f64 + 0.9 * size / total;
    sizes
        .iter()
        .map(|size| (0.15 + 2.0 * mixing_cost) * part(size))
        .collect()
}

/// Goes on until nothing changes.
fn to_the_end(groups: Groups) -> Options {
    Options {
        groups,
        tolerance: Some(1e-12),
        max_iterations: Some(600),
        restarts: Some(1),
        ..Options::default()
    }
}

/// The fit's group that holds most of each true one.
fn matching(truth: &Memberships, found: &Memberships) -> Vec<usize> {
    let mut counts = vec![vec![0; found.groups()]; truth.groups()];
    for (true_group, group) in truth.labels().into_iter().zip(found.labels()) {
        counts[true_group as usize][group as usize] += 1;
    }
    let most = |counts: &Vec<u32>| {
        (0..counts.len())
            .max_by_key(|&group| counts[group])
            .unwrap()
    };
    counts.iter().map(most).collect()
}
