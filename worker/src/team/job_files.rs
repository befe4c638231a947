//! The job's folder on the coordinator, for a thread that may block.

use std::io::{self, Write};
use std::ops::Range;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use mmsb_blobs::{Blobs, Upload};
use mmsb_proto::heartbeat::beating;
use mmsb_proto::parcel::PIECE;
use mmsb_proto::work::job_files_client::JobFilesClient;
use mmsb_proto::work::{FilePath, FileRange, FileWrite, LARGEST_READ, Nothing};
use mmsb_proto::{Connection, explain};
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio::task::JoinHandle;
use tonic::{Code, Response, Status};

/// Enough for the writer to run ahead of the connection.
const QUEUED_PIECES: usize = 4;

pub struct JobFiles {
    pub client: JobFilesClient<Connection>,
    pub secret: String,
    pub runtime: Handle,
}

fn answer<T>(result: Result<Response<T>, Status>) -> io::Result<T> {
    result
        .map(Response::into_inner)
        .map_err(|status| match status.code() {
            Code::NotFound => io::ErrorKind::NotFound.into(),
            Code::OutOfRange => io::Error::new(io::ErrorKind::UnexpectedEof, explain(&status)),
            _ => io::Error::other(explain(&status)),
        })
}

impl JobFiles {
    fn file(&self, path: &str) -> FilePath {
        FilePath {
            secret: self.secret.clone(),
            path: path.to_owned(),
        }
    }
}

impl Blobs for JobFiles {
    fn size(&self, path: &str) -> io::Result<u64> {
        Ok(answer(
            self.runtime
                .block_on(self.client.clone().size(self.file(path))),
        )?
        .size)
    }

    fn read_at(&self, path: &str, range: Range<u64>) -> io::Result<Bytes> {
        let mut pieces = Vec::new();
        for start in range.clone().step_by(LARGEST_READ as usize) {
            let request = FileRange {
                file: Some(self.file(path)),
                start,
                length: (range.end - start).min(LARGEST_READ.into()) as u32,
            };
            pieces.push(answer(self.runtime.block_on(self.client.clone().read(request)))?.data);
        }
        Ok(pieces.concat().into())
    }

    fn create(&self, path: &str) -> io::Result<Box<dyn Upload>> {
        let (messages, mut queue) = mpsc::channel(QUEUED_PIECES);
        let mut client = self.client.clone();
        let first = FileWrite {
            file: Some(self.file(path)),
            ..FileWrite::default()
        };
        let rest = stream::poll_fn(move |context| queue.poll_recv(context));
        let request = beating(stream::iter([first]).chain(rest), FileWrite::default);
        Ok(Box::new(Sending {
            unsent: Vec::new(),
            messages,
            call: self
                .runtime
                .spawn(async move { client.write(request).await }),
            runtime: self.runtime.clone(),
        }))
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        answer(
            self.runtime
                .block_on(self.client.clone().remove(self.file(path))),
        )
        .map(drop)
    }
}

struct Sending {
    unsent: Vec<u8>,
    messages: mpsc::Sender<FileWrite>,
    call: JoinHandle<Result<Response<Nothing>, Status>>,
    runtime: Handle,
}

impl Sending {
    /// Fails with the call's answer, if that comes first.
    fn send(&mut self, is_last: bool) -> io::Result<()> {
        let message = FileWrite {
            file: None,
            data: std::mem::take(&mut self.unsent).into(),
            is_last,
        };
        if self.call.is_finished() || self.messages.blocking_send(message).is_err() {
            self.answer()?;
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        Ok(())
    }

    fn answer(&mut self) -> io::Result<()> {
        // A task's result can be taken only once.
        let ended = self
            .runtime
            .spawn(async { Err(Status::aborted("the upload has ended")) });
        let call = std::mem::replace(&mut self.call, ended);
        answer(self.runtime.block_on(call)?).map(drop)
    }
}

impl Write for Sending {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.unsent.len() == PIECE {
            self.send(false)?;
        }
        let length = bytes.len().min(PIECE - self.unsent.len());
        self.unsent.extend_from_slice(&bytes[..length]);
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Upload for Sending {
    fn finish(mut self: Box<Self>) -> io::Result<()> {
        self.send(true)?;
        self.answer()
    }
}
