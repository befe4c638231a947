//! Scores that compare fits with different K or models: BIC, and the likelihood of held-out pairs.

use std::sync::Arc;

use super::folds::Fold;
use super::likelihood::log_likelihood;
use crate::definition::{Method, ParameterCount};
use crate::em::Start;
use crate::error::Result;
use crate::estimation::quick_estimate;
use crate::math::{ln, mean_and_deviation};
use crate::models::{definition, facts};
use crate::options::Init;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{Wanted, propose};
use crate::task::{Measure, Task, TaskKind, TaskOutput, foreign_step};

/// An α so small that it leaves a node wholly in its group.
const NO_ALPHA: f64 = 1e-6;

/// Each spec's score by each measure; higher is better.
pub(super) fn score_all(
    session: &Session<'_>,
    specs: &[Spec],
    measures: &[Measure],
) -> Result<Vec<Vec<f64>>> {
    let mut tasks = Vec::new();
    for spec in specs {
        tasks.extend(measures.iter().map(|&measure| Task {
            spec: spec.clone(),
            kind: TaskKind::Score(measure),
        }));
    }

    let outputs = session.batch(tasks, |spec, kind| match kind {
        TaskKind::Score(measure) => score(session, spec, measure),
        _ => Err(foreign_step()),
    })?;
    let scores = outputs.into_iter().map(TaskOutput::into_score);
    let scores = scores.collect::<Result<Vec<f64>>>()?;
    Ok(scores.chunks(measures.len()).map(<[f64]>::to_vec).collect())
}

/// Fits with little effort, and scores the fit.
pub(crate) fn score(session: &Session<'_>, spec: &Spec, measure: Measure) -> Result<TaskOutput> {
    let mut outputs = session.remember(|session| {
        let score = match measure {
            Measure::Bic => bic(session, spec)?,
            Measure::Description => propose(session, spec, Wanted::Starts)?.merit,
            Measure::Fold(number) => held_out(session, spec, Fold::new(spec.seed, number))?,
        };
        Ok(vec![TaskOutput::Score(score)])
    })?;
    outputs.pop().ok_or_else(foreign_step)
}

/// 2 ln p(Y | estimate) − |parameters| ln |links| (Airoldi et al. 2008, section 2.3).
fn bic(session: &Session<'_>, spec: &Spec) -> Result<f64> {
    let problem = session.problem;
    let estimate = quick_estimate(session, spec)?;
    let count = definition(spec.model).parameter_count(&problem.shape, spec.groups);
    let (parameters, estimate) = match count {
        ParameterCount::GivenGroups(count) => (count, given_groups(session, spec, estimate)?),
        ParameterCount::Free(count) => (count, estimate),
    };

    let likelihood = log_likelihood(problem, problem, spec, estimate, None)?;
    Ok(2.0 * likelihood - parameters * ln(problem.shape.links.max(2) as f64))
}

/// The estimate with each node wholly in its largest group.
fn given_groups(session: &Session<'_>, spec: &Spec, estimate: Estimate) -> Result<Estimate> {
    let Method::Em(model) = definition(spec.model).method() else {
        return Ok(estimate);
    };
    let labelled = session.shard().nodes().zip(estimate.memberships.labels());
    drop(estimate);

    let init = Init {
        groups: spec.groups,
        shares: labelled.map(|(node, group)| (node, group, 1.0)).collect(),
        ..Init::default()
    };
    let spec = Spec {
        alpha: Some(vec![NO_ALPHA]),
        ..spec.clone()
    };
    let algorithm = model.algorithm(session, &spec);
    algorithm.estimate(&algorithm.begin(Start::Given(Arc::new(init)))?)
}

fn held_out(session: &Session<'_>, spec: &Spec, fold: Fold) -> Result<f64> {
    let problem = session.problem;
    let as_missing = spec.scores_each_pair(&problem.shape, facts(spec.model).skips_missing_pairs);
    let training = Arc::new(fold.training(problem, as_missing)?);

    let estimate = quick_estimate(&session.step_on(&training), spec)?;
    log_likelihood(problem, &training, spec, estimate, Some(fold))
}

/// The mean of one fit's lead over another on the folds, and its standard error.
pub(super) fn lead(first: &[f64], second: &[f64]) -> (f64, f64) {
    let leads: Vec<f64> = first.iter().zip(second).map(|(a, b)| a - b).collect();
    let (mean, deviation) = mean_and_deviation(&leads);
    (mean, deviation / (leads.len() as f64).sqrt())
}
