//! What every step of a fit needs: the problem, somewhere to run passes, and checkpoints.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use mmsb_pass::{
    AllPairs, Band, Direction, FourPlaces, Input, Isa, Kernel, PackedPlaces, Product, Rows, Sketch,
    Sketches, Sparse, Top, Totals, fixed,
};
use mmsb_team::{Stages, TeamError};

use crate::backend::Backend;
use crate::error::Result;
use crate::monitor::{Monitor, Progress};
use crate::problem::{Problem, Shape, Shard};
use crate::results::Note;
use crate::spec::Spec;
use crate::task::{Checkpoint, Task, TaskKind, TaskOutput};
use crate::tuning::Tuning;

/// How much is done at once. The result is the same either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Pace {
    /// Independent steps run side by side, and a race keeps its paused runs.
    Quick,
    /// One step at a time, and a race repeats a run's first passes so as not to keep it.
    Frugal,
}

/// (relation, direction, scale): one term of a sum of adjacency matrices.
pub(crate) type ScaledSide = (usize, Direction, f32);

/// What the sessions of one fit share.
#[derive(Default)]
struct Journal {
    phase: Mutex<String>,
    notes: Mutex<Vec<Note>>,
    stopped: AtomicBool,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) struct Session<'a> {
    pub problem: &'a Arc<Problem>,
    pub backend: &'a dyn Backend,
    pub pace: Pace,
    monitor: &'a dyn Monitor,
    journal: Arc<Journal>,
    /// False within a step of a phase that is already named.
    is_outermost: bool,
    /// Steps are numbered in the order that they begin, under the key of the step that holds them.
    prefix: String,
    steps: AtomicU32,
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
            pace: Pace::Quick,
            monitor,
            journal: Arc::default(),
            is_outermost: true,
            prefix: "fit".into(),
            steps: AtomicU32::new(0),
        }
    }

    /// A session for one stage of the fit. Its steps depend on the memory at hand, so their keys go
    /// by the stage's name and pace, and not by what came before.
    pub fn stage(&self, name: &str, pace: Pace) -> Session<'a> {
        let prefix = format!("{}-{name}-{pace:?}", self.prefix).to_lowercase();
        Session {
            pace,
            is_outermost: self.is_outermost,
            ..self.within(prefix, self.problem)
        }
    }

    /// A session for one step, on a problem that is derived from this one.
    pub fn step_on<'b>(&self, problem: &'b Arc<Problem>) -> Session<'b>
    where
        'a: 'b,
    {
        self.within(self.next_key(), problem)
    }

    /// The same session on a derived problem, for passes that keep no checkpoint.
    pub fn passes_on<'b>(&self, problem: &'b Arc<Problem>) -> Session<'b>
    where
        'a: 'b,
    {
        self.within(String::new(), problem)
    }

    fn within<'b>(&self, prefix: String, problem: &'b Arc<Problem>) -> Session<'b>
    where
        'a: 'b,
    {
        Session {
            problem,
            backend: self.backend,
            pace: self.pace,
            monitor: self.monitor,
            journal: Arc::clone(&self.journal),
            is_outermost: false,
            prefix,
            steps: AtomicU32::new(0),
        }
    }

    /// Whether its steps are the fit's own, and not part of a larger one.
    pub fn is_outermost(&self) -> bool {
        self.is_outermost
    }

    pub fn shape(&self) -> &'a Shape {
        &self.problem.shape
    }

    pub fn shard(&self) -> &'a Shard {
        &self.problem.shard
    }

    pub fn tuning(&self) -> &'a Tuning {
        &self.problem.tuning
    }

    /// The set for arithmetic done here and not by the backend.
    pub fn isa(&self) -> Isa {
        let isa = self.backend.isa();
        if isa.is_available() { isa } else { Isa::best() }
    }
}

/// Telling the caller, and hearing from it.
impl Session<'_> {
    /// Whether any member has been told to stop.
    pub fn stopped(&self) -> std::result::Result<bool, TeamError> {
        let stopped = self.shard().team().any(self.knows_of_a_stop())?;
        self.journal.stopped.fetch_or(stopped, Ordering::Relaxed);
        Ok(stopped)
    }

    fn knows_of_a_stop(&self) -> bool {
        self.journal.stopped.load(Ordering::Relaxed) || self.monitor.should_stop()
    }

    /// Names what the fit is doing, unless this is one step of a phase that is already named.
    pub fn enter(&self, phase: impl Into<String>) {
        if self.is_outermost {
            *lock(&self.journal.phase) = phase.into();
            self.report(0, 0, None);
        }
    }

    pub fn report(&self, iteration: usize, max_iterations: usize, objective: Option<f64>) {
        let phase = lock(&self.journal.phase).clone();
        self.monitor.progress(&Progress {
            phase,
            iteration: if self.is_outermost { iteration } else { 0 },
            max_iterations,
            objective,
        });
    }

    pub fn inform(&self, text: String) {
        self.note(false, text);
    }

    pub fn warn(&self, text: String) {
        self.note(true, text);
    }

    fn note(&self, warning: bool, text: String) {
        let note = Note { warning, text };
        self.monitor.note(&note);
        lock(&self.journal.notes).push(note);
    }

    pub fn notes(&self) -> Vec<Note> {
        lock(&self.journal.notes).clone()
    }
}

/// Passes.
impl Session<'_> {
    /// A pass over all pairs, in a team of one.
    pub fn pass_over_pairs(&self, kernel: AllPairs, rows: &Arc<Rows>) -> Result<(Rows, Vec<f64>)> {
        Ok(self
            .backend
            .pass(self.problem.tiles(), kernel, Arc::clone(rows))?
            .finish())
    }

    /// A pass over the links: the own nodes' rows in and out, and the whole team's sums.
    pub fn pass_over_links(&self, kernel: Kernel, rows: &Arc<Rows>) -> Result<(Rows, Vec<f64>)> {
        let shard = self.shard();
        let rows = shard.rows_with_others(shard.halo(), rows)?;
        let input = Input { kernel, rows };
        let totals = Totals::compute(self.problem.bands(), &input, self.isa())?;
        self.with_team_sums(totals.into_fixed())
    }

    /// The same, with a link reading its neighbour's sketch. The rows' memory is used again if nothing else
    /// holds it.
    pub fn pass_over_sketches(&self, kernel: &Sparse, rows: Arc<Rows>) -> Result<(Rows, Vec<f64>)> {
        let shard = self.shard();
        let (team, halo, isa) = (shard.team(), shard.halo(), self.isa());
        let mut rows = Arc::unwrap_or_clone(rows);
        let mut sums = Vec::new();
        self.in_stages(
            Sketches::new(
                &rows,
                shard.nodes().start,
                halo.others(),
                &kernel.prior,
                isa,
            ),
            |stages, stage, sketches| stages.send(team, stage, sketches.all(), Sketch::write),
            |stages, stage, sketches| {
                stages.receive(team, stage, halo, sketches.all_mut(), Sketch::read)
            },
            |bands, sketches| Ok(kernel.step_in_place(bands, sketches, isa, &mut rows, &mut sums)?),
        )?;
        self.with_team_sums((rows, sums))
    }

    /// The same for nodes that keep a few shares of so many groups.
    pub fn pass_over_places(
        &self,
        kernel: &Top,
        groups: usize,
        rows: Arc<Rows>,
    ) -> Result<(Rows, Vec<f64>)> {
        let shard = self.shard();
        let (team, halo, isa) = (shard.team(), shard.halo(), self.isa());
        let mut rows = Arc::unwrap_or_clone(rows);
        let mut sums = Vec::new();
        self.in_stages(
            PackedPlaces::new(&rows, halo.others(), groups),
            |stages, stage, packed| {
                let send = |layer| stages.send(team, stage, layer, FourPlaces::write);
                packed.layers().try_for_each(send)
            },
            |stages, stage, packed| {
                let receive = |layer| stages.receive(team, stage, halo, layer, FourPlaces::read);
                packed.layers_mut().try_for_each(receive)
            },
            |bands, packed| Ok(kernel.step_in_place(bands, packed, isa, &mut rows, &mut sums)?),
        )?;
        self.with_team_sums((rows, sums))
    }

    /// Steps all own bands. While some are computed, the part of `read` that the next ones lack is on its way.
    fn in_stages<T>(
        &self,
        mut read: T,
        send: impl Fn(&Stages, usize, &T) -> std::result::Result<(), TeamError>,
        receive: impl Fn(&Stages, usize, &mut T) -> std::result::Result<(), TeamError>,
        mut step: impl FnMut(&[&Band], &T) -> Result<()>,
    ) -> Result<()> {
        let bands: Vec<_> = self.problem.bands().as_bands().collect();
        if self.shard().team().is_solo() {
            return step(&bands, &read);
        }

        let stages = self.problem.stages()?;
        send(stages, 0, &read)?;
        for stage in 0..stages.count() {
            send(stages, stage + 1, &read)?;
            receive(stages, stage, &mut read)?;
            step(
                &bands[self.problem.bands_of_stage(stage, stages.count())],
                &read,
            )?;
        }
        Ok(())
    }

    fn with_team_sums(&self, (rows, own_sums): (Rows, Vec<i128>)) -> Result<(Rows, Vec<f64>)> {
        let sums = self.shard().team().sum_integers(own_sums)?;
        Ok((rows, sums.into_iter().map(fixed::to_sum).collect()))
    }

    /// A sum of adjacency matrices, times `rows`.
    pub fn multiply(&self, sides: &[ScaledSide], rows: &Arc<Rows>) -> Result<Rows> {
        let sides = sides.to_vec();
        let (product, _) = self.pass_over_links(Kernel::Product(Product { sides }), rows)?;
        Ok(product)
    }
}

/// Steps and their checkpoints.
impl Session<'_> {
    pub fn next_key(&self) -> String {
        let step = self.steps.fetch_add(1, Ordering::Relaxed);
        format!("{}-{step}", self.prefix)
    }

    /// What an earlier attempt at this fit kept, if every member has it from the same moment.
    pub fn restore(&self, key: &str) -> Result<Option<Checkpoint>> {
        let kept = self.monitor.restore(key);
        let moment = kept.as_ref().map_or(0, |kept| 1 + kept.passes());
        let is_agreed = self.shard().team().agree_on(moment as u64)?;
        Ok(kept.filter(|_| is_agreed))
    }

    /// Work that was cut short must not be taken for whole work later.
    pub fn offer(&self, key: &str, checkpoint: &Checkpoint, began: Instant) {
        if !self.knows_of_a_stop() {
            let seconds = began.elapsed().as_secs_f64();
            self.monitor.checkpoint(key, checkpoint, seconds);
        }
    }

    /// Does a step, unless an earlier attempt at this fit kept its result.
    pub fn remember(
        &self,
        step: impl FnOnce(&Session<'_>) -> Result<Vec<TaskOutput>>,
    ) -> Result<Vec<TaskOutput>> {
        let key = self.next_key();
        if let Some(Checkpoint(outputs)) = self.restore(&key)? {
            return Ok(outputs);
        }

        let began = Instant::now();
        let checkpoint = Checkpoint(step(&self.within(key.clone(), self.problem))?);
        self.offer(&key, &checkpoint, began);
        Ok(checkpoint.0)
    }

    /// Does the numbered steps, which are independent and make no passes, as many at once as the
    /// pace allows.
    pub fn side_by_side<T: Send>(
        &self,
        count: usize,
        step: impl Fn(usize) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let in_parallel = self.pace == Pace::Quick;
        self.shard().map_steps(count, in_parallel, &step)
    }

    /// Has the backend do each task whole.
    pub fn whole_tasks(&self, tasks: Vec<Task>) -> Result<Vec<TaskOutput>> {
        self.remember(|_| self.backend.tasks(self.problem, tasks))
    }

    /// Does independent tasks: whole and side by side on a small network, and else by `perform`, in
    /// turn, with each pass shared out.
    pub fn batch(
        &self,
        tasks: Vec<Task>,
        perform: impl Fn(&Spec, TaskKind) -> Result<TaskOutput>,
    ) -> Result<Vec<TaskOutput>> {
        let is_small = |task: &Task| self.problem.suits_whole_runs(task.spec.engine);
        if tasks.len() > 1 && self.pace == Pace::Quick && tasks.iter().all(is_small) {
            return self.whole_tasks(tasks);
        }

        let each = tasks.into_iter();
        each.map(|task| perform(&task.spec, task.kind)).collect()
    }
}
