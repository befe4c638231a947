//! Makes async calls blocking, interruptible, and patient with a coordinator that restarts.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use mmsb_model::{Monitor, Note};
use mmsb_proto::jobs::jobs_client::JobsClient;
use mmsb_proto::{Access, Connection, explain, is_transient};
use tokio::runtime::Runtime;
use tonic::{Code, Response, Status};

use crate::error::Error;

/// How often the monitor is asked whether to stop.
const STOP_CHECK_INTERVAL: Duration = Duration::from_millis(100);
const RETRY_INTERVAL: Duration = Duration::from_millis(250);
/// An address that has never answered is more likely wrong than restarting.
const FIRST_CONTACT_TIMEOUT: Duration = Duration::from_secs(1);
/// Long enough for a coordinator to be moved to another machine.
const RECONNECT_TIMEOUT: Duration = Duration::from_secs(600);

pub struct Caller {
    jobs: JobsClient<Connection>,
    runtime: Runtime,
    url: String,
    /// Whether the coordinator has ever answered.
    reached: AtomicBool,
    /// Whether it is waited for even before that.
    is_patient: AtomicBool,
    /// Whether an attempt got further than the one before.
    has_advanced: AtomicBool,
}

impl Caller {
    pub fn new(access: &Access) -> Result<Self, Error> {
        // The connection has a thread of its own, so that it answers pings while the caller is busy.
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .enable_all()
            .build()?;
        let connection = runtime.block_on(async { access.connection() })?;

        Ok(Self {
            jobs: JobsClient::new(connection),
            runtime,
            url: access.url.clone(),
            reached: false.into(),
            is_patient: false.into(),
            has_advanced: false.into(),
        })
    }

    pub fn jobs(&self) -> JobsClient<Connection> {
        self.jobs.clone()
    }

    pub fn runtime(&self) -> &Runtime {
        &self.runtime
    }

    /// Makes later calls give up as soon as they would on an address that has never answered.
    pub fn forget_contact(&self) {
        self.reached.store(false, Ordering::Relaxed);
        self.is_patient.store(false, Ordering::Relaxed);
    }

    /// Makes later calls take an address that has never answered for a coordinator that is restarting.
    pub fn be_patient(&self) {
        self.is_patient.store(true, Ordering::Relaxed);
    }

    /// The time allowed for the attempts under way begins again.
    pub fn note_advance(&self) {
        self.has_advanced.store(true, Ordering::Relaxed);
    }

    /// Makes a call that is safe to repeat, until it is answered or refused.
    pub fn call<T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        monitor: &dyn Monitor,
        call: impl Fn(JobsClient<Connection>) -> F,
    ) -> Result<T, Error> {
        let response = self.retry(monitor, || self.block_on(monitor, call(self.jobs())))?;
        Ok(response.into_inner())
    }

    /// Waits for a call, unless the monitor says to stop.
    pub fn block_on<T>(
        &self,
        monitor: &dyn Monitor,
        call: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        let mut call = std::pin::pin!(call);
        while !monitor.should_stop() {
            let brief_wait = async { tokio::time::timeout(STOP_CHECK_INTERVAL, &mut call).await };
            if let Ok(result) = self.runtime.block_on(brief_wait) {
                return result;
            }
        }
        Err(Status::cancelled("interrupted"))
    }

    /// Repeats `attempt` while it fails on the way, so it must be safe to repeat.
    pub fn retry<T>(
        &self,
        monitor: &dyn Monitor,
        mut attempt: impl FnMut() -> Result<T, Status>,
    ) -> Result<T, Error> {
        let mut failing_since = None;
        let mut has_warned = false;
        loop {
            let cause = match attempt() {
                Ok(value) => {
                    self.reached.store(true, Ordering::Relaxed);
                    return Ok(value);
                }
                Err(_) if monitor.should_stop() => return Err(Error::Interrupted),
                Err(status) if is_transient(&status) => explain(&status),
                Err(status) => return Err(self.refusal(&status)),
            };

            let reached = self.reached.load(Ordering::Relaxed);
            let is_patient = reached || self.is_patient.load(Ordering::Relaxed);
            if self.has_advanced.swap(false, Ordering::Relaxed) {
                failing_since = None;
            }
            if is_patient && !has_warned {
                has_warned = true;
                monitor.note(&Note {
                    warning: true,
                    text: format!(
                        "no answer from the coordinator ({cause}); trying again for ten minutes"
                    ),
                });
            }

            let timeout = if is_patient {
                RECONNECT_TIMEOUT
            } else {
                FIRST_CONTACT_TIMEOUT
            };
            if failing_since.get_or_insert_with(Instant::now).elapsed() >= timeout {
                return Err(self.unreachable(cause, reached));
            }
            std::thread::sleep(RETRY_INTERVAL);
        }
    }

    fn refusal(&self, status: &Status) -> Error {
        let is_foreign = matches!(status.code(), Code::Unimplemented | Code::Internal)
            && std::error::Error::source(status).is_none();
        if is_foreign && !self.reached.load(Ordering::Relaxed) {
            let cause = "something else answers there, or a release that lacks this command";
            return self.unreachable(cause.to_owned(), false);
        }

        if std::error::Error::source(status).is_some() {
            return Error::Tls {
                url: self.url.clone(),
                cause: explain(status),
            };
        }

        let usage_codes = [Code::InvalidArgument, Code::NotFound, Code::AlreadyExists];
        Error::Refused {
            reason: status.message().to_owned(),
            usage: usage_codes.contains(&status.code()),
        }
    }

    fn unreachable(&self, cause: String, answered_before: bool) -> Error {
        Error::Unreachable {
            url: self.url.clone(),
            cause,
            answered_before,
        }
    }
}
