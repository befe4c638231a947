//! Reads a file, which is read from a blocking stream, out of gRPC's stream of pieces.

use std::io::{self, Read};

use bytes::Bytes;
use mmsb_model::Monitor;
use mmsb_proto::jobs::Piece;
use tonic::{Response, Status, Streaming};

use crate::caller::Caller;

/// One attempt. An error is the connection's; what is wrong with the file is for `read` to say.
pub fn download<T>(
    caller: &Caller,
    call: impl Future<Output = Result<Response<Streaming<Piece>>, Status>>,
    monitor: &dyn Monitor,
    read: impl FnOnce(&mut dyn Read) -> T,
) -> Result<T, Status> {
    let response = caller.block_on(monitor, call)?;
    let mut reader = PieceReader {
        caller,
        monitor,
        pieces: response.into_inner(),
        unread: Bytes::new(),
        failure: None,
    };
    let result = read(&mut reader);

    match reader.failure {
        Some(status) => Err(status),
        None => Ok(result),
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
