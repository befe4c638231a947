//! What every step of a fit needs: the problem, somewhere to run passes, and checkpoints.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use mmsb_pass::{Direction, Input, Isa, Kernel, Plan, Product, Rows};
use serde::{Deserialize, Serialize};

use crate::em::Run;
use crate::error::Result;
use crate::task::Made;
use crate::{Backend, Monitor, Note, Outcome, Problem, Progress, Task};

/// Raise this with any change to what a fit computes or to the order of its steps: older checkpoints are then ignored.
pub const CHECKPOINT_VERSION: u32 = 2;

/// Up to this size, independent runs are spread whole over threads or workers; above it, each pass is sharded.
const WHOLE_RUN_NODES: usize = 20_000;
const WHOLE_RUN_LINKS: usize = 250_000;
const WHOLE_RUN_ALL_PAIRS_NODES: usize = 2_000;

/// The state of one step of a fit. Cloning it copies no matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint(pub(crate) Vec<Made>);

pub(crate) struct Session<'a> {
    pub problem: &'a Arc<Problem>,
    pub backend: &'a dyn Backend,
    pub monitor: &'a dyn Monitor,
    /// Steps are numbered in the order that they begin, under the key of the step that holds them.
    prefix: String,
    steps: AtomicU32,
    phase: Mutex<String>,
}

impl<'a> Session<'a> {
    pub fn new(
        problem: &'a Arc<Problem>,
        backend: &'a dyn Backend,
        monitor: &'a dyn Monitor,
    ) -> Self {
        Self {
            problem,
            backend,
            monitor,
            prefix: "step".into(),
            steps: AtomicU32::new(0),
            phase: Mutex::default(),
        }
    }

    /// A session for one step, on this problem or on one derived from it.
    pub fn within<'b>(&'b self, key: &str, problem: &'b Arc<Problem>) -> Session<'b> {
        Session {
            prefix: key.into(),
            phase: Mutex::new(self.phase()),
            ..Session::new(problem, self.backend, self.monitor)
        }
    }

    pub fn next_key(&self) -> String {
        format!(
            "{}-{}",
            self.prefix,
            self.steps.fetch_add(1, Ordering::Relaxed)
        )
    }

    fn phase(&self) -> String {
        self.phase
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    /// The set for arithmetic done here and not by the backend.
    pub fn isa(&self) -> Isa {
        Some(self.backend.isa())
            .filter(|isa| isa.is_available())
            .unwrap_or_else(Isa::best)
    }

    pub fn stopped(&self) -> bool {
        self.monitor.should_stop()
    }

    /// Names what the fit is doing, unless this session is one step of a phase that is already named.
    pub fn enter(&self, phase: impl Into<String>) {
        if self.is_outermost() {
            *self.phase.lock().unwrap_or_else(PoisonError::into_inner) = phase.into();
            self.report(0, 0, None);
        }
    }

    pub fn report(&self, iteration: usize, max_iterations: usize, objective: Option<f64>) {
        self.monitor.progress(&Progress {
            phase: self.phase(),
            iteration,
            max_iterations,
            objective,
        });
    }

    pub fn is_outermost(&self) -> bool {
        self.prefix == "step"
    }

    pub fn note(&self, notes: &mut Vec<Note>, warning: bool, text: String) {
        let note = Note { warning, text };
        self.monitor.note(&note);
        notes.push(note);
    }

    pub fn pass(
        &self,
        plan: &Arc<Plan>,
        kernel: Kernel,
        rows: &Arc<Rows>,
    ) -> Result<(Rows, Vec<f64>)> {
        Ok(self
            .backend
            .pass(
                plan,
                &Input {
                    kernel,
                    rows: Arc::clone(rows),
                },
            )?
            .finish())
    }

    /// The sum of the given (relation, direction, scale) adjacency matrices, times `rows`.
    pub fn multiply(&self, sides: Vec<(usize, Direction, f32)>, rows: &Arc<Rows>) -> Result<Rows> {
        Ok(self
            .pass(
                self.problem.bands(),
                Kernel::Product(Product { sides }),
                rows,
            )?
            .0)
    }

    /// Does a step, unless an earlier attempt at this fit kept its result.
    pub fn remember(
        &self,
        step: impl FnOnce(&Session<'_>) -> Result<Vec<Made>>,
    ) -> Result<Vec<Made>> {
        let key = self.next_key();
        if let Some(Checkpoint(made)) = self.monitor.restore(&key) {
            return Ok(made);
        }
        let began = Instant::now();
        let checkpoint = Checkpoint(step(&self.within(&key, self.problem))?);
        self.offer(&key, &checkpoint, began);
        Ok(checkpoint.0)
    }

    /// Work that was cut short must not be taken for whole work later.
    pub fn offer(&self, key: &str, checkpoint: &Checkpoint, began: Instant) {
        if !self.stopped() {
            self.monitor
                .checkpoint(key, checkpoint, began.elapsed().as_secs_f64());
        }
    }

    /// Does independent tasks: whole and side by side on a small network, else in turn with each pass sharded.
    pub fn batch(&self, tasks: Vec<Task>) -> Result<Vec<Made>> {
        let network = self.problem.network();
        let nodes = if tasks.iter().any(Task::visits_all_pairs) {
            WHOLE_RUN_ALL_PAIRS_NODES
        } else {
            WHOLE_RUN_NODES
        };
        let small =
            tasks.len() > 1 && network.nodes() <= nodes && network.edges() <= WHOLE_RUN_LINKS;
        if small || tasks.iter().any(Task::cannot_be_sharded) {
            let made =
                |outcomes: Vec<Outcome>| outcomes.into_iter().map(|outcome| outcome.0).collect();
            return self.remember(|_| self.backend.tasks(self.problem, tasks).map(made));
        }
        tasks.into_iter().map(|task| task.perform(self)).collect()
    }

    pub fn runs(&self, tasks: Vec<Task>) -> Result<Vec<Run>> {
        self.batch(tasks)?.into_iter().map(Made::into_run).collect()
    }
}
