//! What passes between the thread that runs the fit and the tasks that serve each worker's connection.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use bytes::Bytes;
use mmsb_model::{Problem, Task, TaskOutput};
use mmsb_pass::{AllPairs, Isa, Partial, Plan, Rows};
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::{Failed, MemberNews};
use tokio::sync::{Notify, OwnedSemaphorePermit, mpsc};

use crate::ledger::{Grant, LeaseId, WorkerId};

/// What a worker needs to do the units of one round.
pub enum RoundData {
    Pass {
        plan: Arc<Plan>,
        kernel: AllPairs,
        rows: Arc<Rows>,
    },
    Tasks {
        problem: Arc<Problem>,
        tasks: Arc<[Task]>,
    },
}

/// From the fit to a connection.
pub enum Command {
    Tell(Order),
    /// Weak, so that a stalled connection keeps no past round's rows in memory.
    Lend(Grant, Weak<RoundData>),
}

/// From a connection to the fit.
pub enum Event {
    Joined(WorkerId, WorkerHandle),
    Finished(WorkerId, FinishedLease),
    Skipped(WorkerId, LeaseId),
    Failed(WorkerId, Failed),
    Present(WorkerId, LeaseId),
    /// From a member of a team, with its payload.
    News(WorkerId, MemberNews, Bytes),
    Leaving(WorkerId),
    Left(WorkerId, String),
    /// A job came, or should stop.
    Wake,
}

pub struct FinishedLease {
    pub lease: LeaseId,
    pub busy_seconds: f64,
    pub answer: Answer,
    /// The answer's part of the memory that all answers share.
    pub(super) _room: OwnedSemaphorePermit,
}

pub enum Answer {
    Sum(Partial),
    Task(Box<TaskOutput>),
    Undecodable(String),
}

/// A connected worker. Dropping this hangs up.
pub struct WorkerHandle {
    pub name: String,
    pub threads: usize,
    pub isas: Vec<Isa>,
    /// As its hello gave them.
    pub instance: u64,
    pub memory: u64,
    pub address: String,
    pub certificate: String,
    pub(super) commands: mpsc::UnboundedSender<Command>,
    pub(super) liveness: Arc<Liveness>,
}

impl WorkerHandle {
    /// If the connection is gone, [`Event::Left`] is on its way.
    pub fn command(&self, command: Command) {
        _ = self.commands.send(command);
    }

    pub fn tell(&self, order: Order) {
        self.command(Command::Tell(order));
    }

    /// Whether a transfer has advanced since the last call.
    pub fn has_transferred(&self) -> bool {
        self.liveness.transferred.swap(false, Ordering::Relaxed)
    }
}

/// Evidence that a worker is still there.
#[derive(Default)]
pub struct Liveness {
    transferred: AtomicBool,
    /// Notified when it answers a roll call.
    pub present: Notify,
}

impl Liveness {
    pub fn note_transfer(&self) {
        self.transferred.store(true, Ordering::Relaxed);
    }
}
