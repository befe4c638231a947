//! Parquet tables. A message's line is the row, counted from 1.

use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::guard::guarded;
use crate::error::{Result, refuse};
use crate::table::{Record, Table};
use crate::text::{LONGEST_CAUSE, shortened};
use crate::{Pair, ReadError, limits};

const KIND: &str = "Parquet file";
/// A mark at each end, and the footer's length.
const SMALLEST_FILE: usize = 12;
/// Where pandas keeps an index that has no name.
const INDEX: &str = "__index_level_0__";

pub fn open(bytes: Vec<u8>) -> Result<Table> {
    if bytes.len() < SMALLEST_FILE || !bytes.ends_with(b"PAR1") {
        refuse!("the Parquet file is cut short, as it has no footer; download or copy it again");
    }
    let (mut names, mut rows) = guarded(KIND, || flat_columns(bytes))?;

    // The index comes first and has no name, as in a CSV file.
    let index = names.iter().position(|name| name == INDEX);
    for name in names.iter_mut().filter(|name| *name == INDEX) {
        name.clear();
    }
    let record = move |line, mut cells: Vec<String>| {
        if let Some(index) = index {
            cells[..=index].rotate_right(1);
        }
        Record { line, cells }
    };

    let header = record(0, names);
    let rows = std::iter::from_fn(move || guarded(KIND, || next_row(&mut rows)).transpose());
    let numbered = rows.zip(1..);
    let records = numbered.map(move |(cells, line)| Ok(record(line, cells?)));
    Table::from_records([Ok(header)].into_iter().chain(records), true)
}

fn next_row(rows: &mut RowIter) -> Result<Option<Vec<String>>> {
    let Some(row) = rows.next() else {
        return Ok(None);
    };
    let fields = row.map_err(damaged)?.into_columns().into_iter();
    Ok(Some(fields.map(|(_, field)| text(field)).collect()))
}

/// The names and rows of the columns that are not lists or structures.
fn flat_columns(bytes: Vec<u8>) -> Result<(Vec<String>, RowIter<'static>)> {
    let room = limits::expanded(bytes.len() as u64);
    let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    if unpacked_size(reader.metadata()) > room {
        refuse!(
            "the Parquet data grows more than {} times when unpacked; save it as CSV",
            limits::EXPANSION
        );
    }

    let schema = reader.metadata().file_metadata().schema();
    let mut flat = schema.get_fields().to_vec();
    flat.retain(|field| field.is_primitive());
    if flat.len() < 2 {
        refuse!(
            "there are fewer than two plain columns; \
             save the source and the target as columns of their own"
        );
    }

    let names = flat.iter().map(|field| field.name().to_owned()).collect();
    let projection = Type::group_type_builder(schema.name())
        .with_fields(flat)
        .build()
        .map_err(damaged)?;
    let rows = RowIter::from_file_into(Box::new(reader))
        .project(Some(projection))
        .map_err(damaged)?;
    Ok((names, rows))
}

/// A run of equal values takes next to no space, so rows are counted too, at the size of a link.
fn unpacked_size(metadata: &ParquetMetaData) -> u64 {
    let mut total = 0_u64;
    for group in metadata.row_groups() {
        let mut column_bytes = 0_u64;
        for column in group.columns() {
            column_bytes = column_bytes.saturating_add(column.uncompressed_size().unsigned_abs());
        }

        let rows = group.num_rows().unsigned_abs();
        let link_bytes = rows.saturating_mul(size_of::<Pair>() as u64);
        total = total.saturating_add(column_bytes.max(link_bytes));
    }
    total
}

fn text(field: Field) -> String {
    match field {
        Field::Null => String::new(),
        Field::Str(text) => text,
        Field::Bytes(bytes) => text_or_hexadecimal(bytes.data()),
        // Whole numbers have no `.0`: pandas turns ids into floats when it joins tables.
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        decimal @ Field::Decimal(_) => decimal.to_string().trim_end_matches('.').to_owned(),
        other => other.to_string(),
    }
}

fn text_or_hexadecimal(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) if !text.contains(char::is_control) => text.to_owned(),
        _ => bytes.iter().map(|byte| format!("{byte:02x}")).collect(),
    }
}

fn damaged(error: impl ToString) -> ReadError {
    let cause = shortened(&error.to_string(), LONGEST_CAUSE);
    ReadError::new(format!(
        "the {KIND} is damaged ({cause}); save or copy it again"
    ))
}
