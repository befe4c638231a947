//! The async side of each worker's connection. It moves bytes and decides nothing.

mod feed;
mod holdings;

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, Weak, mpsc as events};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_model::{Outcome, Problem, Task};
use mmsb_pass::{Input, Isa, Partial, Plan};
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::work_server::Work;
use mmsb_proto::work::{FromWorker, ToWorker};
use mmsb_proto::{codec, explain, parcel};
use tokio::sync::{Notify, OwnedSemaphorePermit, Semaphore, mpsc};
use tonic::{Request, Response, Status, Streaming};

use crate::ledger::{Grant, LeaseId, WorkerId};
use crate::metrics::Metrics;

/// All results that are being received or wait to be summed share this many bytes, however many workers there are.
const ANSWER_BUDGET: usize = 256 << 20;
const QUEUED_PIECES: usize = 4;
const HELLO_PATIENCE: Duration = Duration::from_secs(10);
const MOST_THREADS: usize = 4096;

/// The data of one round.
pub enum Assignment {
    Pass {
        plan: Arc<Plan>,
        input: Input,
    },
    Tasks {
        problem: Arc<Problem>,
        tasks: Arc<[Task]>,
    },
}

pub enum Command {
    Tell(Order),
    /// Weak, so that a stalled connection keeps no past round's rows in memory.
    Lend(Grant, Weak<Assignment>),
}

pub enum Answer {
    Sum(Partial),
    Outcome(Box<Outcome>),
    Undecodable(String),
}

pub enum Event {
    Joined(WorkerId, Member),
    Finished {
        worker: WorkerId,
        lease: LeaseId,
        busy: f64,
        answer: Answer,
        room: OwnedSemaphorePermit,
    },
    Skipped(WorkerId, LeaseId),
    Failed(WorkerId, LeaseId, String),
    Present(WorkerId, LeaseId),
    Leaving(WorkerId),
    Left(WorkerId, String),
    /// A job came, or should stop.
    Wake,
}

/// A connected worker. Dropping this hangs up.
pub struct Member {
    pub name: String,
    pub threads: usize,
    pub isas: Vec<Isa>,
    commands: mpsc::UnboundedSender<Command>,
    signs: Arc<Signs>,
}

impl Member {
    /// If the connection is gone, [`Event::Left`] is on its way.
    pub fn command(&self, command: Command) {
        _ = self.commands.send(command);
    }

    /// Whether a transfer has advanced since the last call.
    pub fn has_moved(&self) -> bool {
        self.signs.moved.swap(false, Ordering::Relaxed)
    }
}

#[derive(Default)]
struct Signs {
    moved: AtomicBool,
    present: Notify,
}

impl Signs {
    fn note_movement(&self) {
        self.moved.store(true, Ordering::Relaxed);
    }
}

#[derive(Clone)]
pub struct WorkService {
    events: events::Sender<Event>,
    metrics: Arc<Metrics>,
    budget: Arc<Semaphore>,
    joined: Arc<AtomicU64>,
}

impl WorkService {
    pub fn new(events: events::Sender<Event>, metrics: Arc<Metrics>) -> Self {
        Self {
            events,
            metrics,
            budget: Arc::new(Semaphore::new(ANSWER_BUDGET)),
            joined: Arc::default(),
        }
    }

    async fn listen(
        &self,
        worker: WorkerId,
        mut reports: Streaming<FromWorker>,
        signs: &Signs,
    ) -> Result<(), Status> {
        while let Some((report, payload)) = parcel::next(&mut reports).await? {
            let event = match report {
                Report::Finished(finished) => {
                    let room = self.make_room(payload.size(), signs).await?;
                    let bytes = payload.read(&mut reports, || signs.note_movement()).await?;
                    self.metrics.received_bytes.inc_by(bytes.len() as u64);
                    let answer = if finished.task {
                        codec::decode(&bytes).map(Answer::Outcome)
                    } else {
                        codec::decode(&bytes).map(Answer::Sum)
                    };
                    let answer =
                        answer.unwrap_or_else(|error| Answer::Undecodable(error.to_string()));
                    Event::Finished {
                        worker,
                        lease: finished.lease,
                        busy: finished.busy_seconds,
                        answer,
                        room,
                    }
                }
                Report::Skipped(skipped) => Event::Skipped(worker, skipped.lease),
                Report::Failed(failed) => {
                    Event::Failed(worker, failed.lease, printable(&failed.cause, 500))
                }
                Report::Present(present) => {
                    signs.present.notify_one();
                    Event::Present(worker, present.lease)
                }
                Report::Leaving(_) => Event::Leaving(worker),
                Report::Hello(_) => return Err(Status::invalid_argument("it said hello twice")),
            };
            _ = self.events.send(event);
        }
        Ok(())
    }

    /// Until there is room, flow control holds the result at the worker, whose deadlines are not run down meanwhile.
    async fn make_room(&self, bytes: usize, signs: &Signs) -> Result<OwnedSemaphorePermit, Status> {
        let mut room = std::pin::pin!(
            self.budget
                .clone()
                .acquire_many_owned(bytes.min(ANSWER_BUDGET) as u32)
        );
        loop {
            match tokio::time::timeout(Duration::from_millis(200), &mut room).await {
                Ok(room) => {
                    return room.map_err(|_| Status::unavailable("the coordinator is stopping"));
                }
                Err(_) => signs.note_movement(),
            }
        }
    }
}

#[tonic::async_trait]
impl Work for WorkService {
    type JoinStream = BoxStream<'static, Result<ToWorker, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<FromWorker>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let address = request
            .remote_addr()
            .map(|address| address.to_string())
            .unwrap_or_default();
        let mut reports = request.into_inner();
        let first = tokio::time::timeout(HELLO_PATIENCE, parcel::next(&mut reports)).await;
        let Ok(Ok(Some((Report::Hello(hello), _)))) = first else {
            return Err(Status::invalid_argument("a worker must first say hello"));
        };
        hello
            .check_version()
            .inspect_err(|refusal| tracing::warn!(address, "{}", refusal.message()))?;
        let worker = self.joined.fetch_add(1, Ordering::Relaxed) + 1;
        let (commands, inbox) = mpsc::unbounded_channel();
        let (wire, mut orders) = mpsc::channel(QUEUED_PIECES);
        let signs = Arc::<Signs>::default();
        let member = Member {
            name: printable(&hello.name, 80),
            threads: (hello.threads as usize).clamp(1, MOST_THREADS),
            isas: hello
                .isas
                .iter()
                .filter_map(|isa| isa.parse().ok())
                .collect(),
            commands,
            signs: signs.clone(),
        };
        tracing::info!(
            worker,
            name = member.name,
            address,
            threads = member.threads,
            "a worker joined"
        );
        _ = self.events.send(Event::Joined(worker, member));
        let feeder = feed::Feeder::new(wire, signs.clone(), self.metrics.clone());
        let service = self.clone();
        tokio::spawn(async move {
            service.metrics.workers.inc();
            let ending = tokio::select! {
                ending = service.listen(worker, reports, &signs) => ending,
                ending = feeder.run(worker, inbox) => ending,
            };
            service.metrics.workers.dec();
            let cause = ending.map_or_else(|status| explain(&status), |()| "it hung up".to_owned());
            _ = service.events.send(Event::Left(worker, cause));
        });
        Ok(Response::new(
            stream::poll_fn(move |context| orders.poll_recv(context))
                .map(Ok)
                .boxed(),
        ))
    }
}

/// Another process's text, made fit for logs and terminals.
pub fn printable(text: &str, most: usize) -> String {
    text.chars()
        .take(most)
        .map(|character| {
            if character.is_control() {
                ' '
            } else {
                character
            }
        })
        .collect()
}
