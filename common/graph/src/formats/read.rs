//! From a file to a network, by way of its format's reader.

use std::io::Read;
use std::path::Path;

use super::{dl, edge_list, gexf, gml, graphml, matrix, matrix_market, pajek, recognise, sif};
use crate::error::{Result, refuse};
use crate::input::{Bytes, Lines, Text};
use crate::source::{self, Source};
use crate::table::{MatrixLayout, Table};
use crate::{Builder, Format, Network, ReadOptions, Reading, Separator};

/// Reads a network in any of the formats. `-` is standard input.
///
/// # Errors
/// If the file cannot be read, is not a network, or is broken.
pub fn read(path: &Path, options: &ReadOptions) -> Result<(Network, Reading)> {
    Bytes::open(path)
        .and_then(|bytes| read_bytes(bytes, path, Builder::new(options)))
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
    read_stream_with(stream, name, Builder::new(options))
}

/// [`read_stream`] with the options and the limit of a builder that is still empty.
///
/// # Errors
/// As for [`read`].
pub fn read_stream_with(
    stream: impl Read + Send + 'static,
    name: &Path,
    builder: Builder,
) -> Result<(Network, Reading)> {
    Bytes::new(stream)
        .and_then(|bytes| read_bytes(bytes, name, builder))
        .map_err(|error| error.in_file(name))
}

fn read_bytes(bytes: Bytes, name: &Path, mut builder: Builder) -> Result<(Network, Reading)> {
    match source::open(bytes, &builder.options, &mut builder.reading)? {
        Source::Table(table, format) => {
            recognise::check_options(format, &builder.options)?;
            read_table(table, &mut builder)?;

            let container = match format {
                Format::Excel => "Excel ",
                _ => "Parquet ",
            };
            builder.reading.format.insert_str(0, container);
        }
        Source::Text(text) => {
            let format = match builder.options.format {
                Some(format) => format,
                None => recognise::text(text.head(), name)?,
            };
            recognise::check_options(format, &builder.options)?;
            read_text(text, format, &mut builder)?;
        }
    }
    builder.finish()
}

fn read_text(text: Text, format: Format, builder: &mut Builder) -> Result<()> {
    match format {
        Format::GraphMl => graphml::read(text, builder),
        Format::Gexf => gexf::read(text, builder),
        Format::Gml => gml::read(text, builder),
        Format::MatrixMarket => read_lines(text, builder, matrix_market::read),
        Format::Pajek => read_lines(text, builder, pajek::read),
        Format::Dl => read_lines(text, builder, dl::read),
        Format::Sif => read_lines(text, builder, sif::read),
        Format::AdjacencyList => read_lines(text, builder, sif::read_adjacency_list),
        Format::Ncol => {
            // NCOL is a table that leaves nothing to guess.
            let options = &mut builder.options;
            options.format = Some(format);
            options.separator.get_or_insert(Separator::SPACE);
            options.header.get_or_insert(false);
            options.skip.get_or_insert(0);
            read_text_table(text, builder)
        }
        Format::Edges | Format::Matrix | Format::Excel | Format::Parquet => {
            read_text_table(text, builder)
        }
    }
}

fn read_lines(
    text: Text,
    builder: &mut Builder,
    read: fn(&mut Lines, &mut Builder) -> Result<()>,
) -> Result<()> {
    let mut lines = Lines::new(text);
    read(&mut lines, builder)?;
    lines.text.report(&mut builder.reading);
    Ok(())
}

fn read_text_table(text: Text, builder: &mut Builder) -> Result<()> {
    let table = Table::from_text(text, &builder.options, &mut builder.reading)?;
    read_table(table, builder)
}

/// Reads the table as an edge list or as an adjacency matrix, whichever it is.
fn read_table(table: Table, builder: &mut Builder) -> Result<()> {
    let options = &builder.options;
    let layout = match options.format {
        Some(Format::Matrix) if names_columns(options) => {
            refuse!("a matrix has no columns to choose; leave such options out")
        }
        Some(Format::Matrix) => Some(MatrixLayout::assume(&table, options)),
        Some(Format::Edges | Format::Ncol) => None,
        _ if names_columns(options) => None,
        _ => MatrixLayout::detect(&table, options),
    };

    match layout {
        Some(layout) => matrix::read(table, &layout, builder),
        None => edge_list::read(table, builder),
    }
}

fn names_columns(options: &ReadOptions) -> bool {
    let columns = [
        &options.source,
        &options.target,
        &options.weight,
        &options.relation,
        &options.replicate,
    ];
    columns.into_iter().flatten().any(|name| name != "none")
}
