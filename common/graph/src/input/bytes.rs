//! A file's bytes, unpacked if they are gzip, with their start open to inspection.

use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use flate2::read::MultiGzDecoder;

use crate::error::{Result, refuse};
use crate::{ReadError, limits};

/// Enough to hold every format's mark, and to show the zero bytes of UTF-16.
pub const HEAD_BYTES: u64 = 4096;
pub const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];
/// A download is sometimes compressed once by its author and once by the server.
const GZIP_LAYERS: usize = 2;

type AnyReader = Box<dyn Read + Send>;

pub struct Bytes {
    stream: io::Chain<Cursor<Vec<u8>>, AnyReader>,
    pub gzip: bool,
}

impl Bytes {
    pub fn new(stream: impl Read + Send + 'static) -> Result<Self> {
        let packed = Arc::new(AtomicU64::new(0));
        let metered = Metered {
            stream,
            count: packed.clone(),
        };
        let mut bytes = Self::with_head(Box::new(metered), false)?;

        let mut layers = 0;
        while bytes.head().starts_with(&GZIP_MAGIC) {
            layers += 1;
            if layers > GZIP_LAYERS {
                refuse!("gzip is nested more than {GZIP_LAYERS} deep; unpack the file first");
            }

            let gunzip = Gunzip {
                decoder: MultiGzDecoder::new(bytes),
                packed: packed.clone(),
                unpacked: 0,
            };
            bytes = Self::with_head(Box::new(gunzip), true)?;
        }
        Ok(bytes)
    }

    /// Bytes from the middle of a file that is not packed.
    pub fn plain(stream: AnyReader) -> Result<Self> {
        Self::with_head(stream, false)
    }

    fn with_head(mut stream: AnyReader, gzip: bool) -> Result<Self> {
        let mut head = Vec::new();
        stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self {
            stream: Cursor::new(head).chain(stream),
            gzip,
        })
    }

    /// The first few thousand bytes.
    pub fn head(&self) -> &[u8] {
        let (head, _) = self.stream.get_ref();
        head.get_ref()
    }
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer)
    }
}

struct Metered<R> {
    stream: R,
    count: Arc<AtomicU64>,
}

impl<R: Read> Read for Metered<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.stream.read(buffer)?;
        self.count.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}

struct Gunzip {
    decoder: MultiGzDecoder<Bytes>,
    /// Bytes taken from the file itself, under any other layer of gzip.
    packed: Arc<AtomicU64>,
    unpacked: u64,
}

impl Read for Gunzip {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.decoder.read(buffer).map_err(explain_gzip_error)?;
        self.unpacked += length as u64;

        if self.unpacked > limits::expanded(self.packed.load(Ordering::Relaxed)) {
            let cause = format!(
                "the gzip data grows more than {} times; unpack the file first",
                limits::EXPANSION
            );
            return Err(ReadError::new(cause).into());
        }
        Ok(length)
    }
}

fn explain_gzip_error(error: io::Error) -> io::Error {
    let fault = match error.kind() {
        io::ErrorKind::UnexpectedEof => "cut short".to_owned(),
        io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => format!("damaged ({error})"),
        _ => return error,
    };
    let cause = format!("the gzip data is {fault}; download or copy it again");
    ReadError::new(cause).into()
}
