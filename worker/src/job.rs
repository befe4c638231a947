//! What a worker holds for the current job: its blocks, the rows that they touch, and the network for whole runs.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;

use mmsb_model::{Problem, size_text};
use mmsb_pass::{Block, Kernel, Rows};
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{BeginPass, Ending, HoldBlock, HoldRows, RunBlocks, RunTask};
use mmsb_proto::{codec, parcel};
use rayon::ThreadPool;
use tokio::sync::RwLock;

use crate::compute::{LeaseRunner, PassInput};

/// Why the worker cannot go on. All but [`ShortOfMemory`] are faults of the job or of the program.
type OrderError = Box<dyn std::error::Error + Send + Sync>;

/// With the bytes that the worker has.
#[derive(Debug, thiserror::Error)]
#[error("its blocks and rows need more than the {} of memory that it has", size_text(*.0))]
struct ShortOfMemory(u64);

struct CachedBlock {
    block: Arc<Block>,
    bytes: usize,
}

struct CurrentPass {
    plan: u64,
    kernel: Arc<Kernel>,
    /// Each lease reads them until it is done, so new rows wait for the leases before them.
    rows: Arc<RwLock<Rows>>,
    /// The memory that the rows have committed.
    row_bytes: usize,
}

pub struct Job<'a> {
    pool: &'a ThreadPool,
    memory_limit: Option<u64>,
    runner: LeaseRunner,
    /// By plan and index.
    blocks: HashMap<(u64, u32), CachedBlock>,
    block_bytes: usize,
    pass: Option<CurrentPass>,
    problem: Option<Arc<Problem>>,
    /// The answer to every later lease, until the worker is told to forget all.
    failure: Option<OrderError>,
}

impl<'a> Job<'a> {
    pub fn new(pool: &'a ThreadPool, memory_limit: Option<u64>, runner: LeaseRunner) -> Self {
        Self {
            pool,
            memory_limit,
            runner,
            blocks: HashMap::new(),
            block_bytes: 0,
            pass: None,
            problem: None,
            failure: None,
        }
    }

    pub async fn obey(&mut self, order: Order, payload: Bytes) {
        let lease = match &order {
            Order::RunBlocks(run) => Some(run.lease),
            Order::RunTask(run) => Some(run.lease),
            _ => None,
        };

        if let Order::ForgetAll(_) = order {
            self.failure = None;
        }

        if self.failure.is_none()
            && let Err(error) = self.try_to_obey(order, payload).await
        {
            self.failure = Some(error);
            self.free();
        }

        if let Some(lease) = lease
            && let Some(failure) = &self.failure
        {
            let ending = match failure.is::<ShortOfMemory>() {
                true => Ending::ShortOfMemory,
                false => Ending::Failed,
            };
            self.runner.fail(lease, ending, failure.to_string());
        }
    }

    async fn try_to_obey(&mut self, order: Order, payload: Bytes) -> Result<(), OrderError> {
        match order {
            Order::BeginPass(begin) => {
                self.begin_pass(begin, Kernel::AllPairs(codec::decode(&payload)?))
                    .await
            }
            Order::HoldRows(rows) => self.hold_rows(&rows, &payload).await?,
            Order::HoldBlock(hold) => self.hold_block(hold, &payload)?,
            Order::HoldNetwork(_) => self.hold_network(&payload)?,
            Order::DropBlocks(gone) => self.drop_blocks(|plan, index| {
                plan == gone.plan && gone.blocks.binary_search(&index).is_ok()
            }),
            Order::DropPlan(gone) => self.drop_blocks(|plan, _| plan == gone.plan),
            Order::RunBlocks(run) => self.run_blocks(&run).await?,
            Order::RunTask(run) => self.run_task(run, &payload)?,
            Order::Abandon(_) => self.runner.abandon(),
            Order::ForgetAll(_) => self.free(),
            Order::Welcome(_)
            | Order::BeginJob(_)
            | Order::EndJob(_)
            | Order::RollCall(_)
            | Order::BeginTeam(_)
            | Order::EndTeam(_) => {}
        }
        Ok(())
    }

    async fn begin_pass(&mut self, begin: BeginPass, kernel: Kernel) {
        let nodes = begin.nodes as usize;
        let width = begin.width as usize;
        let rows = match self.take_rows_of_shape(nodes, width).await {
            Some(rows) => rows,
            None => Arc::new(RwLock::new(Rows::zeros(nodes, width))),
        };

        self.pass = Some(CurrentPass {
            plan: begin.plan,
            kernel: Arc::new(kernel),
            rows,
            row_bytes: 0,
        });
    }

    /// Ends the last pass, and keeps its matrix if it fits: faulting in a new one costs more than filling it.
    async fn take_rows_of_shape(
        &mut self,
        nodes: usize,
        width: usize,
    ) -> Option<Arc<RwLock<Rows>>> {
        let shared = self.pass.take()?.rows;
        let rows = shared.read().await;
        let fits = rows.nodes() == nodes && rows.width() == width;
        fits.then(|| shared.clone())
    }

    fn hold_network(&mut self, payload: &[u8]) -> Result<(), OrderError> {
        let network = mmsb_store::read_network(payload).map_err(|_| "the network is damaged")?;
        self.problem = Some(Arc::new(Problem::new(Arc::new(network))));
        Ok(())
    }

    fn hold_block(&mut self, hold: HoldBlock, payload: &[u8]) -> Result<(), OrderError> {
        self.block_bytes += payload.len();
        self.check_memory()?;

        let cached = CachedBlock {
            block: Arc::new(Block::Tile(codec::decode(payload)?)),
            bytes: payload.len(),
        };
        self.blocks.insert((hold.plan, hold.index), cached);
        self.report_held_blocks();
        Ok(())
    }

    async fn hold_rows(&mut self, which: &HoldRows, payload: &[u8]) -> Result<(), OrderError> {
        let pass = self.pass.as_mut().ok_or("rows came before their pass")?;
        let mut rows = pass.rows.clone().write_owned().await;

        // A row is padded in memory, and not on the wire.
        let padded_bytes = size_of::<f32>() * rows.stride();
        let sent_bytes = size_of::<f32>() * rows.width();
        pass.row_bytes += payload.len() / sent_bytes.max(1) * padded_bytes;
        self.check_memory()?;

        let mismatch = "rows do not match their mask";
        let mut rest = payload;
        for node in parcel::masked_nodes(which.first as usize, &which.mask) {
            if node >= rows.nodes() {
                return Err(mismatch.into());
            }

            let row = rest.split_off(..sent_bytes).ok_or(mismatch)?;
            bytemuck::cast_slice_mut(rows.row_mut(node)).copy_from_slice(row);
        }
        Ok(())
    }

    async fn run_blocks(&self, run: &RunBlocks) -> Result<(), OrderError> {
        if run.blocks.is_empty() {
            self.runner.skip(run.lease);
            return Ok(());
        }

        let pass = self.pass.as_ref().ok_or("a lease came before its pass")?;
        let mut blocks = Vec::with_capacity(run.blocks.len());
        for &index in &run.blocks {
            let cached = self.blocks.get(&(pass.plan, index));
            let cached = cached.ok_or("a lease names a block that was not sent")?;
            blocks.push(cached.block.clone());
        }

        let input = PassInput {
            kernel: pass.kernel.clone(),
            rows: pass.rows.clone().read_owned().await,
        };
        self.runner.run_blocks(self.pool, run.lease, input, blocks);
        Ok(())
    }

    fn run_task(&self, run: RunTask, payload: &[u8]) -> Result<(), OrderError> {
        let Some(problem) = self.problem.clone() else {
            return Err("a task came before its network".into());
        };
        let task = codec::decode(payload)?;
        self.runner.run_task(self.pool, run.lease, problem, task);
        Ok(())
    }

    /// `is_gone` takes a block's plan and index.
    fn drop_blocks(&mut self, is_gone: impl Fn(u64, u32) -> bool) {
        self.blocks
            .retain(|&(plan, index), _| !is_gone(plan, index));
        self.block_bytes = self.blocks.values().map(|cached| cached.bytes).sum();
        self.report_held_blocks();
    }

    fn report_held_blocks(&self) {
        let count = self.blocks.len() as i64;
        self.runner.metrics.held_blocks.set(count);
    }

    fn free(&mut self) {
        self.drop_blocks(|_, _| true);
        self.pass = None;
        self.problem = None;
    }

    /// A refusal names the cause, where being killed for lack of memory would not.
    fn check_memory(&self) -> Result<(), OrderError> {
        let row_bytes = self.pass.as_ref().map_or(0, |pass| pass.row_bytes);
        let needed = (self.block_bytes + row_bytes) as u64;

        match self.memory_limit {
            Some(limit) if needed > limit => Err(ShortOfMemory(limit).into()),
            _ => Ok(()),
        }
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        self.runner.abandon();
        self.free();
        mmsb_service::release_freed_memory();
        tracing::info!(parent: &self.runner.span, "freed the job's memory");
    }
}
