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

use super::{Rig, until};

/// What happens to the messages on their way.
#[derive(Clone, Copy)]
pub struct Meddler {
    pub reports: fn(FromWorker) -> Vec<FromWorker>,
    /// Whether this order breaks the connection, as the worker's death would.
    pub is_lethal: fn(&Order) -> bool,
}

impl Meddler {
    pub const NONE: Self = Self {
        reports: |report| vec![report],
        is_lethal: |_| false,
    };
}

struct Shared {
    coordinator: Access,
    meddler: Meddler,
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
    pub fn meddling(rig: &Rig, meddler: Meddler) -> Self {
        let coordinator = Access {
            url: rig.address.clone(),
            ..Access::default()
        };
        let shared = Arc::new(Shared {
            coordinator,
            meddler,
            allowed: watch::Sender::new(usize::MAX),
            begun: 0.into(),
        });
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()
            .unwrap();
        let host = rig.address.split_once(':').unwrap().0;
        let incoming = runtime
            .block_on(async { TcpIncoming::bind(format!("{host}:0").parse().unwrap()) })
            .unwrap();
        let address = incoming.local_addr().unwrap().to_string();
        let service = WorkServer::new(Service(shared.clone()));
        runtime.spawn(
            Server::builder()
                .add_service(service)
                .serve_with_incoming(incoming.with_nodelay(Some(true))),
        );
        Self {
            address,
            shared,
            _runtime: runtime,
        }
    }

    pub fn holding_after(rig: &Rig, passes: usize) -> Self {
        let relay = Self::meddling(rig, Meddler::NONE);
        relay.allow(passes);
        relay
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
        let (shared, meddler) = (self.0.clone(), self.0.meddler);
        let reports = request
            .into_inner()
            .take_while(|report| std::future::ready(report.is_ok()));
        let reports =
            reports.flat_map(move |report| stream::iter((meddler.reports)(report.unwrap())));
        let orders = WorkClient::new(shared.coordinator.connection().unwrap())
            .join(reports)
            .await?
            .into_inner();
        let orders = orders.and_then(move |message| {
            let shared = shared.clone();
            async move {
                if let Some(Order::BeginPass(_) | Order::RunTask(_)) = message.order {
                    let number = shared.begun.fetch_add(1, Ordering::SeqCst) + 1;
                    _ = shared
                        .allowed
                        .subscribe()
                        .wait_for(|&allowed| allowed >= number)
                        .await;
                }
                let is_lethal = message.order.as_ref().is_some_and(meddler.is_lethal);
                if is_lethal {
                    Err(Status::unavailable("cut"))
                } else {
                    Ok(message)
                }
            }
        });
        Ok(Response::new(orders.boxed()))
    }
}
