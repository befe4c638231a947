//! Runs many starts for a few passes, and the best of them to the end.

use super::effort::{Effort, Purpose};
use crate::em::{Limit, Origin, Run, Start};
use crate::em_loop;
use crate::em_model::EmModel;
use crate::error::Result;
use crate::session::{Pace, Session};
use crate::spec::Spec;
use crate::task::{Task, TaskKind, TaskOutput, foreign_step};

/// Runs of one model at one K.
pub(super) struct Race<'a> {
    pub session: &'a Session<'a>,
    pub model: &'a dyn EmModel,
    pub spec: &'a Spec,
    pub effort: Effort,
    purpose: Purpose,
}

impl<'a> Race<'a> {
    pub fn new(
        session: &'a Session<'a>,
        model: &'a dyn EmModel,
        spec: &'a Spec,
        purpose: Purpose,
    ) -> Self {
        Self {
            session,
            model,
            spec,
            effort: Effort::new(session.problem, model, spec, purpose),
            purpose,
        }
    }

    /// The finalists, best first. The first cull keeps half of the runs, and the last the
    /// finalists.
    pub fn run(&self, starts: Vec<Start>) -> Result<Vec<Run>> {
        let finalists = self.effort.finalists;
        let starts = self.with_annealed(starts)?;
        let mut origins: Vec<Origin> = starts.into_iter().map(Origin::Start).collect();

        let [first, last] = self.effort.culls;
        let half = (origins.len() / 2).max(finalists);
        for (passes, kept) in [(first, half), (last, finalists)] {
            if origins.len() > finalists {
                origins = self.cull(origins, passes.min(self.effort.max_passes), kept)?;
            }
        }

        let mut runs = self.advance(origins, self.limit(self.effort.max_passes))?;
        runs.sort_by(|a, b| b.objective.total_cmp(&a.objective));
        Ok(runs)
    }

    /// Runs every start to its end. The runs are in the starts' order.
    pub fn finish(&self, starts: Vec<Start>) -> Result<Vec<Run>> {
        let origins = starts.into_iter().map(Origin::Start).collect();
        self.advance(origins, self.limit(self.effort.max_passes))
    }

    /// Annealing frees misplaced nodes, but can also wash out weak groups, so each partition runs
    /// both ways.
    fn with_annealed(&self, mut starts: Vec<Start>) -> Result<Vec<Start>> {
        let annealing = self.model.annealing(self.spec);
        let Some(anneal) = annealing.filter(|_| self.effort.starts > 1) else {
            return Ok(starts);
        };

        for start in starts.clone() {
            if matches!(start, Start::Labels(_)) && !self.session.stopped()? {
                starts.push(anneal(self.session, self.spec, start)?);
            }
        }
        Ok(starts)
    }

    /// The `kept` best after so many passes in all, best first.
    fn cull(&self, origins: Vec<Origin>, passes: usize, kept: usize) -> Result<Vec<Origin>> {
        let limit = self.limit(passes);
        let mut ranked = Vec::new();
        match self.session.pace {
            Pace::Quick => {
                for run in self.advance(origins, limit)? {
                    ranked.push((run.objective, Origin::Paused(Box::new(run))));
                }
            }
            // A run repeats to the bit, so its start can stand for it.
            Pace::Frugal => {
                for origin in origins {
                    let run = self.advance_one(origin.clone(), limit)?;
                    ranked.push((run.objective, origin));
                }
            }
        }

        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        ranked.truncate(kept);
        Ok(ranked.into_iter().map(|(_, origin)| origin).collect())
    }

    fn limit(&self, passes: usize) -> Limit {
        Limit {
            passes,
            tolerance: self.effort.tolerance,
            resumable: passes < self.effort.max_passes,
            counted: self.purpose == Purpose::Result,
        }
    }

    fn advance_one(&self, origin: Origin, limit: Limit) -> Result<Run> {
        em_loop::run(self.session, self.model, self.spec, origin, limit)
    }

    fn advance(&self, origins: Vec<Origin>, limit: Limit) -> Result<Vec<Run>> {
        let task = |origin: Origin| Task {
            spec: self.spec.clone(),
            kind: TaskKind::Run(origin, limit),
        };
        let tasks = origins.into_iter().map(task).collect();

        let outputs = self.session.batch(tasks, |_, kind| match kind {
            TaskKind::Run(origin, limit) => {
                Ok(TaskOutput::Run(Box::new(self.advance_one(origin, limit)?)))
            }
            _ => Err(foreign_step()),
        })?;
        outputs.into_iter().map(TaskOutput::into_run).collect()
    }
}
