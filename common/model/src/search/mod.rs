//! The search for the best fit at one K: several starts, early culling, and split and merge moves.

mod effort;

use std::sync::Arc;

use mmsb_graph::Values;
use mmsb_pass::Rows;

use crate::em::{Limit, Run, Start};
use crate::engines::anneal;
use crate::error::Result;
use crate::session::Session;
use crate::spec::{DENSE_GROUPS, Spec};
use crate::starts::{self, Table, renumber};
use crate::task::{Task, Work};
use crate::using::normalised_mutual_information;
use crate::{Engine, Init, Model};
use effort::Effort;

pub(crate) use effort::Purpose;

/// The passes after which a race drops its worse runs.
const CULLS: [usize; 2] = [6, 16];
/// Rounds of moves in a row that may fail before the search ends.
const FAILURES: usize = 3;
/// A run whose groups explain less than this share of what the best run's do has failed.
const COMPETITIVE: f64 = 0.8;
/// The share of a warm start that is spread over all groups: the all-pairs update cannot revive a share that is tiny.
const WARM_SOFTENING: f32 = 0.05;

pub(crate) struct Found {
    /// Best first.
    pub runs: Vec<Run>,
    pub starts: usize,
    /// See [`Fit::agreement`](crate::Fit::agreement).
    pub agreement: Option<f64>,
}

struct Search<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    purpose: Purpose,
    effort: Effort,
}

/// One run from the user's start.
pub(crate) fn from_given(session: &Session<'_>, spec: &Spec, init: &Init) -> Result<Found> {
    let search =
        Search { session, spec, purpose: Purpose::Result, effort: Effort::new(session.problem, spec, Purpose::Result) };
    session.enter("fitting");
    Ok(Found { runs: search.race(vec![Start::Given(Arc::new(init.clone()))], 1)?, starts: 1, agreement: None })
}

pub(crate) fn search(session: &Session<'_>, spec: &Spec, purpose: Purpose) -> Result<Found> {
    let search = Search { session, spec, purpose, effort: Effort::new(session.problem, spec, purpose) };
    let warmed = spec.engine.visits_all_pairs() && !session.problem.has(Values::Real) && spec.groups > 1;
    let (starts, warm) = if warmed {
        search.warm_starts()?
    } else {
        session.enter("finding starts");
        (starts::propose(session, spec, search.effort.starts)?, None)
    };
    let begun = warm.as_ref().map_or(starts.len(), |warm| warm.starts);
    session.enter(if purpose == Purpose::WarmUp { "warming up" } else { "fitting" });
    let mut runs = search.race(starts, search.effort.finalists)?;
    search.drop_failures(&mut runs);
    let independent: Vec<Vec<u32>> = runs.iter().skip(1).map(|run| search.labels(run)).collect();
    if !warmed {
        search.split_and_merge(&mut runs)?;
        search.drop_failures(&mut runs);
    }
    let agreement = (!independent.is_empty()).then(|| {
        let best = search.labels(&runs[0]);
        independent.iter().map(|other| normalised_mutual_information(&best, other)).sum::<f64>()
            / independent.len() as f64
    });
    Ok(Found { runs, starts: begun, agreement: agreement.or(warm.and_then(|warm| warm.agreement)) })
}

impl Search<'_> {
    fn labels(&self, run: &Run) -> Vec<u32> {
        run.best.labels(self.session.problem, self.spec)
    }

    /// Drops runs that missed the structure altogether, as a community start does where groups link across. They
    /// would spoil the averaged predictions, and say nothing about how certain the best run is.
    fn drop_failures(&self, runs: &mut Vec<Run>) {
        if runs.len() > 1 && self.spec.groups <= DENSE_GROUPS {
            let information = |run: &Run| {
                Table::new(self.session.problem, self.spec.corrected(), &self.labels(run), self.spec.groups)
                    .information()
            };
            let best = information(&runs[0]);
            runs.retain(|run| information(run) >= best.min(COMPETITIVE * best));
        }
    }

    /// The sparse engine's best fits, which cost little beside one all-pairs run. Hard partitions do not compete with
    /// them: the bound charges about ½ ln 2N for each share that a node holds, so it would prefer a run that began
    /// hard and stayed so, though that is further from the true memberships.
    fn warm_starts(&self) -> Result<(Vec<Start>, Option<Found>)> {
        let (problem, spec) = (self.session.problem, self.spec);
        let sparse = Spec {
            engine: Engine::Sparse,
            max_iterations: None,
            tolerance: None,
            alpha: None,
            rho: None,
            ..spec.clone()
        };
        let mut found = search(
            self.session,
            &sparse,
            if self.purpose == Purpose::Comparison { self.purpose } else { Purpose::WarmUp },
        )?;
        let (mut starts, mut seen) = (Vec::new(), Vec::new());
        for run in std::mem::take(&mut found.runs) {
            let mut labels = run.best.labels(problem, &sparse);
            let start = if sparse.keeps_top_shares(problem) {
                Start::Labels(Arc::new(labels.clone()))
            } else {
                let mut shares = Rows::clone(&run.best.rows);
                let even = WARM_SOFTENING / spec.groups as f32;
                shares
                    .update(|_, row| row.iter_mut().for_each(|share| *share = (1.0 - WARM_SOFTENING) * *share + even));
                Start::Shares(Arc::new(shares))
            };
            renumber(&mut labels);
            if !seen.contains(&labels) && starts.len() < self.effort.starts.min(self.effort.finalists + 1) {
                seen.push(labels);
                starts.push(start);
            }
        }
        Ok((starts, Some(found)))
    }

    /// Runs every start for a few passes, and the best `finalists` to the end. Returns those, best first.
    fn race(&self, mut starts: Vec<Start>, finalists: usize) -> Result<Vec<Run>> {
        if self.spec.model == Model::Mixture && self.effort.starts > 1 {
            // Annealing frees misplaced nodes, but can also wash out weak groups, so each partition runs both ways.
            let partitions = starts.iter().filter(|start| matches!(start, Start::Labels(_)) && !self.session.stopped());
            let annealed =
                partitions.map(|start| anneal(self.session, self.spec, start.clone())).collect::<Result<Vec<_>>>()?;
            starts.extend(annealed);
        }
        let Effort { max_passes, tolerance, .. } = self.effort;
        let counted = self.purpose == Purpose::Result;
        let advance = |starts: Vec<Start>, passes: usize| {
            let limit = Limit { passes, tolerance, resumable: passes < max_passes, counted };
            let mut runs = self
                .session
                .runs(starts.into_iter().map(|start| Task::new(self.spec, Work::Run(start, limit))).collect())?;
            runs.sort_by(|a, b| b.objective.total_cmp(&a.objective));
            Result::Ok(runs)
        };
        let slowness = if self.spec.engine.visits_all_pairs() { 4 } else { 1 };
        for (stage, passes) in CULLS.into_iter().enumerate() {
            if starts.len() > finalists {
                let kept = if stage + 1 == CULLS.len() { finalists } else { (starts.len() / 2).max(finalists) };
                let runs = advance(starts, (slowness * passes).min(max_passes))?;
                starts = runs.into_iter().take(kept).map(|run| Start::Resume(Box::new(run))).collect();
            }
        }
        advance(starts, max_passes)
    }

    /// Adds a run for each round of moves from the best one, keeping `runs` in order.
    fn split_and_merge(&self, runs: &mut Vec<Run>) -> Result<()> {
        let mut failures = 0;
        for round in 0..self.effort.rounds {
            if failures == FAILURES || self.session.stopped() {
                break;
            }
            self.session.enter("splitting and merging");
            let labels = self.labels(&runs[0]);
            let mut moves = starts::moves(self.session, self.spec, &labels, round, self.effort.moves)?;
            // For the mixture model, annealing the best partition as it stands is a move too.
            moves.extend((self.spec.model == Model::Mixture).then(|| Arc::new(labels)));
            let best = runs[0].objective;
            runs.extend(self.race(moves.into_iter().map(Start::Labels).collect(), 1)?);
            runs.sort_by(|a, b| b.objective.total_cmp(&a.objective));
            let improved = runs[0].objective > best + 10.0 * self.effort.tolerance * best.abs();
            failures = if improved { 0 } else { failures + 1 };
        }
        Ok(())
    }
}
