//! Sends a job file, which is written to a blocking stream, as gRPC's stream of pieces. When a call
//! breaks, the next sends only what the coordinator lacks.

use std::io::{self, BufWriter, Write};

use bytes::Bytes;
use futures_util::{Stream, StreamExt, stream};
use mmsb_graph::Network;
use mmsb_model::{Monitor, Options};
use mmsb_proto::heartbeat;
use mmsb_proto::jobs::{Job, SubmitHeader, SubmitRequest, UploadNews};
use mmsb_proto::parcel::PIECE;
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tonic::{Code, Status, Streaming};

use crate::caller::Caller;
use crate::error::Error;

/// Enough for encoding to run ahead of the connection.
const QUEUED_PIECES: usize = 4;

/// The length of the job file, found by writing it to nowhere.
pub fn job_size(network: &Network, options: &Options) -> io::Result<u64> {
    let mut counter = ByteCounter(0);
    mmsb_store::write_job(&mut counter, network, options)?;
    Ok(counter.0)
}

/// The job is encoded as it is sent, so that it is never in memory twice.
pub struct Upload<'a> {
    pub caller: &'a Caller,
    pub header: &'a SubmitHeader,
    /// Gives the same bytes each time.
    pub write: &'a (dyn Fn(&mut dyn Write) -> io::Result<()> + Sync),
    pub monitor: &'a dyn Monitor,
}

/// The outer error is the connection's, and the inner one that of `write`.
type Attempt = Result<io::Result<Job>, Status>;

impl Upload<'_> {
    pub fn run(&self) -> Result<Job, Error> {
        let mut furthest = 0;
        let attempt = || match self.resume(&mut furthest) {
            Err(status) if status.code() == Code::Unimplemented => self.send_whole(),
            attempt => attempt,
        };
        self.caller
            .retry(self.monitor, attempt)?
            .map_err(Error::File)
    }

    fn resume(&self, furthest: &mut u64) -> Attempt {
        let Self {
            caller, monitor, ..
        } = *self;
        let (pieces, request) = self.request();
        let mut news = caller
            .block_on(monitor, caller.jobs().upload(request))?
            .into_inner();
        let received = caller.block_on(monitor, hear(&mut news, |news| news.received))?;
        if received > std::mem::replace(furthest, received) {
            caller.note_advance();
        }
        self.send(pieces, received, hear(&mut news, |news| news.job))
    }

    /// To a coordinator of the first release.
    fn send_whole(&self) -> Attempt {
        let (pieces, request) = self.request();
        let call = async { Ok(self.caller.jobs().submit(request).await?.into_inner()) };
        self.send(pieces, 0, call)
    }

    fn request(
        &self,
    ) -> (
        mpsc::Sender<SubmitRequest>,
        impl Stream<Item = SubmitRequest> + use<>,
    ) {
        let (pieces, mut receiver) = mpsc::channel(QUEUED_PIECES);
        let first = SubmitRequest {
            header: Some(self.header.clone()),
            piece: Bytes::new(),
        };
        let rest = stream::poll_fn(move |context| receiver.poll_recv(context));
        (
            pieces,
            heartbeat::beating(stream::iter([first]).chain(rest), SubmitRequest::default),
        )
    }

    /// Sends the bytes `from` this one on, until the `answer` comes.
    fn send(
        &self,
        pieces: mpsc::Sender<SubmitRequest>,
        from: u64,
        answer: impl Future<Output = Result<Job, Status>>,
    ) -> Attempt {
        let (call_alive, call_ended) = watch::channel(());
        let writer = PieceWriter {
            runtime: self.caller.runtime(),
            pieces,
            call_ended,
            place: 0,
            from,
        };
        let Self { write, header, .. } = *self;
        let write_all = || {
            let mut writer = BufWriter::with_capacity(PIECE, writer);
            write(&mut writer).and_then(|()| writer.flush())?;
            match writer.get_ref().place == header.size {
                true => Ok(()),
                false => Err(io::Error::other(
                    "a file changed while it was sent; submit it again",
                )),
            }
        };

        std::thread::scope(|scope| {
            let writing = scope.spawn(write_all);
            let job = self.caller.block_on(self.monitor, answer);
            drop(call_alive);

            // A broken pipe means only that the call has ended, and the call says why.
            match writing.join() {
                Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => Ok(Err(error)),
                _ => Ok(Ok(job?)),
            }
        })
    }
}

/// The first news that has what is `wanted`.
async fn hear<T>(
    news: &mut Streaming<UploadNews>,
    wanted: fn(UploadNews) -> Option<T>,
) -> Result<T, Status> {
    while let Some(next) = heartbeat::listen(news).await? {
        if let Some(found) = wanted(next) {
            return Ok(found);
        }
    }
    Err(Status::unavailable("the upload was cut"))
}

struct ByteCounter(u64);

impl Write for ByteCounter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

struct PieceWriter<'a> {
    runtime: &'a Runtime,
    pieces: mpsc::Sender<SubmitRequest>,
    /// A stalled connection keeps the request's stream after the call is given up, so `pieces` would not close.
    call_ended: watch::Receiver<()>,
    /// Of the next byte, and of the first that is to be sent.
    place: u64,
    from: u64,
}

impl Write for PieceWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.place < self.from {
            let length = (self.from - self.place).min(bytes.len() as u64);
            self.place += length;
            return Ok(length as usize);
        }

        let length = bytes.len().min(PIECE);
        let message = SubmitRequest {
            header: None,
            piece: Bytes::copy_from_slice(&bytes[..length]),
        };

        let is_sent = self.runtime.block_on(async {
            tokio::select! {
                sent = self.pieces.send(message) => sent.is_ok(),
                _ = self.call_ended.changed() => false,
            }
        });
        if !is_sent {
            return Err(io::ErrorKind::BrokenPipe.into());
        }
        self.place += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
