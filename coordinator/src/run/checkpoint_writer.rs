//! Chooses which of a fit's checkpoints are worth their cost, and writes them while the fit goes on.

use std::collections::HashMap;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::Scope;
use std::time::Instant;

use mmsb_model::Checkpoint;
use tracing::Span;

use crate::jobs::JobRegistry;
use crate::state::{Checkpoints, JobId, JobNote};

/// A checkpoint must save this many times what the last one took to write, which holds their cost near 2.5%.
const PAYBACK: f64 = 40.0;
/// In seconds. Less work than this is not worth a file, however fast the disk.
const LEAST_SAVING: f64 = 0.5;

/// Decides which checkpoints to write.
#[derive(Default)]
struct CheckpointPolicy {
    /// The seconds of work that each key's stored checkpoint stands for.
    saved_seconds: HashMap<String, f64>,
    last_write_seconds: f64,
    /// The operator's own interval.
    fixed_interval: Option<f64>,
    /// Checkpoints accepted and not yet written. Each keeps its matrices in memory.
    pending: usize,
}

impl CheckpointPolicy {
    /// Whether to write a checkpoint that stands for `seconds` of work.
    fn accept(&mut self, key: &str, seconds: f64) -> bool {
        // One may wait behind the write under way, if it is a step's first: a finished step is not offered again.
        let saved = self.saved_seconds.get(key).copied();
        let most_pending = if saved.is_none() { 2 } else { 1 };

        let saving = seconds - saved.unwrap_or(0.0);
        let accepted = self.pending < most_pending && saving >= self.interval();
        if accepted {
            self.saved_seconds.insert(key.to_owned(), seconds);
            self.pending += 1;
        }
        accepted
    }

    fn interval(&self) -> f64 {
        let worthwhile = LEAST_SAVING.max(PAYBACK * self.last_write_seconds);
        self.fixed_interval.unwrap_or(worthwhile)
    }

    fn record_write(&mut self, seconds: f64) {
        self.last_write_seconds = seconds;
        self.pending -= 1;
    }
}

pub struct CheckpointWriter {
    policy: Arc<Mutex<CheckpointPolicy>>,
    accepted: mpsc::Sender<(String, Checkpoint)>,
}

impl CheckpointWriter {
    /// The writing thread ends once this is dropped.
    pub fn spawn<'a>(
        scope: &'a Scope<'a, '_>,
        registry: &'a JobRegistry,
        id: JobId,
        checkpoints: &'a Checkpoints,
        fixed_interval: Option<f64>,
    ) -> Self {
        let policy = Arc::new(Mutex::new(CheckpointPolicy {
            fixed_interval,
            ..CheckpointPolicy::default()
        }));
        let (accepted, queue) = mpsc::channel();
        let writer = Self {
            policy: policy.clone(),
            accepted,
        };

        let span = Span::current();
        scope.spawn(move || {
            let _entered = span.entered();
            for (key, checkpoint) in queue {
                let began = Instant::now();
                let written = checkpoints.write(&key, &checkpoint);
                let seconds = began.elapsed().as_secs_f64();

                // Its matrices are freed before another is accepted in its place.
                drop(checkpoint);
                lock(&policy).record_write(seconds);
                report_write(registry, id, written, seconds);
            }
        });
        writer
    }

    pub fn offer(&self, key: &str, checkpoint: &Checkpoint, seconds: f64) {
        if lock(&self.policy).accept(key, seconds) {
            _ = self.accepted.send((key.to_owned(), checkpoint.clone()));
        }
    }
}

fn lock(policy: &Mutex<CheckpointPolicy>) -> MutexGuard<'_, CheckpointPolicy> {
    policy.lock().unwrap_or_else(PoisonError::into_inner)
}

fn report_write(registry: &JobRegistry, id: JobId, written: io::Result<()>, seconds: f64) {
    registry.metrics.checkpoint_seconds.inc_by(seconds);
    let Err(error) = written else {
        registry.note_checkpoint(id);
        return;
    };

    let failure = registry.write_failure("a checkpoint", &error);
    let cause = failure.message();
    let note = JobNote {
        warning: true,
        text: format!("{cause}. The job goes on, but a restart would set it back"),
    };
    registry.add_note(id, note);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checkpoints_cost_a_small_share_whatever_a_write_takes() {
        for cost in [0.001, 0.1, 5.0] {
            let mut policy = CheckpointPolicy::default();
            let mut spent = 0.0;
            let mut longest_gap = 0.0_f64;
            let mut last_saved = 0.0;

            for pass in 1..=10_000 {
                let seconds = f64::from(pass) * 0.1;
                if policy.accept("run", seconds) {
                    policy.record_write(cost);
                    spent += cost;
                    longest_gap = longest_gap.max(seconds - last_saved);
                    last_saved = seconds;
                }
            }

            assert!(spent < 0.035 * 1000.0, "{cost}: {spent}");
            assert!(
                longest_gap > 0.0 && longest_gap < 1.0 + 40.0 * cost,
                "{cost}: {longest_gap}"
            );
        }
    }
}
