//! Runs leases on the thread pool, and answers each exactly once.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Instant;

use bytes::Bytes;
use mmsb_model::{Monitor, Problem, Task};
use mmsb_pass::{Block, Isa, Kernel, Partial, Rows};
use mmsb_proto::codec;
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::{Failed, Finished, Skipped};
use mmsb_service::panic_text;
use rayon::ThreadPool;
use tokio::sync::OwnedRwLockReadGuard;
use tracing::Span;

use crate::metrics::Metrics;
use crate::session::Outbox;

/// What each lease takes along to the pool.
#[derive(Clone)]
pub struct Errand {
    isa: Isa,
    outbox: Outbox,
    abandoned: Arc<AtomicBool>,
    pub metrics: Metrics,
    pub span: Span,
}

pub struct Pass {
    pub kernel: Arc<Kernel>,
    pub rows: OwnedRwLockReadGuard<Rows>,
}

/// A lease's blocks so far. Each block is a job of its own on the pool, so that no thread idles between leases.
#[derive(Default)]
struct Tally {
    sum: Partial,
    busy: f64,
    failure: Option<String>,
}

impl Errand {
    pub fn new(isa: Isa, outbox: Outbox, metrics: Metrics, span: Span) -> Self {
        Self {
            isa,
            outbox,
            abandoned: Arc::default(),
            metrics,
            span,
        }
    }

    /// Cuts short the leases so far, and none that come later.
    pub fn abandon(&mut self) {
        std::mem::take(&mut self.abandoned).store(true, Ordering::SeqCst);
    }

    pub fn run_blocks(&self, pool: &ThreadPool, lease: u64, pass: Pass, blocks: Vec<Arc<Block>>) {
        let shared = Arc::new((self.clone(), pass, Mutex::new(Tally::default())));
        for (shared, block) in std::iter::repeat_n(shared, blocks.len()).zip(blocks) {
            pool.spawn_fifo(move || {
                shared.0.run_block(&block, &shared.1, &shared.2);
                if let Some((errand, pass, tally)) = Arc::into_inner(shared) {
                    drop(pass);
                    let Tally { sum, busy, failure } =
                        tally.into_inner().unwrap_or_else(PoisonError::into_inner);
                    let encoded = failure.map_or_else(
                        || codec::encode(&sum).map_err(|error| error.to_string()),
                        Err,
                    );
                    errand.answer(
                        Finished {
                            lease,
                            busy_seconds: busy,
                            task: false,
                        },
                        encoded,
                    );
                }
            });
        }
    }

    fn run_block(&self, block: &Block, pass: &Pass, tally: &Mutex<Tally>) {
        if self.should_stop() {
            return;
        }
        let start = Instant::now();
        let result = catch_unwind(AssertUnwindSafe(|| {
            Partial::compute(block, &pass.kernel, &pass.rows, self.isa)
        }));
        let mut tally = tally.lock().unwrap_or_else(PoisonError::into_inner);
        match result {
            Ok(partial) => tally.sum.merge(partial),
            Err(panic) => tally.failure = Some(panic_text(&*panic)),
        }
        tally.busy += start.elapsed().as_secs_f64();
        self.metrics.blocks.inc();
    }

    pub fn run_task(&self, pool: &ThreadPool, lease: u64, problem: Arc<Problem>, task: Task) {
        let errand = self.clone();
        pool.spawn_fifo(move || {
            let start = Instant::now();
            let encoded =
                match catch_unwind(AssertUnwindSafe(|| task.run(&problem, errand.isa, &errand))) {
                    Ok(Ok(outcome)) => codec::encode(&outcome).map_err(|error| error.to_string()),
                    Ok(Err(error)) => Err(error.to_string()),
                    Err(panic) => Err(panic_text(&*panic)),
                };
            errand.metrics.tasks.inc();
            errand.answer(
                Finished {
                    lease,
                    busy_seconds: start.elapsed().as_secs_f64(),
                    task: true,
                },
                encoded,
            );
        });
    }

    fn answer(&self, finished: Finished, encoded: Result<Bytes, String>) {
        self.metrics.busy_seconds.inc_by(finished.busy_seconds);
        match encoded {
            // What was cut short looks like a result, and is not one.
            _ if self.should_stop() => self.skip(finished.lease),
            Ok(payload) => self.outbox.send(Report::Finished(finished), payload),
            Err(cause) => self.fail(finished.lease, cause),
        }
    }

    pub fn skip(&self, lease: u64) {
        self.outbox
            .send(Report::Skipped(Skipped { lease }), Bytes::new());
    }

    pub fn fail(&self, lease: u64, cause: String) {
        tracing::error!(parent: &self.span, "this worker cannot go on with the job: {cause}");
        self.outbox
            .send(Report::Failed(Failed { lease, cause }), Bytes::new());
    }
}

impl Monitor for Errand {
    fn should_stop(&self) -> bool {
        self.abandoned.load(Ordering::SeqCst)
    }
}
