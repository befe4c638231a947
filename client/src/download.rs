//! Reads a file out of gRPC's streams of pieces. When one breaks, the next begins where it ended.

use std::io::{self, Read};

use bytes::Bytes;
use mmsb_model::Monitor;
use mmsb_proto::jobs::Piece;
use tonic::{Code, Response, Status, Streaming};

use crate::caller::Caller;
use crate::error::Error;

/// `call` asks for the file from a byte on. An error is the connection's; what is wrong with the file is
/// for `read` to say.
pub fn download<T, F: Future<Output = Result<Response<Streaming<Piece>>, Status>>>(
    caller: &Caller,
    call: impl Fn(u64) -> F,
    monitor: &dyn Monitor,
    read: impl FnOnce(&mut dyn Read) -> T,
) -> Result<T, Error> {
    let open = |offset| Ok(caller.block_on(monitor, call(offset))?.into_inner());
    let mut reader = PieceReader {
        caller,
        monitor,
        open: &open,
        stream: None,
        received: 0,
        unread: Bytes::new(),
        failure: None,
    };
    let result = read(&mut reader);
    reader.failure.map_or(Ok(result), Err)
}

struct PieceReader<'a> {
    caller: &'a Caller,
    monitor: &'a dyn Monitor,
    open: &'a dyn Fn(u64) -> Result<Streaming<Piece>, Status>,
    /// With the place in the file of its next piece, once one has come.
    stream: Option<(Streaming<Piece>, Option<u64>)>,
    received: u64,
    unread: Bytes,
    /// Tells a broken connection from a damaged file.
    failure: Option<Error>,
}

impl PieceReader<'_> {
    /// The new bytes of the next piece; `None` at the file's end.
    fn next(&mut self) -> Result<Option<Bytes>, Status> {
        let (mut pieces, place) = match self.stream.take() {
            Some(stream) => stream,
            None => ((self.open)(self.received)?, None),
        };
        let piece = self.caller.block_on(self.monitor, pieces.message());
        let Some(Piece { mut data, offset }) = piece.map_err(as_break)? else {
            self.stream = Some((pieces, place));
            return Ok(None);
        };

        // The first release begins each stream at the file's start.
        let start = place.unwrap_or(offset);
        self.stream = Some((pieces, Some(start + data.len() as u64)));
        let repeated = self.received.saturating_sub(start).min(data.len() as u64);
        let new = data.split_off(repeated as usize);
        self.received += new.len() as u64;
        Ok(Some(new))
    }
}

/// A stream that ends within a message gets this code.
fn as_break(status: Status) -> Status {
    match status.code() {
        Code::Internal => Status::unavailable(mmsb_proto::explain(&status)),
        _ => status,
    }
}

impl Read for PieceReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self {
            caller, monitor, ..
        } = *self;
        while self.unread.is_empty() {
            if let Some(failure) = &self.failure {
                return Err(io::Error::other(failure.to_string()));
            }
            match caller.retry(monitor, || self.next()) {
                Ok(Some(bytes)) => self.unread = bytes,
                Ok(None) => return Ok(0),
                Err(failure) => self.failure = Some(failure),
            }
        }

        let length = buffer.len().min(self.unread.len());
        buffer[..length].copy_from_slice(&self.unread.split_to(length));
        Ok(length)
    }
}
