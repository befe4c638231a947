//! Sends a worker its leases, each after the data that it lacks, a piece at a time as the connection takes them.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use mmsb_model::Problem;
use mmsb_pass::{AllPairs, Plan, Rows};
use mmsb_proto::codec::{self, CodecError};
use mmsb_proto::parcel;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{
    BeginPass, DropBlocks, HoldBlock, HoldNetwork, HoldRows, RollCall, RunBlocks, RunTask,
    ToWorker, Welcome,
};
use tokio::sync::mpsc;
use tonic::Status;

use super::holdings::{Holdings, next_run};
use super::messages::{Command, Liveness, RoundData};
use crate::ledger::{Grant, LeaseId, WorkerId};
use crate::metrics::Metrics;

/// Why a lease was not sent.
enum SendError {
    RoundOver,
    Broken(Status),
}

impl From<Status> for SendError {
    fn from(status: Status) -> Self {
        Self::Broken(status)
    }
}

impl From<CodecError> for SendError {
    fn from(error: CodecError) -> Self {
        Self::Broken(Status::internal(error.to_string()))
    }
}

pub struct OrderSender {
    commands: mpsc::UnboundedReceiver<Command>,
    wire: Wire,
    /// What the worker holds of each plan.
    plans: HashMap<u64, Holdings>,
    /// The pass whose kernel and rows the worker has.
    pass: Weak<RoundData>,
    /// The problem whose network the worker has.
    problem: Weak<Problem>,
}

impl OrderSender {
    pub fn new(
        commands: mpsc::UnboundedReceiver<Command>,
        pieces: mpsc::Sender<ToWorker>,
        liveness: Arc<Liveness>,
        metrics: Arc<Metrics>,
    ) -> Self {
        Self {
            commands,
            wire: Wire {
                pieces,
                liveness,
                metrics,
            },
            plans: HashMap::new(),
            pass: Weak::new(),
            problem: Weak::new(),
        }
    }

    pub async fn run(mut self, worker: WorkerId) -> Result<(), Status> {
        self.wire.send(Order::Welcome(Welcome { worker })).await?;

        while let Some(command) = self.commands.recv().await {
            match command {
                Command::Tell(order) => self.tell(order).await?,
                Command::Lend(grant, round) => match self.lend(&grant, &round).await {
                    Ok(()) => {}
                    // The worker still has to answer, since that is how it shows that it is back.
                    Err(SendError::RoundOver) => self.wire.send_lease(grant.lease, &[]).await?,
                    Err(SendError::Broken(status)) => return Err(status),
                },
            }
        }
        Ok(())
    }

    /// Sends an order, and forgets whatever it makes the worker drop.
    async fn tell(&mut self, order: Order) -> Result<(), Status> {
        match &order {
            Order::DropPlan(gone) => {
                self.plans.remove(&gone.plan);
            }
            Order::EndJob(_) | Order::ForgetAll(_) => {
                self.plans = HashMap::new();
                self.pass = Weak::new();
                self.problem = Weak::new();
            }
            _ => {}
        }
        self.wire.send(order).await
    }

    async fn lend(&mut self, grant: &Grant, round: &Weak<RoundData>) -> Result<(), SendError> {
        if grant.suspect {
            let roll_call = RollCall { lease: grant.lease };
            self.wire.send(Order::RollCall(roll_call)).await?;
            self.wire.liveness.present.notified().await;
        }

        let is_pass = matches!(round.upgrade().as_deref(), Some(RoundData::Pass { .. }));
        if is_pass {
            self.lend_blocks(grant, round).await
        } else {
            self.lend_task(grant, round).await
        }
    }

    async fn lend_task(&mut self, grant: &Grant, round: &Weak<RoundData>) -> Result<(), SendError> {
        let (network, task) = self.encode_task(grant.units[0], round)?;
        if let Some(network) = network {
            let order = Order::HoldNetwork(HoldNetwork {});
            self.wire.send_with(order, network).await?;
        }

        let order = Order::RunTask(RunTask { lease: grant.lease });
        Ok(self.wire.send_with(order, task).await?)
    }

    /// The network, unless the worker has it, and the task.
    fn encode_task(
        &mut self,
        index: usize,
        round: &Weak<RoundData>,
    ) -> Result<(Option<Bytes>, Bytes), SendError> {
        let data = round.upgrade();
        let Some(RoundData::Tasks { problem, tasks }) = data.as_deref() else {
            return Err(SendError::RoundOver);
        };

        let mut network = None;
        if !self.problem.ptr_eq(&Arc::downgrade(problem)) {
            self.problem = Arc::downgrade(problem);
            // A network leaves out the fields that say nothing, which only a stored format can.
            let mut bytes = Vec::new();
            mmsb_store::write_network(&mut bytes, problem.network())
                .expect("a vector takes any bytes");
            network = Some(bytes.into());
        }
        Ok((network, codec::encode(&tasks[index])?))
    }

    async fn lend_blocks(
        &mut self,
        grant: &Grant,
        round: &Weak<RoundData>,
    ) -> Result<(), SendError> {
        let shape = in_pass(round, |plan, _, rows| BeginPass {
            plan: plan.id(),
            nodes: plan.nodes() as u32,
            width: rows.width() as u32,
        })?;
        let holdings = self.plans.entry(shape.plan);
        let mut pass = PassSender {
            wire: &self.wire,
            holdings: holdings.or_insert_with(|| Holdings::new(shape.nodes as usize)),
            round,
            shape,
        };

        if self.pass.ptr_eq(round) {
            pass.prepare_later_lease(&grant.units).await?;
        } else {
            self.pass = round.clone();
            pass.prepare_first_lease(&grant.units).await?;
        }
        Ok(self.wire.send_lease(grant.lease, &grant.units).await?)
    }
}

/// Sends the data of one pass.
struct PassSender<'a> {
    wire: &'a Wire,
    holdings: &'a mut Holdings,
    round: &'a Weak<RoundData>,
    shape: BeginPass,
}

impl PassSender<'_> {
    /// Sends the kernel, the lease's missing blocks, and the rows of all blocks that the worker holds.
    async fn prepare_first_lease(&mut self, blocks: &[usize]) -> Result<(), SendError> {
        let kernel = in_pass(self.round, |_, kernel, _| codec::encode(kernel))??;
        let order = Order::BeginPass(self.shape);
        self.wire.send_with(order, kernel).await?;
        self.drop_idle_blocks(blocks).await?;

        let missing = self.holdings.renew(blocks);
        self.send_blocks(missing).await?;
        self.send_rows(self.holdings.touched()).await
    }

    /// Sends the lease's missing blocks, and the rows that only they touch.
    async fn prepare_later_lease(&mut self, blocks: &[usize]) -> Result<(), SendError> {
        let missing = self.holdings.renew(blocks);
        if missing.is_empty() {
            return Ok(());
        }

        let mut words = self.holdings.touched().to_vec();
        self.send_blocks(missing).await?;

        for (word, touched) in words.iter_mut().zip(self.holdings.touched()) {
            let already_sent = *word;
            *word = touched & !already_sent;
        }
        self.send_rows(&words).await
    }

    async fn drop_idle_blocks(&mut self, wanted: &[usize]) -> Result<(), SendError> {
        let blocks = self.holdings.begin_pass(wanted);
        if !blocks.is_empty() {
            let plan = self.shape.plan;
            let order = Order::DropBlocks(DropBlocks { plan, blocks });
            self.wire.send(order).await?;
        }

        in_pass(self.round, |plan, _, _| {
            for tile in self
                .holdings
                .begin_recount()
                .into_iter()
                .filter_map(|index| plan.tile(index))
            {
                self.holdings.touch(tile);
            }
        })?;
        Ok(())
    }

    async fn send_blocks(&mut self, indices: Vec<usize>) -> Result<(), SendError> {
        for index in indices {
            let payload = in_pass(self.round, |plan, _, _| {
                let tile = plan
                    .tile(index)
                    .expect("a round's units are its plan's tiles");
                self.holdings.add(index, tile);
                codec::encode(tile)
            })??;

            let order = Order::HoldBlock(HoldBlock {
                plan: self.shape.plan,
                index: index as u32,
            });
            self.wire.send_with(order, payload).await?;
            self.wire.metrics.sent_blocks.inc();
        }
        Ok(())
    }

    /// Sends the row of each node whose bit is set, about a piece at a time.
    async fn send_rows(&self, words: &[u64]) -> Result<(), SendError> {
        let row_bytes = size_of::<f32>() * self.shape.width.max(1) as usize;
        let rows_in_piece = parcel::PIECE / row_bytes;

        let mut from = 0;
        while let Some(run) = next_run(words, from, rows_in_piece) {
            from = run.end;
            let which = HoldRows {
                first: 64 * run.start as u32,
                mask: words[run].to_vec(),
            };

            let payload = in_pass(self.round, |_, _, rows| encode_rows(rows, &which))?;
            self.wire.send_with(Order::HoldRows(which), payload).await?;
        }
        Ok(())
    }
}

/// Borrows the pass's data for a moment. It is never held across a wait.
fn in_pass<T>(
    round: &Weak<RoundData>,
    look: impl FnOnce(&Arc<Plan>, &AllPairs, &Rows) -> T,
) -> Result<T, SendError> {
    match round.upgrade().as_deref() {
        Some(RoundData::Pass { plan, kernel, rows }) => Ok(look(plan, kernel, rows)),
        _ => Err(SendError::RoundOver),
    }
}

fn encode_rows(rows: &Rows, which: &HoldRows) -> Bytes {
    let count: u32 = which.mask.iter().map(|word| word.count_ones()).sum();
    let mut bytes = Vec::with_capacity(count as usize * size_of::<f32>() * rows.width());

    for node in parcel::masked_nodes(which.first as usize, &which.mask) {
        bytes.extend_from_slice(bytemuck::cast_slice(rows.row(node)));
    }
    bytes.into()
}

/// The outgoing half of a worker's connection.
struct Wire {
    pieces: mpsc::Sender<ToWorker>,
    liveness: Arc<Liveness>,
    metrics: Arc<Metrics>,
}

impl Wire {
    async fn send(&self, order: Order) -> Result<(), Status> {
        self.send_with(order, Bytes::new()).await
    }

    async fn send_lease(&self, lease: LeaseId, blocks: &[usize]) -> Result<(), Status> {
        let blocks = blocks.iter().map(|&index| index as u32).collect();
        let order = Order::RunBlocks(RunBlocks { lease, blocks });
        self.send(order).await
    }

    async fn send_with(&self, order: Order, payload: Bytes) -> Result<(), Status> {
        let mut bytes = payload.len();
        if let Order::HoldRows(rows) = &order {
            bytes += size_of_val(rows.mask.as_slice());
        }
        self.metrics.sent_bytes.inc_by(bytes as u64);

        for piece in parcel::cut(order, payload) {
            if self.pieces.send(piece).await.is_err() {
                return Err(Status::unavailable("its connection closed"));
            }
            self.liveness.note_transfer();
        }
        Ok(())
    }
}
