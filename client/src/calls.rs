//! Makes async calls blocking, interruptible, and patient with a coordinator that restarts.

use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use mmsb_model::{Monitor, Note};
use mmsb_proto::{explain, is_passing};
use tonic::{Code, Status};

use crate::{Client, Error};

/// How often the monitor is asked whether to stop.
const GLANCE: Duration = Duration::from_millis(100);
const RETRY_AFTER: Duration = Duration::from_millis(250);
/// An address that has never answered is more likely wrong than restarting.
const FIRST_PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(600);

impl Client {
    pub(crate) fn block_on<T>(
        &self,
        monitor: &dyn Monitor,
        call: impl Future<Output = Result<T, Status>>,
    ) -> Result<T, Status> {
        let mut call = std::pin::pin!(call);
        while !monitor.should_stop() {
            if let Ok(result) = self
                .runtime
                .block_on(async { tokio::time::timeout(GLANCE, &mut call).await })
            {
                return result;
            }
        }
        Err(Status::cancelled("interrupted"))
    }

    /// Repeats `attempt` while it fails on the way, so it must be safe to repeat.
    pub(crate) fn persist<T>(
        &self,
        monitor: &dyn Monitor,
        mut attempt: impl FnMut() -> Result<T, Status>,
    ) -> Result<T, Error> {
        let mut failing_since = None;
        loop {
            let status = match attempt() {
                Ok(value) => {
                    self.reached.store(true, Ordering::Relaxed);
                    return Ok(value);
                }
                Err(_) if monitor.should_stop() => return Err(Error::Interrupted),
                Err(status) if is_passing(&status) => status,
                Err(status) => return Err(self.refusal(&status)),
            };
            let (reached, cause) = (self.reached.load(Ordering::Relaxed), explain(&status));
            if reached && failing_since.is_none() {
                let text = format!(
                    "no answer from the coordinator ({cause}); trying again for ten minutes"
                );
                monitor.note(&Note {
                    warning: true,
                    text,
                });
            }
            let patience = if reached { PATIENCE } else { FIRST_PATIENCE };
            if failing_since.get_or_insert_with(Instant::now).elapsed() >= patience {
                return Err(Error::Unreachable {
                    url: self.url.clone(),
                    cause,
                    answered_before: reached,
                });
            }
            std::thread::sleep(RETRY_AFTER);
        }
    }

    fn refusal(&self, status: &Status) -> Error {
        match status.code() {
            Code::Unimplemented | Code::Internal if !self.reached.load(Ordering::Relaxed) => {
                Error::Unreachable {
                    url: self.url.clone(),
                    cause: "something else answers there".to_owned(),
                    answered_before: false,
                }
            }
            code => {
                let usage = matches!(
                    code,
                    Code::InvalidArgument | Code::NotFound | Code::AlreadyExists
                );
                Error::Refused {
                    reason: status.message().to_owned(),
                    usage,
                }
            }
        }
    }
}
