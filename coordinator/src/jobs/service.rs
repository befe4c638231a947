//! The calls of the `Jobs` service.

use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_blobs::Store;
use mmsb_proto::jobs::jobs_server::Jobs;
use mmsb_proto::jobs::{
    DescribeRequest, Description, FileRequest, Files, GetRequest, Job, JobRequest, ListRequest,
    Piece, SubmitRequest,
};
use mmsb_proto::parcel::PIECE;
use tokio::task::block_in_place;
use tokio::time::{Instant, timeout_at};
use tonic::{Request, Response, Status, Streaming};

use super::registry::JobRegistry;
use super::results::{JobResult, Reader, unreadable};
use super::table::unknown_job;
use super::upload::Uploads;
use crate::link::Event;
use crate::settings::Limits;
use crate::state::{JobId, Stage};
use crate::text::printable;

/// As `jobs.proto` states.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// The characters of a malformed id that are repeated in its refusal.
const LONGEST_ECHOED_ID: usize = 40;

type Pieces = BoxStream<'static, Result<Piece, Status>>;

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
    type FetchStream = Pieces;
    type FetchFileStream = Pieces;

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
        let in_parts = request.get_ref().model_in_parts;
        let model = block_in_place(|| JobResult::open(&self.registry, id)?.model(in_parts))?;
        Ok(pieces(id, model))
    }

    async fn describe(&self, _: Request<DescribeRequest>) -> Result<Response<Description>, Status> {
        let describe = |(store, mark): &(Store, String)| Description {
            store: store.location(),
            store_mark: mark.clone(),
        };
        Ok(Response::new(
            self.registry
                .store
                .as_ref()
                .map(describe)
                .unwrap_or_default(),
        ))
    }

    async fn list_files(&self, request: Request<JobRequest>) -> Result<Response<Files>, Status> {
        let id = parse_id(&request.get_ref().id)?;
        let manifest = block_in_place(|| JobResult::open(&self.registry, id))?.manifest;
        let manifest = manifest.unwrap_or_default();
        Ok(Response::new(Files {
            names: manifest.files.into_iter().map(|file| file.name).collect(),
            output: manifest.output.unwrap_or_default(),
            overview: manifest.overview,
            has_formulas: manifest.has_formulas,
            raw_names: manifest.raw_names,
        }))
    }

    async fn fetch_file(&self, request: Request<FileRequest>) -> Result<Response<Pieces>, Status> {
        let FileRequest { id, name } = request.into_inner();
        let id = parse_id(&id)?;
        let file = block_in_place(|| JobResult::open(&self.registry, id)?.file(&name))?;
        Ok(pieces(id, file))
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

fn pieces(id: JobId, mut file: Reader) -> Response<Pieces> {
    let next = move || {
        read_piece(&mut file)
            .map_err(|error| unreadable(id, error))
            .transpose()
    };
    Response::new(stream::iter(std::iter::from_fn(next)).boxed())
}

/// `None` at the file's end.
fn read_piece(file: &mut Reader) -> io::Result<Option<Piece>> {
    let mut data = Vec::with_capacity(PIECE);
    let length = block_in_place(|| file.take(PIECE as u64).read_to_end(&mut data))?;
    Ok((length > 0).then(|| Piece { data: data.into() }))
}
