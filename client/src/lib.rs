//! Submits jobs to a coordinator, follows them and fetches their results. Every call blocks.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod calls;
mod error;
mod transfer;

use std::hash::{BuildHasher, RandomState};
use std::sync::atomic::{AtomicBool, Ordering};

use bytes::Bytes;
use futures_util::TryStreamExt;
use mmsb_graph::Network;
use mmsb_model::{Fit, Monitor, Note, Options, Progress, Silent};
use mmsb_pass::Isa;
use mmsb_proto::Connection;
use mmsb_proto::jobs::jobs_client::JobsClient;
use mmsb_proto::jobs::{GetRequest, JobRequest, ListRequest, SubmitHeader};
use tokio::runtime::Runtime;
use tonic::{Response, Status};

pub use error::Error;
pub use mmsb_proto::jobs::{Job, State};
pub use mmsb_proto::{Access, Identity, SetupError, Token};
use transfer::{Download, Length};

/// How often progress is asked for. A job's end is heard of at once.
const POLL_MILLISECONDS: u32 = 200;

#[derive(Clone, Debug, Default)]
pub struct Submission {
    /// Shown in lists. By default, the input file's name.
    pub name: Option<String>,
    /// Submitting again with the same key returns the same job.
    pub key: Option<String>,
    /// By default the one in `MMSB_ISA`, or else this machine's best if any worker has it, so that the
    /// result matches a local fit's.
    pub isa: Option<Isa>,
}

pub struct Client {
    jobs: JobsClient<Connection>,
    runtime: Runtime,
    url: String,
    reached: AtomicBool,
}

impl Client {
    /// Does not connect yet.
    ///
    /// # Errors
    /// If the address or the TLS files are unusable.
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
        })
    }

    fn call<T, F: Future<Output = Result<Response<T>, Status>>>(
        &self,
        monitor: &dyn Monitor,
        call: impl Fn(JobsClient<Connection>) -> F,
    ) -> Result<T, Error> {
        self.persist(monitor, || {
            self.block_on(monitor, call(self.jobs.clone()))
                .map(Response::into_inner)
        })
    }

    /// Finds an unreachable coordinator or a wrong token before any time is spent on reading a network.
    ///
    /// # Errors
    /// If the coordinator cannot be reached, or refuses this client.
    pub fn greet(&self) -> Result<(), Error> {
        self.call(&Silent, |mut jobs| async move {
            jobs.list(ListRequest {}).await
        })
        .map(drop)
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
        let named = std::env::var("MMSB_ISA")
            .ok()
            .filter(|name| !name.is_empty() && submission.isa.is_none());
        let named = named.map(|name| name.parse().map_err(|cause| format!("MMSB_ISA: {cause}")));
        let isa = submission
            .isa
            .or(named.transpose().map_err(mmsb_model::Error::Usage)?);
        let mut size = Length::default();
        mmsb_store::write_job(&mut size, network, options)?;
        let random = || {
            format!(
                "{:016x}{:016x}",
                RandomState::new().hash_one(0),
                RandomState::new().hash_one(1)
            )
        };
        let name = submission
            .name
            .as_ref()
            .unwrap_or(&options.provenance.input);
        let header = SubmitHeader {
            key: submission.key.clone().unwrap_or_else(random),
            name: name[..name.floor_char_boundary(200)].to_owned(),
            size: size.0,
            isa: isa.unwrap_or_else(Isa::best).to_string(),
            isa_required: isa.is_some(),
        };
        self.persist(monitor, || self.upload(&header, network, options, monitor))
    }

    /// # Errors
    /// If the coordinator cannot be reached, or has no such job.
    pub fn status(&self, id: &str) -> Result<Job, Error> {
        self.get(id, 0, &Silent)
    }

    fn get(&self, id: &str, wait_milliseconds: u32, monitor: &dyn Monitor) -> Result<Job, Error> {
        self.call(monitor, |mut jobs| async move {
            jobs.get(GetRequest {
                id: id.into(),
                wait_milliseconds,
            })
            .await
        })
    }

    /// # Errors
    /// If the coordinator cannot be reached.
    pub fn list(&self) -> Result<Vec<Job>, Error> {
        self.call(&Silent, |mut jobs| async move {
            jobs.list(ListRequest {})
                .await?
                .into_inner()
                .try_collect()
                .await
                .map(Response::new)
        })
    }

    /// Returns the job as it then is: one that had ended stays as it was.
    ///
    /// # Errors
    /// If the coordinator cannot be reached, or has no such job.
    pub fn cancel(&self, id: &str) -> Result<Job, Error> {
        self.call(&Silent, |mut jobs| async move {
            jobs.cancel(JobRequest { id: id.into() }).await
        })
    }

    /// # Errors
    /// If the coordinator cannot be reached, or the job is unknown or has not ended.
    pub fn delete(&self, id: &str) -> Result<Job, Error> {
        self.call(&Silent, |mut jobs| async move {
            jobs.delete(JobRequest { id: id.into() }).await
        })
    }

    /// Tells the monitor of the job's progress and notes, as a local fit would, until the job ends.
    ///
    /// # Errors
    /// If the monitor says to stop, or the coordinator stays out of reach.
    pub fn wait(&self, id: &str, monitor: &dyn Monitor) -> Result<Job, Error> {
        let (mut told, mut shown, mut obstacle) = (Vec::new(), Progress::default(), String::new());
        loop {
            let job = self.get(id, POLL_MILLISECONDS, monitor)?;
            for note in job.notes.iter().map(|note| Note {
                warning: note.warning,
                text: note.text.clone(),
            }) {
                if !told.contains(&note) {
                    monitor.note(&note);
                    told.push(note);
                }
            }
            if job.has_ended() {
                return Ok(job);
            }
            if job.waiting_for != obstacle && !job.waiting_for.is_empty() {
                monitor.note(&Note {
                    warning: false,
                    text: format!("waiting for {}", job.waiting_for),
                });
            }
            let (iteration, max_iterations) = (job.iteration as usize, job.max_iterations as usize);
            let progress = Progress {
                phase: job.phase,
                iteration,
                max_iterations,
                objective: job.objective,
            };
            if progress != shown && !progress.phase.is_empty() {
                monitor.progress(&progress);
            }
            (shown, obstacle) = (progress, job.waiting_for);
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
        let read = self.persist(monitor, || {
            let pieces = self
                .block_on(
                    monitor,
                    self.jobs.clone().fetch(JobRequest { id: id.into() }),
                )?
                .into_inner();
            let mut download = Download {
                client: self,
                monitor,
                pieces,
                rest: Bytes::new(),
                broken: None,
            };
            let read = mmsb_store::read_model(&mut download);
            download.broken.map_or(Ok(read), Err)
        })?;
        read.map_err(|error| Error::Unreadable {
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
        let id = self
            .submit(network, options, &Submission::default(), monitor)?
            .id;
        monitor.note(&Note {
            warning: false,
            text: format!("submitted as job {id}"),
        });
        let result = self
            .wait(&id, monitor)
            .and_then(|_| self.fetch(&id, monitor));
        if let Err(Error::Interrupted) = result {
            // Whoever pressed Ctrl-C is not kept waiting for a coordinator that is gone.
            self.reached.store(false, Ordering::Relaxed);
            _ = self.cancel(&id);
        }
        Ok(result?.1)
    }
}
