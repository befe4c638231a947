//! The calls of the `Jobs` service.

use std::fs::File;
use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_proto::jobs::jobs_server::Jobs;
use mmsb_proto::jobs::{GetRequest, Job, JobRequest, ListRequest, Piece, State, SubmitRequest};
use mmsb_proto::parcel::PIECE;
use tokio::task::block_in_place;
use tokio::time::{Instant, timeout_at};
use tonic::{Request, Response, Status, Streaming};

use super::registry::JobRegistry;
use super::table::unknown_job;
use super::upload::Uploads;
use crate::link::Event;
use crate::settings::Limits;
use crate::state::{JobId, MODEL, Stage};
use crate::text::printable;

/// As `jobs.proto` states.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// The characters of a malformed id that are repeated in its refusal.
const LONGEST_ECHOED_ID: usize = 40;

pub struct JobService {
    registry: Arc<JobRegistry>,
    uploads: Uploads,
    events: mpsc::Sender<Event>,
}

impl JobService {
    pub fn new(registry: Arc<JobRegistry>, limits: Limits, events: mpsc::Sender<Event>) -> Self {
        Self {
            registry,
            uploads: Uploads::new(limits),
            events,
        }
    }

    /// Has the thread that runs jobs look at the queue again, and describes the job that changed.
    fn after_change(&self, id: JobId) -> Result<Response<Job>, Status> {
        _ = self.events.send(Event::Wake);
        self.registry.describe(id).map(Response::new)
    }
}

#[tonic::async_trait]
impl Jobs for JobService {
    type ListStream = BoxStream<'static, Result<Job, Status>>;
    type FetchStream = BoxStream<'static, Result<Piece, Status>>;

    async fn submit(
        &self,
        request: Request<Streaming<SubmitRequest>>,
    ) -> Result<Response<Job>, Status> {
        let messages = request.into_inner();
        let id = self.uploads.receive(&self.registry, messages).await?;
        self.after_change(id)
    }

    async fn get(&self, request: Request<GetRequest>) -> Result<Response<Job>, Status> {
        let request = request.into_inner();
        let id = parse_id(&request.id)?;
        let wait = Duration::from_millis(request.wait_milliseconds.into());
        let deadline = Instant::now() + wait.min(LONGEST_WAIT);

        let mut endings = self.registry.endings();
        loop {
            let job = self.registry.describe(id)?;
            if job.has_ended() || Instant::now() >= deadline {
                return Ok(Response::new(job));
            }
            _ = timeout_at(deadline, endings.changed()).await;
        }
    }

    async fn list(&self, _: Request<ListRequest>) -> Result<Response<Self::ListStream>, Status> {
        let jobs = stream::iter(self.registry.list());
        Ok(Response::new(jobs.map(Ok).boxed()))
    }

    async fn cancel(&self, request: Request<JobRequest>) -> Result<Response<Job>, Status> {
        let id = parse_id(&request.get_ref().id)?;
        block_in_place(|| self.registry.end(id, Stage::Cancelled))?;
        self.after_change(id)
    }

    async fn fetch(
        &self,
        request: Request<JobRequest>,
    ) -> Result<Response<Self::FetchStream>, Status> {
        let id = parse_id(&request.get_ref().id)?;
        if self.registry.describe(id)?.state() != State::Done {
            let message = format!("job {id} has no result");
            return Err(Status::failed_precondition(message));
        }

        let unreadable =
            move |error| Status::data_loss(format!("cannot read the result of job {id}: {error}"));
        let path = self.registry.state.folder(id).join(MODEL);
        let file = File::open(path).map_err(unreadable)?;

        let pieces = std::iter::from_fn(move || read_piece(&file).map_err(unreadable).transpose());
        Ok(Response::new(stream::iter(pieces).boxed()))
    }

    async fn delete(&self, request: Request<JobRequest>) -> Result<Response<Job>, Status> {
        let id = parse_id(&request.get_ref().id)?;
        block_in_place(|| self.registry.delete(id)).map(Response::new)
    }
}

fn parse_id(text: &str) -> Result<JobId, Status> {
    text.parse()
        .map_err(|()| unknown_job(&printable(text, LONGEST_ECHOED_ID)))
}

/// `None` at the file's end.
fn read_piece(file: &File) -> io::Result<Option<Piece>> {
    let mut data = Vec::with_capacity(PIECE);
    let length = block_in_place(|| file.take(PIECE as u64).read_to_end(&mut data))?;
    Ok((length > 0).then(|| Piece { data: data.into() }))
}
