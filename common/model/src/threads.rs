//! The backend of one machine, and how any machine does a task whole.

use std::sync::Arc;

use mmsb_pass::{AllPairs, Input, Isa, Kernel, Plan, Rows, Totals};
use rayon::prelude::*;

use crate::backend::{Backend, MemoryLimit};
use crate::choose::score;
use crate::definition::Method;
use crate::em_loop;
use crate::error::Result;
use crate::models::definition;
use crate::monitor::Monitor;
use crate::problem::Problem;
use crate::session::Session;
use crate::task::{Task, TaskKind, TaskOutput, foreign_step};

/// Runs everything on the current rayon pool.
pub struct Threads<'a> {
    isa: Isa,
    monitor: &'a dyn Monitor,
    memory: Option<MemoryLimit>,
}

impl<'a> Threads<'a> {
    /// Tasks stop when the monitor says so.
    pub fn new(isa: Isa, monitor: &'a dyn Monitor) -> Self {
        Self {
            isa,
            monitor,
            memory: None,
        }
    }

    pub fn within(self, memory: Option<MemoryLimit>) -> Self {
        Self { memory, ..self }
    }
}

impl Backend for Threads<'_> {
    fn isa(&self) -> Isa {
        self.isa
    }

    fn memory_limit(&self) -> Option<MemoryLimit> {
        self.memory
    }

    fn pass(&self, plan: &Arc<Plan>, kernel: AllPairs, rows: Arc<Rows>) -> Result<Totals> {
        let kernel = Kernel::AllPairs(kernel);
        Ok(Totals::compute(plan, &Input { kernel, rows }, self.isa)?)
    }

    fn tasks(&self, problem: &Arc<Problem>, tasks: Vec<Task>) -> Result<Vec<TaskOutput>> {
        let tasks = tasks.into_par_iter().with_max_len(1);
        let run = |task: Task| task.run(problem, self.isa, self.monitor);
        tasks.map(run).collect()
    }
}

/// A task's progress and checkpoints are not its fit's.
struct OnlyStop<'a>(&'a dyn Monitor);

impl Monitor for OnlyStop<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}

impl Task {
    /// Does the task on the current rayon pool. Of the monitor, only [`Monitor::should_stop`] is
    /// asked.
    ///
    /// # Errors
    /// If the arithmetic overflows.
    pub fn run(
        self,
        problem: &Arc<Problem>,
        isa: Isa,
        monitor: &dyn Monitor,
    ) -> Result<TaskOutput> {
        let monitor = OnlyStop(monitor);
        let backend = Threads::new(isa, &monitor);
        let session = Session::new(problem, &backend, &monitor);

        let spec = &self.spec;
        match (self.kind, definition(spec.model).method()) {
            (TaskKind::Score(measure), _) => score(&session, spec, measure),
            (TaskKind::Run(origin, limit), Method::Em(model)) => {
                let run = em_loop::run(&session, model, spec, origin, limit)?;
                Ok(TaskOutput::Run(Box::new(run)))
            }
            (TaskKind::Chain(start, schedule, number), Method::Mcmc(sampler)) => {
                let chain = sampler.chain(&session, spec, start, schedule, number)?;
                Ok(TaskOutput::Chain(Arc::new(chain)))
            }
            _ => Err(foreign_step()),
        }
    }

    /// Whether an output has the kind and shape of this task's, and is finite.
    pub fn accepts(&self, problem: &Problem, output: &TaskOutput) -> bool {
        let spec = &self.spec;
        match (&self.kind, output, definition(spec.model).method()) {
            (TaskKind::Score(_), TaskOutput::Score(score), _) => score.is_finite(),
            (TaskKind::Run(..), TaskOutput::Run(run), Method::Em(model)) => {
                run.is_sound(&model.layout(problem, spec))
            }
            (TaskKind::Chain(..), TaskOutput::Chain(chain), _) => {
                chain.is_sound(problem.shape.nodes, spec.groups)
            }
            _ => false,
        }
    }
}
