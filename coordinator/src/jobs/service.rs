//! The calls of the `Jobs` service.

use std::fs::File;
use std::io::Read;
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

use super::Board;
use super::board::unknown;
use super::upload::Uploads;
use crate::Limits;
use crate::link::{Event, printable};
use crate::state::{JobId, MODEL, Stage};

const LONGEST_WAIT: Duration = Duration::from_secs(60);

pub struct JobService {
    board: Arc<Board>,
    uploads: Uploads,
    events: mpsc::Sender<Event>,
}

impl JobService {
    pub fn new(board: Arc<Board>, limits: Limits, events: mpsc::Sender<Event>) -> Self {
        Self {
            board,
            uploads: Uploads::new(limits),
            events,
        }
    }

    fn after_change(&self, id: JobId) -> Result<Response<Job>, Status> {
        _ = self.events.send(Event::Wake);
        self.board.describe(id).map(Response::new)
    }
}

fn parse(id: &str) -> Result<JobId, Status> {
    id.parse().map_err(|()| unknown(&printable(id, 40)))
}

#[tonic::async_trait]
impl Jobs for JobService {
    type ListStream = BoxStream<'static, Result<Job, Status>>;
    type FetchStream = BoxStream<'static, Result<Piece, Status>>;

    async fn submit(
        &self,
        request: Request<Streaming<SubmitRequest>>,
    ) -> Result<Response<Job>, Status> {
        self.after_change(
            self.uploads
                .receive(&self.board, request.into_inner())
                .await?,
        )
    }

    async fn get(&self, request: Request<GetRequest>) -> Result<Response<Job>, Status> {
        let (id, mut endings) = (parse(&request.get_ref().id)?, self.board.endings());
        let until = Instant::now()
            + Duration::from_millis(request.get_ref().wait_milliseconds.into()).min(LONGEST_WAIT);
        loop {
            let job = self.board.describe(id)?;
            if job.has_ended() || Instant::now() >= until {
                return Ok(Response::new(job));
            }
            _ = timeout_at(until, endings.changed()).await;
        }
    }

    async fn list(&self, _: Request<ListRequest>) -> Result<Response<Self::ListStream>, Status> {
        Ok(Response::new(
            stream::iter(self.board.list()).map(Ok).boxed(),
        ))
    }

    async fn cancel(&self, request: Request<JobRequest>) -> Result<Response<Job>, Status> {
        let id = parse(&request.get_ref().id)?;
        block_in_place(|| self.board.end(id, Stage::Cancelled))?;
        self.after_change(id)
    }

    async fn fetch(
        &self,
        request: Request<JobRequest>,
    ) -> Result<Response<Self::FetchStream>, Status> {
        let id = parse(&request.get_ref().id)?;
        if self.board.describe(id)?.state() != State::Done {
            return Err(Status::failed_precondition(format!(
                "job {id} has no result"
            )));
        }
        let unreadable =
            move |error| Status::data_loss(format!("cannot read the result of job {id}: {error}"));
        let file = File::open(self.board.state.folder(id).join(MODEL)).map_err(unreadable)?;
        let pieces = std::iter::from_fn(move || {
            let mut data = Vec::with_capacity(PIECE);
            match block_in_place(|| (&file).take(PIECE as u64).read_to_end(&mut data)) {
                Ok(0) => None,
                Ok(_) => Some(Ok(Piece { data: data.into() })),
                Err(error) => Some(Err(unreadable(error))),
            }
        });
        Ok(Response::new(stream::iter(pieces).boxed()))
    }

    async fn delete(&self, request: Request<JobRequest>) -> Result<Response<Job>, Status> {
        let id = parse(&request.get_ref().id)?;
        block_in_place(|| self.board.delete(id)).map(Response::new)
    }
}
