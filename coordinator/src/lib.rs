//! The coordinator keeps jobs on disk, runs their fits one at a time, and leases each pass's blocks to workers.
//!
//! One thread runs the fit and, during a pass, drives the `ledger` and sums the answers. The async tasks around it only
//! move bytes: `link` for workers, `jobs` for clients.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod jobs;
mod ledger;
mod link;
mod metrics;
mod run;
mod state;

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use mmsb_proto::jobs::jobs_server::JobsServer;
use mmsb_proto::work::work_server::WorkServer;
use mmsb_proto::{Gate, Identity, SetupError, Token};
use mmsb_service::{Health, ListenError, Memory, SidePorts, listen, serve_metrics, stop_signal};
use prometheus_client::registry::Registry;
use tokio::sync::oneshot;
use tonic::transport::server::TcpIncoming;

use crate::jobs::{Board, JobService};
use crate::link::{Event, WorkService};
use crate::metrics::Metrics;
use crate::state::{StateDir, StateError};

/// How long a stop waits for the fit to notice and for a checkpoint to be written. Past it, nothing is lost but time.
const STOP_PATIENCE: Duration = Duration::from_secs(8);
const MOST_NETWORK_THREADS: usize = 16;

#[derive(Clone, Debug)]
pub struct Settings {
    pub listen: SocketAddr,
    pub state: PathBuf,
    pub token: Option<Token>,
    /// Lets anyone who can reach an address beyond loopback use the cluster.
    pub allow_unauthenticated: bool,
    pub identity: Option<Identity>,
    /// The authority that must have signed each caller's certificate.
    pub callers: Option<PathBuf>,
    pub limits: Limits,
    pub ports: SidePorts,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub upload_bytes: u64,
    pub open_jobs: usize,
    pub memory: Memory,
    /// Seconds of work between checkpoints. By default, as few as keep their cost to a small share.
    pub checkpoint_every: Option<f64>,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(
        "{0} can be reached from other machines, and no token is set; give --token-file or MMSB_TOKEN, or \
         --allow-unauthenticated if everyone on the network is trusted"
    )]
    Unguarded(SocketAddr),
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(transparent)]
    State(#[from] StateError),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error("the server stopped: {0}")]
    Server(#[from] tonic::transport::Error),
    #[error("the thread that runs jobs stopped")]
    Runner,
    #[error("cannot start the coordinator: {0}")]
    System(#[from] std::io::Error),
}

impl Error {
    /// Whether the settings are at fault.
    pub fn is_usage(&self) -> bool {
        matches!(
            self,
            Self::Unguarded(_) | Self::Setup(_) | Self::State(StateError::Foreign(_))
        )
    }
}

/// Serves until SIGTERM or Ctrl-C. Jobs that have not ended by then go on at the next start.
///
/// # Errors
/// If the settings, the state directory or an address is unusable.
pub fn run(settings: &Settings) -> Result<(), Error> {
    if !settings.listen.ip().to_canonical().is_loopback() {
        if settings.token.is_none() && !settings.allow_unauthenticated {
            return Err(Error::Unguarded(settings.listen));
        } else if settings.identity.is_none() {
            tracing::warn!("TLS is off, so the token and the networks cross the wire unencrypted");
        }
    }
    let threads = std::thread::available_parallelism()
        .map_or(1, usize::from)
        .min(MOST_NETWORK_THREADS);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .enable_all()
        .build()?;
    let result = runtime.block_on(serve(settings));
    runtime.shutdown_background();
    result
}

async fn serve(settings: &Settings) -> Result<(), Error> {
    let signal = stop_signal()?;
    let mut server = mmsb_proto::server(settings.identity.as_ref(), settings.callers.as_deref())?;
    let (state, records) = StateDir::open(&settings.state)?;
    let mut registry = Registry::with_prefix("mmsb");
    let metrics = Arc::new(Metrics::new(&mut registry));
    let board = Arc::new(Board::new(
        state,
        records,
        settings.limits.open_jobs,
        metrics.clone(),
    ));
    serve_metrics(settings.ports.metrics, registry).await?;
    let health = Health::serve(settings.ports.health).await?;
    let incoming = TcpIncoming::from(listen(settings.listen, "jobs and workers").await?)
        .with_nodelay(Some(true));

    let (events, inbox) = mpsc::channel();
    let (alive, mut runner_ended) = oneshot::channel::<()>();
    let (runners_board, limits) = (board.clone(), settings.limits);
    std::thread::Builder::new()
        .name("jobs".into())
        .spawn(move || {
            let _alive = alive;
            run::run_jobs(&runners_board, inbox, limits);
        })?;

    let gate = Gate(settings.token.clone());
    let jobs = JobService::new(board.clone(), settings.limits, events.clone());
    let router = server
        .add_service(JobsServer::with_interceptor(jobs, gate.clone()))
        .add_service(WorkServer::with_interceptor(
            WorkService::new(events.clone(), metrics),
            gate,
        ));
    health.set_ready(true).await;
    // Workers' streams never end, so a graceful shutdown of the server would not either.
    tokio::select! {
        ending = router.serve_with_incoming(incoming) => ending?,
        _ = &mut runner_ended => return Err(Error::Runner),
        () = signal => {}
    }
    tracing::info!("stopping; open jobs go on at the next start");
    health.set_ready(false).await;
    board.close();
    _ = events.send(Event::Wake);
    _ = tokio::time::timeout(STOP_PATIENCE, runner_ended).await;
    Ok(())
}
