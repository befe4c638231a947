//! The output directory's tables as Parquet. Each is made from its CSV text as that streams by, so the two cannot
//! differ.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::errors::ParquetError;
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use crate::error::{Error, Result, shown};
use crate::fitted::Fit;
use crate::output::{Kind, column_kinds, file_names, table_names, write_table};

/// A row group has about this many cells, which bounds the memory: some tens of megabytes.
const ROW_GROUP_CELLS: usize = 1 << 22;

impl Fit {
    /// Writes each table of the output directory into a folder, as `memberships.parquet` and so on.
    ///
    /// # Errors
    /// If the folder cannot be written, or holds a table of another fit that would not be replaced.
    pub fn export_parquet(&self, directory: impl AsRef<Path>) -> Result<()> {
        let directory = directory.as_ref();
        let path_of = |table: &str| directory.join(table).with_extension("parquet");
        let tables = table_names(&self.inner);

        let others = file_names()
            .into_iter()
            .filter(|name| name.ends_with(".csv") && !tables.contains(name));
        if let Some(stale) = others.map(path_of).find(|path| path.exists()) {
            return Err(Error::Input(format!(
                "{} is not a table of this fit; remove it, or choose another folder",
                shown(&stale)
            )));
        }
        fs::create_dir_all(directory).map_err(|cause| {
            Error::Input(format!(
                "cannot write to {}: {cause}; choose another folder",
                shown(directory)
            ))
        })?;

        for table in tables {
            let path = path_of(table);
            let written = File::create(&path).and_then(|file| write(self, table, file));
            if let Err(cause) = written {
                // Half a table is of no use. If it cannot be removed, the first failure is still the one to tell.
                let _ = fs::remove_file(&path);
                return Err(Error::writing(&path)(cause));
            }
        }
        Ok(())
    }
}

/// Writes the table whose CSV file has this name.
pub(super) fn write(fit: &Fit, table: &str, out: impl Write) -> io::Result<()> {
    let kinds = column_kinds(fit, table);
    let (text, mut pipe) = io::pipe()?;

    std::thread::scope(|scope| {
        let source = scope.spawn(move || write_table(fit, table, &mut pipe));
        // If this fails, the pipe closes and the source ends too.
        convert(text, &kinds, ROW_GROUP_CELLS, out)?;
        source
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// The last of the `kinds` stands for all further columns.
fn convert(
    text: impl Read,
    kinds: &[Kind],
    row_group_cells: usize,
    mut out: impl Write,
) -> io::Result<()> {
    let mut reader = csv::Reader::from_reader(text);
    let names = distinct(reader.headers()?);
    let kinds: Vec<Kind> = (0..names.len())
        .map(|place| kinds[place.min(kinds.len() - 1)])
        .collect();

    let properties = WriterProperties::builder()
        .set_compression(Compression::SNAPPY)
        .build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), schema(&names, &kinds)?, Arc::new(properties))?;

    let rows = row_group_cells.div_ceil(names.len());
    let mut record = csv::ByteRecord::new();
    loop {
        let mut columns: Vec<Column> = kinds.iter().copied().map(Column::new).collect();
        let mut filled = 0;
        while filled < rows && reader.read_byte_record(&mut record)? {
            for (column, cell) in columns.iter_mut().zip(&record) {
                column.push(cell)?;
            }
            filled += 1;
        }
        if filled == 0 {
            return out.write_all(&file.into_inner()?);
        }

        let mut row_group = file.next_row_group()?;
        for column in columns {
            let writer = row_group.next_column()?;
            column.write(writer.expect("the schema has a field for each column"))?;
        }
        row_group.close()?;

        // The file's writer needs a sink that can go to another thread, which `out` may not be.
        file.flush()?;
        out.write_all(&std::mem::take(file.inner_mut()))?;
    }
}

/// A group may be named `node` by its prior, and readers refuse two columns of one name.
fn distinct(header: &csv::StringRecord) -> Vec<String> {
    let given: HashSet<&str> = header.iter().collect();
    let mut used = HashSet::new();

    let mut names = Vec::new();
    for original in header {
        let mut name = original.to_owned();
        while used.contains(&name) || (name != original && given.contains(name.as_str())) {
            name.push('_');
        }
        used.insert(name.clone());
        names.push(name);
    }
    names
}

fn schema(names: &[String], kinds: &[Kind]) -> std::result::Result<Arc<Type>, ParquetError> {
    let mut fields = Vec::new();
    for (name, kind) in names.iter().zip(kinds) {
        let (physical, logical, repetition) = match kind {
            Kind::Text => (
                Physical::BYTE_ARRAY,
                Some(LogicalType::String),
                Repetition::REQUIRED,
            ),
            Kind::Whole => (Physical::INT64, None, Repetition::REQUIRED),
            Kind::Real => (Physical::DOUBLE, None, Repetition::OPTIONAL),
        };
        let field = Type::primitive_type_builder(name, physical)
            .with_logical_type(logical)
            .with_repetition(repetition);
        fields.push(Arc::new(field.build()?));
    }
    Ok(Arc::new(
        Type::group_type_builder("schema")
            .with_fields(fields)
            .build()?,
    ))
}

/// One column of a row group.
enum Column {
    Text(Vec<ByteArray>),
    Whole(Vec<i64>),
    /// `present` is 1 for each row with a value, and 0 for each `NA`.
    Real {
        values: Vec<f64>,
        present: Vec<i16>,
    },
}

impl Column {
    fn new(kind: Kind) -> Self {
        match kind {
            Kind::Text => Self::Text(Vec::new()),
            Kind::Whole => Self::Whole(Vec::new()),
            Kind::Real => Self::Real {
                values: Vec::new(),
                present: Vec::new(),
            },
        }
    }

    fn push(&mut self, cell: &[u8]) -> io::Result<()> {
        let text = || std::str::from_utf8(cell).map_err(io::Error::other);
        match self {
            Self::Text(values) => values.push(cell.to_vec().into()),
            Self::Whole(values) => values.push(text()?.parse().map_err(io::Error::other)?),
            Self::Real { present, .. } if cell == b"NA" => present.push(0),
            Self::Real { values, present } => {
                values.push(text()?.parse().map_err(io::Error::other)?);
                present.push(1);
            }
        }
        Ok(())
    }

    fn write(
        self,
        mut writer: SerializedColumnWriter<'_>,
    ) -> std::result::Result<(), ParquetError> {
        match self {
            Self::Text(values) => writer
                .typed::<ByteArrayType>()
                .write_batch(&values, None, None),
            Self::Whole(values) => writer.typed::<Int64Type>().write_batch(&values, None, None),
            Self::Real { values, present } => {
                writer
                    .typed::<DoubleType>()
                    .write_batch(&values, Some(&present), None)
            }
        }?;
        writer.close()
    }
}

#[cfg(test)]
mod tests {
    use parquet::file::reader::{FileReader, SerializedFileReader};

    use super::*;

    #[test]
    fn rows_go_on_from_one_row_group_to_the_next() {
        for (rows, row_groups) in [(0, 0), (3, 1), (7, 3)] {
            let lines = (0..rows).map(|row| format!("n{row},{row}\n"));
            let text = format!("node,level\n{}", lines.collect::<String>());
            let mut file = tempfile::tempfile().unwrap();
            convert(text.as_bytes(), &[Kind::Text, Kind::Whole], 6, &mut file).unwrap();

            let reader = SerializedFileReader::new(file).unwrap();
            assert_eq!(reader.num_row_groups(), row_groups);
            let read = reader.into_iter().map(|row| row.unwrap().to_string());
            assert!(read.eq((0..rows).map(|row| format!("{{node: \"n{row}\", level: {row}}}"))));
        }
    }
}
