//! Recognises a file's format and hands it to that format's reader.

mod attributed;
mod dl;
mod entities;
mod excel;
mod foreign;
mod gexf;
mod gml;
mod graphml;
mod matrix_market;
mod pajek;
mod parquet;
mod recognise;
mod sif;
mod xml;

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use crate::error::{Result, refuse};
use crate::input::{Bytes, Lines, Text};
use crate::table::Table;
use crate::{Builder, Format, Network, ReadOptions, Reading, Separator};

/// Reads a network in any of the formats. `-` is standard input.
///
/// # Errors
/// If the file cannot be read, is not a network, or is broken.
pub fn read(path: &Path, options: &ReadOptions) -> Result<(Network, Reading)> {
    Bytes::open(path)
        .and_then(|bytes| network(bytes, path, options))
        .map_err(|error| error.in_file(path))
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
    Bytes::new(stream)
        .and_then(|bytes| network(bytes, name, options))
        .map_err(|error| error.in_file(name))
}

pub(crate) fn open_table(path: &Path) -> Result<Table> {
    let (options, mut reading) = (ReadOptions::default(), Reading::default());
    match open(Bytes::open(path)?, &options, &mut reading)? {
        Opened::Table(table, _) => Ok(table),
        Opened::Text(text) => Table::from_text(text, &options, &mut reading),
    }
}

enum Opened {
    Table(Table, Format),
    Text(Text),
}

fn open(mut bytes: Bytes, options: &ReadOptions, reading: &mut Reading) -> Result<Opened> {
    reading.gzip = bytes.gzip;
    let asked = options
        .format
        .filter(|format| matches!(format, Format::Excel | Format::Parquet));
    let Some(format) = asked.or_else(|| recognise::binary(bytes.head())) else {
        foreign::refuse_binary(bytes.head())?;
        let text = Text::new(bytes, options.encoding.as_deref())?;
        if options.format.is_none() {
            foreign::refuse_text(text.head())?;
        }
        return Ok(Opened::Text(text));
    };
    // Both formats keep their index at the end.
    let mut all = Vec::new();
    bytes.read_to_end(&mut all)?;
    let table = if format == Format::Excel {
        excel::open(all, options, reading)
    } else {
        parquet::open(all)
    };
    Ok(Opened::Table(table?, format))
}

fn network(bytes: Bytes, name: &Path, options: &ReadOptions) -> Result<(Network, Reading)> {
    let mut builder = Builder::new(options);
    match open(bytes, options, &mut builder.reading)? {
        Opened::Table(table, format) => {
            recognise::check_options(format, options)?;
            table.read_network(&mut builder)?;
            builder.reading.format.insert_str(
                0,
                if format == Format::Excel {
                    "Excel "
                } else {
                    "Parquet "
                },
            );
        }
        Opened::Text(text) => {
            let format = match options.format {
                Some(format) => format,
                None => recognise::text(text.head(), name)?,
            };
            recognise::check_options(format, options)?;
            from_text(text, format, &mut builder)?;
        }
    }
    builder.finish()
}

fn from_text(text: Text, format: Format, builder: &mut Builder) -> Result<()> {
    let by_line = match format {
        Format::GraphMl => return graphml::read(text, builder),
        Format::Gexf => return gexf::read(text, builder),
        Format::Gml => return gml::read(text, builder),
        Format::MatrixMarket => matrix_market::read,
        Format::Pajek => pajek::read,
        Format::Dl => dl::read,
        Format::Sif => sif::read,
        Format::AdjacencyList => sif::read_adjacency_list,
        Format::Edges | Format::Matrix | Format::Ncol | Format::Excel | Format::Parquet => {
            let options = &mut builder.options;
            if format == Format::Ncol {
                // NCOL is a table that leaves nothing to guess.
                options.format = Some(format);
                options.separator.get_or_insert(Separator::SPACE);
                options.header.get_or_insert(false);
                options.skip.get_or_insert(0);
            }
            return Table::from_text(text, options, &mut builder.reading)?.read_network(builder);
        }
    };
    let mut lines = Lines::new(text);
    by_line(&mut lines, builder)?;
    lines.text.account(&mut builder.reading);
    Ok(())
}

/// Runs another crate's decoder, some of which panic on a damaged file.
fn guarded<T>(kind: &str, decode: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(decode))
        .unwrap_or_else(|_| refuse!("the {kind} is damaged; save or copy it again"))
}

/// A size or a node's number.
fn whole_number(word: &str) -> Result<usize> {
    match word.parse() {
        Ok(number) => Ok(number),
        Err(_) => refuse!(
            "{} is not a whole number, or is far too large; correct it",
            crate::text::quoted(word)
        ),
    }
}
