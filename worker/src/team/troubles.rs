//! Notes when a store fails. A reader would take that for a damaged file, and the job would be refused
//! for good.

use std::io::{self, Write};
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use mmsb_blobs::{Blobs, Upload, may_pass};

/// The first failure that may pass.
#[derive(Clone, Default)]
pub struct Troubles(Arc<OnceLock<String>>);

impl Troubles {
    pub fn first(&self) -> Option<&String> {
        self.0.get()
    }

    pub fn note<T>(&self, result: io::Result<T>) -> io::Result<T> {
        if let Err(error) = &result
            && may_pass(error)
        {
            self.0.get_or_init(|| error.to_string());
        }
        result
    }

    pub fn watch(&self, blobs: Arc<dyn Blobs>) -> Arc<dyn Blobs> {
        Arc::new(Watched(blobs, self.clone()))
    }
}

struct Watched<T>(T, Troubles);

impl Blobs for Watched<Arc<dyn Blobs>> {
    fn size(&self, path: &str) -> io::Result<u64> {
        self.1.note(self.0.size(path))
    }

    fn read_at(&self, path: &str, range: Range<u64>) -> io::Result<Bytes> {
        self.1.note(self.0.read_at(path, range))
    }

    fn create(&self, path: &str) -> io::Result<Box<dyn Upload>> {
        Ok(Box::new(Watched(
            self.1.note(self.0.create(path))?,
            self.1.clone(),
        )))
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        self.1.note(self.0.remove(path))
    }
}

impl Write for Watched<Box<dyn Upload>> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.1.note(self.0.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.1.note(self.0.flush())
    }
}

impl Upload for Watched<Box<dyn Upload>> {
    fn finish(self: Box<Self>) -> io::Result<()> {
        self.1.note(self.0.finish())
    }
}
