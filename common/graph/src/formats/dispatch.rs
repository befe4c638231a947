//! Hands a file to its format's reader.

use std::path::Path;

use super::{
    dimacs, dl, dot, edge_list, gdf, gexf, gml, graphml, json, lgl, matrix, matrix_market, metis,
    numbered, pajek, recognise, sif, tgf, xgmml,
};
use crate::error::{Result, refuse};
use crate::input::{Bytes, Lines, Text};
use crate::source::{self, Source};
use crate::table::{MatrixLayout, Table};
use crate::{Builder, Format, ReadOptions, Separator};

pub fn read_into(bytes: Bytes, name: &Path, builder: &mut Builder) -> Result<()> {
    let source = source::open(bytes, &builder.options, &mut builder.reading)?;
    let member = builder.reading.member.clone();
    read_source(source, name, builder).map_err(|error| match member {
        Some(member) => error.in_file(&name.join(member)),
        None => error,
    })
}

fn read_source(source: Source, name: &Path, builder: &mut Builder) -> Result<()> {
    match source {
        Source::Table(table, format) => {
            recognise::check_options(format, &builder.options)?;
            read_table(table, builder)?;

            let container = match format {
                Format::Excel => "Excel ",
                _ => "Parquet ",
            };
            builder.reading.format.insert_str(0, container);
        }
        Source::Sparse(matrix) => {
            recognise::check_options(Format::Npz, &builder.options)?;
            numbered::read_sparse(&matrix, builder)?;
        }
        Source::Text(text) => {
            let name = builder.reading.member.as_ref().map_or(name, Path::new);
            let format = text_format(&text, name, &builder.options)?;
            read_text(text, format, builder)?;
        }
    }
    Ok(())
}

pub fn text_format(text: &Text, name: &Path, options: &ReadOptions) -> Result<Format> {
    let format = match options.format {
        Some(format) => format,
        None => recognise::text(text.head(), name)?,
    };
    recognise::check_options(format, options)?;
    Ok(format)
}

fn read_text(text: Text, format: Format, builder: &mut Builder) -> Result<()> {
    match format {
        Format::GraphMl => graphml::read(text, builder),
        Format::Gexf => gexf::read(text, builder),
        Format::Gml => gml::read(text, builder),
        Format::Xgmml => xgmml::read(text, builder),
        Format::Json => json::read(text, builder),
        Format::Dot => dot::read(text, builder),
        Format::Gdf => read_lines(text, builder, gdf::read),
        Format::Metis => read_lines(text, builder, metis::read),
        Format::Dimacs => read_lines(text, builder, dimacs::read),
        Format::Tgf => read_lines(text, builder, tgf::read),
        Format::Lgl => read_lines(text, builder, lgl::read),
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
        Format::Edges | Format::Matrix | Format::Excel | Format::Parquet | Format::Npz => {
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
    match matrix_layout(&table, &builder.options)? {
        Some(layout) => matrix::read(table, &layout, builder),
        None => edge_list::read(table, builder),
    }
}

/// `None` for an edge list.
pub fn matrix_layout(table: &Table, options: &ReadOptions) -> Result<Option<MatrixLayout>> {
    Ok(match options.format {
        Some(Format::Matrix) if names_columns(options) => {
            refuse!("a matrix has no columns to choose; leave such options out")
        }
        Some(Format::Matrix) => Some(MatrixLayout::assume(table, options)),
        Some(Format::Edges | Format::Ncol) => None,
        _ if names_columns(options) => None,
        _ => MatrixLayout::detect(table, options),
    })
}

fn names_columns(options: &ReadOptions) -> bool {
    let columns = [
        &options.source,
        &options.target,
        &options.weight,
        &options.relation,
        &options.replicate,
        &options.time,
    ];
    columns.into_iter().flatten().any(|name| name != "none")
}
