//! The stages of a search, in their order: starts, a race, moves, and the runs that continue those.

use std::sync::Arc;

use super::effort::Purpose;
use super::race::{Race, best_first};
use crate::em::{Run, Start};
use crate::em_model::EmModel;
use crate::error::Result;
use crate::math::{argmax, ln};
use crate::options::Init;
use crate::partitions::{BlockCounts, canonical, is_among, nmi};
use crate::session::Session;
use crate::spec::Spec;
use crate::starts;

pub(crate) struct SearchResult {
    /// Best first.
    pub runs: Vec<Run>,
    pub starts: usize,
    /// The mean NMI of the best run's groups with those of the other independent runs.
    pub agreement: Option<f64>,
}

/// One run from the user's start.
pub(crate) fn from_given(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
    init: Arc<Init>,
) -> Result<SearchResult> {
    session.enter("fitting");
    let race = Race::new(session, model, spec, Purpose::Result);
    Ok(SearchResult {
        runs: race.finish(vec![Start::Given(init)])?,
        starts: 1,
        agreement: None,
    })
}

pub(crate) fn search(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
    purpose: Purpose,
) -> Result<SearchResult> {
    let race = Race::new(session, model, spec, purpose);
    if let Some(surrogate) = model.surrogate(session.shape(), spec) {
        let found = search(session, model, &surrogate, purpose.of_surrogate())?;
        return continue_runs(&race, found);
    }

    session.enter("finding starts");
    let count = race.effort.starts;
    let own_starts = || model.own_starts(session.problem, spec, count);
    let starts = starts::propose(session, spec, count, own_starts)?;
    let begun = starts.len();

    session.enter(match purpose {
        Purpose::WarmUp => "warming up",
        _ => "fitting",
    });
    let runs = race.run(starts, race.effort.finalists)?;
    let mut runs = without_failures(&race, runs)?;
    let independent: Vec<Vec<u32>> = runs.iter().skip(1).map(Run::labels).collect();

    if split_and_merge(&race, &mut runs)? {
        runs = without_failures(&race, runs)?;
    }
    Ok(SearchResult {
        agreement: agreement(session, &runs[0], &independent)?,
        runs,
        starts: begun,
    })
}

fn agreement(session: &Session<'_>, best: &Run, others: &[Vec<u32>]) -> Result<Option<f64>> {
    if others.is_empty() {
        return Ok(None);
    }

    let best = best.labels();
    let mut total = 0.0;
    for other in others {
        total += nmi(session.shard(), &best, other)?;
    }
    Ok(Some(total / others.len() as f64))
}

/// Drops runs that missed the structure altogether, as a community start does where groups link
/// across. They would spoil the averaged predictions, and say nothing about how certain the best run
/// is.
fn without_failures(race: &Race<'_>, runs: Vec<Run>) -> Result<Vec<Run>> {
    let problem = race.session.problem;
    if runs.len() == 1 || race.spec.groups > problem.tuning.sizes.many_groups {
        return Ok(runs);
    }

    let mut informations = Vec::new();
    for run in &runs {
        informations.push(BlockCounts::of(problem, race.spec, &run.labels())?.information());
    }
    let best = informations[0];
    let least = best.min(problem.tuning.search.competitive * best);

    let rated = runs.into_iter().zip(informations);
    let competitive = rated.filter(|&(_, information)| information >= least);
    Ok(competitive.map(|(run, _)| run).collect())
}

/// Adds a run for each round of moves from the best one, keeping `runs` in order. Says whether it
/// added any.
fn split_and_merge(race: &Race<'_>, runs: &mut Vec<Run>) -> Result<bool> {
    let session = race.session;
    let tuning = &session.tuning().search;
    let before = runs.len();

    let mut failures = 0;
    for round in 0..race.effort.rounds {
        if failures == tuning.failed_rounds || session.stopped()? {
            break;
        }
        session.enter("splitting and merging");
        let labels = runs[0].labels();
        let mut moves = starts::moves(session, race.spec, &labels, round, race.effort.moves)?;
        if race.model.annealing(race.spec).is_some() {
            // To anneal the best partition as it stands is a move too.
            moves.push(Arc::new(labels));
        }

        let best = runs[0].objective;
        runs.extend(race.run(moves.into_iter().map(Start::Labels).collect(), 1)?);
        best_first(runs);

        let least_gain = tuning.least_gain * race.effort.tolerance * best.abs();
        if runs[0].objective > best + least_gain {
            failures = 0;
        } else {
            failures += 1;
        }
    }
    Ok(runs.len() > before)
}

/// Continues a surrogate's best distinct runs, and keeps the best of them first. The bound over all
/// pairs cannot rank them: it charges about ½ ln 2N for each share that a node holds, so it prefers
/// whichever run shed most shares. Only a run that gains more than that for every second node takes
/// the lead.
fn continue_runs(race: &Race<'_>, found: SearchResult) -> Result<SearchResult> {
    let session = race.session;
    let starts = warm_starts(race, found.runs)?;
    session.enter("fitting");
    let mut runs = race.finish(starts)?;

    let nodes = session.shape().nodes as f64;
    let lead = session.tuning().search.lead_gain * nodes * ln(2.0 * nodes);
    let highest = argmax(runs.iter().map(|run| run.objective));
    if runs[highest].objective - runs[0].objective > lead {
        runs.swap(0, highest);
    }
    Ok(SearchResult {
        runs: without_failures(race, runs)?,
        ..found
    })
}

fn warm_starts(race: &Race<'_>, runs: Vec<Run>) -> Result<Vec<Start>> {
    let shard = race.session.shard();
    let softening = race.session.tuning().search.warm_softening;
    let mut seen = Vec::new();
    let mut starts = Vec::new();
    for run in runs {
        let partition = canonical(shard, run.labels())?;
        if starts.len() < race.effort.continued() && !is_among(shard, &partition, &seen)? {
            seen.push(partition);
            starts.push(warm_start(run, softening));
        }
    }
    Ok(starts)
}

/// A run's shares, with a little spread over all groups.
fn warm_start(run: Run, softening: f32) -> Start {
    if run.best.memberships().is_top() {
        return Start::Labels(Arc::new(run.labels()));
    }

    let mut shares = Arc::unwrap_or_clone(run.best.rows);
    let even = softening / shares.width() as f32;
    shares.update(|_, row| {
        for share in row {
            *share = (1.0 - softening) * *share + even;
        }
    });
    Start::Shares(Arc::new(shares))
}
