//! Chooses which of a fit's checkpoints are worth their cost, and writes them while the fit goes on.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::thread::Scope;
use std::time::Instant;

use mmsb_model::Checkpoint;
use tracing::Span;

use crate::jobs::Board;
use crate::state::{Checkpoints, JobId, Remark};

/// A checkpoint must save this many times what the last one took to write, which holds their cost near 2.5%.
const PAYBACK: f64 = 40.0;
const LEAST_SAVING: f64 = 0.5;

#[derive(Default)]
struct Account {
    /// The seconds of work that each key's stored checkpoint stands for.
    saved: HashMap<String, f64>,
    last_cost: f64,
    /// The operator's own interval.
    every: Option<f64>,
    /// Checkpoints accepted and not yet written. Each keeps its matrices in memory.
    pending: usize,
}

impl Account {
    /// One may wait behind the write under way, if it is a step's first: a finished step is not offered again.
    fn accept(&mut self, key: &str, seconds: f64) -> bool {
        let saved = self.saved.get(key).copied();
        let has_room = self.pending < if saved.is_none() { 2 } else { 1 };
        let interval = self
            .every
            .unwrap_or(LEAST_SAVING.max(PAYBACK * self.last_cost));
        let accepted = has_room && seconds - saved.unwrap_or(0.0) >= interval;
        if accepted {
            self.saved.insert(key.to_owned(), seconds);
            self.pending += 1;
        }
        accepted
    }

    fn settle(&mut self, cost: f64) {
        (self.last_cost, self.pending) = (cost, self.pending - 1);
    }
}

pub struct Keeper<'a> {
    checkpoints: &'a Checkpoints,
    account: Arc<Mutex<Account>>,
    writer: mpsc::Sender<(String, Checkpoint)>,
}

impl<'a> Keeper<'a> {
    /// The writing thread ends once this is dropped.
    pub fn spawn(
        scope: &'a Scope<'a, '_>,
        board: &'a Board,
        id: JobId,
        checkpoints: &'a Checkpoints,
        every: Option<f64>,
    ) -> Self {
        let (writer, accepted) = mpsc::channel::<(String, Checkpoint)>();
        let keeper = Self {
            checkpoints,
            account: Arc::new(
                Account {
                    every,
                    ..Account::default()
                }
                .into(),
            ),
            writer,
        };
        let (account, span) = (keeper.account.clone(), Span::current());
        scope.spawn(move || {
            let _span = span.entered();
            for (key, checkpoint) in accepted {
                let began = Instant::now();
                let (written, cost) = (
                    checkpoints.write(&key, &checkpoint),
                    began.elapsed().as_secs_f64(),
                );
                drop(checkpoint);
                account
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .settle(cost);
                board.metrics.checkpoint_seconds.inc_by(cost);
                match written {
                    Ok(()) => _ = board.metrics.checkpoints.inc(),
                    Err(error) => {
                        let failure = board.write_failure("a checkpoint", &error);
                        let text = format!(
                            "{}. The job goes on, but a restart would set it back",
                            failure.message()
                        );
                        board.remark(
                            id,
                            Remark {
                                warning: true,
                                text,
                            },
                        );
                    }
                }
            }
        });
        keeper
    }

    pub fn offer(&self, key: &str, checkpoint: &Checkpoint, seconds: f64) {
        if self
            .account
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .accept(key, seconds)
        {
            _ = self.writer.send((key.to_owned(), checkpoint.clone()));
        }
    }

    pub fn restore(&self, key: &str) -> Option<Checkpoint> {
        self.checkpoints.read(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn checkpoints_cost_a_small_share_whatever_a_write_takes() {
        for cost in [0.001, 0.1, 5.0] {
            let (mut account, mut spent, mut longest_gap, mut last) =
                (Account::default(), 0.0, 0.0_f64, 0.0);
            for seconds in (1..=10_000).map(|pass| f64::from(pass) * 0.1) {
                if account.accept("run", seconds) {
                    account.settle(cost);
                    (spent, longest_gap, last) =
                        (spent + cost, longest_gap.max(seconds - last), seconds);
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
