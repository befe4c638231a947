//! The calls that a user makes on a coordinator.

use futures_util::TryStreamExt;
use mmsb_graph::Network;
use mmsb_model::{Fit, Monitor, Note, Options, Silent};
use mmsb_proto::Access;
use mmsb_proto::jobs::{GetRequest, Job, JobRequest, ListRequest, State};
use tonic::Response;

use crate::caller::Caller;
use crate::download::download;
use crate::error::Error;
use crate::progress::ProgressReporter;
use crate::submission::Submission;
use crate::upload::{job_size, upload};

/// How often progress is asked for. A job's end is heard of at once.
const POLL_MILLISECONDS: u32 = 200;

pub struct Client {
    caller: Caller,
}

impl Client {
    /// Does not connect yet.
    ///
    /// # Errors
    /// If the address or the TLS files are unusable.
    pub fn new(access: &Access) -> Result<Self, Error> {
        let caller = Caller::new(access)?;
        Ok(Self { caller })
    }

    /// Finds an unreachable coordinator or a wrong token before any time is spent on reading a network.
    ///
    /// # Errors
    /// If the coordinator cannot be reached, or refuses this client.
    pub fn greet(&self) -> Result<(), Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            jobs.list(ListRequest {}).await
        })?;
        Ok(())
    }

    /// Returns once the job is on the coordinator's disk.
    ///
    /// # Errors
    /// If the options do not suit the network, or the coordinator cannot be reached or refuses the job.
    pub fn submit(
        &self,
        network: &Network,
        options: &Options,
        submission: &Submission,
        monitor: &dyn Monitor,
    ) -> Result<Job, Error> {
        mmsb_model::check(network, options)?;
        let header = submission.header(options, job_size(network, options)?)?;

        let attempt = || upload(&self.caller, &header, network, options, monitor);
        self.caller.retry(monitor, attempt)
    }

    /// # Errors
    /// If the coordinator cannot be reached, or has no such job.
    pub fn status(&self, id: &str) -> Result<Job, Error> {
        self.get(id, 0, &Silent)
    }

    fn get(&self, id: &str, wait_milliseconds: u32, monitor: &dyn Monitor) -> Result<Job, Error> {
        self.caller.call(monitor, |mut jobs| async move {
            let request = GetRequest {
                id: id.into(),
                wait_milliseconds,
            };
            jobs.get(request).await
        })
    }

    /// # Errors
    /// If the coordinator cannot be reached.
    pub fn list(&self) -> Result<Vec<Job>, Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            let stream = jobs.list(ListRequest {}).await?.into_inner();
            stream.try_collect().await.map(Response::new)
        })
    }

    /// Returns the job as it then is: one that had ended stays as it was.
    ///
    /// # Errors
    /// If the coordinator cannot be reached, or has no such job.
    pub fn cancel(&self, id: &str) -> Result<Job, Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            jobs.cancel(JobRequest { id: id.into() }).await
        })
    }

    /// # Errors
    /// If the coordinator cannot be reached, or the job is unknown or has not ended.
    pub fn delete(&self, id: &str) -> Result<Job, Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            jobs.delete(JobRequest { id: id.into() }).await
        })
    }

    /// Tells the monitor of the job's progress and notes, as a local fit would, until the job ends.
    ///
    /// # Errors
    /// If the monitor says to stop, or the coordinator stays out of reach.
    pub fn wait(&self, id: &str, monitor: &dyn Monitor) -> Result<Job, Error> {
        let mut reporter = ProgressReporter::new(monitor);
        loop {
            let job = self.get(id, POLL_MILLISECONDS, monitor)?;
            reporter.report_notes(&job);
            if job.has_ended() {
                return Ok(job);
            }
            reporter.report_progress(job);
        }
    }

    /// The result of a job that is done.
    ///
    /// # Errors
    /// If the job failed, was cancelled or has not ended, or the coordinator stays out of reach.
    pub fn fetch(&self, id: &str, monitor: &dyn Monitor) -> Result<(Network, Fit), Error> {
        let job = self.get(id, 0, monitor)?;
        match job.state() {
            State::Done => {}
            State::Failed => {
                return Err(Error::Failed {
                    id: job.id,
                    cause: job.error,
                    usage: job.bad_input,
                });
            }
            State::Cancelled => return Err(Error::Cancelled(job.id)),
            _ => return Err(Error::Unfinished(job.id)),
        }

        let attempt = || download(&self.caller, id, monitor);
        let model = self.caller.retry(monitor, attempt)?;
        model.map_err(|error| Error::Unreadable {
            id: job.id,
            cause: error.to_string(),
        })
    }

    /// A whole fit, for callers that have no use for the job's id. If the monitor says to stop, the job is cancelled.
    ///
    /// # Errors
    /// As for [`Client::submit`], [`Client::wait`] and [`Client::fetch`].
    pub fn fit(
        &self,
        network: &Network,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Fit, Error> {
        self.greet()?;
        let job = self.submit(network, options, &Submission::default(), monitor)?;
        monitor.note(&Note {
            warning: false,
            text: format!("submitted as job {}", job.id),
        });

        let ended = self.wait(&job.id, monitor);
        let result = ended.and_then(|_| self.fetch(&job.id, monitor));
        if let Err(Error::Interrupted) = result {
            // Whoever pressed Ctrl-C is not kept waiting for a coordinator that is gone.
            self.caller.forget_contact();
            _ = self.cancel(&job.id);
        }

        let (_, fit) = result?;
        Ok(fit)
    }
}
