//! The search for the best fit at one K: several starts, early culling, and split and merge moves.

mod effort;

use std::sync::Arc;

use mmsb_graph::Values;

use crate::em::{Limit, Run, Start};
use crate::engines::anneal;
use crate::error::Result;
use crate::math::{argmax, ln};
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
/// The share of a warm start that is spread over all groups.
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
    let search = Search {
        session,
        spec,
        purpose: Purpose::Result,
        effort: Effort::new(session.problem, spec, Purpose::Result),
    };
    session.enter("fitting");
    Ok(Found {
        runs: search.race(vec![Start::Given(Arc::new(init.clone()))], 1)?,
        starts: 1,
        agreement: None,
    })
}

pub(crate) fn search(session: &Session<'_>, spec: &Spec, purpose: Purpose) -> Result<Found> {
    let search = Search {
        session,
        spec,
        purpose,
        effort: Effort::new(session.problem, spec, purpose),
    };
    if let Some(easier) = search.easier() {
        return search.after_warm_up(&easier);
    }
    session.enter("finding starts");
    let starts = starts::propose(session, spec, search.effort.starts)?;
    let begun = starts.len();
    session.enter(if purpose == Purpose::WarmUp {
        "warming up"
    } else {
        "fitting"
    });
    let mut runs = search.race(starts, search.effort.finalists)?;
    search.drop_failures(&mut runs);
    let independent: Vec<Vec<u32>> = runs.iter().skip(1).map(|run| search.labels(run)).collect();
    if search.split_and_merge(&mut runs)? {
        search.drop_failures(&mut runs);
    }
    let agreement = (!independent.is_empty()).then(|| {
        let best = search.labels(&runs[0]);
        independent
            .iter()
            .map(|other| normalised_mutual_information(&best, other))
            .sum::<f64>()
            / independent.len() as f64
    });
    Ok(Found {
        runs,
        starts: begun,
        agreement,
    })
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
                Table::new(
                    self.session.problem,
                    self.spec.corrected(),
                    &self.labels(run),
                    self.spec.groups,
                )
                .information()
            };
            let best = information(&runs[0]);
            runs.retain(|run| information(run) >= best.min(COMPETITIVE * best));
        }
    }

    /// What is searched instead, if this objective would be slow or misleading to search: the sparse engine stands in
    /// for those over all pairs, and the mixture model gets a prior.
    fn easier(&self) -> Option<Spec> {
        let spec = self.spec;
        let all_pairs = spec.engine.visits_all_pairs() && !self.session.problem.has(Values::Real);
        let smoothed = spec.model == Model::Mixture && !spec.smoothed;
        let (max_iterations, tolerance, alpha, rho) = Default::default();
        ((all_pairs || smoothed) && spec.groups > 1).then(|| Spec {
            engine: Engine::Sparse,
            max_iterations,
            tolerance,
            alpha,
            rho,
            smoothed,
            ..spec.clone()
        })
    }

    /// Continues the best distinct runs of an easier search, and keeps the best of them first. The bound over all pairs
    /// cannot rank them: it charges about ½ ln 2N for each share that a node holds, so it prefers whichever run shed
    /// most shares. Only a run that gains more than that for every second node takes the lead.
    fn after_warm_up(&self, easier: &Spec) -> Result<Found> {
        let problem = self.session.problem;
        let purpose = if self.purpose == Purpose::Comparison {
            self.purpose
        } else {
            Purpose::WarmUp
        };
        let found = search(self.session, easier, purpose)?;
        let (mut starts, mut seen) = (Vec::new(), Vec::new());
        for run in found.runs {
            let labels = run.best.labels(problem, easier);
            let mut partition = labels.clone();
            renumber(&mut partition);
            if !seen.contains(&partition)
                && starts.len() < self.effort.starts.min(self.effort.finalists)
            {
                seen.push(partition);
                starts.push(if easier.keeps_top_shares(problem) {
                    Start::Labels(Arc::new(labels))
                } else {
                    soft(run)
                });
            }
        }
        self.session.enter("fitting");
        let mut runs = self.advance(starts, self.effort.max_passes)?;
        let (nodes, highest) = (
            problem.nodes() as f64,
            argmax(runs.iter().map(|run| run.objective)),
        );
        if runs[highest].objective - runs[0].objective > nodes * ln(2.0 * nodes) / 4.0 {
            runs.swap(0, highest);
        }
        self.drop_failures(&mut runs);
        Ok(Found {
            runs,
            starts: found.starts,
            agreement: found.agreement,
        })
    }

    /// Runs each start until it has converged, or has had so many passes in all.
    fn advance(&self, starts: Vec<Start>, passes: usize) -> Result<Vec<Run>> {
        let Effort {
            max_passes,
            tolerance,
            ..
        } = self.effort;
        let counted = self.purpose == Purpose::Result;
        let limit = Limit {
            passes,
            tolerance,
            resumable: passes < max_passes,
            counted,
        };
        self.session.runs(
            starts
                .into_iter()
                .map(|start| Task::new(self.spec, Work::Run(start, limit)))
                .collect(),
        )
    }

    /// Runs every start for a few passes, and the best `finalists` to the end. Returns those, best first.
    fn race(&self, mut starts: Vec<Start>, finalists: usize) -> Result<Vec<Run>> {
        if self.spec.smoothed && self.effort.starts > 1 {
            // Annealing frees misplaced nodes, but can also wash out weak groups, so each partition runs both ways.
            let partitions = starts
                .iter()
                .filter(|start| matches!(start, Start::Labels(_)) && !self.session.stopped());
            let annealed = partitions
                .map(|start| anneal(self.session, self.spec, start.clone()))
                .collect::<Result<Vec<_>>>()?;
            starts.extend(annealed);
        }
        let max_passes = self.effort.max_passes;
        let advance = |starts: Vec<Start>, passes: usize| {
            let mut runs = self.advance(starts, passes)?;
            runs.sort_by(|a, b| b.objective.total_cmp(&a.objective));
            Result::Ok(runs)
        };
        let slowness = if self.spec.engine.visits_all_pairs() {
            4
        } else {
            1
        };
        for (stage, passes) in CULLS.into_iter().enumerate() {
            if starts.len() > finalists {
                let kept = if stage + 1 == CULLS.len() {
                    finalists
                } else {
                    (starts.len() / 2).max(finalists)
                };
                let runs = advance(starts, (slowness * passes).min(max_passes))?;
                starts = runs
                    .into_iter()
                    .take(kept)
                    .map(|run| Start::Resume(Box::new(run)))
                    .collect();
            }
        }
        advance(starts, max_passes)
    }

    /// Adds a run for each round of moves from the best one, keeping `runs` in order. Says whether it added any.
    fn split_and_merge(&self, runs: &mut Vec<Run>) -> Result<bool> {
        let (mut failures, before) = (0, runs.len());
        for round in 0..self.effort.rounds {
            if failures == FAILURES || self.session.stopped() {
                break;
            }
            self.session.enter("splitting and merging");
            let labels = self.labels(&runs[0]);
            let mut moves =
                starts::moves(self.session, self.spec, &labels, round, self.effort.moves)?;
            // For the mixture model, annealing the best partition as it stands is a move too.
            moves.extend(self.spec.smoothed.then(|| Arc::new(labels)));
            let best = runs[0].objective;
            runs.extend(self.race(moves.into_iter().map(Start::Labels).collect(), 1)?);
            runs.sort_by(|a, b| b.objective.total_cmp(&a.objective));
            let improved = runs[0].objective > best + 10.0 * self.effort.tolerance * best.abs();
            failures = if improved { 0 } else { failures + 1 };
        }
        Ok(runs.len() > before)
    }
}

/// A run's shares, with a little spread over all groups: the all-pairs update cannot revive a share that is tiny.
fn soft(run: Run) -> Start {
    let mut shares = Arc::unwrap_or_clone(run.best.rows);
    let even = WARM_SOFTENING / shares.width() as f32;
    shares.update(|_, row| {
        row.iter_mut()
            .for_each(|share| *share = (1.0 - WARM_SOFTENING) * *share + even)
    });
    Start::Shares(Arc::new(shares))
}
