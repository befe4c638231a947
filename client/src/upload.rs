//! Sends a job file, which is written to a blocking stream, as gRPC's stream of pieces.

use std::io::{self, BufWriter, Write};

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use mmsb_graph::Network;
use mmsb_model::{Monitor, Options};
use mmsb_proto::jobs::{Job, SubmitHeader, SubmitRequest};
use mmsb_proto::parcel::PIECE;
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, watch};
use tonic::Status;

use crate::caller::Caller;

/// Enough for encoding to run ahead of the connection.
const QUEUED_PIECES: usize = 4;

/// The length of the job file, found by writing it to nowhere.
pub fn job_size(network: &Network, options: &Options) -> io::Result<u64> {
    let mut counter = ByteCounter(0);
    mmsb_store::write_job(&mut counter, network, options)?;
    Ok(counter.0)
}

/// One attempt, of which `write` gives the bytes. The outer error is the connection's, and the inner
/// one that of `write`. The job is encoded as it is sent, so that it is never in memory twice.
pub fn upload(
    caller: &Caller,
    header: &SubmitHeader,
    write: &(dyn Fn(&mut dyn Write) -> io::Result<()> + Sync),
    monitor: &dyn Monitor,
) -> Result<io::Result<Job>, Status> {
    let (pieces, mut receiver) = mpsc::channel(QUEUED_PIECES);
    let (call_alive, call_ended) = watch::channel(());
    let writer = PieceWriter {
        runtime: caller.runtime(),
        pieces,
        call_ended,
    };

    let first = SubmitRequest {
        header: Some(header.clone()),
        piece: Bytes::new(),
    };
    let rest = stream::poll_fn(move |context| receiver.poll_recv(context));
    let request = stream::iter([first]).chain(rest);

    std::thread::scope(|scope| {
        let writing = scope.spawn(|| {
            let mut writer = BufWriter::with_capacity(PIECE, writer);
            write(&mut writer).and_then(|()| writer.flush())
        });
        let response = caller.block_on(monitor, caller.jobs().submit(request));
        drop(call_alive);

        // A broken pipe means only that the call has ended, and the call says why.
        match writing.join() {
            Ok(Err(error)) if error.kind() != io::ErrorKind::BrokenPipe => Ok(Err(error)),
            _ => Ok(Ok(response?.into_inner())),
        }
    })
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
}

impl Write for PieceWriter<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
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
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
