//! What a running fit tells the coordinator, and asks of it.

use std::io;
use std::sync::OnceLock;

use mmsb_model::{Checkpoint, Monitor, Note, Progress};

use super::checkpoint_writer::CheckpointWriter;
use crate::jobs::{JobRegistry, RunningJob};
use crate::state::{Checkpoints, JobNote, JobProgress};

pub struct JobMonitor<'a> {
    pub registry: &'a JobRegistry,
    pub job: &'a RunningJob,
    pub checkpoints: &'a Checkpoints,
    pub writer: CheckpointWriter,
    /// Why a checkpoint could not be read, which stopped the fit.
    pub trouble: OnceLock<io::Error>,
}

impl Monitor for JobMonitor<'_> {
    fn progress(&self, progress: &Progress) {
        tracing::debug!(progress.phase, progress.iteration, progress.objective);

        let progress = JobProgress {
            phase: progress.phase.clone(),
            iteration: progress.iteration as u64,
            max_iterations: progress.max_iterations as u64,
            objective: progress.objective.filter(|objective| objective.is_finite()),
            ..JobProgress::default()
        };
        self.registry.set_progress(self.job.id, progress);
    }

    fn note(&self, note: &Note) {
        let note = JobNote {
            warning: note.warning,
            text: note.text.clone(),
        };
        self.registry.add_note(self.job.id, note);
    }

    fn should_stop(&self) -> bool {
        self.job.should_stop()
    }

    fn restore(&self, key: &str) -> Option<Checkpoint> {
        self.checkpoints.read(key).unwrap_or_else(|error| {
            if self.job.waits_for_checkpoints {
                _ = self.trouble.set(error);
                self.job.stop();
            } else {
                tracing::warn!(checkpoint = key, "passing over a checkpoint: {error}");
            }
            None
        })
    }

    fn checkpoint(&self, key: &str, checkpoint: &Checkpoint, seconds: f64) {
        // A fit that could not read its checkpoint has begun anew, and must not replace it.
        if self.trouble.get().is_none() {
            self.writer.offer(key, checkpoint, seconds);
        }
    }
}
