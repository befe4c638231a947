//! Reads an adjacency matrix, with or without names for its rows and columns.

use std::borrow::Cow;

use foldhash::HashMap;

use super::incidence;
use crate::error::{Result, refuse};
use crate::table::modes::{self, is_default_name, is_number_of, is_respelling, offer_two_modes};
use crate::table::{MatrixLayout, Table, cell_value, is_struck, number, vocabulary};
use crate::text::{counted, listed, quoted};
use crate::{Builder, ReadError, Tie};

pub fn read(table: Table, layout: &MatrixLayout, builder: &mut Builder) -> Result<()> {
    let size = layout.size;
    let rows = layout.rows(&table);
    let Some(first_line) = rows.first().map(|row| row.line) else {
        refuse!("the matrix has a header but no rows")
    };
    builder.reading.header = Some(layout.column_names.is_some());
    if layout.titles > 0 {
        let titles = counted(layout.titles, "title row");
        builder
            .reading
            .note(format!("skipped {titles} above the matrix"));
    }
    if !layout.passed_over.is_empty() {
        builder
            .reading
            .note(format!("not used: {}", listed(&layout.passed_over)));
    }
    if modes::are_two(&table, layout, &builder.options)? {
        return incidence::read(table, layout, builder);
    }

    let is_settled = builder.options.two_mode.is_some();
    let check_square = |rows| {
        check_square(rows, size)
            .map_err(|error| error.offering((!is_settled).then(offer_two_modes)))
    };
    if table.complete && layout.is_oblong(&table) {
        check_square(rows.len())?;
    }

    let decimal = table.decimal(&builder.options, layout.cells(&table));
    let header_line = table.sample[layout.titles].line;
    let mut names = NodeNames::new(layout, is_settled).map_err(|error| error.at(header_line))?;

    builder.describe("adjacency matrix");
    builder.declare_matrix();
    builder.declare_nodes(size)?;

    if layout.empty_half.is_some() {
        builder.declare_directed(false);
        builder
            .reading
            .note("only half of the matrix is filled in, so it is taken to be symmetric");
    }

    let mut reading = std::mem::take(&mut builder.reading);
    let mut rows_read = 0;
    let mut has_totals = false;
    table.for_each(first_line, &mut reading, &mut |_, cells| {
        if layout
            .row_names
            .and_then(|column| cells.get(column))
            .is_some_and(|name| names.is_of_totals(name))
        {
            has_totals = true;
            return Ok(());
        }
        layout.width().check(cells)?;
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
        add_row(row, cells, layout, decimal, builder)
    })?;
    builder.reading = reading;
    if has_totals {
        builder.reading.note("skipped the row of totals");
    }
    check_square(rows_read)?;

    for (name, number) in names.names.into_iter().zip(1..) {
        builder.label(builder.declared(number)?, name);
    }
    Ok(())
}

fn check_square(rows: usize, columns: usize) -> Result<()> {
    if rows != columns {
        refuse!(
            "the matrix is not square: {}, {}; is it cut short, or has it a column too many?",
            counted(rows, "row"),
            counted(columns, "column")
        );
    }
    Ok(())
}

fn add_row(
    row: usize,
    cells: &[Cow<str>],
    layout: &MatrixLayout,
    decimal: Option<char>,
    builder: &mut Builder,
) -> Result<()> {
    let source = builder.declared(row + 1)?;
    for (column, cell) in cells
        .iter()
        .skip(layout.start)
        .take(layout.size)
        .enumerate()
    {
        let is_left_out = match column.cmp(&row) {
            std::cmp::Ordering::Equal => is_struck(cell),
            half => layout.empty_half == Some(half) && (number::is_absent(cell) || is_struck(cell)),
        };
        if is_left_out {
            continue;
        }

        let value = cell_value(cell, decimal)?;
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
    /// Whether the user says that rows and columns are the same nodes, whatever their names.
    is_one_mode: bool,
}

impl<'a> NodeNames<'a> {
    fn new(layout: &'a MatrixLayout, is_one_mode: bool) -> Result<Self> {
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
            is_one_mode,
        })
    }

    fn is_of_totals(&self, name: &str) -> bool {
        vocabulary::is_total(name)
            && self
                .columns
                .as_ref()
                .is_some_and(|columns| !columns.contains_key(name))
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

        if self.is_one_mode || is_stand_in(column_name, name, position) {
            *column_name = name.to_owned();
        } else if !is_number_of(name, position) {
            let cause = format!(
                "the row {} has no column of that name; spell them alike",
                quoted(name)
            );
            return Err(ReadError::new(cause).offering([offer_two_modes()]));
        }
        Ok(position)
    }
}

/// Whether a row is numbered from 0 where the columns are numbered from 1, or the reverse.
fn is_numbered_otherwise(name: &str, position: usize, columns: &HashMap<&str, usize>) -> bool {
    let has_column = |number: usize| columns.contains_key(number.to_string().as_str());
    (name == position.to_string() && !has_column(0))
        || (name == (position + 1).to_string() && !has_column(columns.len()))
}

/// Whether a column's name is a default, or what R makes of the row's name: `V3`, `X7`, `red.alder`.
fn is_stand_in(column: &str, name: &str, position: usize) -> bool {
    let row_is_default = vocabulary::plain(name) == position.to_string();
    is_respelling(column, name) || (is_default_name(column, position) && !row_is_default)
}
