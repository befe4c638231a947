//! The memory that a search needs, stage by stage.

use super::effort::{Effort, Purpose};
use super::shaking::RUNS_A_ROUND;
use crate::em_model::EmModel;
use crate::problem::Problem;
use crate::session::Pace;
use crate::spec::Spec;
use crate::starts::{self, Wanted};

/// A paused run keeps its best iterate, its next, and the plain step.
const PAUSED_ITERATES: f64 = 3.0;
/// Many short runs leave gaps in the heap.
const SHAKING_WASTE: f64 = 1.35;

/// The most bytes that a search needs at once, on so many threads. With `is_given` it is one run
/// from the user's start.
pub(crate) fn search_bytes(
    problem: &Problem,
    model: &dyn EmModel,
    spec: &Spec,
    purpose: Purpose,
    is_given: bool,
    (pace, at_once): (Pace, usize),
) -> f64 {
    let effort = Effort::new(problem, model, spec, purpose);
    let iterate = model.layout(problem, spec).bytes();
    let active = |runs: usize| match problem.suits_whole_runs(spec.engine) {
        true => at_once.min(runs).max(1) as f64 * model.run_bytes(problem, spec),
        false => model.run_bytes(problem, spec),
    };
    if is_given {
        return active(1);
    }

    if let Some(surrogate) = model.surrogate(&problem.shape, spec) {
        let purpose = purpose.of_surrogate();
        let first = search_bytes(problem, model, &surrogate, purpose, false, (pace, at_once));
        let waiting = (effort.continued() - 1) as f64 * iterate;
        return first.max(waiting + active(effort.continued()));
    }

    // Annealing doubles the runs, and its starts are whole rows of shares.
    let is_annealed = model.annealing(spec).is_some() && effort.starts > 1;
    let race = |starts: usize, finalists: usize| {
        let runs = if is_annealed { 2 * starts } else { starts };
        let shares = if is_annealed { starts } else { 0 } + usize::from(spec.prior.is_some());
        let held = match pace {
            Pace::Quick if runs > finalists => PAUSED_ITERATES * runs as f64,
            _ => (finalists.min(runs) - 1) as f64,
        };
        (shares as f64 + held) * iterate + active(runs)
    };

    let wanted = if purpose == Purpose::Comparison {
        Wanted::Comparison
    } else {
        Wanted::Starts
    };
    let searches = wanted.searches(problem, spec);
    let runs = searches
        + if is_annealed { effort.starts / 2 } else { 0 }
        + usize::from(spec.prior.is_some());
    let labels = 4.0 * (problem.shard.len() * searches) as f64;
    let searching = starts::search_bytes(problem, spec.groups, searches, at_once);

    // The finalists wait while the best of them is shaken.
    let waiting = effort.finalists.min(2 * runs) as f64 * iterate;
    let shaking = if is_annealed {
        SHAKING_WASTE * (waiting + race(RUNS_A_ROUND, effort.finalists))
    } else {
        0.0
    };
    searching.max(labels + race(runs, effort.finalists).max(shaking))
}

/// The most runs that a search for the result returns.
pub(crate) fn most_runs(problem: &Problem, model: &dyn EmModel, spec: &Spec) -> usize {
    let effort = Effort::new(problem, model, spec, Purpose::Result);
    effort.continued()
}
