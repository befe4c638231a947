//! Reads an adjacency matrix, with or without names for its rows and columns.

use std::borrow::Cow;

use foldhash::HashMap;

use crate::error::{Result, refuse};
use crate::table::{MatrixLayout, Table, Width, is_struck, number, vocabulary};
use crate::text::{counted, quoted};
use crate::{Builder, Tie};

pub fn read(table: Table, layout: &MatrixLayout, builder: &mut Builder) -> Result<()> {
    let size = layout.size;
    let rows = layout.rows(&table);
    let Some(first_line) = rows.first().map(|row| row.line) else {
        refuse!("the matrix has a header but no rows")
    };
    if table.complete {
        check_square(rows.len(), size)?;
    }

    let decimal = table.decimal(&builder.options, layout.cells(&table));
    let header_line = table.sample[layout.titles].line;
    let mut names = NodeNames::new(layout).map_err(|error| error.at(header_line))?;

    builder.describe("adjacency matrix");
    builder.declare_matrix();
    builder.declare_nodes(size)?;

    let mut reading = std::mem::take(&mut builder.reading);
    reading.header = Some(layout.column_names.is_some());
    if layout.titles > 0 {
        let titles = counted(layout.titles, "title row");
        reading.note(format!("skipped {titles} above the matrix"));
    }

    let end = layout.start + size;
    let mut rows_read = 0;
    table.for_each(first_line, &mut reading, &mut |_, cells| {
        Width::exactly(end).check(cells)?;
        let position = rows_read;
        rows_read += 1;

        // Rows too many are only counted, for the refusal below.
        if position >= size {
            return Ok(());
        }
        let row = match layout.row_names {
            Some(column) => names.place_row(&cells[column], position)?,
            None => position,
        };
        add_row(row, &cells[layout.start..end], decimal, builder)
    })?;
    builder.reading = reading;
    check_square(rows_read, size)?;

    for (name, number) in names.names.into_iter().zip(1..) {
        builder.label(builder.declared(number)?, name);
    }
    Ok(())
}

fn check_square(rows: usize, columns: usize) -> Result<()> {
    if rows != columns {
        refuse!(
            "the matrix is not square: {}, {}; if this is a list of links, give --format edges",
            counted(rows, "row"),
            counted(columns, "column")
        );
    }
    Ok(())
}

fn add_row(
    row: usize,
    cells: &[Cow<str>],
    decimal: Option<char>,
    builder: &mut Builder,
) -> Result<()> {
    let source = builder.declared(row + 1)?;
    for (column, cell) in cells.iter().enumerate() {
        // People leave a matrix's zeros blank, and strike out its diagonal.
        let is_blank = cell.is_empty() || (column == row && is_struck(cell));
        let value = if is_blank {
            0.0
        } else {
            number::value(cell, decimal)?
        };

        let target = builder.declared(column + 1)?;
        builder.cell(source, target, Tie::valued(value))?;
    }
    Ok(())
}

/// Matches the rows' names with the columns'.
struct NodeNames<'a> {
    /// In the order of the columns.
    names: Vec<String>,
    /// Each column's place by its name; `None` without a header.
    columns: Option<HashMap<&'a str, usize>>,
    has_row: Vec<bool>,
}

impl<'a> NodeNames<'a> {
    fn new(layout: &'a MatrixLayout) -> Result<Self> {
        let mut columns = HashMap::default();
        for (place, name) in layout.column_names.iter().flatten().enumerate() {
            if name.is_empty() || columns.insert(name.as_str(), place).is_some() {
                let name = quoted(name);
                refuse!("column name {name} is blank or given twice; rename it");
            }
        }

        Ok(Self {
            names: layout.column_names.clone().unwrap_or_default(),
            columns: layout.column_names.is_some().then_some(columns),
            has_row: vec![false; layout.size],
        })
    }

    /// The node, counted from 0, of the row that has this name and position.
    fn place_row(&mut self, name: &str, position: usize) -> Result<usize> {
        let row = self.match_column(name, position)?;
        if self.has_row[row] {
            let name = quoted(name);
            refuse!("the row {name} is given twice; remove or rename one");
        }

        self.has_row[row] = true;
        Ok(row)
    }

    fn match_column(&mut self, name: &str, position: usize) -> Result<usize> {
        let Some(columns) = &self.columns else {
            self.names.push(name.to_owned());
            return Ok(position);
        };
        let column_name = &mut self.names[position];
        if column_name == name {
            return Ok(position);
        }

        if let Some(&place) = columns.get(name)
            && !is_numbered_otherwise(name, position, columns)
        {
            return Ok(place);
        }

        if is_stand_in(column_name, name, position) {
            *column_name = name.to_owned();
        } else if !is_number_of(name, position) {
            refuse!(
                "the row {} has no column of that name; rows and columns must be the same nodes \
                 (list a two-mode network as links, or give --format edges)",
                quoted(name)
            );
        }
        Ok(position)
    }
}

/// Whether the name is this position, counted from 0 or from 1.
fn is_number_of(name: &str, position: usize) -> bool {
    name == position.to_string() || name == (position + 1).to_string()
}

/// Whether a row is numbered from 0 where the columns are numbered from 1, or the reverse.
fn is_numbered_otherwise(name: &str, position: usize, columns: &HashMap<&str, usize>) -> bool {
    let has_column = |number: usize| columns.contains_key(number.to_string().as_str());
    (name == position.to_string() && !has_column(0))
        || (name == (position + 1).to_string() && !has_column(columns.len()))
}

/// Whether a column's name is a default, or what R makes of the row's name: `V3`, `X7`, `red.alder`.
fn is_stand_in(column: &str, name: &str, position: usize) -> bool {
    let column_is_default = is_number_of(column.trim_start_matches(['V', 'X']), position);
    let column = vocabulary::plain(column);
    let name = vocabulary::plain(name);
    let row_is_default = name == position.to_string();

    column == name
        || column.strip_prefix('x') == Some(&name)
        || (column_is_default && !row_is_default)
}
