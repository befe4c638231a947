//! The calls of the `Jobs` service.

use std::io::{self, Read};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use futures_util::StreamExt;
use futures_util::stream::{self, BoxStream};
use mmsb_blobs::Store;
use mmsb_proto::heartbeat::beating_answers;
use mmsb_proto::jobs::jobs_server::Jobs;
use mmsb_proto::jobs::{
    DescribeRequest, Description, FileRequest, Files, GetRequest, Job, JobRequest, ListRequest,
    Piece, SubmitRequest, UploadNews,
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
use crate::state::{JobId, Stage};
use crate::text::printable;

/// As `jobs.proto` states.
const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// The characters of a malformed id that are repeated in its refusal.
const LONGEST_ECHOED_ID: usize = 40;

type Pieces = BoxStream<'static, Result<Piece, Status>>;

#[derive(Clone)]
pub struct JobService {
    registry: Arc<JobRegistry>,
    uploads: Arc<Uploads>,
    events: mpsc::Sender<Event>,
}

impl JobService {
    pub fn new(
        registry: Arc<JobRegistry>,
        uploads: Arc<Uploads>,
        events: mpsc::Sender<Event>,
    ) -> Self {
        Self {
            registry,
            uploads,
            events,
        }
    }

    /// Has the thread that runs jobs look at the queue again, and describes the job that changed.
    fn after_change(&self, id: JobId) -> Result<Response<Job>, Status> {
        _ = self.events.send(Event::Wake);
        self.registry.describe(id).map(Response::new)
    }

    /// The `file` has been read up to `offset`.
    fn pieces(&self, id: JobId, mut file: Reader, mut offset: u64) -> Response<Pieces> {
        let registry = self.registry.clone();
        let next = move || {
            registry.change(id, |entry| entry.last_use = Some(std::time::Instant::now()));
            read_piece(&mut file, &mut offset)
                .map_err(|error| unreadable(id, error))
                .transpose()
        };
        Response::new(stream::iter(std::iter::from_fn(next)).boxed())
    }
}

#[tonic::async_trait]
impl Jobs for JobService {
    type ListStream = BoxStream<'static, Result<Job, Status>>;
    type FetchStream = Pieces;
    type FetchFileStream = Pieces;
    type UploadStream = BoxStream<'static, Result<UploadNews, Status>>;

    async fn submit(
        &self,
        request: Request<Streaming<SubmitRequest>>,
    ) -> Result<Response<Job>, Status> {
        let messages = request.into_inner();
        let id = self.uploads.receive(&self.registry, messages, None).await?;
        self.after_change(id)
    }

    async fn upload(
        &self,
        request: Request<Streaming<SubmitRequest>>,
    ) -> Result<Response<Self::UploadStream>, Status> {
        let (news, mut outgoing) = tokio::sync::mpsc::unbounded_channel();
        let service = self.clone();
        tokio::spawn(async move {
            let resume = |bytes| {
                _ = news.send(Ok(UploadNews {
                    received: Some(bytes),
                    job: None,
                }))
            };
            let id = service
                .uploads
                .receive(&service.registry, request.into_inner(), Some(&resume))
                .await;
            let job = id.and_then(|id| service.after_change(id));
            _ = news.send(job.map(|job| UploadNews {
                received: None,
                job: Some(job.into_inner()),
            }));
        });

        let news = stream::poll_fn(move |context| outgoing.poll_recv(context));
        Ok(Response::new(beating_answers(news)))
    }

    async fn retry(&self, request: Request<JobRequest>) -> Result<Response<Job>, Status> {
        let id = parse_id(&request.get_ref().id)?;
        block_in_place(|| self.registry.retry(id))?;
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
        let JobRequest {
            model_in_parts,
            offset,
            ..
        } = request.into_inner();
        let model =
            block_in_place(|| JobResult::open(&self.registry, id)?.model(model_in_parts, offset))?;
        Ok(self.pieces(id, model, offset))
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
        let FileRequest { id, name, offset } = request.into_inner();
        let id = parse_id(&id)?;
        let file = block_in_place(|| JobResult::open(&self.registry, id)?.file(&name, offset))?;
        Ok(self.pieces(id, file, offset))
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
fn read_piece(file: &mut Reader, next: &mut u64) -> io::Result<Option<Piece>> {
    let mut data = Vec::with_capacity(PIECE);
    let length = block_in_place(|| file.take(PIECE as u64).read_to_end(&mut data))?;
    let offset = *next;
    *next += length as u64;
    Ok((length > 0).then(|| Piece {
        data: data.into(),
        offset,
    }))
}
