//! Chooses the model, from the spread of the degrees and from held-out fit.

use mmsb_graph::Values;

use super::folds::FOLDS;
use super::scores::{lead, score_all};
use crate::error::Result;
use crate::memory::{self, Stage};
use crate::models::{GENERAL, WITH_HUBS, definition, facts, plain_spec};
use crate::options::{Engine, Model, Options};
use crate::problem::Problem;
use crate::session::Session;
use crate::task::Measure;
use crate::validate::usable_engines;

/// The general model must lead on held-out links by this many standard errors.
const CLEAR_LEAD: f64 = 2.0;

/// The model, and why.
pub(crate) fn choose_model(
    session: &Session<'_>,
    options: &Options,
    groups: usize,
) -> Result<(Model, String)> {
    if let Some(engine) = options.engine
        && !facts(GENERAL).engines.contains(&engine)
    {
        let reason = format!("it is the {engine} engine's model");
        return Ok((engine.first_model(), reason));
    }

    // A given matrix holds mean values, unless the user says that it holds rates.
    let usable = usable_engines(session.shape(), options, WITH_HUBS);
    let is_allowed = |engine: &Engine| options.engine.is_none_or(|chosen| chosen == *engine);
    let engine = usable.into_iter().find(is_allowed);
    let Some(engine) = engine.filter(|_| options.blocks.is_none()) else {
        return Ok((GENERAL, "these values and options call for it".into()));
    };

    let tuning = &session.tuning().choice;
    let dispersion = dispersion(session.problem)?;
    let spread =
        format!("the degrees vary {dispersion:.1} times as much as those of equal nodes would");
    if dispersion <= tuning.unclear_dispersion.start {
        return Ok((GENERAL, format!("there are no hubs: {spread}")));
    }

    let specs = [GENERAL, WITH_HUBS].map(|model| plain_spec(model, engine, groups, options.seed));
    let method = definition(WITH_HUBS).method();
    let is_slow = method.pass_seconds(session.problem, &specs[1]) > tuning.compared_pass;
    if dispersion >= tuning.unclear_dispersion.end || is_slow {
        return Ok((WITH_HUBS, spread));
    }

    let pace = memory::pace(session, &specs[1], options, Stage::Comparison)?;
    let session = session.stage("model", pace);
    session.enter("choosing the model");
    let folds: Vec<Measure> = (0..FOLDS).map(Measure::Fold).collect();
    let scores = score_all(&session, &specs, &folds)?;

    let (lead, error) = lead(&scores[0], &scores[1]);
    Ok(if lead > CLEAR_LEAD * error {
        let reason = format!("{spread}, but it predicts held-out links better than {WITH_HUBS}");
        (GENERAL, reason)
    } else {
        let reason = format!("{spread}, and {GENERAL} predicts held-out links no better");
        (WITH_HUBS, reason)
    })
}

/// The variance of the degrees, over what it would be if all pairs were alike.
fn dispersion(problem: &Problem) -> Result<f64> {
    let shape = &problem.shape;
    let mut found = 0.0;
    let mut expected = 0.0;
    for (activity, observed) in problem.activities.iter().zip(&shape.relations) {
        let pair_variance = match observed.values {
            Values::Binary => observed.mean() * (1.0 - observed.mean()),
            _ => observed.mean(),
        };
        // Activities are scaled to one full observation of every pair.
        let coverage = (observed.pairs / shape.pairs().max(1.0)).max(1e-12);
        let replicates = observed.replicates as f64;

        for &direction in shape.directions() {
            let variance = variance(problem, activity.side(direction))?;
            found += replicates * variance * activity.unit * activity.unit;
            expected += replicates * pair_variance * (shape.nodes - 1) as f64 / coverage;
        }
    }
    Ok(if expected > 0.0 {
        found / expected
    } else {
        0.0
    })
}

/// The sample variance, over the whole team, of a number for each node.
fn variance(problem: &Problem, numbers: &[f32]) -> Result<f64> {
    let nodes = problem.shape.nodes as f64;
    let total = |term: &(dyn Fn(f64) -> f64 + Sync)| -> Result<f64> {
        let add = |node: usize, sum: &mut [f64]| sum[0] += term(numbers[node].into());
        Ok(problem.shard.sum_nodes(1, add)?[0])
    };

    let mean = total(&|x| x)? / nodes;
    Ok(total(&|x| (x - mean) * (x - mean))? / (nodes - 1.0).max(1.0))
}
