//! One connection to the coordinator. All that the worker holds is dropped with it.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::work_client::WorkClient;
use mmsb_proto::work::{FromWorker, Hello, Leaving, Present, ToWorker};
use mmsb_proto::{Connection, PROTOCOL, RELEASE, parcel};
use mmsb_service::Health;
use rayon::ThreadPool;
use tokio::sync::{mpsc, watch};
use tonic::{Status, Streaming};

use crate::Settings;
use crate::job::Job;
use crate::metrics::Metrics;

const WELCOME_PATIENCE: Duration = Duration::from_secs(20);

/// Needs no bound: a worker holds only a few leases, and answers each once.
#[derive(Clone)]
pub struct Outbox(mpsc::UnboundedSender<(Report, Bytes)>);

impl Outbox {
    /// If the connection is gone, so is the lease that this would answer.
    pub fn send(&self, report: Report, payload: Bytes) {
        _ = self.0.send((report, payload));
    }
}

pub struct Link {
    orders: Streaming<ToWorker>,
    outbox: Outbox,
}

pub struct Session<'a> {
    pub settings: &'a Settings,
    pub pool: &'a ThreadPool,
    pub metrics: Metrics,
    pub health: Health,
    pub stopping: watch::Receiver<bool>,
}

impl Session<'_> {
    pub async fn stopped(&self) {
        _ = self.stopping.clone().wait_for(|&stopping| stopping).await;
    }

    pub async fn join(&self, connection: Connection) -> Result<Link, Status> {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let outbox = Outbox(sender);
        let hello = Hello {
            protocol: PROTOCOL,
            release: RELEASE.to_owned(),
            name: self.settings.name.clone(),
            threads: self.pool.current_num_threads() as u32,
            isas: self.settings.isas.iter().map(ToString::to_string).collect(),
        };
        outbox.send(Report::Hello(hello), Bytes::new());
        let reports = stream::poll_fn(move |context| receiver.poll_recv(context))
            .flat_map(|(report, payload)| stream::iter(parcel::cut::<FromWorker>(report, payload)));
        let greeting = async {
            let mut orders = WorkClient::new(connection)
                .join(reports)
                .await?
                .into_inner();
            let Some((Order::Welcome(welcome), _)) = parcel::next(&mut orders).await? else {
                return Err(Status::unavailable("it sent no welcome"));
            };
            let (url, threads) = (&self.settings.access.url, self.pool.current_num_threads());
            let memory = self.settings.memory.bytes();
            tracing::info!(
                worker = welcome.worker,
                threads,
                memory,
                "joined the coordinator at {url}"
            );
            Ok(Link { orders, outbox })
        };
        tokio::time::timeout(WELCOME_PATIENCE, greeting)
            .await
            .map_err(|_| Status::unavailable("it does not answer"))?
    }

    /// Obeys orders until the connection ends, and says why it did.
    pub async fn serve(&self, Link { mut orders, outbox }: Link) -> Status {
        self.set_connected(true).await;
        // The coordinator hangs up once it has the answers to a leaving worker's leases.
        let take_leave = async {
            self.stopped().await;
            outbox.send(Report::Leaving(Leaving {}), Bytes::new());
            std::future::pending().await
        };
        let ending = tokio::select! {
            ending = self.obey(&mut orders, &outbox) => ending,
            never = take_leave => never,
        };
        self.set_connected(false).await;
        ending
            .err()
            .unwrap_or_else(|| Status::unavailable("it hung up"))
    }

    async fn set_connected(&self, connected: bool) {
        self.metrics.connected.set(connected.into());
        self.health.set_ready(connected).await;
    }

    async fn obey(&self, orders: &mut Streaming<ToWorker>, outbox: &Outbox) -> Result<(), Status> {
        let mut job = None;
        while let Some((order, payload)) = parcel::next(orders).await? {
            let payload = payload.read(orders, || ()).await?;
            match (order, &mut job) {
                (Order::BeginJob(begin), _) => job = Job::begin(self, &begin, outbox),
                (Order::EndJob(_), _) => job = None,
                (Order::RollCall(call), _) => {
                    outbox.send(Report::Present(Present { lease: call.lease }), Bytes::new())
                }
                (order, Some(job)) => job.obey(order, payload).await,
                (Order::Abandon(_) | Order::DropPlan(_), None) => {}
                (_, None) => return Err(Status::internal("it sent work outside a job")),
            }
        }
        Ok(())
    }
}
