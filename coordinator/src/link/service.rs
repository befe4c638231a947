//! The `Work` service: admits a worker, and turns its reports into events.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc as events};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_proto::heartbeat::beating_answers;
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::work_server::Work;
use mmsb_proto::work::{FromWorker, Hello, ToWorker};
use mmsb_proto::{codec, explain, parcel};
use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc};
use tonic::{Request, Response, Status, Streaming};

use super::messages::{Answer, Event, FinishedLease, Liveness, WorkerHandle};
use super::sender::OrderSender;
use crate::ledger::WorkerId;
use crate::metrics::Metrics;
use crate::text::printable;

/// All results that are being received or wait to be summed share this many bytes, however many workers there are.
const ANSWER_BUDGET: usize = 256 << 20;
/// How often a wait for that budget restarts the worker's deadlines: well within the shortest of them.
const BUDGET_HEARTBEAT: Duration = Duration::from_millis(200);
/// Enough for encoding to run ahead of the connection.
const QUEUED_PIECES: usize = 4;
/// A real worker says hello as it connects.
const HELLO_TIMEOUT: Duration = Duration::from_secs(10);
/// As many as `--threads` takes.
const MOST_THREADS: usize = 4096;
/// The characters of a worker's name, and of the cause of its failure, that go into logs and records.
const LONGEST_NAME: usize = 80;
const LONGEST_CAUSE: usize = 500;
/// Every member of a team is sent every other's.
const LONGEST_CERTIFICATE: usize = 2000;

#[derive(Clone)]
pub struct WorkService {
    build: &'static str,
    events: events::Sender<Event>,
    metrics: Arc<Metrics>,
    answer_budget: Arc<Semaphore>,
    last_worker: Arc<AtomicU64>,
}

#[tonic::async_trait]
impl Work for WorkService {
    type JoinStream = BoxStream<'static, Result<ToWorker, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<FromWorker>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let address = match request.remote_addr() {
            Some(address) => address.to_string(),
            None => String::new(),
        };
        let mut reports = request.into_inner();

        let hello = receive_hello(&mut reports).await?;
        if let Err(refusal) = hello.check_version(self.build) {
            tracing::warn!(address, "{}", refusal.message());
            return Err(refusal);
        }

        let worker = self.last_worker.fetch_add(1, Ordering::Relaxed) + 1;
        let name = printable(&hello.name, LONGEST_NAME);
        let threads = (hello.threads as usize).clamp(1, MOST_THREADS);
        tracing::info!(worker, name, address, threads, "a worker joined");

        let (commands, inbox) = mpsc::unbounded_channel();
        let liveness = Arc::new(Liveness::default());
        let handle = WorkerHandle {
            name,
            threads,
            isas: hello.isas.iter().flat_map(|isa| isa.parse()).collect(),
            instance: hello.instance,
            memory: hello.memory,
            address: printable(&hello.address, LONGEST_CAUSE),
            certificate: hello
                .certificate
                .chars()
                .take(LONGEST_CERTIFICATE)
                .collect(),
            commands,
            liveness: liveness.clone(),
        };
        _ = self.events.send(Event::Joined(worker, handle));

        let (pieces, mut outgoing) = mpsc::channel(QUEUED_PIECES);
        let sender = OrderSender::new(inbox, pieces, liveness.clone(), self.metrics.clone());
        tokio::spawn(self.clone().serve(worker, reports, sender, liveness));

        let orders = stream::poll_fn(move |context| outgoing.poll_recv(context));
        Ok(Response::new(beating_answers(orders.map(Ok))))
    }
}

impl WorkService {
    pub fn new(build: &'static str, events: events::Sender<Event>, metrics: Arc<Metrics>) -> Self {
        Self {
            build,
            events,
            metrics,
            answer_budget: Arc::new(Semaphore::new(ANSWER_BUDGET)),
            last_worker: Arc::default(),
        }
    }

    /// Moves bytes both ways, until either way ends.
    async fn serve(
        self,
        worker: WorkerId,
        reports: Streaming<FromWorker>,
        sender: OrderSender,
        liveness: Arc<Liveness>,
    ) {
        self.metrics.workers.inc();
        let ending = tokio::select! {
            ending = self.receive_reports(worker, reports, &liveness) => ending,
            ending = sender.run(worker) => ending,
        };
        self.metrics.workers.dec();

        let cause = match ending {
            Ok(()) => "it hung up".to_owned(),
            Err(status) => explain(&status),
        };
        _ = self.events.send(Event::Left(worker, cause));
    }

    async fn receive_reports(
        &self,
        worker: WorkerId,
        mut reports: Streaming<FromWorker>,
        liveness: &Liveness,
    ) -> Result<(), Status> {
        while let Some((report, payload)) = parcel::next(&mut reports).await? {
            let event = match report {
                Report::Finished(finished) => {
                    let room = self.reserve_room(payload.size(), liveness).await?;
                    let on_piece = || liveness.note_transfer();
                    let bytes = payload.read(&mut reports, on_piece).await?;
                    self.metrics.received_bytes.inc_by(bytes.len() as u64);

                    let finished = FinishedLease {
                        lease: finished.lease,
                        busy_seconds: finished.busy_seconds,
                        answer: decode_answer(&bytes, finished.task),
                        _room: room,
                    };
                    Event::Finished(worker, finished)
                }
                Report::Skipped(skipped) => Event::Skipped(worker, skipped.lease),
                Report::Failed(mut failed) => {
                    failed.cause = printable(&failed.cause, LONGEST_CAUSE);
                    Event::Failed(worker, failed)
                }
                Report::Present(present) => {
                    liveness.present.notify_one();
                    Event::Present(worker, present.lease)
                }
                Report::MemberNews(news) => {
                    let _room = self.reserve_room(payload.size(), liveness).await?;
                    Event::News(worker, news, payload.read(&mut reports, || ()).await?)
                }
                Report::Leaving(_) => Event::Leaving(worker),
                Report::Hello(_) => return Err(Status::invalid_argument("it said hello twice")),
            };
            _ = self.events.send(event);
        }
        Ok(())
    }

    /// Until there is room, flow control holds the result at the worker, whose deadlines are not run down meanwhile.
    async fn reserve_room(
        &self,
        bytes: usize,
        liveness: &Liveness,
    ) -> Result<OwnedSemaphorePermit, Status> {
        let permits = bytes.min(ANSWER_BUDGET) as u32;
        let mut room = std::pin::pin!(self.answer_budget.clone().acquire_many_owned(permits));

        loop {
            match tokio::time::timeout(BUDGET_HEARTBEAT, &mut room).await {
                Ok(Ok(room)) => return Ok(room),
                Ok(Err(_)) => return Err(Status::unavailable("the coordinator is stopping")),
                Err(_) => liveness.note_transfer(),
            }
        }
    }
}

async fn receive_hello(reports: &mut Streaming<FromWorker>) -> Result<Hello, Status> {
    match tokio::time::timeout(HELLO_TIMEOUT, parcel::next(reports)).await {
        Ok(Ok(Some((Report::Hello(hello), _)))) => Ok(hello),
        Err(_) | Ok(Err(_)) => Err(Status::unavailable("its hello did not arrive")),
        _ => Err(Status::invalid_argument("a worker must first say hello")),
    }
}

fn decode_answer(bytes: &[u8], is_task: bool) -> Answer {
    let decoded = if is_task {
        codec::decode(bytes).map(Answer::Task)
    } else {
        codec::decode(bytes).map(Answer::Sum)
    };
    decoded.unwrap_or_else(|error| Answer::Undecodable(error.to_string()))
}
