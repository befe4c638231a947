//! Files that are written once and whole, and read by ranges.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

/// A reader's requests double from the first size to the second: a glance is cheap, and so is a long read.
const FIRST_REQUEST: u64 = 64 << 10;
const LARGEST_REQUEST: u64 = 4 << 20;

/// A path is relative, with `/` between its names.
pub trait Blobs: Send + Sync {
    /// # Errors
    /// `NotFound`, if there is no such file.
    fn size(&self, path: &str) -> io::Result<u64>;

    /// # Errors
    /// Unless the file has all of the range.
    fn read_at(&self, path: &str, range: Range<u64>) -> io::Result<Bytes>;

    /// # Errors
    /// If the file cannot be begun.
    fn create(&self, path: &str) -> io::Result<Box<dyn Upload>>;

    /// Removes a file, or a folder with all that is in it, if there is one.
    ///
    /// # Errors
    /// If something stays.
    fn remove(&self, path: &str) -> io::Result<()>;
}

/// A file that is being written. Nothing of it is left unless it is finished.
pub trait Upload: Write + Send {
    /// # Errors
    /// If the file is not now in place.
    fn finish(self: Box<Self>) -> io::Result<()>;
}

/// Something in a folder.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub name: String,
    /// `None` for a folder.
    pub size: Option<u64>,
}

/// # Errors
/// If the path is not relative, or has a name that could lead elsewhere.
pub fn check_path(path: &str) -> io::Result<()> {
    let is_name = |name: &str| !matches!(name, "" | "." | "..") && !name.contains(['\\', '\0']);
    if path.split('/').all(is_name) {
        Ok(())
    } else {
        Err(outside(path))
    }
}

/// Whether the same call may succeed later, with the same files. A full disk, a limit on open files and a
/// server's silence may pass. A wrong path or a missing right cannot.
pub fn may_pass(error: &io::Error) -> bool {
    use io::ErrorKind::{
        AlreadyExists, InvalidData, InvalidFilename, InvalidInput, IsADirectory, NotADirectory,
        NotFound, PermissionDenied,
    };
    !matches!(
        error.kind(),
        AlreadyExists
            | InvalidData
            | InvalidFilename
            | InvalidInput
            | IsADirectory
            | NotADirectory
            | NotFound
            | PermissionDenied
    )
}

pub(crate) fn outside(path: &str) -> io::Error {
    let cause = format!("{path:?} is outside the store; a job can name only what is in it");
    io::Error::new(io::ErrorKind::InvalidInput, cause)
}

/// Each of these fails as the calls that it makes do.
impl dyn Blobs {
    pub fn reader(self: &Arc<Self>, path: &str, range: Range<u64>) -> impl Read + Send + use<> {
        Reader {
            blobs: Arc::clone(self),
            path: path.to_owned(),
            range,
            request: FIRST_REQUEST,
            unread: Bytes::new(),
        }
    }

    pub fn open(self: &Arc<Self>, path: &str) -> io::Result<impl Read + Send + use<>> {
        Ok(self.reader(path, 0..self.size(path)?))
    }

    /// The (path, size) of a file's pieces, one after another, from the byte at `offset`.
    pub fn joined(
        self: &Arc<Self>,
        pieces: &[(String, u64)],
        mut offset: u64,
    ) -> impl Read + Send + use<> {
        let mut readers = Vec::new();
        for (path, size) in pieces {
            readers.push(self.reader(path, offset.min(*size)..*size));
            offset = offset.saturating_sub(*size);
        }
        readers.reverse();
        Joined(readers)
    }

    /// Returns the file's size.
    pub fn write(
        &self,
        path: &str,
        fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> io::Result<u64> {
        let mut counted = Counted(self.create(path)?, 0);
        fill(&mut counted)?;
        counted.0.finish()?;
        Ok(counted.1)
    }
}

struct Reader {
    blobs: Arc<dyn Blobs>,
    path: String,
    /// What has yet to be asked for.
    range: Range<u64>,
    request: u64,
    unread: Bytes,
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unread.is_empty() && !self.range.is_empty() {
            let end = self.range.end.min(self.range.start + self.request);
            self.unread = self.blobs.read_at(&self.path, self.range.start..end)?;
            self.range.start = end;
            self.request = LARGEST_REQUEST.min(2 * self.request);
        }
        let length = buffer.len().min(self.unread.len());
        buffer[..length].copy_from_slice(&self.unread.split_to(length));
        Ok(length)
    }
}

/// The next reader is the last.
struct Joined<R>(Vec<R>);

impl<R: Read> Read for Joined<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(reader) = self.0.last_mut() {
            match reader.read(buffer)? {
                0 if !buffer.is_empty() => drop(self.0.pop()),
                length => return Ok(length),
            }
        }
        Ok(0)
    }
}

struct Counted(Box<dyn Upload>, u64);

impl Write for Counted {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let length = self.0.write(bytes)?;
        self.1 += length as u64;
        Ok(length)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

/// The files of one folder.
pub fn within(blobs: Arc<dyn Blobs>, folder: &str) -> Arc<dyn Blobs> {
    Arc::new(Within(blobs, format!("{folder}/")))
}

struct Within(Arc<dyn Blobs>, String);

impl Within {
    fn path(&self, path: &str) -> String {
        [&self.1, path].concat()
    }
}

impl Blobs for Within {
    fn size(&self, path: &str) -> io::Result<u64> {
        self.0.size(&self.path(path))
    }

    fn read_at(&self, path: &str, range: Range<u64>) -> io::Result<Bytes> {
        self.0.read_at(&self.path(path), range)
    }

    fn create(&self, path: &str) -> io::Result<Box<dyn Upload>> {
        self.0.create(&self.path(path))
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        self.0.remove(&self.path(path))
    }
}
