//! A worker dials its coordinator, holds the blocks that it is given, and runs kernels on them. It needs no address,
//! no disk and no copy of the input.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod compute;
mod job;
mod metrics;
mod session;

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use mmsb_pass::Isa;
use mmsb_proto::{Access, SetupError, explain};
use mmsb_service::{Health, ListenError, Memory, SidePorts, serve_metrics, stop_signal};
use tokio::sync::watch;
use tonic::Code;

use crate::metrics::Metrics;
use crate::session::Session;

const FIRST_RETRY: Duration = Duration::from_millis(100);
const SLOWEST_RETRY: Duration = Duration::from_secs(3);
/// How long a worker that was told to stop goes on with its leases before it hands them back.
const GRACE: Duration = Duration::from_secs(8);

#[derive(Clone, Debug)]
pub struct Settings {
    pub access: Access,
    /// For the coordinator's log.
    pub name: String,
    pub threads: usize,
    /// The instruction sets to offer; this processor must have each.
    pub isas: Vec<Isa>,
    /// For a job's blocks and rows.
    pub memory: Memory,
    pub ports: SidePorts,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Setup(#[from] SetupError),
    #[error(transparent)]
    Listen(#[from] ListenError),
    #[error("the coordinator at {url} refused this worker: {reason}")]
    Refused { url: String, reason: String },
    #[error("cannot start the worker's threads: {0}")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    #[error("cannot start the worker: {0}")]
    System(#[from] std::io::Error),
}

/// Works until SIGTERM or Ctrl-C, dialling again whenever the coordinator is lost.
///
/// # Errors
/// If the settings are unusable, or the coordinator refuses this worker.
pub fn run(settings: &Settings) -> Result<(), Error> {
    // Kernels run on the pool, so one thread is enough for the connection and is never kept from answering pings.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(settings.threads)
        .build()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;
    let result = runtime.block_on(async {
        let signal = stop_signal()?;
        let (metrics, registry) = Metrics::new();
        serve_metrics(settings.ports.metrics, registry).await?;
        let health = Health::serve(settings.ports.health).await?;
        let (stop, stopping) = watch::channel(false);
        let session = Session {
            settings,
            pool: &pool,
            metrics,
            health,
            stopping,
        };
        let out_of_time = async {
            signal.await;
            tracing::info!("stopping once the current leases are done");
            stop.send_replace(true);
            tokio::time::sleep(GRACE).await;
            tracing::warn!("handing back unfinished leases");
        };
        tokio::select! {
            result = keep_dialling(&session) => result,
            () = out_of_time => Ok(()),
        }
    });
    runtime.shutdown_background();
    result
}

async fn keep_dialling(session: &Session<'_>) -> Result<(), Error> {
    let url = &session.settings.access.url;
    let (mut pause, mut last_complaint) = (FIRST_RETRY, String::new());
    loop {
        let joined = tokio::select! {
            joined = session.join(session.settings.access.connection()?) => joined,
            () = session.stopped() => return Ok(()),
        };
        let status = match joined {
            Ok(link) => {
                (pause, last_complaint) = (FIRST_RETRY, String::new());
                session.serve(link).await
            }
            Err(status)
                if matches!(
                    status.code(),
                    Code::Unauthenticated | Code::FailedPrecondition
                ) =>
            {
                return Err(Error::Refused {
                    url: url.clone(),
                    reason: explain(&status),
                });
            }
            Err(status) => status,
        };
        if *session.stopping.borrow() {
            return Ok(());
        }
        let complaint = explain(&status);
        if complaint != last_complaint {
            tracing::warn!("no connection to the coordinator at {url}: {complaint}; trying again");
            last_complaint = complaint;
        }
        // The workers of a restarted coordinator should not all dial at the same moment.
        let jitter = 0.5 + (RandomState::new().hash_one(()) % 512) as f64 / 1024.0;
        tokio::select! {
            () = tokio::time::sleep(pause.mul_f64(jitter)) => pause = (2 * pause).min(SLOWEST_RETRY),
            () = session.stopped() => return Ok(()),
        }
    }
}
