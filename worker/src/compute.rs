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
use mmsb_proto::work::{Ending, Failed, Finished, Skipped};
use mmsb_service::panic_text;
use rayon::ThreadPool;
use tokio::sync::OwnedRwLockReadGuard;
use tracing::Span;

use crate::metrics::Metrics;
use crate::outbox::Outbox;

/// Runs one job's leases. Each lease takes a clone along to the pool.
#[derive(Clone)]
pub struct LeaseRunner {
    isa: Isa,
    outbox: Outbox,
    abandoned: Arc<AtomicBool>,
    pub metrics: Metrics,
    pub span: Span,
}

/// What every block of a pass reads.
pub struct PassInput {
    pub kernel: Arc<Kernel>,
    pub rows: OwnedRwLockReadGuard<Rows>,
}

impl LeaseRunner {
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
        self.abandoned.store(true, Ordering::SeqCst);
        self.abandoned = Arc::default();
    }

    /// Each block goes to the pool by itself, so that no thread idles between leases. The last to end answers.
    pub fn run_blocks(
        &self,
        pool: &ThreadPool,
        id: u64,
        input: PassInput,
        blocks: Vec<Arc<Block>>,
    ) {
        let lease = Arc::new(BlockLease {
            id,
            runner: self.clone(),
            input,
            total: Mutex::default(),
        });

        // `repeat_n` gives away the original too. If it stayed here, no block might find itself the last.
        for (lease, block) in std::iter::repeat_n(lease, blocks.len()).zip(blocks) {
            pool.spawn_fifo(move || {
                lease.add_block(&block);
                if let Some(lease) = Arc::into_inner(lease) {
                    lease.answer();
                }
            });
        }
    }

    pub fn run_task(&self, pool: &ThreadPool, lease: u64, problem: Arc<Problem>, task: Task) {
        let runner = self.clone();
        pool.spawn_fifo(move || {
            let start = Instant::now();
            let payload = runner.task_payload(&problem, task);
            runner.metrics.tasks.inc();

            let finished = Finished {
                lease,
                busy_seconds: start.elapsed().as_secs_f64(),
                task: true,
            };
            runner.answer(finished, payload);
        });
    }

    fn task_payload(&self, problem: &Arc<Problem>, task: Task) -> Result<Bytes, String> {
        let result = catch_panic(|| task.run(problem, self.isa, self))?;
        let output = result.map_err(|error| error.to_string())?;
        codec::encode(&output).map_err(|error| error.to_string())
    }

    fn answer(&self, finished: Finished, payload: Result<Bytes, String>) {
        self.metrics.busy_seconds.inc_by(finished.busy_seconds);

        // What was cut short looks like a result, and is not one.
        if self.should_stop() {
            return self.skip(finished.lease);
        }
        match payload {
            Ok(payload) => self.outbox.send_with(Report::Finished(finished), payload),
            Err(cause) => self.fail(finished.lease, Ending::Failed, cause),
        }
    }

    pub fn skip(&self, lease: u64) {
        self.outbox.send(Report::Skipped(Skipped { lease }));
    }

    pub fn fail(&self, lease: u64, ending: Ending, cause: String) {
        match ending {
            Ending::ShortOfMemory => tracing::debug!(parent: &self.span, "{cause}"),
            _ => {
                tracing::error!(parent: &self.span, "this worker cannot go on with the job: {cause}")
            }
        }
        let ending = ending.into();
        self.outbox.send(Report::Failed(Failed {
            lease,
            cause,
            ending,
        }));
    }
}

impl Monitor for LeaseRunner {
    fn should_stop(&self) -> bool {
        self.abandoned.load(Ordering::SeqCst)
    }
}

/// A lease of blocks, shared by the threads that run them.
struct BlockLease {
    id: u64,
    runner: LeaseRunner,
    input: PassInput,
    total: Mutex<LeaseTotal>,
}

/// What a lease's blocks have come to so far.
#[derive(Default)]
struct LeaseTotal {
    sum: Partial,
    busy_seconds: f64,
    failure: Option<String>,
}

impl BlockLease {
    fn add_block(&self, block: &Block) {
        if self.runner.should_stop() {
            return;
        }

        let start = Instant::now();
        let PassInput { kernel, rows } = &self.input;
        let result = catch_panic(|| Partial::compute(block, kernel, rows, self.runner.isa));

        let mut total = self.total.lock().unwrap_or_else(PoisonError::into_inner);
        match result {
            Ok(partial) => total.sum.merge(partial),
            Err(cause) => total.failure = Some(cause),
        }
        total.busy_seconds += start.elapsed().as_secs_f64();
        self.runner.metrics.blocks.inc();
    }

    fn answer(self) {
        // The next pass's rows wait for this lock.
        drop(self.input);

        let total = self.total.into_inner();
        let total = total.unwrap_or_else(PoisonError::into_inner);
        let payload = match total.failure {
            Some(cause) => Err(cause),
            None => codec::encode(&total.sum).map_err(|error| error.to_string()),
        };

        let finished = Finished {
            lease: self.id,
            busy_seconds: total.busy_seconds,
            task: false,
        };
        self.runner.answer(finished, payload);
    }
}

fn catch_panic<T>(compute: impl FnOnce() -> T) -> Result<T, String> {
    catch_unwind(AssertUnwindSafe(compute)).map_err(|panic| panic_text(&*panic))
}
