//! Tables of nodes and their attributes.

use std::borrow::Cow;
use std::path::Path;

use super::label_layout::Known;
use crate::error::{Result, refuse};
use crate::files::Files;
use crate::source::open_table;
use crate::table::{ListLayout, Table, number, vocabulary};
use crate::text::{quoted, unguarded};
use crate::{AttributeKind, ReadOptions, Reading, Texts, limits};

/// What programs write where they have no value. `None` is not among them, since it is often an answer.
const GAPS: [&str; 15] = [
    "NA", "N/A", "n/a", "#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "<NA>", "NaN", "nan",
    "NULL", "null", "?", ".",
];
/// A message shows so many of a table's names.
const SHOWN_NAMES: usize = 3;

#[derive(Clone, Debug)]
pub struct NodeColumn {
    pub name: String,
    /// If its source knows.
    pub kind: Option<AttributeKind>,
    /// One for each row. A gap is empty.
    pub cells: Texts,
}

impl NodeColumn {
    pub fn named(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            kind: None,
            cells: Texts::default(),
        }
    }
}

/// Some rows of a table, or all.
#[derive(Clone, Debug, Default)]
pub struct NodeTable {
    pub names: Texts,
    pub columns: Vec<NodeColumn>,
    /// Each row's line, if it was read from a file.
    lines: Vec<u32>,
    /// How many rows the whole table has, and the first few's names.
    pub(crate) rows: usize,
    pub(crate) first_names: Vec<String>,
    /// Whether it has more attributes than may be kept.
    pub(crate) has_more: bool,
}

impl NodeTable {
    /// Each column must have a cell for each name.
    pub fn new(names: Texts, mut columns: Vec<NodeColumn>) -> Self {
        let has_more = columns.len() > limits::ATTRIBUTES;
        columns.truncate(limits::ATTRIBUTES);
        Self {
            rows: names.len(),
            first_names: names.iter().take(SHOWN_NAMES).map(str::to_owned).collect(),
            lines: Vec::new(),
            names,
            columns,
            has_more,
        }
    }

    /// 0 if it has none.
    pub fn line(&self, row: u32) -> usize {
        self.lines
            .get(row as usize)
            .map_or(0, |&line| line as usize)
    }

    /// A number for a row that is the same whichever others were kept.
    pub(crate) fn place(&self, row: u32) -> u32 {
        self.lines.get(row as usize).copied().unwrap_or(row)
    }
}

pub fn cell_or_gap(cell: &str) -> &str {
    let cell = cell.trim();
    if GAPS.contains(&cell) { "" } else { cell }
}

/// Reads the rows whose node `is_wanted`. `known` counts the network's nodes among some names.
///
/// # Errors
/// If the file cannot be read, or a row is broken.
pub fn read_nodes(
    files: &dyn Files,
    path: &Path,
    known: Known,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<NodeTable> {
    open_table(files, path)
        .and_then(|table| nodes(table, known, is_wanted))
        .map_err(|error| error.in_file(path))
}

/// A first row is a header if it names no node, and has words that no other row has.
fn is_header(table: &Table, known: Known) -> Result<bool> {
    let (top, rest) = (&table.sample[0], &table.sample[1..]);
    let is_word = |(column, cell): (usize, &String)| {
        // A title leaves cells empty, and an index's header only the first.
        let is_filled = column == 0 || !cell.is_empty();
        is_filled && !number::is_number(cell) && rest.iter().all(|row| row.cell(column) != cell)
    };

    Ok(known(&[top.cell(0)])? == 0
        && top.cells.len() > 1
        && top.cells.iter().enumerate().all(is_word))
}

/// The first, unless that only numbers the rows before a column that is named for the nodes.
fn node_column(list: &ListLayout) -> usize {
    let is_index = list.header.is_some() && list.is_unnamed(0) && list.counts_rows(0);
    usize::from(is_index && list.named(vocabulary::NODE) == Some(1))
}

fn nodes(table: Table, known: Known, is_wanted: &dyn Fn(&str) -> bool) -> Result<NodeTable> {
    let plain = ReadOptions::default();
    let mut reading = Reading::default();

    let has_header = is_header(&table, known)?;
    let is_known = |row: &[String]| {
        (has_header && row == table.sample[0].cells)
            || (row.len() > 1 && vocabulary::column(&row[..1], vocabulary::NODE).is_some())
    };
    let list = ListLayout::find(&table, &plain, &is_known, &mut reading);

    let node = node_column(&list);
    let mut nodes = NodeTable::new(Texts::default(), columns(&list, node)?);
    let decimal = |column: usize| {
        let mut cells = list
            .column(column)
            .map(cell_or_gap)
            .filter(|cell| !cell.is_empty());
        let comma = table
            .decimal(&plain, cells.clone())
            .filter(|&mark| mark == ',');
        let mark =
            comma.or_else(|| number::decimal_mark(cells.clone()).filter(|&mark| mark == '.'));
        mark.filter(|_| cells.all(|cell| number::value(cell, mark).is_ok()))
    };
    let decimals: Vec<Option<char>> = (node + 1..)
        .take(nodes.columns.len())
        .map(decimal)
        .collect();

    let (first_line, width) = (list.first_line, list.width);
    table.for_each(first_line, &mut reading, &mut |line, cells| {
        width.check(cells)?;
        let name = cells.get(node).map_or("", AsRef::as_ref);
        if name.is_empty() {
            refuse!("the node is empty; fill it in, or remove the row");
        }

        nodes.rows += 1;
        if nodes.rows <= SHOWN_NAMES {
            nodes.first_names.push(name.to_owned());
        }
        if is_wanted(name) {
            nodes.names.push(name);
            nodes.lines.push(line as u32);
            for ((column, &decimal), place) in
                nodes.columns.iter_mut().zip(&decimals).zip(node + 1..)
            {
                column
                    .cells
                    .push(&value(cells.get(place).map_or("", AsRef::as_ref), decimal));
            }
        }
        Ok(())
    })?;

    if nodes.rows == 0 {
        refuse!("the table has a header but no nodes; give it a row for each");
    }
    Ok(nodes)
}

fn columns(list: &ListLayout, node: usize) -> Result<Vec<NodeColumn>> {
    let width = list.widest().max(list.header.as_ref().map_or(0, Vec::len));
    if width <= node + 1 {
        refuse!("the table has only one column; give each node's name, and then its attributes");
    }

    let mut columns: Vec<NodeColumn> = Vec::new();
    for place in (node + 1..width).take(limits::ATTRIBUTES + 1) {
        let name = list.name(place);
        if columns.iter().any(|column| column.name == name) {
            refuse!("two columns are named {}; rename one", quoted(&name));
        }
        columns.push(NodeColumn::named(unguarded(&name)));
    }
    Ok(columns)
}

/// In a column of numbers with this `decimal` mark, each gets a point and loses the marks between its thousands.
fn value(cell: &str, decimal: Option<char>) -> Cow<'_, str> {
    let cell = unguarded(cell_or_gap(cell));
    let is_plain = decimal.is_none() || (decimal == Some('.') && cell.parse::<f64>().is_ok());
    if is_plain || !cell.contains(|mark: char| mark.is_ascii_digit()) {
        return cell.into();
    }
    number::value(cell, decimal).map_or(cell.into(), |number| number.to_string().into())
}
