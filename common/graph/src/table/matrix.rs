//! Reads an adjacency matrix, with or without names for its rows and columns.

use foldhash::{HashMap, HashSet};

use super::{Record, Table, distinct, filled, header, modal, number, vocabulary};
use crate::error::{Result, refuse};
use crate::text::{counted, quoted};
use crate::{Builder, ReadOptions, Tie};

/// A table of numbers with this many columns is no edge list, unless its header says so.
const WIDE: usize = 6;

pub struct Layout {
    /// Rows of the sample above the matrix and its header.
    titles: usize,
    pub column_names: Option<Vec<String>>,
    /// The column of the rows' names.
    pub row_names: Option<usize>,
    /// The first column of values.
    pub start: usize,
    /// The number of columns of values.
    pub size: usize,
}

impl Layout {
    /// The layout that the table has if it is a matrix.
    pub fn assume(table: &Table, options: &ReadOptions) -> Self {
        let usual = modal(table.sample.iter().map(|record| record.cells.len())).unwrap_or(0);
        let titles = if options.skip.is_some() {
            0
        } else {
            header::titles(&table.sample, usual)
        };
        let rows = &table.sample[titles..];
        let (top, below) = (&rows[0], &rows[1..]);
        let margin = (0..usual)
            .take_while(|&column| rows.iter().all(|row| row.cell(column).is_empty()))
            .count();
        let end = rows
            .iter()
            .map(|row| filled(&row.cells))
            .max()
            .unwrap_or(0)
            .min(usual)
            .max(margin);
        let width = end - margin;
        let tops = || (margin..end).map(|column| top.cell(column));
        let short_header = header::has_row_names(&top.cells, below);
        let first_column = |rows: &[Record]| distinct(rows.iter().map(|row| row.cell(margin)));
        let has_words =
            |rows: &[Record]| rows.iter().any(|row| !number::is_value(row.cell(margin)));
        let is_count = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit());
        let corner =
            !number::is_number(top.cell(margin)) && distinct(tops().skip(1)) && first_column(below);
        let numbered = distinct(tops())
            && tops().all(is_count)
            && if table.complete {
                below.len() == width
            } else {
                !distinct(
                    below
                        .iter()
                        .flat_map(|row| &row.cells)
                        .take(width)
                        .map(String::as_str),
                )
            };
        let has_header = options.header.unwrap_or_else(|| {
            let blank_corner = corner && top.cell(margin).is_empty();
            let names_rows = corner
                && below
                    .iter()
                    .zip(tops().skip(1))
                    .all(|(row, name)| row.cell(margin) == name);
            table.headed
                || (names_rows && !below.is_empty())
                || short_header
                || blank_corner
                || numbered
                || tops().skip(1).any(|cell| !number::is_value(cell))
        });
        let body = if has_header { below } else { rows };
        let names_match = || {
            body.iter()
                .all(|row| tops().skip(1).any(|name| name == row.cell(margin)))
        };
        let has_row_names = has_words(body)
            || (has_header && (short_header || top.cell(margin).is_empty()))
            || (first_column(body)
                && body.iter().all(|row| is_count(row.cell(margin)))
                && if table.complete {
                    body.len() + 1 == width
                } else {
                    has_header && names_match()
                });
        let start = margin + usize::from(has_row_names);
        let names = || {
            (start..end)
                .map(|column| top.cell(column - usize::from(short_header)).to_owned())
                .collect()
        };
        let (column_names, row_names) = (has_header.then(names), has_row_names.then_some(margin));
        Self {
            titles,
            column_names,
            row_names,
            start,
            size: end.saturating_sub(start),
        }
    }

    /// The layout, if the table looks more like a matrix than an edge list.
    pub fn detect(table: &Table, options: &ReadOptions) -> Option<Self> {
        let layout = Self::assume(table, options);
        let (rows, size) = (layout.rows(table), layout.size);
        let is_valued = |row: &&Record| {
            row.cells
                .iter()
                .skip(layout.start)
                .all(|cell| number::is_value(cell) || is_struck(cell))
        };
        if size < 2
            || rows.len() < 2
            || 10 * rows.iter().take(50).filter(is_valued).count() < 9 * rows.len().min(50)
        {
            return None;
        }
        let square = table.complete && rows.len() == size;
        let cell = |row: usize, column: usize| rows[row].cell(layout.start + column);
        let regular = || {
            (0..size).all(|at| cell(at, at) == cell(0, 0))
                || (0..size).all(|p| (0..p).all(|q| cell(p, q) == cell(q, p)))
        };
        // As an edge list, this would have two nodes.
        let is_bit = |cell: &str| !number::value(cell, Some('.')).is_ok_and(|value| value >= 2.0);
        let no_ends = size > 2
            && rows.len() > 2
            && (0..rows.len()).all(|row| is_bit(cell(row, 0)) && is_bit(cell(row, 1)));
        let is_matrix = match (&layout.column_names, layout.row_names) {
            (Some(names), Some(column)) => {
                let known: HashSet<&str> = names.iter().map(String::as_str).collect();
                let matching = rows
                    .iter()
                    .filter(|row| known.contains(row.cell(column)))
                    .count();
                let by_number = rows.iter().all(|row| number::is_number(row.cell(column)));
                let blank_corner = table.sample[layout.titles].cell(column).is_empty();
                let is_list = vocabulary::ends(&table.sample[layout.titles].cells).is_some();
                (2 * matching > rows.len()
                    && (square || !by_number || size >= WIDE)
                    && distinct(rows.iter().map(|row| row.cell(column))))
                    || (!is_list
                        && (size >= WIDE
                            || no_ends
                            || (size > 2
                                && ((square && regular()) || (blank_corner && !by_number)))))
            }
            _ if table
                .sample
                .iter()
                .take(super::TITLE_ROWS)
                .any(|row| is_list_header(row, rows.len(), square)) =>
            {
                false
            }
            _ => size >= WIDE || no_ends || (size > 2 && square && regular()),
        };
        is_matrix.then_some(layout)
    }

    /// The sample's rows of values.
    pub fn rows<'a>(&self, table: &'a Table) -> &'a [Record] {
        &table.sample[self.titles + usize::from(self.column_names.is_some())..]
    }
}

/// `node1,node2,node3` above three rows names a matrix's columns.
fn is_list_header(row: &Record, rows: usize, square: bool) -> bool {
    vocabulary::ends(&row.cells).is_some() && !(square && rows >= WIDE)
}

pub fn read(table: Table, layout: Layout, builder: &mut Builder) -> Result<()> {
    let Layout { start, size, .. } = layout;
    let rows = layout.rows(&table);
    let Some(first) = rows.first().map(|record| record.line) else {
        refuse!("the matrix has a header but no rows")
    };
    if table.complete && rows.len() != size {
        return not_square(rows.len(), size);
    }
    let values = rows
        .iter()
        .flat_map(|row| row.cells.iter().skip(start))
        .map(String::as_str);
    let decimal = table.decimal(&builder.options, values);
    let mut names = layout.column_names.clone().unwrap_or_default();
    let mut places = HashMap::default();
    for (name, place) in layout.column_names.iter().flatten().zip(0..) {
        if name.is_empty() || places.insert(name.as_str(), place).is_some() {
            refuse!(at table.sample[layout.titles].line, "column name {} is blank or given twice; rename it", quoted(name));
        }
    }
    builder.describe("adjacency matrix");
    builder.declare_matrix();
    builder.declare_nodes(size)?;
    let mut reading = std::mem::take(&mut builder.reading);
    reading.header = Some(layout.column_names.is_some());
    if layout.titles > 0 {
        reading.note(format!(
            "skipped {} above the matrix",
            counted(layout.titles, "title row")
        ));
    }
    let (mut count, mut seen) = (0, vec![false; size]);
    table.for_each(first, &mut reading, &mut |_, cells| {
        header::Width { least: start + size, most: start + size }.check(cells)?;
        count += 1;
        if count > size {
            return Ok(());
        }
        let mut row = count - 1;
        if let Some(name) = layout.row_names.map(|column| cells[column].as_ref()) {
            match (names.get(row), &layout.column_names) {
                (_, None) => names.push(name.to_owned()),
                (Some(column), _) if column == name => {}
                _ if places.contains_key(name) && !is_default(name, row, &places) => row = places[name],
                (Some(column), _) if is_stand_in(column, name, row) => names[row] = name.to_owned(),
                _ if name == row.to_string() || name == count.to_string() => {}
                _ => refuse!(
                    "the row {} has no column of that name; rows and columns must be the same nodes (list a two-mode \
                     network as links, or give --format edges)",
                    quoted(name)
                ),
            }
            if std::mem::replace(&mut seen[row], true) {
                refuse!("the row {} is given twice; remove or rename one", quoted(name));
            }
        }
        let source = builder.declared(row + 1)?;
        cells[start..start + size].iter().zip(1..).try_for_each(|(cell, column)| {
            // People leave a matrix's zeros blank, and strike out its diagonal.
            let is_blank = cell.is_empty() || (column == row + 1 && is_struck(cell));
            let value = if is_blank { 0.0 } else { number::value(cell, decimal)? };
            builder.cell(source, builder.declared(column)?, Tie::valued(value))
        })
    })?;
    builder.reading = reading;
    if count != size {
        return not_square(count, size);
    }
    for (name, number) in names.into_iter().zip(1..) {
        builder.label(builder.declared(number)?, name);
    }
    Ok(())
}

fn is_struck(cell: &str) -> bool {
    ["-", "--", "–", "—", "x", "X", "*"].contains(&cell)
}

fn not_square(rows: usize, columns: usize) -> Result<()> {
    let (rows, columns) = (counted(rows, "row"), counted(columns, "column"));
    refuse!(
        "the matrix is not square: {rows}, {columns}; if this is a list of links, give --format edges"
    )
}

/// Whether a row is numbered from 0 where the columns are numbered from 1, or the reverse.
fn is_default(name: &str, row: usize, places: &HashMap<&str, usize>) -> bool {
    let last = places.len();
    (name == row.to_string() && !places.contains_key("0"))
        || (name == (row + 1).to_string() && !places.contains_key(last.to_string().as_str()))
}

/// Whether a column's name is a default, or what R makes of the row's name: `V3`, `X7`, `red.alder`.
fn is_stand_in(column: &str, name: &str, row: usize) -> bool {
    let number = column.trim_start_matches(['V', 'X']);
    let (column, name) = (vocabulary::plain(column), vocabulary::plain(name));
    let is_numbered = number == (row + 1).to_string() || number == row.to_string();
    let row_is_default = name == row.to_string();
    column == name || column.strip_prefix('x') == Some(&name) || (is_numbered && !row_is_default)
}
