//! One job in memory: its record, and what is known only while it runs.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use mmsb_pass::Isa;
use mmsb_proto::jobs::{Job, Note, State};

use crate::state::{JobId, JobNote, JobProgress, Record, Stage};

/// Every status carries them all.
const MOST_NOTES: usize = 200;

pub struct Entry {
    pub record: Record,
    pub run: Option<Run>,
}

pub struct Run {
    stop: Arc<AtomicBool>,
    /// What holds the job up, other than a lack of workers.
    pub waiting_for: Option<String>,
    started: Instant,
    pace: Option<Pace>,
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
        Self { record, run: None }
    }

    pub fn is_open(&self) -> bool {
        self.record.stage == Stage::Open
    }

    pub fn pinned_isa(&self) -> Option<Isa> {
        self.record.isa.filter(|_| self.record.pinned)
    }

    /// Pins the job to this instruction set and begins a run. Returns the flag that stops the run.
    pub fn start(&mut self, isa: Isa) -> Arc<AtomicBool> {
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

        let run = self.run.insert(Run {
            stop: Arc::default(),
            waiting_for: None,
            started: Instant::now(),
            pace: None,
        });
        run.stop.clone()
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
        Some(record)
    }

    /// The notes so far are kept.
    pub fn set_progress(&mut self, mut next: JobProgress) {
        if !self.is_open() {
            return;
        }
        let Some(run) = &mut self.run else { return };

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

    /// `workers` can take part in this job, and `ahead` jobs come before it.
    pub fn describe(&self, id: JobId, workers: usize, ahead: usize) -> Job {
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
                job.waiting_for = self.waiting_for(workers, ahead);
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
        match &self.run {
            Some(run) if self.is_open() => run.started.elapsed().as_secs_f64(),
            _ => self.record.progress.seconds,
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

    /// What holds up an open job; empty if nothing does.
    fn waiting_for(&self, workers: usize, ahead: usize) -> String {
        if let Some(run) = &self.run
            && let Some(what) = &run.waiting_for
        {
            return what.clone();
        }

        if workers == 0 {
            return match self.pinned_isa() {
                Some(isa) => format!("a worker with {isa}"),
                None => "a worker".to_owned(),
            };
        }

        if self.run.is_some() || ahead == 0 {
            String::new()
        } else if ahead == 1 {
            "1 earlier job".to_owned()
        } else {
            format!("{ahead} earlier jobs")
        }
    }
}
