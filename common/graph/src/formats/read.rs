//! From a file to a network, in one process.

use std::io::Read;
use std::path::Path;

use mmsb_team::Solo;

use super::dispatch::read_into;
use super::pieces::read_files;
use crate::error::Result;
use crate::input::Bytes;
use crate::{Builder, Disk, Files, Network, ReadError, ReadOptions, Reading};

/// Reads a network in any of the formats, or a folder with the parts of an edge list. `-` is standard
/// input.
///
/// # Errors
/// If the file cannot be read, is not a network, or is broken.
pub fn read(path: &Path, options: &ReadOptions) -> Result<(Network, Reading)> {
    if path.is_dir() {
        let (whole, reading) = read_files(&Solo, &Disk::parts(path)?, path, &Disk, options)?;
        return Ok((whole.network, reading));
    }
    let stream = Disk
        .open(path)
        .map_err(|error| ReadError::from(error).in_file(path))?;
    read_stream(stream, path, options)
}

/// [`read`] for bytes that are not in a file. `name` stands for the file in messages, and may have an extension.
///
/// # Errors
/// As for [`read`].
pub fn read_stream(
    stream: impl Read + Send + 'static,
    name: &Path,
    options: &ReadOptions,
) -> Result<(Network, Reading)> {
    read_stream_with(stream, name, Builder::new(options))
}

/// [`read_stream`] with the options and the limit of a builder that is still empty.
///
/// # Errors
/// As for [`read`].
pub fn read_stream_with(
    stream: impl Read + Send + 'static,
    name: &Path,
    mut builder: Builder,
) -> Result<(Network, Reading)> {
    Bytes::new(stream)
        .and_then(|bytes| read_into(bytes, name, &mut builder))
        .and_then(|()| builder.finish())
        .map_err(|error| error.in_file(name))
}
