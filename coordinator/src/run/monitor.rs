//! What a running fit tells the coordinator, and asks of it.

use std::sync::atomic::Ordering;

use mmsb_model::{Checkpoint, Monitor, Note, Progress};

use super::keeper::Keeper;
use crate::jobs::{Board, Start};
use crate::state::{Course, Remark};

pub struct JobMonitor<'a> {
    pub board: &'a Board,
    pub start: &'a Start,
    pub memory: Option<u64>,
    pub keeper: Keeper<'a>,
}

impl Monitor for JobMonitor<'_> {
    fn progress(&self, progress: &Progress) {
        tracing::debug!(progress.phase, progress.iteration, progress.objective);
        let step = Course {
            phase: progress.phase.clone(),
            iteration: progress.iteration as u64,
            max_iterations: progress.max_iterations as u64,
            objective: progress.objective.filter(|objective| objective.is_finite()),
            ..Course::default()
        };
        self.board.advance(self.start.id, step);
    }

    fn note(&self, note: &Note) {
        self.board.remark(
            self.start.id,
            Remark {
                warning: note.warning,
                text: note.text.clone(),
            },
        );
    }

    fn should_stop(&self) -> bool {
        self.start.stop.load(Ordering::SeqCst)
    }

    fn restore(&self, key: &str) -> Option<Checkpoint> {
        self.keeper.restore(key)
    }

    fn checkpoint(&self, key: &str, checkpoint: &Checkpoint, seconds: f64) {
        self.keeper.offer(key, checkpoint, seconds);
    }

    fn memory_limit(&self) -> Option<u64> {
        self.memory
    }
}
