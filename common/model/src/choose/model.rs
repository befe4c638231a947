//! Chooses the model from the spread of the degrees and held-out fit, and the engine from size and density.

use mmsb_graph::Values;

use super::scoring::{FOLDS, Measure};
use crate::cost::pass_seconds;
use crate::error::Result;
use crate::math::mean_and_deviation;
use crate::session::Session;
use crate::spec::Spec;
use crate::task::{Made, Task, Work};
use crate::validate::suits;
use crate::{Engine, Model, Options, Problem};

/// The variance of the degrees over that of equal nodes: up to the first, nodes are alike; from the second, there are
/// hubs. In between, groups of different densities may explain it, and held-out links decide.
const DISPERSION: (f64, f64) = (1.3, 4.0);
/// The longest pass, in seconds, for which that comparison is made.
const COMPARED_PASS: f64 = 0.004;
/// The longest pass for which the joint engine is chosen on a sparse network, and on a dense one.
const JOINT_PASS: (f64, f64) = (0.02, 2.0);
/// From this density, a Poisson count is a poor stand-in for a binary link.
const DENSE: f64 = 0.05;

/// The model, and why.
pub(crate) fn choose_model(
    session: &Session<'_>,
    options: &Options,
    groups: usize,
) -> Result<(Model, String)> {
    let network = session.problem.network();
    if options.engine == Some(Engine::Gibbs) {
        return Ok((Model::Cosine, "it is the gibbs engine's model".into()));
    }
    let on_sparse = options.engine.is_none_or(|engine| engine == Engine::Sparse);
    if !on_sparse
        || options.blocks.is_some()
        || suits(network, options, Model::DegreeCorrected, Engine::Sparse).is_err()
    {
        return Ok((Model::Mmsb, "these values and options call for it".into()));
    }
    let dispersion = dispersion(session.problem);
    let spread =
        format!("the degrees vary {dispersion:.1} times as much as those of equal nodes would");
    if dispersion <= DISPERSION.0 {
        return Ok((Model::Mmsb, format!("there are no hubs: {spread}")));
    }
    if dispersion >= DISPERSION.1 || pass_seconds(network, Engine::Sparse, groups) > COMPARED_PASS {
        return Ok((Model::DegreeCorrected, spread));
    }
    session.enter("choosing the model");
    let folds = |model: Model| {
        let spec = Spec::new(model, Engine::Sparse, groups, options.seed);
        (0..FOLDS).map(move |fold| Task::new(&spec, Work::Score(Measure::Fold(fold))))
    };
    let made = session.batch(
        folds(Model::Mmsb)
            .chain(folds(Model::DegreeCorrected))
            .collect(),
    )?;
    let scores = made
        .into_iter()
        .map(Made::into_score)
        .collect::<Result<Vec<f64>>>()?;
    let (lead, deviation) = mean_and_deviation(
        &scores
            .iter()
            .zip(&scores[FOLDS..])
            .map(|(plain, corrected)| plain - corrected)
            .collect::<Vec<_>>(),
    );
    Ok(if lead > 2.0 * deviation / (FOLDS as f64).sqrt() {
        (
            Model::Mmsb,
            format!("{spread}, but it predicts held-out links better than dc-mmsb"),
        )
    } else {
        (
            Model::DegreeCorrected,
            format!("{spread}, and mmsb predicts held-out links no better"),
        )
    })
}

/// The variance of the degrees, over what it would be if all pairs were alike.
fn dispersion(problem: &Problem) -> f64 {
    let (mut found, mut expected) = (0.0, 0.0);
    let each = problem
        .activities()
        .iter()
        .zip(problem.observed())
        .zip(&problem.network().relations);
    for ((activity, observed), relation) in each {
        let pair_variance = observed.mean()
            * if observed.values == Values::Binary {
                1.0 - observed.mean()
            } else {
                1.0
            };
        // Activities are scaled to one full observation of every pair.
        let coverage = observed.pairs / problem.network().pairs().max(1.0);
        for &direction in problem.directions() {
            let degrees: Vec<f64> = activity
                .side(direction)
                .iter()
                .map(|&level| f64::from(level) * activity.unit)
                .collect();
            found += mean_and_deviation(&degrees).1.powi(2) * relation.replicates.len() as f64;
            expected +=
                pair_variance * (problem.nodes() - 1) as f64 * relation.replicates.len() as f64
                    / coverage.max(1e-12);
        }
    }
    if expected > 0.0 {
        found / expected
    } else {
        0.0
    }
}

/// The engine, and why, if the model has more than one.
pub(crate) fn choose_engine(
    problem: &Problem,
    options: &Options,
    model: Model,
    groups: usize,
) -> (Engine, Option<String>) {
    let network = problem.network();
    let (links, pairs) = problem
        .observed()
        .iter()
        .fold((0.0, 0.0), |sums, observed| {
            (sums.0 + observed.links, sums.1 + observed.pairs)
        });
    let (density, pass) = (
        links / f64::max(pairs, 1.0),
        pass_seconds(network, Engine::Joint, groups),
    );
    let (engine, reason) = match model {
        Model::Cosine => return (Engine::Gibbs, None),
        Model::DegreeCorrected | Model::Mixture => return (Engine::Sparse, None),
        Model::Mmsb if suits(network, options, model, Engine::Sparse).is_err() => (
            Engine::Joint,
            "these values and options need an engine that visits all pairs".into(),
        ),
        Model::Mmsb if pass <= JOINT_PASS.0 => (
            Engine::Joint,
            "the network is small enough to visit all pairs".into(),
        ),
        Model::Mmsb if density >= DENSE && pass <= JOINT_PASS.1 => (
            Engine::Joint,
            format!("{:.0}% of the pairs are linked", 100.0 * density),
        ),
        Model::Mmsb => (
            Engine::Sparse,
            "the network is too large to visit all pairs quickly".into(),
        ),
    };
    (engine, Some(reason))
}
