//! Text as a stream of bytes, for formats in which line breaks mean nothing.

use std::io::{self, BufRead, Read};

use super::Text;
use crate::error::{Result, refuse_at};
use crate::limits;

pub struct Stream {
    pub text: Text,
    piece: Vec<u8>,
    at: usize,
    /// How much of `piece` is accounted for in `line`.
    counted: usize,
    line: usize,
    /// Bytes taken since [`Stream::begin_token`].
    token: usize,
}

impl Stream {
    pub fn new(text: Text) -> Self {
        Self {
            text,
            piece: Vec::new(),
            at: 0,
            counted: 0,
            line: 1,
            token: 0,
        }
    }

    /// The line of the next byte.
    pub fn line(&mut self) -> usize {
        let uncounted = &self.piece[self.counted..self.at];
        self.line += uncounted.iter().filter(|&&byte| byte == b'\n').count();
        self.counted = self.at;
        self.line
    }

    /// Starts the count toward the limit on one token's length.
    pub fn begin_token(&mut self) {
        self.token = 0;
    }

    /// The bytes at hand; none at the end.
    #[inline]
    pub fn available(&mut self) -> Result<&[u8]> {
        while self.at == self.piece.len() {
            let line = self.line();
            if self.token > limits::LINE {
                refuse_at!(
                    line,
                    "one name, tag or comment is longer than {} MiB; is a quote left open?",
                    limits::LINE_MIB
                );
            }

            let Some(piece) = self.text.next_piece()? else {
                break;
            };
            self.piece = piece.into_bytes();
            self.at = 0;
            self.counted = 0;
        }
        Ok(&self.piece[self.at..])
    }

    /// Takes bytes while `wanted`, into `into` if there is one. Returns the next byte, which stays.
    #[inline]
    pub fn take_while(
        &mut self,
        wanted: impl Fn(u8) -> bool,
        mut into: Option<&mut Vec<u8>>,
    ) -> Result<Option<u8>> {
        loop {
            let bytes = self.available()?;
            let unwanted = bytes.iter().position(|&byte| !wanted(byte));
            let length = unwanted.unwrap_or(bytes.len());
            let next = bytes.get(length).copied();

            if let Some(into) = &mut into {
                into.extend_from_slice(&bytes[..length]);
            }
            self.consume(length);

            if next.is_some() || length == 0 {
                return Ok(next);
            }
        }
    }
}

impl Read for Stream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.available()?.read(buffer)?;
        self.consume(length);
        Ok(length)
    }
}

impl BufRead for Stream {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        Ok(self.available()?)
    }

    fn consume(&mut self, length: usize) {
        self.at += length;
        self.token += length;
    }
}
