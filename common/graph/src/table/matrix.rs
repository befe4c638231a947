//! Tells an adjacency matrix from a list, and finds its names and its values.

use foldhash::HashSet;

use super::record::{Record, TITLE_ROWS, column_of, distinct, filled, usual_width};
use super::sampled::Table;
use super::{header, number, vocabulary};
use crate::ReadOptions;

/// A table of numbers with this many columns is no edge list, unless its header says so.
const WIDE: usize = 6;
/// Nine in ten of this many first rows must hold only values. A matrix's rows are long, so no more are looked at.
const CHECKED_ROWS: usize = 50;

pub struct MatrixLayout {
    /// Rows of the sample above the matrix and its header.
    pub titles: usize,
    pub column_names: Option<Vec<String>>,
    /// The column of the rows' names.
    pub row_names: Option<usize>,
    /// The first column of values.
    pub start: usize,
    /// The number of columns of values.
    pub size: usize,
}

/// Whether the cell is struck out, as people do to a diagonal.
pub fn is_struck(cell: &str) -> bool {
    ["-", "--", "–", "—", "x", "X", "*"].contains(&cell)
}

impl MatrixLayout {
    /// The layout that the table has if it is a matrix.
    pub fn assume(table: &Table, options: &ReadOptions) -> Self {
        let usual = usual_width(&table.sample);
        let titles = match options.skip {
            Some(_) => 0,
            None => header::title_rows(&table.sample, usual),
        };
        let grid = Grid::new(&table.sample[titles..], usual, table.complete);

        let shows_header = || table.headed || grid.has_header();
        let has_header = options.header.unwrap_or_else(shows_header);
        let has_row_names = grid.has_row_names(has_header);
        let start = grid.margin + usize::from(has_row_names);

        Self {
            titles,
            column_names: has_header.then(|| grid.column_names(start)),
            row_names: has_row_names.then_some(grid.margin),
            start,
            size: grid.end.saturating_sub(start),
        }
    }

    /// The layout, if the table looks more like a matrix than an edge list.
    pub fn detect(table: &Table, options: &ReadOptions) -> Option<Self> {
        let layout = Self::assume(table, options);
        let rows = layout.rows(table);
        let cells = ValueCells {
            rows,
            start: layout.start,
            size: layout.size,
            is_square: table.complete && rows.len() == layout.size,
        };
        if !cells.are_values() {
            return None;
        }

        let is_matrix = match (&layout.column_names, layout.row_names) {
            (Some(names), Some(column)) => {
                cells.is_named_matrix(&table.sample[layout.titles], names, column)
            }
            _ => !cells.are_under_list_header(table) && cells.are_shaped_like_matrix(),
        };
        is_matrix.then_some(layout)
    }

    /// The sample's rows of values.
    pub fn rows<'a>(&self, table: &'a Table) -> &'a [Record] {
        &table.sample[self.titles + usize::from(self.column_names.is_some())..]
    }

    /// The sample's cells of values.
    pub fn cells<'a>(&self, table: &'a Table) -> impl Iterator<Item = &'a str> + Clone {
        let start = self.start;
        let rows = self.rows(table).iter();
        let cells = rows.flat_map(move |row| row.cells.iter().skip(start));
        cells.map(String::as_str)
    }
}

/// The sample below its titles, before names are told from values.
struct Grid<'a> {
    rows: &'a [Record],
    /// The columns from `margin` to `end` hold something.
    margin: usize,
    end: usize,
    /// Whether the top row has no cell above the rows' names.
    has_short_header: bool,
    is_complete: bool,
}

impl<'a> Grid<'a> {
    fn new(rows: &'a [Record], usual: usize, is_complete: bool) -> Self {
        let is_blank = |&column: &usize| column_of(rows, column).all(str::is_empty);
        let margin = (0..usual).take_while(is_blank).count();
        let fullest = rows.iter().map(|row| filled(&row.cells)).max();

        Self {
            rows,
            margin,
            end: fullest.unwrap_or(0).clamp(margin, usual),
            has_short_header: header::has_row_names(&rows[0].cells, &rows[1..]),
            is_complete,
        }
    }

    fn width(&self) -> usize {
        self.end - self.margin
    }

    fn corner(&self) -> &str {
        self.rows[0].cell(self.margin)
    }

    fn top_cells(&self) -> impl Iterator<Item = &str> {
        (self.margin..self.end).map(|column| self.rows[0].cell(column))
    }

    /// The top cells that would name columns if the first column named rows.
    fn beside_corner(&self) -> impl Iterator<Item = &str> {
        self.top_cells().skip(1)
    }

    fn has_header(&self) -> bool {
        self.has_short_header
            || self.has_names_around_corner()
            || self.has_numbered_columns()
            || !self.beside_corner().all(number::is_value)
    }

    fn has_names_around_corner(&self) -> bool {
        let below = &self.rows[1..];
        let below_corner = || column_of(below, self.margin);
        if number::is_number(self.corner())
            || !distinct(self.beside_corner())
            || !distinct(below_corner())
        {
            return false;
        }

        let mut names = below_corner().zip(self.beside_corner());
        let names_match = !below.is_empty() && names.all(|(row, column)| row == column);
        self.corner().is_empty() || names_match
    }

    fn has_numbered_columns(&self) -> bool {
        if !distinct(self.top_cells()) || !self.top_cells().all(is_digits) {
            return false;
        }

        let below = &self.rows[1..];
        if self.is_complete {
            return below.len() == self.width();
        }

        // The rows cannot be counted yet, but values repeat where names would not.
        let cells = below.iter().flat_map(|row| &row.cells).take(self.width());
        !distinct(cells.map(String::as_str))
    }

    fn has_row_names(&self, has_header: bool) -> bool {
        let body = &self.rows[usize::from(has_header)..];
        let first_column = || column_of(body, self.margin);
        if !first_column().all(number::is_value) {
            return true;
        }
        if has_header && (self.has_short_header || self.corner().is_empty()) {
            return true;
        }

        // Numbers name the rows only if the matrix would have a column too many without that.
        if !distinct(first_column()) || !first_column().all(is_digits) {
            return false;
        }
        if self.is_complete {
            return body.len() + 1 == self.width();
        }
        let is_column_name = |name| self.beside_corner().any(|column| column == name);
        has_header && first_column().all(is_column_name)
    }

    fn column_names(&self, start: usize) -> Vec<String> {
        let shift = usize::from(self.has_short_header);
        (start..self.end)
            .map(|column| self.rows[0].cell(column - shift).to_owned())
            .collect()
    }
}

fn is_digits(cell: &str) -> bool {
    cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// The cells of the sample that would be a matrix's values.
struct ValueCells<'a> {
    rows: &'a [Record],
    start: usize,
    size: usize,
    is_square: bool,
}

impl ValueCells<'_> {
    fn cell(&self, row: usize, column: usize) -> &str {
        self.rows[row].cell(self.start + column)
    }

    fn are_values(&self) -> bool {
        let holds_values = |row: &&Record| {
            let mut cells = row.cells.iter().skip(self.start);
            cells.all(|cell| number::is_value(cell) || is_struck(cell))
        };
        let checked = &self.rows[..self.rows.len().min(CHECKED_ROWS)];
        let valued = checked.iter().filter(holds_values).count();

        self.size >= 2 && checked.len() >= 2 && 10 * valued >= 9 * checked.len()
    }

    fn are_shaped_like_matrix(&self) -> bool {
        if self.size <= 2 {
            return false;
        }
        self.size >= WIDE || self.start_with_bits() || (self.is_square && self.are_regular())
    }

    /// As an edge list, this would have two nodes.
    fn start_with_bits(&self) -> bool {
        let is_bit = |cell: &str| !number::value(cell, Some('.')).is_ok_and(|value| value >= 2.0);
        let has_bits = |row| is_bit(self.cell(row, 0)) && is_bit(self.cell(row, 1));
        self.rows.len() > 2 && (0..self.rows.len()).all(has_bits)
    }

    /// Whether a square has one value all along its diagonal, or is symmetric.
    fn are_regular(&self) -> bool {
        let is_like_first = |p| self.cell(p, p) == self.cell(0, 0);
        let is_mirrored = |p| (0..p).all(|q| self.cell(p, q) == self.cell(q, p));
        (0..self.size).all(is_like_first) || (0..self.size).all(is_mirrored)
    }

    /// `node1,node2,node3` heads a list, unless a wide square of values lies below it.
    fn are_under_list_header(&self, table: &Table) -> bool {
        if self.is_square && self.size >= WIDE {
            return false;
        }
        let mut top_rows = table.sample.iter().take(TITLE_ROWS);
        top_rows.any(|row| vocabulary::ends(&row.cells).is_some())
    }

    /// For a table with `names` in its `header`, and names for its rows in `column`.
    fn is_named_matrix(&self, header: &Record, names: &[String], column: usize) -> bool {
        let row_names = || column_of(self.rows, column);
        let known: HashSet<&str> = names.iter().map(String::as_str).collect();
        let matching = row_names().filter(|name| known.contains(name)).count();
        let by_number = row_names().all(number::is_number);

        // In a narrow table, numbers may match by chance.
        let match_is_evidence = self.is_square || !by_number || self.size >= WIDE;
        if match_is_evidence && 2 * matching > self.rows.len() && distinct(row_names()) {
            return true;
        }
        if vocabulary::ends(&header.cells).is_some() {
            return false;
        }

        let has_blank_corner = header.cell(column).is_empty();
        self.are_shaped_like_matrix() || (self.size > 2 && has_blank_corner && !by_number)
    }
}
