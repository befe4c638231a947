//! Tells text from the binary formats.

use std::io::Read;
use std::path::Path;

use super::npz::SparseMatrix;
use super::{archive, excel, foreign, npz, parquet};
use crate::error::{Result, refuse};
use crate::files::{is_archive, is_tar};
use crate::input::{Bytes, Text};
use crate::table::Table;
use crate::{Files, Format, ReadOptions, Reading};

pub enum Source {
    /// With the format that held it.
    Table(Table, Format),
    Text(Text),
    Sparse(SparseMatrix),
}

pub fn open(mut bytes: Bytes, options: &ReadOptions, reading: &mut Reading) -> Result<Source> {
    reading.gzip |= bytes.gzip;
    if is_tar(bytes.head()) {
        return open(
            archive::from_tar(bytes, options, reading)?,
            options,
            reading,
        );
    }
    let is_zip = is_archive(bytes.head());
    if options.member.is_some() && reading.member.is_none() && !is_zip {
        refuse!("--member names a file in an archive, and this is none; leave it out");
    }
    let Some(format) = binary_format(bytes.head(), options) else {
        return open_text(bytes, options).map(Source::Text);
    };

    // These formats keep their index at the end.
    let mut all = Vec::new();
    bytes.read_to_end(&mut all)?;

    if is_zip || format == Format::Npz {
        let zip = archive::open_zip(all)?;
        let has = |name| zip.index_for_name(name).is_some();
        if has("format.npy") || has("arr_0.npy") {
            return npz::open(zip, &bytes.origin).map(Source::Sparse);
        }
        if !has("content.xml") && !has("[Content_Types].xml") {
            return open(
                archive::from_zip(zip, &bytes.origin, options, reading)?,
                options,
                reading,
            );
        }
        all = zip.into_inner().into_inner();
    }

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
        Source::Sparse(_) => refuse!("this is a sparse matrix, not a table; save it as CSV"),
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
        _ if matches!(
            options.format,
            Some(Format::Excel | Format::Parquet | Format::Npz)
        ) =>
        {
            options.format
        }
        // A table may start with the gene PAR1, but then text follows.
        [b'P', b'A', b'R', b'1', next, ..] if *next < b' ' && !next.is_ascii_whitespace() => {
            Some(Format::Parquet)
        }
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, ..] => Some(Format::Excel),
        _ => None,
    }
}
