//! Stands between a real worker and a real coordinator, so that a fault strikes at a known point of a job.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use futures_util::stream::{self, BoxStream};
use futures_util::{StreamExt, TryStreamExt};
use mmsb_proto::Access;
use mmsb_proto::work::to_worker::Order;
use mmsb_proto::work::work_client::WorkClient;
use mmsb_proto::work::work_server::{Work, WorkServer};
use mmsb_proto::work::{FromWorker, ToWorker};
use tokio::runtime::Runtime;
use tokio::sync::watch;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tonic::{Request, Response, Status, Streaming};

use super::process::until;

/// What happens to the messages on their way.
#[derive(Clone, Copy)]
pub struct Faults {
    pub reports: fn(FromWorker) -> Vec<FromWorker>,
    /// Whether this order breaks the connection, as the worker's death would.
    pub is_lethal: fn(&Order) -> bool,
}

impl Faults {
    pub const NONE: Self = Self {
        reports: |report| vec![report],
        is_lethal: |_| false,
    };

    pub fn in_reports(reports: fn(FromWorker) -> Vec<FromWorker>) -> Self {
        Self {
            reports,
            ..Self::NONE
        }
    }

    pub fn cut_at(is_lethal: fn(&Order) -> bool) -> Self {
        Self {
            is_lethal,
            ..Self::NONE
        }
    }
}

struct Shared {
    coordinator: Access,
    faults: Faults,
    /// Passes or tasks that may begin. From the next one on, orders are held back.
    allowed: watch::Sender<usize>,
    begun: AtomicUsize,
}

pub struct Relay {
    pub address: String,
    shared: Arc<Shared>,
    _runtime: Runtime,
}

impl Relay {
    /// Listens on the host of the coordinator's address.
    pub fn start(coordinator: &str, faults: Faults) -> Self {
        let shared = Arc::new(Shared {
            coordinator: Access {
                url: coordinator.to_owned(),
                ..Access::default()
            },
            faults,
            allowed: watch::Sender::new(usize::MAX),
            begun: 0.into(),
        });
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();

        let (host, _) = coordinator.split_once(':').unwrap();
        let any_port = format!("{host}:0").parse().unwrap();
        let incoming = runtime.block_on(async { TcpIncoming::bind(any_port).unwrap() });
        let address = incoming.local_addr().unwrap().to_string();

        let router = Server::builder().add_service(WorkServer::new(Service(shared.clone())));
        runtime.spawn(router.serve_with_incoming(incoming.with_nodelay(Some(true))));
        Self {
            address,
            shared,
            _runtime: runtime,
        }
    }

    /// Counted from the relay's start.
    pub fn allow(&self, passes: usize) {
        self.shared.allowed.send_replace(passes);
    }

    pub fn open(&self) {
        self.allow(usize::MAX);
    }

    /// Returns once the worker has a lease that it cannot receive.
    #[track_caller]
    pub fn wait_until_holding(&self) {
        let Shared { begun, allowed, .. } = &*self.shared;
        until("the relay to hold a pass", || {
            (begun.load(Ordering::SeqCst) > *allowed.borrow()).then_some(())
        });
    }
}

struct Service(Arc<Shared>);

#[tonic::async_trait]
impl Work for Service {
    type JoinStream = BoxStream<'static, Result<ToWorker, Status>>;

    async fn join(
        &self,
        request: Request<Streaming<FromWorker>>,
    ) -> Result<Response<Self::JoinStream>, Status> {
        let shared = self.0.clone();
        let alter = shared.faults.reports;
        let reports = request
            .into_inner()
            .take_while(|report| std::future::ready(report.is_ok()))
            .flat_map(move |report| stream::iter(alter(report.unwrap())));

        let mut client = WorkClient::new(shared.coordinator.connection().unwrap());
        let orders = client.join(reports).await?.into_inner();
        let orders = orders.and_then(move |message| pass_on(shared.clone(), message));
        Ok(Response::new(orders.boxed()))
    }
}

/// Holds back an order until it is allowed, or breaks the connection on it.
async fn pass_on(shared: Arc<Shared>, message: ToWorker) -> Result<ToWorker, Status> {
    if let Some(Order::BeginPass(_) | Order::RunTask(_)) = message.order {
        let number = shared.begun.fetch_add(1, Ordering::SeqCst) + 1;
        let mut allowed = shared.allowed.subscribe();
        _ = allowed.wait_for(|&allowed| allowed >= number).await;
    }

    if message.order.as_ref().is_some_and(shared.faults.is_lethal) {
        return Err(Status::unavailable("cut"));
    }
    Ok(message)
}
