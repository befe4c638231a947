//! Tells an adjacency matrix from a list, and finds its names and its values.

use std::cmp::Ordering;

use foldhash::HashSet;

use super::grid::{Grid, is_mark};
use super::profile::{Kinship, Profile};
use super::record::{Record, TITLE_ROWS, Width, column_of, distinct, usual_width};
use super::sampled::Table;
use super::{header, number, vocabulary};
use crate::ReadOptions;

/// A table of numbers with this many columns is no edge list, unless its header says so.
const WIDE: usize = 6;
/// Nine in ten of this many first rows must hold only values. A matrix's rows are long, so no more are looked at.
const CHECKED_ROWS: usize = 50;

/// A table of ties has at least this part of its cells at 0. A column of nodes has less.
pub const SPARSE: f64 = 0.15;

#[derive(Default)]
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
    /// The names of the columns beside the values that hold remarks or sums.
    pub passed_over: Vec<String>,
    /// The fields of a row, if they are more than the values need.
    pub fields: usize,
    /// Where one triangle is left empty, how its cells' columns compare with their rows.
    pub empty_half: Option<Ordering>,
}

/// A cell's value. People leave zeros blank or strike them out, and tick links.
pub fn cell_value(cell: &str, decimal: Option<char>) -> crate::error::Result<f64> {
    match cell {
        "" => Ok(0.0),
        _ => number::value(cell, decimal).or_else(|error| match cell {
            _ if is_mark(cell) => Ok(1.0),
            _ if is_struck(cell) => Ok(0.0),
            _ => Err(error),
        }),
    }
}

fn is_cell_value(cell: &str) -> bool {
    cell_value(cell, Some('.')).is_ok()
}

fn is_zero(cell: &str) -> bool {
    cell_value(cell, Some('.')).is_ok_and(|value| value == 0.0)
}

/// Whether the cell is struck out, as people do to a diagonal.
pub fn is_struck(cell: &str) -> bool {
    ["-", "--", "–", "—", "x", "X", "*"].contains(&cell)
}

impl MatrixLayout {
    /// The layout that the table has if it is a matrix.
    pub fn assume(table: &Table, options: &ReadOptions) -> Self {
        let triangle = triangle_width(&table.sample);
        let usual = triangle.unwrap_or_else(|| usual_width(&table.sample));
        let titles = match options.skip {
            _ if triangle.is_some() => 0,
            Some(_) => 0,
            None => header::title_rows(&table.sample, usual),
        };
        let grid = Grid::new(&table.sample[titles..], usual, table.complete);

        let shows_header = || table.headed || grid.has_header();
        let has_header = options.header.unwrap_or_else(shows_header);
        let has_row_names = grid.has_row_names(has_header);
        let start = grid.margin + usize::from(has_row_names);

        let mut layout = Self {
            titles,
            column_names: has_header.then(|| grid.column_names(start)),
            row_names: has_row_names.then_some(grid.margin),
            start,
            size: grid.end.saturating_sub(start),
            fields: grid.end,
            ..Self::default()
        };
        layout.trim(table);
        layout.empty_half = layout
            .find_empty_half(table)
            .filter(|_| options.directed != Some(true));
        layout
    }

    /// Takes what is no node's column off both sides: the rows' names, remarks, and sums.
    fn trim(&mut self, table: &Table) {
        let rows = self.rows(table);
        while self.size > 3 && rows.len() > 2 {
            let last = self.start + self.size - 1;
            let place = if is_text(rows, last) || holds_sums(rows, self.start, last) {
                self.size - 1
            } else if is_text(rows, self.start) && self.column_names.is_some() {
                0
            } else {
                return;
            };

            // Remarks are passed over only where the other columns are known for nodes.
            let column = self.start + place;
            let names_rows = self.names_columns(rows, column);
            let is_known = self
                .row_names
                .is_some_and(|names| self.names_columns(rows, names));
            let is_sum = !is_text(rows, column) && self.column_names.is_some();
            if names_rows && !is_known {
                self.row_names = Some(column);
            } else if is_known || is_sum {
                self.passed_over
                    .extend(self.column_names.as_ref().map(|names| names[place].clone()));
            } else {
                return;
            }

            if let Some(names) = &mut self.column_names {
                names.remove(place);
            }
            self.start += usize::from(place == 0);
            self.size -= 1;
        }
    }

    /// Whether a column's cells differ, and most are the names of columns.
    fn names_columns(&self, rows: &[Record], column: usize) -> bool {
        let known: HashSet<&str> = self
            .column_names
            .iter()
            .flatten()
            .map(String::as_str)
            .collect();
        let matching = column_of(rows, column)
            .filter(|name| known.contains(name))
            .count();
        2 * matching > rows.len() && distinct(column_of(rows, column))
    }

    /// The triangle that holds only blanks or `NA`, where the other is filled in, zeros and all.
    fn find_empty_half(&self, table: &Table) -> Option<Ordering> {
        let rows = self.rows(table);
        let cells_of = |half: Ordering| {
            let of_row = move |(p, row): (usize, &'_ Record)| {
                let columns = (0..self.size).filter(move |q| q.cmp(&p) == half);
                columns
                    .map(|q| {
                        number::is_absent(row.cell(self.start + q))
                            || is_struck(row.cell(self.start + q))
                    })
                    .collect::<Vec<bool>>()
            };
            rows.iter()
                .take(self.size.min(CHECKED_ROWS))
                .enumerate()
                .flat_map(of_row)
                .collect::<Vec<bool>>()
        };
        let is_empty_half = |half: &Ordering| {
            let other = cells_of(half.reverse());
            let filled = other.iter().filter(|&&is_absent| !is_absent).count();
            cells_of(*half).iter().all(|&is_absent| is_absent) && 10 * filled >= 9 * other.len()
        };
        let may_be_square = self.size > 2 && rows.len() > 2 && rows.len() <= self.size + 1;
        [Ordering::Greater, Ordering::Less]
            .into_iter()
            .find(is_empty_half)
            .filter(|_| may_be_square)
    }

    /// Rows may stop short of a remark, or of an empty triangle.
    pub fn width(&self) -> Width {
        let end = self.start + self.size;
        Width {
            least: match self.empty_half {
                Some(Ordering::Greater) => self.start,
                _ => end.max(self.row_names.map_or(0, |column| column + 1)),
            },
            most: end.max(self.fields),
        }
    }

    /// The part of the sample's cells that are 0 or blank, in some of the columns of values.
    pub fn zeros(&self, table: &Table, columns: std::ops::Range<usize>) -> f64 {
        let rows = self.rows(table);
        let of_row = |row: &Record| {
            columns
                .clone()
                .filter(|column| is_zero(row.cell(self.start + column)))
                .count()
        };
        rows.iter().map(of_row).sum::<usize>() as f64 / (rows.len() * columns.len()).max(1) as f64
    }

    /// Whether the first two columns of values may be nodes' numbers.
    pub fn begins_with_ids(&self, table: &Table) -> bool {
        let are_ids = |column: usize| {
            let profile = Profile::new(self.rows(table), self.start + column);
            (
                profile.is_whole()
                    && profile.greatest() > 1.0
                    && self.zeros(table, column..column + 1) < SPARSE,
                profile.is_whole(),
            )
        };
        let [(first, is_first_whole), (second, is_second_whole)] = [0, 1].map(are_ids);
        self.row_names.is_none() && (first || second) && is_first_whole && is_second_whole
    }

    /// Whether two of the first columns, side by side, draw on the same numbers and never meet in a row.
    fn holds_ends(&self, table: &Table) -> bool {
        let profile = |column| Profile::new(self.rows(table), self.start + column);
        let profiles: Vec<Profile> = (0..self.size.min(WIDE)).map(profile).collect();
        let are_ends = |pair: &[Profile]| {
            let kinship = Kinship::of(&pair[0], &pair[1]);
            pair.iter().all(Profile::is_whole) && kinship.weaker >= 0.5 && kinship.loops == 0.0
        };
        self.row_names.is_none() && profiles.windows(2).any(are_ends)
    }

    /// Whether the sample shows that there are not as many rows as columns.
    pub fn is_oblong(&self, table: &Table) -> bool {
        let is_total = |row: &&Record| {
            self.row_names
                .is_some_and(|column| vocabulary::is_total(row.cell(column)))
        };
        let rows = self.rows(table);
        let totals = rows.iter().filter(is_total).count();
        rows.len() - totals > self.size || (table.complete && rows.len() < self.size)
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
        let has_own_names = layout
            .row_names
            .is_some_and(|column| layout.names_columns(rows, column));
        if !(cells.are_values() || (has_own_names && cells.are_mostly_values())) {
            return None;
        }
        let has_few_zeros = || {
            let written = layout.cells(table).filter(|cell| !cell.is_empty());
            (written.clone().filter(|cell| is_zero(cell)).count() as f64)
                < 2.0 * SPARSE * written.count() as f64
        };
        let is_ragged = rows
            .iter()
            .any(|row| row.cells.len() != rows[0].cells.len())
            && layout.empty_half.is_none();
        let is_numbered_list = (layout.is_oblong(table) || is_ragged)
            && (layout.begins_with_ids(table) || layout.holds_ends(table))
            && has_few_zeros();
        if is_numbered_list || (!has_own_names && is_series_of_ids(table, &layout)) {
            return None;
        }

        let is_matrix = match (&layout.column_names, layout.row_names) {
            (Some(names), Some(column)) => {
                let header = &table.sample[layout.titles];
                let has_ties = layout.size > 2
                    && layout.zeros(table, 0..layout.size) >= 2.0 * SPARSE
                    && !column_of(rows, column).any(number::is_number)
                    && distinct(column_of(rows, column));
                cells.is_named_matrix(header, names, column)
                    || (has_ties && vocabulary::ends(&header.cells).is_none())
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

/// The fields of the longest row, if each row has one more than the last, as in a lower triangle.
fn triangle_width(sample: &[Record]) -> Option<usize> {
    let below = sample.get(1..).filter(|below| below.len() > 3)?;
    let grows = below
        .windows(2)
        .all(|rows| rows[1].cells.len() == rows[0].cells.len() + 1);
    grows.then(|| {
        sample[0]
            .cells
            .len()
            .max(below[below.len() - 1].cells.len())
    })
}

fn is_text(rows: &[Record], column: usize) -> bool {
    let written = || column_of(rows, column).filter(|cell| !cell.is_empty());
    2 * written().filter(|cell| !is_cell_value(cell)).count() > written().count()
}

/// Whether the `last` column is the sum of those from `start` on, in every row.
fn holds_sums(rows: &[Record], start: usize, last: usize) -> bool {
    let value = |row: &Record, column| {
        cell_value(row.cell(column), Some('.'))
            .ok()
            .filter(|value| !value.is_nan())
    };
    let terms = |row: &Record| {
        (start..last)
            .filter_map(|column| value(row, column))
            .filter(|&term| term != 0.0)
            .collect::<Vec<f64>>()
    };
    let is_sum = |row: &Record| {
        let sum: f64 = terms(row).iter().sum();
        value(row, last).is_none_or(|total| (total - sum).abs() <= 0.01 * total.abs())
    };
    let rows = &rows[..rows.len().min(CHECKED_ROWS)];
    rows.iter().all(is_sum)
        && rows
            .iter()
            .any(|row| terms(row).len() > 1 && value(row, last).is_some())
}

/// `id,friend1,friend2`, with the numbers of other rows in the cells.
fn is_series_of_ids(table: &Table, layout: &MatrixLayout) -> bool {
    let (Some([first, second, ..]), Some(column)) =
        (layout.column_names.as_deref(), layout.row_names)
    else {
        return false;
    };
    let [ids, named] =
        [column, layout.start].map(|column| Profile::new(layout.rows(table), column));
    vocabulary::are_a_series(first, second)
        && named.drawn_from(&ids) >= 0.5
        && 4 * named.distinct() >= ids.distinct().max(9)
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
            row.cells
                .iter()
                .skip(self.start)
                .take(self.size)
                .all(|cell| is_cell_value(cell))
        };
        let checked = &self.rows[..self.rows.len().min(CHECKED_ROWS)];
        let valued = checked.iter().filter(holds_values).count();

        self.size >= 2 && checked.len() >= 2 && 10 * valued >= 9 * checked.len()
    }

    /// For a table that its names show to be a matrix. A cell that is no value is then a slip.
    fn are_mostly_values(&self) -> bool {
        let rows = self.rows.len().min(CHECKED_ROWS);
        let values = (0..rows).map(|p| {
            (0..self.size)
                .filter(|&q| is_cell_value(self.cell(p, q)))
                .count()
        });
        self.size >= 2 && 5 * values.sum::<usize>() >= 4 * rows * self.size
    }

    /// As an edge list, this would be full of loops at a node 0.
    fn start_with_zeros(&self) -> bool {
        let rows = self.rows.len();
        let both = (0..rows).filter(|&p| is_zero(self.cell(p, 0)) && is_zero(self.cell(p, 1)));
        both.count() as f64 >= (SPARSE * rows as f64).max(2.0)
    }

    fn are_shaped_like_matrix(&self) -> bool {
        if self.size <= 2 {
            return false;
        }
        self.size >= WIDE
            || self.start_with_bits()
            || self.start_with_zeros()
            || (self.is_square && self.are_regular())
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
        let is_no_list = self.size > 2 || self.start_with_bits();
        self.are_shaped_like_matrix() || (is_no_list && has_blank_corner && !by_number)
    }
}
