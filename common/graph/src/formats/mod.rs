//! Recognises a file's format and hands it to that format's reader.

mod foreign;

use std::path::Path;

use crate::error::Result;
use crate::input::{Bytes, Text};
use crate::table::Table;
use crate::{Builder, Network, ReadOptions, Reading};

/// Reads a network in any of the formats. `-` is standard input.
///
/// # Errors
/// If the file cannot be read, is not a network, or is broken.
pub fn read(path: &Path, options: &ReadOptions) -> Result<(Network, Reading)> {
    let whole = || {
        let mut builder = Builder::new(options);
        table(Bytes::open(path)?, options, &mut builder.reading)?.read_network(&mut builder)?;
        builder.finish()
    };
    whole().map_err(|error| error.in_file(path))
}

pub(crate) fn open_table(path: &Path) -> Result<Table> {
    table(Bytes::open(path)?, &ReadOptions::default(), &mut Reading::default())
}

fn table(bytes: Bytes, options: &ReadOptions, reading: &mut Reading) -> Result<Table> {
    reading.gzip = bytes.gzip;
    foreign::refuse_binary(bytes.head())?;
    let text = Text::new(bytes, options.encoding.as_deref())?;
    foreign::refuse_text(text.head())?;
    Table::from_text(text, options, reading)
}
