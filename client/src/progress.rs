//! Tells a monitor what is new in each status of a job, as a local fit would.

use mmsb_model::{Monitor, Note, Progress};
use mmsb_proto::jobs::{Hindrance, Job};

pub struct ProgressReporter<'a> {
    monitor: &'a dyn Monitor,
    /// What the monitor has been told so far.
    notes: Vec<Note>,
    progress: Progress,
    waiting_for: String,
}

impl<'a> ProgressReporter<'a> {
    pub fn new(monitor: &'a dyn Monitor) -> Self {
        Self {
            monitor,
            notes: Vec::new(),
            progress: Progress::default(),
            waiting_for: String::new(),
        }
    }

    pub fn report_notes(&mut self, job: &Job) {
        for note in &job.notes {
            let note = Note {
                warning: note.warning,
                text: note.text.clone(),
            };
            if !self.notes.contains(&note) {
                self.monitor.note(&note);
                self.notes.push(note);
            }
        }
    }

    pub fn report_progress(&mut self, job: Job) {
        if job.waiting_for != self.waiting_for && !job.waiting_for.is_empty() {
            let is_usual = matches!(
                job.hindrance(),
                Hindrance::None | Hindrance::OtherJobs | Hindrance::Workers
            );
            self.monitor.note(&Note {
                warning: !is_usual,
                text: format!("waiting for {}", job.waiting_for),
            });
        }
        self.waiting_for = job.waiting_for;

        let progress = Progress {
            phase: job.phase,
            iteration: job.iteration as usize,
            max_iterations: job.max_iterations as usize,
            objective: job.objective,
        };
        if progress != self.progress && !progress.phase.is_empty() {
            self.monitor.progress(&progress);
        }
        self.progress = progress;
    }
}
