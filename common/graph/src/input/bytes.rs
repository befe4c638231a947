//! A file's bytes, unpacked if they are compressed, with their start open to inspection.

use std::io::{self, Cursor, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::compression::Compression;
use crate::error::{Result, refuse};
use crate::text::{LONGEST_CAUSE, shortened};
use crate::{ReadError, limits};

/// Enough to hold every format's mark, and to show the zero bytes of UTF-16.
pub const HEAD_BYTES: u64 = 4096;

type AnyReader = Box<dyn Read + Send>;

pub struct Bytes {
    stream: io::Chain<Cursor<Vec<u8>>, AnyReader>,
    pub gzip: bool,
    pub origin: Origin,
}

/// The file itself, under all compression and archives.
#[derive(Clone, Default)]
pub struct Origin {
    taken: Arc<AtomicU64>,
    layers: usize,
}

impl Origin {
    /// For what lies one layer further in.
    pub fn within(&self, kind: &str) -> Result<Self> {
        if self.layers == limits::PACKING_LAYERS {
            refuse!(
                "{kind} is nested more than {} deep; unpack the file first",
                limits::PACKING_LAYERS
            );
        }
        Ok(Self {
            taken: self.taken.clone(),
            layers: self.layers + 1,
        })
    }

    /// Reads what a decoder of this `kind` gives, within the limit on growth.
    pub fn unpack<R: Read>(&self, kind: &'static str, decoder: R) -> Unpacked<R> {
        Unpacked {
            decoder,
            kind,
            taken: self.taken.clone(),
            given: 0,
        }
    }
}

impl Bytes {
    pub fn new(stream: impl Read + Send + 'static) -> Result<Self> {
        let origin = Origin::default();
        let metered = Metered {
            stream,
            count: origin.taken.clone(),
        };
        Self::inside(Box::new(metered), origin)
    }

    /// Bytes that came out of another file.
    pub fn inside(stream: AnyReader, origin: Origin) -> Result<Self> {
        let mut bytes = Self::with_head(stream, false, origin)?;
        while let Some(compression) = Compression::of(bytes.head()) {
            let gzip = bytes.gzip || compression == Compression::Gzip;
            let origin = bytes.origin.within(compression.name())?;
            let unpacked = origin.unpack(compression.name(), compression.decoder(bytes)?);
            bytes = Self::with_head(Box::new(unpacked), gzip, origin)?;
        }
        Ok(bytes)
    }

    /// Bytes from the middle of a file that is not packed.
    pub fn plain(stream: AnyReader) -> Result<Self> {
        Self::with_head(stream, false, Origin::default())
    }

    fn with_head(mut stream: AnyReader, gzip: bool, origin: Origin) -> Result<Self> {
        let mut head = Vec::new();
        stream.by_ref().take(HEAD_BYTES).read_to_end(&mut head)?;
        Ok(Self {
            stream: Cursor::new(head).chain(stream),
            gzip,
            origin,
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
    /// Its errors become refusals here, so that no decoder takes them for damage.
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self
            .stream
            .read(buffer)
            .map_err(|error| match error.kind() {
                io::ErrorKind::Interrupted => error,
                _ => ReadError::from(error).into(),
            })?;
        self.count.fetch_add(length as u64, Ordering::Relaxed);
        Ok(length)
    }
}

pub struct Unpacked<R> {
    decoder: R,
    kind: &'static str,
    taken: Arc<AtomicU64>,
    given: u64,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let kind = self.kind;
        let length = self
            .decoder
            .read(buffer)
            .map_err(|error| damaged(kind, error))?;
        self.given += length as u64;

        if self.given > limits::expanded(self.taken.load(Ordering::Relaxed)) {
            let cause = format!(
                "the {kind} data grows more than {} times; unpack the file first",
                limits::EXPANSION
            );
            return Err(ReadError::new(cause).into());
        }
        Ok(length)
    }
}

/// For a decoder's error. A refusal from a layer below passes through.
pub fn damaged(kind: &str, error: io::Error) -> io::Error {
    let fault = match error.kind() {
        _ if error.get_ref().is_some_and(|inner| inner.is::<ReadError>()) => return error,
        io::ErrorKind::Interrupted => return error,
        io::ErrorKind::UnexpectedEof => "cut short".to_owned(),
        _ => format!("damaged ({})", shortened(&error.to_string(), LONGEST_CAUSE)),
    };
    ReadError::new(format!(
        "the {kind} data is {fault}; download or copy it again"
    ))
    .into()
}
