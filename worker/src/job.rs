//! What a worker holds for the current job: its blocks, the rows that they touch, and the network for whole runs.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use mmsb_graph::Network;
use mmsb_model::Problem;
use mmsb_pass::{Block, Isa, Kernel, Places, Rows};
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{BeginJob, BeginPass, HoldBlock, HoldRows, RunBlocks};
use mmsb_proto::{codec, parcel};
use rayon::ThreadPool;
use tokio::sync::RwLock;

use crate::compute::{Errand, Pass};
use crate::session::{Outbox, Session};

type Trouble = Box<dyn std::error::Error + Send + Sync>;

struct Held {
    block: Arc<Block>,
    bytes: usize,
}

struct Current {
    plan: u64,
    kernel: Arc<Kernel>,
    /// Each lease reads them until it is done, so new rows wait for the leases before them.
    rows: Arc<RwLock<Rows>>,
    nodes: usize,
    /// The memory that the rows have committed.
    row_bytes: usize,
}

pub struct Job<'a> {
    pool: &'a ThreadPool,
    memory: Option<u64>,
    errand: Errand,
    blocks: HashMap<(u64, u32), Held>,
    block_bytes: usize,
    /// For each plan of bands. A tile's rows are together already, and lie at their nodes' numbers.
    places: HashMap<u64, Places>,
    pass: Option<Current>,
    problem: Option<Arc<Problem>>,
    /// Why this worker cannot go on with the job. It is the answer to every later lease.
    trouble: Option<String>,
}

impl<'a> Job<'a> {
    /// `None` if this worker lacks the job's instruction set.
    pub fn begin(session: &Session<'a>, begin: &BeginJob, outbox: &Outbox) -> Option<Self> {
        let span = tracing::error_span!("job", id = %begin.id);
        let Some(isa) = begin
            .isa
            .parse::<Isa>()
            .ok()
            .filter(|isa| session.settings.isas.contains(isa))
        else {
            tracing::warn!(parent: &span, "the job is pinned to {}, which this worker lacks; taking no part", begin.isa);
            return None;
        };
        tracing::info!(parent: &span, %isa, "taking part");
        Some(Self {
            pool: session.pool,
            memory: session.settings.memory.bytes(),
            errand: Errand::new(isa, outbox.clone(), session.metrics.clone(), span),
            blocks: HashMap::new(),
            block_bytes: 0,
            places: HashMap::new(),
            pass: None,
            problem: None,
            trouble: None,
        })
    }

    pub async fn obey(&mut self, order: Order, payload: Bytes) {
        let lease = match &order {
            Order::RunBlocks(run) => Some(run.lease),
            Order::RunTask(run) => Some(run.lease),
            _ => None,
        };
        if self.trouble.is_none()
            && let Err(trouble) = self.try_to_obey(order, payload).await
        {
            self.trouble = Some(trouble.to_string());
            self.free();
        }
        if let (Some(lease), Some(trouble)) = (lease, &self.trouble) {
            self.errand.fail(lease, trouble.clone());
        }
    }

    async fn try_to_obey(&mut self, order: Order, payload: Bytes) -> Result<(), Trouble> {
        match order {
            Order::BeginPass(begin) => self.begin_pass(begin, codec::decode(&payload)?).await,
            Order::HoldRows(rows) => self.hold_rows(&rows, &payload).await?,
            Order::HoldBlock(hold) => self.hold_block(hold, &payload)?,
            Order::HoldNetwork(_) => {
                let network: Network = codec::decode(&payload)?;
                network.validate()?;
                self.problem = Some(Arc::new(Problem::new(Arc::new(network))));
            }
            Order::DropBlocks(gone) => {
                self.drop_blocks(|(plan, index)| {
                    plan == gone.plan && gone.blocks.binary_search(&index).is_ok()
                });
            }
            Order::DropPlan(gone) => {
                self.drop_blocks(|(plan, _)| plan == gone.plan);
                self.places.remove(&gone.plan);
            }
            Order::RunBlocks(run) => self.run_blocks(&run).await?,
            Order::RunTask(run) => {
                let problem = self
                    .problem
                    .clone()
                    .ok_or("a task came before its network")?;
                self.errand
                    .run_task(self.pool, run.lease, problem, codec::decode(&payload)?);
            }
            Order::Abandon(_) => self.errand.abandon(),
            Order::Welcome(_) | Order::BeginJob(_) | Order::EndJob(_) | Order::RollCall(_) => {}
        }
        Ok(())
    }

    /// Keeps the last pass's matrix if it has the right shape: faulting in a new one costs more than filling it.
    async fn begin_pass(&mut self, begin: BeginPass, kernel: Kernel) {
        let shape = (begin.nodes as usize, begin.width as usize);
        let mut kept = self.pass.take().map(|pass| pass.rows);
        if let Some(rows) = kept.clone() {
            let rows = rows.read().await;
            kept = kept.filter(|_| (rows.nodes(), rows.width()) == shape);
        }
        let rows = kept.unwrap_or_else(|| Arc::new(RwLock::new(Rows::zeros(shape.0, shape.1))));
        self.pass = Some(Current {
            plan: begin.plan,
            kernel: Arc::new(kernel),
            rows,
            nodes: shape.0,
            row_bytes: 0,
        });
    }

    fn hold_block(&mut self, hold: HoldBlock, payload: &[u8]) -> Result<(), Trouble> {
        let nodes = self
            .pass
            .as_ref()
            .ok_or("a block came before its pass")?
            .nodes;
        self.block_bytes += payload.len();
        self.check_memory()?;
        let block = match codec::decode(payload)? {
            Block::Band(band) => {
                let places = self
                    .places
                    .entry(hold.plan)
                    .or_insert_with(|| Places::new(nodes));
                Block::Band(
                    places
                        .pack(band)
                        .ok_or("a block names a node that does not exist")?,
                )
            }
            tile => tile,
        };
        self.blocks.insert(
            (hold.plan, hold.index),
            Held {
                block: Arc::new(block),
                bytes: payload.len(),
            },
        );
        self.errand
            .metrics
            .held_blocks
            .set(self.blocks.len() as i64);
        Ok(())
    }

    async fn hold_rows(&mut self, which: &HoldRows, payload: &[u8]) -> Result<(), Trouble> {
        let pass = self.pass.as_mut().ok_or("rows came before their pass")?;
        let mut rows = pass.rows.clone().write_owned().await;
        let (places, row) = (self.places.get(&pass.plan), 4 * rows.stride());
        pass.row_bytes = match places {
            Some(places) => places.taken() * row + 4 * pass.nodes,
            None => pass.row_bytes + payload.len() / (4 * rows.width()).max(1) * row,
        };
        self.check_memory()?;
        let mut rest = payload;
        for node in parcel::masked_nodes(which.first as usize, &which.mask) {
            let place = places
                .map_or(Some(node), |places| places.of(node))
                .filter(|&place| place < rows.nodes());
            let (place, row) = place
                .zip(rest.split_off(..4 * rows.width()))
                .ok_or("rows do not match their mask")?;
            bytemuck::cast_slice_mut(rows.row_mut(place)).copy_from_slice(row);
        }
        Ok(())
    }

    async fn run_blocks(&self, run: &RunBlocks) -> Result<(), Trouble> {
        if run.blocks.is_empty() {
            self.errand.skip(run.lease);
            return Ok(());
        }
        let pass = self.pass.as_ref().ok_or("a lease came before its pass")?;
        let blocks = run
            .blocks
            .iter()
            .map(|&index| Some(self.blocks.get(&(pass.plan, index))?.block.clone()));
        let blocks = blocks
            .collect::<Option<_>>()
            .ok_or("a lease names a block that was not sent")?;
        let pass = Pass {
            kernel: pass.kernel.clone(),
            rows: pass.rows.clone().read_owned().await,
        };
        self.errand.run_blocks(self.pool, run.lease, pass, blocks);
        Ok(())
    }

    fn drop_blocks(&mut self, is_gone: impl Fn((u64, u32)) -> bool) {
        self.blocks.retain(|&key, _| !is_gone(key));
        self.block_bytes = self.blocks.values().map(|held| held.bytes).sum();
        self.errand
            .metrics
            .held_blocks
            .set(self.blocks.len() as i64);
    }

    fn free(&mut self) {
        self.drop_blocks(|_| true);
        (self.places, self.pass, self.problem) = Default::default();
    }

    /// A refusal names the cause, where being killed for lack of memory would not.
    fn check_memory(&self) -> Result<(), Trouble> {
        let needed =
            (self.block_bytes + self.pass.as_ref().map_or(0, |pass| pass.row_bytes)) as u64;
        match self.memory {
            Some(limit) if needed > limit => Err(format!(
                "its blocks and rows need more than the {limit} bytes of memory that it has; add workers or give them more"
            )
            .into()),
            _ => Ok(()),
        }
    }
}

impl Drop for Job<'_> {
    fn drop(&mut self) {
        self.errand.abandon();
        self.free();
        mmsb_service::release_freed_memory();
        tracing::info!(parent: &self.errand.span, "freed the job's memory");
    }
}
