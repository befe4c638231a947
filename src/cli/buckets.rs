//! Files that lie in a store or a bucket, as the reader takes them.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use mmsb_blobs::{Blobs, Bucket, Entry, is_address};
use mmsb_graph::{Content, Disk, InputFile, ReadError, Stream, choose_parts};

/// Some bytes of a stored file.
struct Stored {
    blobs: Arc<dyn Blobs>,
    path: String,
    bytes: Range<u64>,
}

impl Content for Stored {
    fn size(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    fn read(&self, range: Range<u64>) -> io::Result<Stream> {
        let at = |place: u64| self.bytes.end.min(self.bytes.start + place);
        Ok(Box::new(
            self.blobs
                .reader(&self.path, at(range.start)..at(range.end)),
        ))
    }
}

pub fn stored_file(
    name: PathBuf,
    blobs: &Arc<dyn Blobs>,
    path: &str,
    bytes: Range<u64>,
) -> InputFile {
    let content = Stored {
        blobs: Arc::clone(blobs),
        path: path.to_owned(),
        bytes,
    };
    InputFile {
        name,
        content: Arc::new(content),
        was_gzip: false,
    }
}

/// The file at `path`, or the parts among a folder's `entries`, each with its own path. `name` is the
/// user's for it.
pub fn stored_parts(
    name: &Path,
    blobs: &Arc<dyn Blobs>,
    path: &str,
    entries: Option<Vec<Entry>>,
) -> Result<Vec<(String, InputFile)>, ReadError> {
    let file = |name: PathBuf, path: String, size: u64| {
        let file = stored_file(name, blobs, &path, 0..size);
        (path, file)
    };
    let Some(mut entries) = entries else {
        let size = blobs
            .size(path)
            .map_err(|error| ReadError::from(error).in_file(name))?;
        return Ok(vec![file(name.to_owned(), path.to_owned(), size)]);
    };

    let kinds = entries
        .iter()
        .map(|entry| (entry.name.clone(), entry.size.is_none()));
    let parts = choose_parts(kinds.collect()).map_err(|error| error.in_file(name))?;
    entries.retain(|entry| parts.binary_search(&entry.name).is_ok());
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    let part = |entry: Entry| {
        file(
            name.join(&entry.name),
            format!("{path}/{}", entry.name),
            entry.size.unwrap_or(0),
        )
    };
    Ok(entries.into_iter().map(part).collect())
}

/// The text of a path that is an `s3://` address.
pub fn address(path: &Path) -> Option<&str> {
    path.to_str().filter(|text| is_address(text))
}

/// The file or the parts that a user named, on this machine or in a bucket.
pub fn named_parts(path: &Path) -> Result<Vec<InputFile>, ReadError> {
    let Some(address) = address(path) else {
        return Disk::parts(path);
    };
    let fault = |error: io::Error| ReadError::from(error).in_file(path);
    let (bucket, key) = Bucket::of_address(address).map_err(fault)?;
    let entries = bucket.list(&key).map_err(fault)?;
    let parts = stored_parts(path, &(Arc::new(bucket) as Arc<dyn Blobs>), &key, entries)?;
    Ok(parts.into_iter().map(|(_, file)| file).collect())
}
