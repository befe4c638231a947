//! Sends a worker its leases, each after the data that it lacks, a piece at a time as the connection takes them.

use std::collections::HashMap;
use std::sync::{Arc, Weak};

use bytes::Bytes;
use mmsb_model::Problem;
use mmsb_pass::{Input, Plan};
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
use super::{Assignment, Command, Signs};
use crate::ledger::{Grant, WorkerId};
use crate::metrics::Metrics;

/// Why a lease was not sent.
enum Cut {
    RoundOver,
    Broken(Status),
}

impl From<Status> for Cut {
    fn from(status: Status) -> Self {
        Self::Broken(status)
    }
}

impl From<CodecError> for Cut {
    fn from(error: CodecError) -> Self {
        Self::Broken(Status::internal(error.to_string()))
    }
}

struct Wire {
    pieces: mpsc::Sender<ToWorker>,
    signs: Arc<Signs>,
    metrics: Arc<Metrics>,
}

impl Wire {
    async fn send(&self, order: Order, payload: Bytes) -> Result<(), Status> {
        let mask = if let Order::HoldRows(rows) = &order {
            8 * rows.mask.len()
        } else {
            0
        };
        self.metrics
            .sent_bytes
            .inc_by((payload.len() + mask) as u64);
        for piece in parcel::cut(order, payload) {
            self.pieces
                .send(piece)
                .await
                .map_err(|_| Status::unavailable("its connection closed"))?;
            self.signs.note_movement();
        }
        Ok(())
    }

    async fn send_rows(
        &self,
        round: &Weak<Assignment>,
        words: &[u64],
        width: usize,
    ) -> Result<(), Cut> {
        let mut from = 0;
        while let Some(run) = next_run(words, from, parcel::PIECE / (4 * width.max(1))) {
            let (first, mask) = (64 * run.start, words[run.clone()].to_vec());
            let payload = in_pass(round, |_, input| {
                let count: usize = mask.iter().map(|word| word.count_ones() as usize).sum();
                let mut bytes = Vec::with_capacity(count * 4 * width);
                parcel::masked_nodes(first, &mask).for_each(|node| {
                    bytes.extend_from_slice(bytemuck::cast_slice(input.rows.row(node)))
                });
                bytes
            })?;
            self.send(
                Order::HoldRows(HoldRows {
                    first: first as u32,
                    mask,
                }),
                payload.into(),
            )
            .await?;
            from = run.end;
        }
        Ok(())
    }
}

/// Borrows the pass's data for a moment. It is never held across a wait.
fn in_pass<T>(
    round: &Weak<Assignment>,
    look: impl FnOnce(&Arc<Plan>, &Input) -> T,
) -> Result<T, Cut> {
    match round.upgrade().as_deref() {
        Some(Assignment::Pass { plan, input }) => Ok(look(plan, input)),
        _ => Err(Cut::RoundOver),
    }
}

pub(super) struct Feeder {
    wire: Wire,
    plans: HashMap<u64, Holdings>,
    /// The pass whose kernel and rows the worker has.
    pass: Weak<Assignment>,
    problem: Weak<Problem>,
}

impl Feeder {
    pub fn new(pieces: mpsc::Sender<ToWorker>, signs: Arc<Signs>, metrics: Arc<Metrics>) -> Self {
        Self {
            wire: Wire {
                pieces,
                signs,
                metrics,
            },
            plans: HashMap::new(),
            pass: Weak::new(),
            problem: Weak::new(),
        }
    }

    pub async fn run(
        mut self,
        worker: WorkerId,
        mut inbox: mpsc::UnboundedReceiver<Command>,
    ) -> Result<(), Status> {
        self.wire
            .send(Order::Welcome(Welcome { worker }), Bytes::new())
            .await?;
        while let Some(command) = inbox.recv().await {
            let order = match command {
                Command::Tell(order) => order,
                Command::Lend(grant, round) => match self.lend(&grant, &round).await {
                    Ok(()) => continue,
                    // The worker still has to answer, since that is how it shows that it is back.
                    Err(Cut::RoundOver) => Order::RunBlocks(RunBlocks {
                        lease: grant.lease,
                        blocks: Vec::new(),
                    }),
                    Err(Cut::Broken(status)) => return Err(status),
                },
            };
            match &order {
                Order::DropPlan(gone) => _ = self.plans.remove(&gone.plan),
                Order::EndJob(_) => (self.plans, self.pass, self.problem) = Default::default(),
                _ => {}
            }
            self.wire.send(order, Bytes::new()).await?;
        }
        Ok(())
    }

    async fn lend(&mut self, grant: &Grant, round: &Weak<Assignment>) -> Result<(), Cut> {
        if grant.suspect {
            self.wire
                .send(
                    Order::RollCall(RollCall { lease: grant.lease }),
                    Bytes::new(),
                )
                .await?;
            self.wire.signs.present.notified().await;
        }
        let task = match &*round.upgrade().ok_or(Cut::RoundOver)? {
            Assignment::Pass { .. } => None,
            Assignment::Tasks { problem, tasks } => {
                let known = std::mem::replace(&mut self.problem, Arc::downgrade(problem))
                    .ptr_eq(&self.problem);
                let network = (!known)
                    .then(|| codec::encode(&problem.network()))
                    .transpose()?;
                Some((network, codec::encode(&tasks[grant.units[0]])?))
            }
        };
        let Some((network, task)) = task else {
            return self.lend_blocks(grant, round).await;
        };
        if let Some(network) = network {
            self.wire
                .send(Order::HoldNetwork(HoldNetwork {}), network)
                .await?;
        }
        Ok(self
            .wire
            .send(Order::RunTask(RunTask { lease: grant.lease }), task)
            .await?)
    }

    async fn lend_blocks(&mut self, grant: &Grant, round: &Weak<Assignment>) -> Result<(), Cut> {
        let (plan, nodes, width) = in_pass(round, |plan, input| {
            (plan.id(), plan.nodes(), input.rows.width())
        })?;
        let (wire, holdings) = (
            &self.wire,
            self.plans
                .entry(plan)
                .or_insert_with(|| Holdings::new(nodes)),
        );
        let is_first = !std::mem::replace(&mut self.pass, round.clone()).ptr_eq(round);
        if is_first {
            let kernel = in_pass(round, |_, input| codec::encode(&input.kernel))??;
            wire.send(
                Order::BeginPass(BeginPass {
                    plan,
                    nodes: nodes as u32,
                    width: width as u32,
                }),
                kernel,
            )
            .await?;
            let blocks = holdings.begin_pass(&grant.units);
            if !blocks.is_empty() {
                wire.send(Order::DropBlocks(DropBlocks { plan, blocks }), Bytes::new())
                    .await?;
            }
            // Held throughout, since a recount that stopped halfway would leave rows unsent in later passes.
            let whole = in_pass(round, |plan, _| plan.clone())?;
            for index in holdings.begin_recount() {
                holdings.touch(&whole.blocks()[index]);
                tokio::task::yield_now().await;
            }
        }
        let missing: Vec<usize> = grant
            .units
            .iter()
            .copied()
            .filter(|&index| !holdings.renew(index))
            .collect();
        let had = (!is_first && !missing.is_empty()).then(|| holdings.touched().to_vec());
        for index in missing {
            let block = in_pass(round, |plan, _| {
                holdings.add(index, &plan.blocks()[index]);
                codec::encode(&plan.blocks()[index])
            })??;
            wire.send(
                Order::HoldBlock(HoldBlock {
                    plan,
                    index: index as u32,
                }),
                block,
            )
            .await?;
            wire.metrics.sent_blocks.inc();
        }
        if is_first {
            wire.send_rows(round, holdings.touched(), width).await?;
        } else if let Some(mut words) = had {
            words
                .iter_mut()
                .zip(holdings.touched())
                .for_each(|(word, touched)| *word = touched & !*word);
            wire.send_rows(round, &words, width).await?;
        }
        let blocks = grant.units.iter().map(|&index| index as u32).collect();
        Ok(wire
            .send(
                Order::RunBlocks(RunBlocks {
                    lease: grant.lease,
                    blocks,
                }),
                Bytes::new(),
            )
            .await?)
    }
}
