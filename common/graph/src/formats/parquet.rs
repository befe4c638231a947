//! Parquet tables. A message's line is the row, counted from 1.

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::guarded;
use crate::error::{Result, refuse};
use crate::table::{Record, Table};
use crate::text::shortened;
use crate::{ReadError, limits};

const KIND: &str = "Parquet file";
/// Where pandas keeps an index that has no name.
const INDEX: &str = "__index_level_0__";

pub fn open(bytes: Vec<u8>) -> Result<Table> {
    if bytes.len() < 12 || !bytes.ends_with(b"PAR1") {
        refuse!("the Parquet file is cut short, as it has no footer; download or copy it again");
    }
    let (mut names, mut rows) = guarded(KIND, || flat_columns(bytes))?;
    // The index comes first and has no name, as in a CSV file.
    let index = names.iter().position(|name| name == INDEX);
    let arranged = move |mut cells: Vec<String>| {
        cells[..index.map_or(0, |index| index + 1)].rotate_right(usize::from(index.is_some()));
        cells
    };
    names
        .iter_mut()
        .filter(|name| *name == INDEX)
        .for_each(String::clear);
    let header = Record {
        line: 0,
        cells: arranged(names),
    };
    let mut next = move || {
        let row = rows.next().transpose().map_err(damaged)?;
        Ok(row.map(|row| {
            arranged(
                row.into_columns()
                    .into_iter()
                    .map(|(_, field)| text(field))
                    .collect(),
            )
        }))
    };
    let rows = std::iter::from_fn(move || guarded(KIND, &mut next).transpose());
    let records = rows.zip(1..).map(|(cells, line)| {
        Ok(Record {
            line,
            cells: cells?,
        })
    });
    Table::from_records([Ok(header)].into_iter().chain(records), true)
}

/// The columns that are not lists or structures.
fn flat_columns(bytes: Vec<u8>) -> Result<(Vec<String>, RowIter<'static>)> {
    let room = limits::expanded(bytes.len() as u64);
    let reader = SerializedFileReader::new(bytes::Bytes::from(bytes)).map_err(damaged)?;
    // A run of equal values takes next to no space, so rows are counted too, at the size of a link.
    let sizes = reader.metadata().row_groups().iter().map(|group| {
        let columns = group
            .columns()
            .iter()
            .map(|column| column.uncompressed_size().unsigned_abs());
        columns
            .fold(0, u64::saturating_add)
            .max(group.num_rows().unsigned_abs().saturating_mul(8))
    });
    if sizes.fold(0, u64::saturating_add) > room {
        refuse!(
            "the Parquet data grows more than {} times when unpacked; save it as CSV",
            limits::EXPANSION
        );
    }
    let schema = reader.metadata().file_metadata().schema();
    let flat: Vec<_> = schema
        .get_fields()
        .iter()
        .filter(|field| field.is_primitive())
        .cloned()
        .collect();
    if flat.len() < 2 {
        refuse!(
            "there are fewer than two plain columns; save the source and the target as columns of their own"
        );
    }
    let names = flat.iter().map(|field| field.name().to_owned()).collect();
    let projection = Type::group_type_builder(schema.name())
        .with_fields(flat)
        .build()
        .map_err(damaged)?;
    Ok((
        names,
        RowIter::from_file_into(Box::new(reader))
            .project(Some(projection))
            .map_err(damaged)?,
    ))
}

fn text(field: Field) -> String {
    match field {
        Field::Null => String::new(),
        Field::Str(text) => text,
        Field::Bytes(bytes) => match str::from_utf8(bytes.data()) {
            Ok(text) if !text.contains(char::is_control) => text.to_owned(),
            _ => bytes
                .data()
                .iter()
                .map(|byte| format!("{byte:02x}"))
                .collect(),
        },
        // Whole numbers have no `.0`: pandas turns ids into floats when it joins tables.
        Field::Float(number) => number.to_string(),
        Field::Double(number) => number.to_string(),
        decimal @ Field::Decimal(_) => decimal.to_string().trim_end_matches('.').to_owned(),
        other => other.to_string(),
    }
}

fn damaged(error: impl ToString) -> ReadError {
    ReadError::new(format!(
        "the {KIND} is damaged ({}); save or copy it again",
        shortened(&error.to_string(), 150)
    ))
}
