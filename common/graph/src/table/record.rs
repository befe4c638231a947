//! A table's rows, and their shapes.

use std::borrow::Cow;
use std::cmp::Reverse;
use std::collections::BTreeMap;

use crate::error::{Result, refuse};
use crate::text::counted;

/// The rows from which a layout is judged.
pub const SAMPLE_ROWS: usize = 4000;
/// How far down a header is looked for.
pub const TITLE_ROWS: usize = 30;

/// Takes a row's line and cells.
pub type Visit<'a> = dyn FnMut(usize, &[Cow<str>]) -> Result<()> + 'a;

/// A row that is not blank.
#[derive(Clone)]
pub struct Record {
    pub line: usize,
    pub cells: Vec<String>,
}

impl Record {
    /// Empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    /// The cells that are not blank.
    pub fn words(&self) -> impl Iterator<Item = &str> {
        let cells = self.cells.iter().map(String::as_str);
        cells.filter(|cell| !cell.is_empty())
    }
}

/// A row has at least `least` fields, and none but blank ones past `most`.
#[derive(Clone, Copy)]
pub struct Width {
    pub least: usize,
    pub most: usize,
}

impl Width {
    pub const ANY: Self = Self {
        least: 0,
        most: usize::MAX,
    };

    pub fn exactly(fields: usize) -> Self {
        Self {
            least: fields,
            most: fields,
        }
    }

    #[inline]
    pub fn check<S: AsRef<str>>(self, cells: &[S]) -> Result<()> {
        if cells.len() < self.least || (cells.len() > self.most && filled(cells) > self.most) {
            refuse!(
                "the row has {}, not {}; mend it, \
                 put quotes around a name that holds the separator, or give --separator",
                counted(cells.len(), "field"),
                self.least
            );
        }
        Ok(())
    }
}

/// The number of cells up to the last that is not blank.
#[inline]
pub fn filled<S: AsRef<str>>(cells: &[S]) -> usize {
    let last = cells.iter().rposition(|cell| !cell.as_ref().is_empty());
    last.map_or(0, |last| last + 1)
}

/// One column of these rows.
pub fn column_of(rows: &[Record], column: usize) -> impl Iterator<Item = &str> + Clone {
    rows.iter().map(move |row| row.cell(column))
}

/// Whether no cell is blank or given twice.
pub fn distinct<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = foldhash::HashSet::default();
    cells.all(|cell| !cell.is_empty() && seen.insert(cell))
}

/// The commonest number of cells in these rows; 0 if there are none.
pub fn usual_width(rows: &[Record]) -> usize {
    commonest(rows.iter().map(|row| row.cells.len()))
}

/// The commonest of `widths`; of those equally common, the earliest; and 0 if there are none.
pub fn commonest(widths: impl Iterator<Item = usize>) -> usize {
    let mut ranks = BTreeMap::new();
    for (order, width) in widths.enumerate() {
        let (count, _) = ranks.entry(width).or_insert((0, Reverse(order)));
        *count += 1;
    }

    let best = ranks.into_iter().max_by_key(|&(_, rank)| rank);
    best.map_or(0, |(width, _)| width)
}
