//! Joins the stored formats, which write to and read from blocking streams, to gRPC's streams of pieces.

use std::io::{self, BufWriter, Read, Write};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use mmsb_graph::Network;
use mmsb_model::{Monitor, Options};
use mmsb_proto::jobs::{Job, Piece, SubmitHeader, SubmitRequest};
use mmsb_proto::parcel::PIECE;
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tonic::{Response, Status, Streaming};

use crate::Client;

/// Counts what is written to it.
#[derive(Default)]
pub struct Length(pub u64);

impl Write for Length {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0 += bytes.len() as u64;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Client {
    /// One attempt. The job is encoded as it is sent, so that it is never in memory twice.
    pub(crate) fn upload(
        &self,
        header: &SubmitHeader,
        network: &Network,
        options: &Options,
        monitor: &dyn Monitor,
    ) -> Result<Job, Status> {
        let (pieces, mut receiver) = mpsc::channel(4);
        let (call_alive, call_ended) = watch::channel(());
        let first = SubmitRequest {
            header: Some(header.clone()),
            piece: Bytes::new(),
        };
        let request = stream::iter([first])
            .chain(stream::poll_fn(move |context| receiver.poll_recv(context)));
        std::thread::scope(|scope| {
            scope.spawn(|| {
                let mut upload = BufWriter::with_capacity(
                    PIECE,
                    Upload {
                        runtime: &self.runtime,
                        pieces,
                        call_ended,
                    },
                );
                // This fails only if the call has ended, and the call says why.
                _ = mmsb_store::write_job(&mut upload, network, options)
                    .and_then(|()| upload.flush());
            });
            let _call_alive = call_alive;
            self.block_on(monitor, self.jobs.clone().submit(request))
                .map(Response::into_inner)
        })
    }
}

struct Upload<'a> {
    runtime: &'a Runtime,
    pieces: mpsc::Sender<SubmitRequest>,
    /// A stalled connection keeps the request's stream after the call is given up, so `pieces` would not close.
    call_ended: watch::Receiver<()>,
}

impl Write for Upload<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = Bytes::copy_from_slice(&bytes[..bytes.len().min(PIECE)]);
        let length = piece.len();
        let sent = self.runtime.block_on(async {
            tokio::select! {
                sent = self.pieces.send(SubmitRequest { header: None, piece }) => sent.is_ok(),
                _ = self.call_ended.changed() => false,
            }
        });
        if sent {
            Ok(length)
        } else {
            Err(io::ErrorKind::BrokenPipe.into())
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Download<'a> {
    pub client: &'a Client,
    pub monitor: &'a dyn Monitor,
    pub pieces: Streaming<Piece>,
    pub rest: Bytes,
    /// Tells a broken connection from a damaged file.
    pub broken: Option<Status>,
}

impl Read for Download<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.rest.is_empty() {
            match self.client.block_on(self.monitor, self.pieces.message()) {
                Ok(Some(piece)) => self.rest = piece.data,
                Ok(None) => return Ok(0),
                Err(status) => {
                    return Err(io::Error::other(self.broken.insert(status).to_string()));
                }
            }
        }
        let taken = self.rest.split_to(buffer.len().min(self.rest.len()));
        buffer[..taken.len()].copy_from_slice(&taken);
        Ok(taken.len())
    }
}
