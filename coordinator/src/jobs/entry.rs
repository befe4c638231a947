//! One job in memory: its record, and what is known only while it runs.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use mmsb_pass::Isa;
use mmsb_proto::jobs::{Job, Note, State};

use super::obstacle::{Obstacle, Pause};
use super::turns::Account;
use crate::state::{JobId, JobNote, JobProgress, Record, Stage, seconds_since_1970};

/// Every status carries them all.
const MOST_NOTES: usize = 200;

#[derive(Default)]
pub struct Entry {
    pub record: Record,
    pub run: Option<Run>,
    pub account: Account,
    /// The last trouble, until the job is seen to be past it.
    pub obstacle: Option<Obstacle>,
    pub(super) pause: Option<Pause>,
    /// The times that it was set aside since its last checkpoint.
    pub setbacks: u32,
    /// The processes whose loss set it aside, and that have not dialled again.
    pub casualties: BTreeSet<u64>,
    /// When it ended, or was last fetched from.
    pub last_use: Option<Instant>,
}

pub struct Run {
    stop: Arc<AtomicBool>,
    started: Instant,
    pace: Option<Pace>,
    /// The job into whose time this one cuts.
    pub host: Option<JobId>,
    /// It then waits only for room on the disk, and gives way to none.
    pub has_result: bool,
    /// How long it took to read its network, and when it last stored a checkpoint.
    pub reading_seconds: f64,
    pub saved: Option<Instant>,
}

impl Run {
    pub fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    /// The work that would be done again if the run stopped now.
    pub fn seconds_at_risk(&self) -> f64 {
        match self.saved {
            Some(saved) => self.reading_seconds + saved.elapsed().as_secs_f64(),
            None => self.seconds(),
        }
    }

    pub fn is_stopping(&self) -> bool {
        self.stop.load(Ordering::SeqCst)
    }
}

/// When the first and the latest iterations of this phase were seen.
#[derive(Clone, Copy)]
struct Pace {
    first_iteration: u64,
    first_seen: Instant,
    latest_seen: Instant,
}

impl Entry {
    pub fn new(record: Record) -> Self {
        Self {
            record,
            ..Self::default()
        }
    }

    pub fn is_open(&self) -> bool {
        self.record.stage == Stage::Open
    }

    pub fn pinned_isa(&self) -> Option<Isa> {
        self.record.isa.filter(|_| self.record.pinned)
    }

    /// Pins the job to this instruction set and begins a run. Returns the flag that stops the run.
    pub fn start(&mut self, isa: Isa, host: Option<JobId>) -> Arc<AtomicBool> {
        if let Some(own) = self.record.isa
            && own != isa
        {
            self.add_note(JobNote {
                warning: false,
                text: format!(
                    "no worker has {own}, so the job runs on {isa}; \
                     the last digits may differ from {own}"
                ),
            });
        }
        self.record.isa = Some(isa);
        self.record.pinned = true;
        self.record.unfinished_runs += 1;
        self.pause = None;

        let run = self.run.insert(Run {
            stop: Arc::default(),
            started: Instant::now(),
            pace: None,
            host,
            has_result: false,
            reading_seconds: 0.0,
            saved: None,
        });
        run.stop.clone()
    }

    /// With the turn under way.
    pub fn account_now(&self) -> Account {
        self.account
            .after(self.run.as_ref().map_or(0.0, Run::seconds))
    }

    pub fn note_checkpoint(&mut self) {
        self.setbacks = 0;
        self.casualties.clear();
        if let Some(run) = &mut self.run {
            run.saved = Some(Instant::now());
        }
    }

    /// Asks the run to stop, if there is one.
    pub fn stop(&self) {
        if let Some(run) = &self.run {
            run.stop.store(true, Ordering::SeqCst);
        }
    }

    /// The record that the job would have if it ended now; `None` if it has ended already.
    pub fn ended_record(&self, stage: Stage) -> Option<Record> {
        if !self.is_open() {
            return None;
        }

        let mut record = self.record.clone();
        record.stage = stage;
        record.progress.seconds = self.seconds();
        record.unfinished_runs = 0;
        record.ended = seconds_since_1970();
        Some(record)
    }

    /// The notes so far are kept.
    pub fn set_progress(&mut self, mut next: JobProgress) {
        if !self.is_open() {
            return;
        }
        let Some(run) = &mut self.run else { return };

        if next.max_iterations > 0 {
            self.obstacle = None;
        }

        let last = &mut self.record.progress;
        let goes_on = next.phase == last.phase && next.iteration >= last.iteration;
        let now = Instant::now();
        match &mut run.pace {
            // The pace is taken from the first pass that was really run, not from iteration 0 of a resumed phase.
            Some(pace) if goes_on && pace.first_iteration > 0 => pace.latest_seen = now,
            _ => {
                run.pace = Some(Pace {
                    first_iteration: next.iteration,
                    first_seen: now,
                    latest_seen: now,
                });
            }
        }

        next.notes = std::mem::take(&mut last.notes);
        *last = next;
    }

    pub fn add_note(&mut self, note: JobNote) {
        let notes = &mut self.record.progress.notes;
        if notes.len() < MOST_NOTES && !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// `workers` can take part in this job.
    pub fn describe(&self, id: JobId, workers: usize, waiting_for: Option<Obstacle>) -> Job {
        let record = &self.record;
        let progress = &record.progress;
        let mut job = Job {
            id: id.to_string(),
            name: record.name.clone(),
            state: self.state().into(),
            nodes: record.nodes,
            edges: record.edges,
            submitted: record.submitted,
            phase: progress.phase.clone(),
            iteration: progress.iteration,
            max_iterations: progress.max_iterations,
            objective: progress.objective,
            seconds: self.seconds(),
            priority: record.priority,
            ..Job::default()
        };

        if let Some(isa) = self.pinned_isa() {
            job.isa = isa.to_string();
        }
        for JobNote { warning, text } in progress.notes.iter().cloned() {
            job.notes.push(Note { warning, text });
        }

        match &record.stage {
            Stage::Open => {
                job.workers = workers as u32;
                job.seconds_left = self.seconds_left().filter(|_| workers > 0);
                if let Some(Obstacle { kind, what }) = waiting_for {
                    job.hindrance = kind.into();
                    job.waiting_for = what;
                }
            }
            Stage::Failed { error, bad_input } => {
                job.error = error.clone();
                job.bad_input = *bad_input;
            }
            Stage::Done | Stage::Cancelled => {}
        }
        job
    }

    fn state(&self) -> State {
        match self.record.stage {
            Stage::Open if self.run.is_some() => State::Running,
            Stage::Open => State::Queued,
            Stage::Done => State::Done,
            Stage::Cancelled => State::Cancelled,
            Stage::Failed { .. } => State::Failed,
        }
    }

    fn seconds(&self) -> f64 {
        match self.is_open() {
            true => self.account_now().served,
            false => self.record.progress.seconds,
        }
    }

    fn seconds_left(&self) -> Option<f64> {
        let progress = &self.record.progress;
        let pace = self.run.as_ref()?.pace?;
        if progress.iteration <= pace.first_iteration {
            return None;
        }

        let timed = progress.iteration - pace.first_iteration;
        let seconds_each = (pace.latest_seen - pace.first_seen).as_secs_f64() / timed as f64;
        let left = progress.max_iterations.saturating_sub(progress.iteration);
        Some(seconds_each * left as f64)
    }
}
