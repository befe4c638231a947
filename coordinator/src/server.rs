//! A coordinator's life: it opens its state, starts the thread that runs jobs, serves, and stops on a signal.

use std::sync::{Arc, mpsc};
use std::time::Duration;

use mmsb_blobs::Store;
use mmsb_proto::Identity;
use mmsb_proto::jobs::jobs_server::JobsServer;
use mmsb_proto::work::job_files_server::JobFilesServer;
use mmsb_proto::work::relay_server::RelayServer;
use mmsb_proto::work::work_server::WorkServer;
use mmsb_service::{Health, Port, Refusals, raise_open_file_limit, serve_metrics, stop_signal};
use prometheus_client::registry::Registry;
use tokio::sync::oneshot;

use crate::error::Error;
use crate::jobs::{Housekeeping, JobRegistry, JobService, Uploads};
use crate::link::{Event, WorkService};
use crate::metrics::Metrics;
use crate::run::run_jobs;
use crate::settings::Settings;
use crate::state::StateDir;
use crate::teams::{FileService, Gate, RelayService};

/// How long a stop waits for the fit to notice and for a checkpoint to be written. Past it, nothing is lost but time.
const STOP_TIMEOUT: Duration = Duration::from_secs(8);
/// These threads only move bytes, so more would take cores from the fit for nothing.
const MOST_NETWORK_THREADS: usize = 16;
/// How often the running job is asked to give way, and how often the disk is looked after.
const REVIEW_INTERVAL: Duration = Duration::from_millis(200);
const HOUSEKEEPING_INTERVAL: Duration = Duration::from_secs(5);

/// Serves until SIGTERM or Ctrl-C. Jobs that have not ended by then go on at the next start.
///
/// # Errors
/// If the settings, the state directory or an address is unusable.
pub fn run(settings: &Settings) -> Result<(), Error> {
    check_exposure(settings)?;
    raise_open_file_limit();

    let store = settings.store.as_deref().map(Store::create).transpose();
    let store = store.map_err(Error::Store)?;

    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(cores.min(MOST_NETWORK_THREADS))
        .enable_all()
        .build()?;

    let result = runtime.block_on(serve(settings, store));
    runtime.shutdown_background();
    result
}

/// An address that other machines can reach needs a token, and should have TLS.
fn check_exposure(settings: &Settings) -> Result<(), Error> {
    if settings.listen.ip().to_canonical().is_loopback() {
        return Ok(());
    }
    if settings.token.is_none() && !settings.allow_unauthenticated {
        return Err(Error::Unguarded(settings.listen));
    }
    if settings.identity.is_none() {
        tracing::warn!("TLS is off, so the token and the networks cross the wire unencrypted");
    }
    Ok(())
}

async fn serve(settings: &Settings, store: Option<(Store, String)>) -> Result<(), Error> {
    let signal = stop_signal()?;
    let acceptor = |identity: &Identity| identity.acceptor(settings.callers.as_deref());
    let tls = settings.identity.as_ref().map(acceptor).transpose()?;
    let limits = settings.limits;

    let mut exported_metrics = Registry::with_prefix("mmsb");
    let metrics = Arc::new(Metrics::new(&mut exported_metrics));
    let refusals = Refusals::new(&mut exported_metrics);
    let (state, records) = StateDir::open(&settings.state)?;
    let registry = JobRegistry::new(state, store, records, limits.open_jobs, metrics.clone());
    let registry = Arc::new(registry);

    serve_metrics(settings.ports.metrics, exported_metrics).await?;
    let health = Health::serve(settings.ports.health).await?;
    let tls = tls.map(|acceptor| (acceptor, refusals.clone()));
    tracing::info!(build = settings.build, "starting");
    let port = Port::open(settings.listen, "jobs and workers", tls).await?;

    let (events, inbox) = mpsc::channel();
    let gate = Gate::default();
    let uploads = Arc::new(Uploads::new(limits));
    let mut runner_ended = spawn_runner(registry.clone(), gate.clone(), inbox, settings)?;
    spawn_housekeeping(registry.clone(), uploads.clone(), settings)?;
    tokio::spawn(review_turns(registry.clone(), events.clone()));

    let guard = refusals.guard(settings.token.clone());
    let job_service = JobService::new(registry.clone(), uploads, events.clone());
    let work_service = WorkService::new(settings.build, events.clone(), metrics.clone());
    let relay = RelayService::new(gate.clone(), metrics);
    let router = mmsb_proto::server()
        .add_service(JobsServer::with_interceptor(job_service, guard.clone()))
        .add_service(RelayServer::with_interceptor(relay, guard.clone()))
        .add_service(JobFilesServer::with_interceptor(
            FileService(gate),
            guard.clone(),
        ))
        .add_service(WorkServer::with_interceptor(work_service, guard));
    health.set_ready(true).await;

    // Workers' streams never end, so a graceful shutdown of the server would not either.
    tokio::select! {
        ending = router.serve_with_incoming(port.incoming()) => ending?,
        _ = &mut runner_ended => return Err(Error::Runner),
        () = signal => {}
    }

    tracing::info!("stopping; open jobs go on at the next start");
    health.set_ready(false).await;
    registry.close();
    _ = events.send(Event::Wake);
    _ = tokio::time::timeout(STOP_TIMEOUT, runner_ended).await;
    Ok(())
}

/// Starts the thread that runs jobs. The receiver completes when that thread ends, however it does.
fn spawn_runner(
    registry: Arc<JobRegistry>,
    gate: Gate,
    events: mpsc::Receiver<Event>,
    settings: &Settings,
) -> std::io::Result<oneshot::Receiver<()>> {
    let Settings { limits, build, .. } = *settings;
    let (alive, ended) = oneshot::channel();
    let thread = std::thread::Builder::new().name("jobs".into());
    thread.spawn(move || {
        let _alive = alive;
        run_jobs(&registry, &gate, events, limits, build);
    })?;
    Ok(ended)
}

async fn review_turns(registry: Arc<JobRegistry>, events: mpsc::Sender<Event>) {
    loop {
        tokio::time::sleep(REVIEW_INTERVAL).await;
        if registry.review_turn() {
            _ = events.send(Event::Wake);
        }
    }
}

/// It has a thread of its own, since a disk or a store may be slow to answer.
fn spawn_housekeeping(
    registry: Arc<JobRegistry>,
    uploads: Arc<Uploads>,
    settings: &Settings,
) -> std::io::Result<()> {
    let mut housekeeping = Housekeeping::new(registry, settings.retention);
    let has_metrics = settings.ports.metrics.is_some();
    let thread = std::thread::Builder::new().name("housekeeping".into());
    thread.spawn(move || {
        loop {
            uploads.transfers.forget_stale();
            housekeeping.remove_old_results();
            if has_metrics {
                housekeeping.measure_disk();
            }
            std::thread::sleep(HOUSEKEEPING_INTERVAL);
        }
    })?;
    Ok(())
}
