//! One connection to the coordinator. All that the worker holds is dropped with it.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use mmsb_pass::Isa;
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::work_client::WorkClient;
use mmsb_proto::work::{BeginJob, BeginTeam, Hello, Leaving, Present, ToWorker};
use mmsb_proto::{PROTOCOL, parcel};
use mmsb_service::Health;
use rayon::ThreadPool;
use tokio::sync::watch;
use tonic::{Status, Streaming};

use crate::compute::LeaseRunner;
use crate::job::Job;
use crate::metrics::Metrics;
use crate::outbox::Outbox;
use crate::settings::Settings;
use crate::team::{Enlistment, Membership, PeerPort};

/// A frozen coordinator accepts a connection and never answers it.
const WELCOME_TIMEOUT: Duration = Duration::from_secs(20);

/// The two directions of an open connection.
pub struct Link {
    orders: Streaming<ToWorker>,
    outbox: Outbox,
}

pub struct Session<'a> {
    pub settings: &'a Settings,
    /// Tells the coordinator that a worker which dials again has not died.
    pub instance: u64,
    pub pool: &'a Arc<ThreadPool>,
    pub metrics: Metrics,
    pub health: Health,
    pub stopping: watch::Receiver<bool>,
    pub port: PeerPort,
    /// Held by the member that is at work, so that the next waits until its memory is free.
    pub seat: Arc<Mutex<()>>,
}

impl<'a> Session<'a> {
    /// Completes once the worker has been told to stop.
    pub async fn stopped(&self) {
        _ = self.stopping.clone().wait_for(|&stopping| stopping).await;
    }

    pub async fn join(&self) -> Result<Link, Status> {
        match tokio::time::timeout(WELCOME_TIMEOUT, self.greet()).await {
            Ok(link) => link,
            Err(_) => Err(Status::unavailable("it does not answer")),
        }
    }

    async fn greet(&self) -> Result<Link, Status> {
        let connection = self.settings.access.connection();
        let connection = connection.map_err(|error| Status::unavailable(error.to_string()))?;
        let threads = self.pool.current_num_threads();
        let bound = self.port.address(&self.settings.access).await;
        let address = self
            .settings
            .advertise
            .clone()
            .or(bound.map(|bound| bound.to_string()));
        let (outbox, reports) = Outbox::open();
        outbox.send(Report::Hello(Hello {
            protocol: PROTOCOL,
            release: self.settings.build.to_owned(),
            instance: self.instance,
            name: self.settings.name.clone(),
            threads: threads as u32,
            isas: self.settings.isas.iter().map(ToString::to_string).collect(),
            memory: self.settings.memory.bytes().unwrap_or(0),
            address: address.unwrap_or_default(),
            certificate: self.port.certificate().to_owned(),
        }));

        let response = WorkClient::new(connection).join(reports).await?;
        let mut orders = response.into_inner();
        let Some((Order::Welcome(welcome), _)) = parcel::next(&mut orders).await? else {
            return Err(Status::unavailable("it sent no welcome"));
        };

        let url = &self.settings.access.url;
        let worker = welcome.worker;
        let memory = self.settings.memory.bytes();
        let build = self.settings.build;
        tracing::info!(
            worker,
            threads,
            memory,
            build,
            "joined the coordinator at {url}"
        );
        Ok(Link { orders, outbox })
    }

    /// Obeys orders until the connection ends, and says why it did.
    pub async fn serve(&self, Link { mut orders, outbox }: Link) -> Status {
        // The coordinator hangs up once it has the answers to a leaving worker's leases.
        let announce_leaving = async {
            self.stopped().await;
            outbox.send(Report::Leaving(Leaving {}));
            std::future::pending().await
        };

        self.set_connected(true).await;
        let ending = tokio::select! {
            ending = self.obey(&mut orders, &outbox) => ending,
            never = announce_leaving => never,
        };
        self.set_connected(false).await;

        match ending {
            Ok(()) => Status::unavailable("it hung up"),
            Err(status) => status,
        }
    }

    async fn set_connected(&self, connected: bool) {
        self.metrics.connected.set(connected.into());
        self.health.set_ready(connected).await;
    }

    async fn obey(&self, orders: &mut Streaming<ToWorker>, outbox: &Outbox) -> Result<(), Status> {
        let mut job = None;
        let mut current = BeginJob::default();
        let mut membership = None;
        while let Some((order, payload)) = parcel::next(orders).await? {
            let payload = payload.read(orders, || ()).await?;

            match (order, &mut job) {
                (Order::BeginJob(begin), _) => {
                    job = self.begin_job(&begin, outbox);
                    current = begin;
                }
                (Order::EndJob(_), _) => (job, membership) = (None, None),
                (Order::BeginTeam(order), Some(_)) => {
                    drop(membership.take());
                    membership = self.enlist(&current, order, outbox);
                }
                (Order::EndTeam(_), _) => membership = None,
                (Order::RollCall(call), _) => {
                    outbox.send(Report::Present(Present { lease: call.lease }));
                }
                (order, Some(job)) => job.obey(order, payload).await,
                (Order::Abandon(_) | Order::DropPlan(_) | Order::ForgetAll(_), None) => {}
                (_, None) => return Err(Status::internal("it sent work outside a job")),
            }
        }
        Ok(())
    }

    fn enlist(&self, job: &BeginJob, order: BeginTeam, outbox: &Outbox) -> Option<Membership> {
        let settings = self.settings;
        let enlistment = Enlistment {
            job: job.id.clone(),
            isa: job.isa.parse().ok()?,
            order,
            build: settings.build,
            access: settings.access.clone(),
            memory: settings.memory,
            work: settings.work,
            pool: Arc::clone(self.pool),
            seat: Arc::clone(&self.seat),
            outbox: outbox.clone(),
            metrics: self.metrics.clone(),
        };
        Some(enlistment.begin(&self.port))
    }

    /// `None` if this worker lacks the job's instruction set.
    fn begin_job(&self, begin: &BeginJob, outbox: &Outbox) -> Option<Job<'a>> {
        let span = tracing::error_span!("job", id = %begin.id);
        let wanted = &begin.isa;

        let isa = match wanted.parse::<Isa>() {
            Ok(isa) if self.settings.isas.contains(&isa) => isa,
            _ => {
                tracing::warn!(
                    parent: &span,
                    "the job is pinned to {wanted}, which this worker lacks; taking no part"
                );
                return None;
            }
        };
        tracing::info!(parent: &span, %isa, "taking part");

        let runner = LeaseRunner::new(isa, outbox.clone(), self.metrics.clone(), span);
        Some(Job::new(self.pool, self.settings.memory.bytes(), runner))
    }
}
