//! Parquet tables. A message's line is the row, counted from 1.

use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use parquet::errors::ParquetError;
use parquet::file::metadata::ParquetMetaData;
use parquet::file::reader::{ChunkReader, FileReader, Length, SerializedFileReader};
use parquet::file::serialized_reader::ReadOptionsBuilder;
use parquet::record::Field;
use parquet::record::reader::RowIter;
use parquet::schema::types::Type;

use super::guard::guarded;
use crate::error::{Result, refuse};
use crate::table::{Record, Table};
use crate::text::{LONGEST_CAUSE, shortened};
use crate::{Content, Pair, ReadError, limits};

const KIND: &str = "Parquet file";
/// A mark at each end, and the footer's length.
const SMALLEST_FILE: usize = 12;
/// Where pandas keeps an index that has no name.
const INDEX: &str = "__index_level_0__";

const CUT_SHORT: &str =
    "the Parquet file is cut short, as it has no footer; download or copy it again";

pub fn open(bytes: Vec<u8>) -> Result<Table> {
    if bytes.len() < SMALLEST_FILE || !bytes.ends_with(b"PAR1") {
        refuse!("{CUT_SHORT}");
    }
    let whole = 0..bytes.len() as u64;
    Ok(table(Bytes::from(bytes), whole)?.0)
}

/// The groups of rows whose middles lie in a range of the file's bytes, and how many rows they have.
pub fn open_range(content: &Arc<dyn Content>, range: Range<u64>) -> Result<(Table, usize)> {
    let size = content.size();
    let mut end = Vec::new();
    content
        .read(size.saturating_sub(4)..size)?
        .read_to_end(&mut end)?;
    if size < SMALLEST_FILE as u64 || end != b"PAR1" {
        refuse!("{CUT_SHORT}");
    }
    table(Chunks(Arc::clone(content)), range)
}

struct Chunks(Arc<dyn Content>);

/// Reads on from a place, a little at a time: only a page's header is read in this way.
struct Onwards {
    content: Arc<dyn Content>,
    at: u64,
}

impl Read for Onwards {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let end = self.content.size().min(self.at + buffer.len() as u64);
        let length = end.saturating_sub(self.at) as usize;
        if length > 0 {
            self.content
                .read(self.at..end)?
                .read_exact(&mut buffer[..length])?;
        }
        self.at += length as u64;
        Ok(length)
    }
}

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.size()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Onwards>;

    fn get_read(&self, at: u64) -> parquet::errors::Result<Self::T> {
        let content = Arc::clone(&self.0);
        Ok(BufReader::new(Onwards { content, at }))
    }

    fn get_bytes(&self, at: u64, length: usize) -> parquet::errors::Result<Bytes> {
        if at.saturating_add(length as u64) > self.len() {
            return Err(ParquetError::EOF("a page lies past the end".into()));
        }
        let mut bytes = vec![0; length];
        self.get_read(at)?.into_inner().read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}

fn table(file: impl ChunkReader + 'static, range: Range<u64>) -> Result<(Table, usize)> {
    let (mut names, mut rows, count) = guarded(KIND, || flat_columns(file, range))?;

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
    Ok((
        Table::from_records([Ok(header)].into_iter().chain(records), true)?,
        count,
    ))
}

fn next_row(rows: &mut RowIter) -> Result<Option<Vec<String>>> {
    let Some(row) = rows.next() else {
        return Ok(None);
    };
    let fields = row.map_err(damaged)?.into_columns().into_iter();
    Ok(Some(fields.map(|(_, field)| text(field)).collect()))
}

/// The names and rows of the columns that are not lists or structures, and how many rows there are.
fn flat_columns(
    file: impl ChunkReader + 'static,
    range: Range<u64>,
) -> Result<(Vec<String>, RowIter<'static>, usize)> {
    let room = limits::expanded(file.len());
    let mut options = ReadOptionsBuilder::new();
    if range != (0..file.len()) {
        // The first and the last piece also take any group that claims to lie beyond them.
        let start = if range.start == 0 {
            i64::MIN
        } else {
            range.start as i64
        };
        let end = if range.end == file.len() {
            i64::MAX
        } else {
            range.end as i64
        };
        options = options.with_range(start, end);
    }
    let reader = SerializedFileReader::new_with_options(file, options.build()).map_err(damaged)?;
    let groups = reader.metadata().row_groups().iter();
    let count = groups
        .map(|group| group.num_rows().unsigned_abs() as usize)
        .fold(0, usize::saturating_add);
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
    Ok((names, rows, count))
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
