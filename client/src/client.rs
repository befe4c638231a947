//! The calls that a user makes on a coordinator.

use std::fs::File;
use std::io::{self, BufReader, Write};
use std::path::Path;

use futures_util::TryStreamExt;
use mmsb_graph::{InputFile, Network};
use mmsb_model::{Fit, Monitor, Note, Options, Silent};
use mmsb_proto::Access;
use mmsb_proto::jobs::{
    DescribeRequest, Description, FileRequest, Files, GetRequest, Job, JobRequest, ListRequest,
    State, SubmitHeader,
};
use mmsb_proto::parcel::PIECE;
use mmsb_store::Request;
use tonic::{Code, Response, Status};

use crate::caller::Caller;
use crate::download::download;
use crate::error::Error;
use crate::progress::ProgressReporter;
use crate::submission::Submission;
use crate::upload::{Upload, job_size};

/// How often progress is asked for. A job's end is heard of at once.
const POLL_MILLISECONDS: u32 = 200;

pub struct Client {
    caller: Caller,
}

fn job_request(id: &str) -> JobRequest {
    JobRequest {
        id: id.into(),
        model_in_parts: true,
        offset: 0,
    }
}

/// `None` from a coordinator that is older than the call.
fn if_implemented<T>(answer: Result<Response<T>, Status>) -> Result<Response<Option<T>>, Status> {
    match answer {
        Err(status) if status.code() == Code::Unimplemented => Ok(Response::new(None)),
        answer => Ok(answer?.map(Some)),
    }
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

    /// From now on, waits for a coordinator that has not answered yet, as for one that restarts.
    pub fn be_patient(&self) {
        self.caller.be_patient();
    }

    /// Finds an unreachable coordinator or a wrong token before any time is spent on reading a network.
    /// `None` is a coordinator of a release that takes no files.
    ///
    /// # Errors
    /// If the coordinator cannot be reached, or refuses this client.
    pub fn greet(&self) -> Result<Option<Description>, Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            jobs.list(ListRequest {}).await
        })?;
        self.caller.call(&Silent, |mut jobs| async move {
            if_implemented(jobs.describe(DescribeRequest {}).await)
        })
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
        let header = submission.header(&options.provenance.input, job_size(network, options)?)?;
        self.upload(
            &header,
            &|job| mmsb_store::write_job(job, network, options),
            monitor,
        )
    }

    /// The same for a job whose workers read its files. Those that are `attached` are sent, in turn.
    ///
    /// # Errors
    /// If a file cannot be read, or the coordinator cannot be reached or refuses the job.
    pub fn submit_files(
        &self,
        request: &Request,
        attached: &[InputFile],
        submission: &Submission,
        monitor: &dyn Monitor,
    ) -> Result<Job, Error> {
        let size = attached.iter().map(|file| file.content.size()).sum();
        let name = request.input.trim_end_matches('/').rsplit('/').next();
        let mut header = submission.header(name.unwrap_or(""), size)?;
        let mut encoded = Vec::new();
        request.write(&mut encoded)?;
        header.request = encoded.into();

        let send = |file: &InputFile, job: &mut dyn Write| {
            let copied = file.whole().and_then(|mut bytes| io::copy(&mut bytes, job));
            copied.map(drop).map_err(|error| {
                io::Error::new(error.kind(), format!("{}: {error}", file.name.display()))
            })
        };
        self.upload(
            &header,
            &|job| attached.iter().try_for_each(|file| send(file, job)),
            monitor,
        )
    }

    fn upload(
        &self,
        header: &SubmitHeader,
        write: &(dyn Fn(&mut dyn Write) -> io::Result<()> + Sync),
        monitor: &dyn Monitor,
    ) -> Result<Job, Error> {
        let caller = &self.caller;
        Upload {
            caller,
            header,
            write,
            monitor,
        }
        .run()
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
            jobs.cancel(job_request(id)).await
        })
    }

    /// Queues a failed job again.
    ///
    /// # Errors
    /// If the coordinator cannot be reached, or the job is unknown, done or cancelled.
    pub fn retry(&self, id: &str) -> Result<Job, Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            jobs.retry(job_request(id)).await
        })
    }

    /// # Errors
    /// If the coordinator cannot be reached, or the job is unknown or has not ended.
    pub fn delete(&self, id: &str) -> Result<Job, Error> {
        self.caller.call(&Silent, |mut jobs| async move {
            jobs.delete(job_request(id)).await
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

    fn check_done(&self, id: &str, monitor: &dyn Monitor) -> Result<(), Error> {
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
        Ok(())
    }

    /// The result of a job that is done, in memory.
    ///
    /// # Errors
    /// If the job failed, was cancelled or has not ended, or the coordinator stays out of reach.
    pub fn fetch(&self, id: &str, monitor: &dyn Monitor) -> Result<(Network, Fit), Error> {
        self.check_done(id, monitor)?;
        let call = |offset| async move {
            self.caller
                .jobs()
                .fetch(JobRequest {
                    offset,
                    ..job_request(id)
                })
                .await
        };
        let model = download(&self.caller, call, monitor, |model| {
            mmsb_store::read_model(model)
        })?;
        model.map_err(|error| Error::Unreadable {
            id: id.into(),
            cause: error.to_string(),
        })
    }

    /// The output directory that a job's workers wrote, if they wrote one.
    ///
    /// # Errors
    /// As for [`Client::fetch`].
    pub fn files(&self, id: &str, monitor: &dyn Monitor) -> Result<Option<Files>, Error> {
        self.check_done(id, monitor)?;
        let files = self.caller.call(monitor, |mut jobs| async move {
            if_implemented(jobs.list_files(job_request(id)).await)
        })?;
        Ok(files.filter(|files| !files.names.is_empty()))
    }

    /// Writes one of those [files](Client::files) at `path`.
    ///
    /// # Errors
    /// If it cannot be written, or the coordinator stays out of reach.
    pub fn fetch_file(
        &self,
        id: &str,
        name: &str,
        path: &Path,
        monitor: &dyn Monitor,
    ) -> Result<(), Error> {
        let call = |offset| async move {
            let request = FileRequest {
                id: id.into(),
                name: name.into(),
                offset,
            };
            self.caller.jobs().fetch_file(request).await
        };
        let copied = download(&self.caller, call, monitor, |file| {
            io::copy(
                &mut BufReader::with_capacity(PIECE, file),
                &mut File::create(path)?,
            )
        })?;
        copied
            .map(drop)
            .map_err(|error| Error::File(io::Error::other(format!("cannot write {name}: {error}"))))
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
