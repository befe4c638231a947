//! Tells a matrix's names from its values.

use super::record::{Record, column_of, distinct, filled};
use super::{header, number, vocabulary};

/// The sample below its titles, before names are told from values.
pub struct Grid<'a> {
    rows: &'a [Record],
    /// The columns from `margin` to `end` hold something.
    pub margin: usize,
    pub end: usize,
    /// Whether the top row has no cell above the rows' names.
    has_short_header: bool,
    is_complete: bool,
}

impl<'a> Grid<'a> {
    pub fn new(rows: &'a [Record], usual: usize, is_complete: bool) -> Self {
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

    fn top_cells(&self) -> impl Iterator<Item = &str> + Clone {
        (self.margin..self.end).map(|column| self.rows[0].cell(column))
    }

    /// The top cells that would name columns if the first column named rows.
    fn beside_corner(&self) -> impl Iterator<Item = &str> + Clone {
        self.top_cells().skip(1)
    }

    pub fn has_header(&self) -> bool {
        self.has_short_header
            || self.has_names_around_corner()
            || self.has_numbered_columns()
            || are_names(self.beside_corner())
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

    pub fn has_row_names(&self, has_header: bool) -> bool {
        let body = &self.rows[usize::from(has_header)..];
        let first_column = || column_of(body, self.margin);
        if are_names(first_column()) {
            return true;
        }
        if has_header && (self.has_short_header || self.corner().is_empty()) {
            return true;
        }

        // Numbers name the rows only if the matrix would have a column too many without that.
        if !distinct(first_column()) || !first_column().all(is_digits) {
            return false;
        }
        let is_square = self.is_complete && body.len() == self.width();
        if has_header && !is_square && vocabulary::mentions(self.corner(), vocabulary::NODE) {
            return true;
        }
        if self.is_complete {
            return body.len() + 1 == self.width();
        }
        let is_column_name = |name| self.beside_corner().any(|column| column == name);
        has_header && first_column().all(is_column_name)
    }

    pub fn column_names(&self, start: usize) -> Vec<String> {
        let shift = usize::from(self.has_short_header);
        (start..self.end)
            .map(|column| self.rows[0].cell(column - shift).to_owned())
            .collect()
    }
}

fn is_digits(cell: &str) -> bool {
    cell.bytes().all(|byte| byte.is_ascii_digit())
}

/// Whether these cells are names, and not values with a slip among them. Values repeat, and names do not.
fn are_names<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    let is_word = |cell: &&str| !number::is_value(cell) && !is_mark(cell);
    let words = cells.clone().filter(is_word).count();
    let has_text = !cells.clone().all(number::is_value);
    2 * words >= cells.clone().count().max(1) || (has_text && distinct(cells))
}

/// What people write for a link.
pub fn is_mark(cell: &str) -> bool {
    ["x", "X", "*", "+", "✓", "✔", "•", "●"].contains(&cell)
}
