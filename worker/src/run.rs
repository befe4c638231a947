//! A worker's life: it starts, dials the coordinator whenever it has no connection, and stops on a signal.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use mmsb_proto::explain;
use mmsb_service::{Health, Refusals, raise_open_file_limit, serve_metrics, stop_signal};
use rayon::ThreadPool;
use tokio::sync::watch;
use tonic::{Code, Status};

use crate::error::Error;
use crate::metrics::Metrics;
use crate::session::Session;
use crate::settings::Settings;
use crate::team::PeerPort;

/// The pause before dialling again doubles from the first of these to the second.
const SHORTEST_BACKOFF: Duration = Duration::from_millis(100);
const LONGEST_BACKOFF: Duration = Duration::from_secs(3);
/// How long a worker that was told to stop goes on with its leases before it hands them back.
const GRACE_PERIOD: Duration = Duration::from_secs(8);

/// Works until SIGTERM or Ctrl-C, dialling again whenever the coordinator is lost.
///
/// # Errors
/// If the settings are unusable, or the coordinator refuses this worker.
pub fn run(settings: &Settings) -> Result<(), Error> {
    raise_open_file_limit();

    // Kernels run on the pool, so one thread is enough for the connection and is never kept from answering pings.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(settings.threads)
        .build()?;
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?;

    let result = runtime.block_on(work_until_stopped(settings, &Arc::new(pool)));
    runtime.shutdown_background();
    result
}

async fn work_until_stopped(settings: &Settings, pool: &Arc<ThreadPool>) -> Result<(), Error> {
    let signal = stop_signal()?;
    let (metrics, mut registry) = Metrics::new();
    let refusals = Refusals::new(&mut registry);
    serve_metrics(settings.ports.metrics, registry).await?;
    let health = Health::serve(settings.ports.health).await?;

    let (stop, stopping) = watch::channel(false);
    let session = Session {
        settings,
        instance: RandomState::new().hash_one(()),
        pool,
        metrics,
        health,
        stopping,
        port: PeerPort::new(settings.listen, &settings.access, refusals).await?,
        seat: Arc::default(),
    };

    let out_of_time = async {
        signal.await;
        tracing::info!("stopping once the current leases are done");
        stop.send_replace(true);
        tokio::time::sleep(GRACE_PERIOD).await;
        tracing::warn!("handing back unfinished leases");
    };
    tokio::select! {
        result = keep_dialling(&session) => result,
        () = out_of_time => Ok(()),
    }
}

async fn keep_dialling(session: &Session<'_>) -> Result<(), Error> {
    let access = &session.settings.access;
    let url = &access.url;
    let mut backoff = SHORTEST_BACKOFF;
    let mut logged_cause = String::new();

    // Its files are read again at each call, so that they can be renewed. Only the first reading is final.
    access.connection()?;

    loop {
        let joined = tokio::select! {
            joined = session.join() => joined,
            () = session.stopped() => return Ok(()),
        };

        let status = match joined {
            Ok(link) => {
                backoff = SHORTEST_BACKOFF;
                logged_cause.clear();
                session.serve(link).await
            }
            Err(status) if is_refusal(&status) => {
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

        let cause = explain(&status);
        if cause != logged_cause {
            tracing::warn!("no connection to the coordinator at {url}: {cause}; trying again");
            logged_cause = cause;
        }

        tokio::select! {
            () = tokio::time::sleep(with_jitter(backoff)) => {}
            () = session.stopped() => return Ok(()),
        }
        backoff = (2 * backoff).min(LONGEST_BACKOFF);
    }
}

/// Whether the token or the build is wrong, which dialling again cannot mend.
fn is_refusal(status: &Status) -> bool {
    [Code::Unauthenticated, Code::FailedPrecondition].contains(&status.code())
}

/// From half of the pause to all of it, so that the workers of a restarted coordinator do not all dial at once.
fn with_jitter(pause: Duration) -> Duration {
    let random = RandomState::new().hash_one(()) % 512;
    pause.mul_f64(0.5 + random as f64 / 1024.0)
}
