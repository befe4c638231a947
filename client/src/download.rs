//! Reads a model file, which is read from a blocking stream, out of gRPC's stream of pieces.

use std::io::{self, Read};

use bytes::Bytes;
use mmsb_graph::Network;
use mmsb_model::{Fit, Monitor};
use mmsb_proto::jobs::{JobRequest, Piece};
use mmsb_store::StoreError;
use tonic::{Status, Streaming};

use crate::caller::Caller;

/// One attempt. The outer error is the connection's, and the inner one the file's.
pub fn download(
    caller: &Caller,
    id: &str,
    monitor: &dyn Monitor,
) -> Result<Result<(Network, Fit), StoreError>, Status> {
    let request = JobRequest { id: id.into() };
    let response = caller.block_on(monitor, caller.jobs().fetch(request))?;

    let mut reader = PieceReader {
        caller,
        monitor,
        pieces: response.into_inner(),
        unread: Bytes::new(),
        failure: None,
    };
    let model = mmsb_store::read_model(&mut reader);

    match reader.failure {
        Some(status) => Err(status),
        None => Ok(model),
    }
}

struct PieceReader<'a> {
    caller: &'a Caller,
    monitor: &'a dyn Monitor,
    pieces: Streaming<Piece>,
    unread: Bytes,
    /// Tells a broken connection from a damaged file.
    failure: Option<Status>,
}

impl Read for PieceReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.unread.is_empty() {
            match self.caller.block_on(self.monitor, self.pieces.message()) {
                Ok(Some(piece)) => self.unread = piece.data,
                Ok(None) => return Ok(0),
                Err(status) => {
                    let error = io::Error::other(status.to_string());
                    self.failure = Some(status);
                    return Err(error);
                }
            }
        }

        let length = buffer.len().min(self.unread.len());
        buffer[..length].copy_from_slice(&self.unread.split_to(length));
        Ok(length)
    }
}
