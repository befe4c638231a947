//! Tells text from the binary formats.

use std::io::Read;
use std::path::Path;

use super::{excel, foreign, parquet};
use crate::error::Result;
use crate::input::{Bytes, Text};
use crate::table::Table;
use crate::{Files, Format, ReadOptions, Reading};

pub enum Source {
    /// With the format that held it.
    Table(Table, Format),
    Text(Text),
}

pub fn open(mut bytes: Bytes, options: &ReadOptions, reading: &mut Reading) -> Result<Source> {
    reading.gzip = bytes.gzip;
    let Some(format) = binary_format(bytes.head(), options) else {
        return open_text(bytes, options).map(Source::Text);
    };

    // Both formats keep their index at the end.
    let mut all = Vec::new();
    bytes.read_to_end(&mut all)?;

    let table = match format {
        Format::Excel => excel::open(all, options, reading)?,
        _ => parquet::open(all)?,
    };
    Ok(Source::Table(table, format))
}

/// Opens a side table, to which no option applies.
pub fn open_table(files: &dyn Files, path: &Path) -> Result<Table> {
    let options = ReadOptions::default();
    let mut reading = Reading::default();

    match open(Bytes::new(files.open(path)?)?, &options, &mut reading)? {
        Source::Table(table, _) => Ok(table),
        Source::Text(text) => Table::from_text(text, &options, &mut reading),
    }
}

fn open_text(bytes: Bytes, options: &ReadOptions) -> Result<Text> {
    foreign::refuse_binary(bytes.head())?;
    let text = Text::new(bytes, options.encoding.as_deref())?;
    if options.format.is_none() {
        foreign::refuse_text(text.head())?;
    }
    Ok(text)
}

pub fn binary_format(head: &[u8], options: &ReadOptions) -> Option<Format> {
    match head {
        _ if matches!(options.format, Some(Format::Excel | Format::Parquet)) => options.format,
        // A table may start with the gene PAR1, but then text follows.
        [b'P', b'A', b'R', b'1', next, ..] if *next < b' ' && !next.is_ascii_whitespace() => {
            Some(Format::Parquet)
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, ..] => Some(Format::Excel),
        _ => None,
    }
}
