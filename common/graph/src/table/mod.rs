//! Tables, whether text, Excel or Parquet. A table's layout is judged from its first rows; the rest is streamed.

pub mod columns;
mod delimited;
mod dialect;
mod dictionary;
pub mod edges;
pub mod header;
pub mod matrix;
pub mod number;
mod preamble;
pub mod split;
pub mod vocabulary;

use std::borrow::Cow;
use std::collections::BTreeMap;

use self::delimited::Delimited;
use crate::error::{Result, refuse};
use crate::input::Text;
use crate::{Builder, Format, ReadOptions, Reading, Separator};

/// The rows from which a layout is judged.
const SAMPLE: usize = 1000;
/// How far down a header is looked for.
const TITLE_ROWS: usize = 30;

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
}

pub struct Table {
    /// The comment lines above the first row.
    pub comments: Vec<String>,
    /// The first rows; never empty.
    pub sample: Vec<Record>,
    /// Whether the sample is the whole table.
    pub complete: bool,
    /// Whether the format itself makes the first row a header.
    pub headed: bool,
    body: Body,
}

enum Body {
    Text(Box<Delimited>),
    /// The sample, and then the rest.
    Records(Box<dyn Iterator<Item = Result<Record>>>),
}

impl Table {
    pub fn from_text(text: Text, options: &ReadOptions, reading: &mut Reading) -> Result<Self> {
        let (rows, head) = Delimited::open(text, options, reading)?;
        if head.sample.is_empty() {
            refuse!("the file has no rows, only comments or blank lines");
        }
        let body = Body::Text(Box::new(rows));
        Ok(Self {
            comments: head.comments,
            sample: head.sample,
            complete: head.complete,
            headed: false,
            body,
        })
    }

    pub fn from_records(
        records: impl Iterator<Item = Result<Record>> + 'static,
        headed: bool,
    ) -> Result<Self> {
        let mut records = records.filter(|record| {
            !record
                .as_ref()
                .is_ok_and(|record| filled(&record.cells) == 0)
        });
        let sample: Vec<Record> = records.by_ref().take(SAMPLE).collect::<Result<_>>()?;
        if sample.is_empty() {
            refuse!("the table is empty");
        }
        let body = Body::Records(Box::new(sample.clone().into_iter().map(Ok).chain(records)));
        Ok(Self {
            comments: Vec::new(),
            complete: sample.len() < SAMPLE,
            sample,
            headed,
            body,
        })
    }

    pub fn separator(&self) -> Option<Separator> {
        match &self.body {
            Body::Text(rows) => Some(rows.dialect.separator),
            Body::Records(_) => None,
        }
    }

    /// The decimal mark: the user's, or the one that `cells` show, or the comma that goes with semicolons.
    pub fn decimal<'a>(
        &self,
        options: &ReadOptions,
        cells: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<char> {
        let has_comma = cells.clone().any(|cell| cell.contains(','));
        let by_custom =
            (self.separator() == Some(Separator::SEMICOLON) && has_comma).then_some(',');
        options
            .decimal
            .or_else(|| number::decimal_mark(cells))
            .or(by_custom)
    }

    /// Visits the rows from line `first` on, in order. An error from `visit` is given the row's line.
    pub fn for_each(self, first: usize, reading: &mut Reading, visit: &mut Visit) -> Result<()> {
        match self.body {
            Body::Text(mut rows) => {
                rows.for_each(first, visit)?;
                rows.account(reading);
            }
            Body::Records(records) => {
                for record in records {
                    let Record { line, cells } = record?;
                    if line >= first {
                        let cells: Vec<Cow<str>> = cells.into_iter().map(Cow::Owned).collect();
                        visit(line, &cells).map_err(|error| error.at(line))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Reads the table as an edge list or as an adjacency matrix, whichever it is.
    pub fn read_network(self, builder: &mut Builder) -> Result<()> {
        let options = &builder.options;
        let columns = [
            &options.source,
            &options.target,
            &options.weight,
            &options.relation,
            &options.replicate,
        ];
        let names_columns = columns
            .iter()
            .any(|column| column.as_deref().is_some_and(|name| name != "none"));
        let layout = match options.format {
            Some(Format::Matrix) if names_columns => {
                refuse!("a matrix has no columns to choose; leave such options out")
            }
            Some(Format::Matrix) => Some(matrix::Layout::assume(&self, options)),
            Some(Format::Edges | Format::Ncol) => None,
            _ if names_columns => None,
            _ => matrix::Layout::detect(&self, options),
        };
        match layout {
            Some(layout) => matrix::read(self, layout, builder),
            None => edges::read(self, builder),
        }
    }
}

/// The number of cells up to the last that is not blank.
#[inline]
pub fn filled<S: AsRef<str>>(cells: &[S]) -> usize {
    cells
        .iter()
        .rposition(|cell| !cell.as_ref().is_empty())
        .map_or(0, |last| last + 1)
}

/// Whether no cell is blank or given twice.
fn distinct<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = foldhash::HashSet::default();
    cells.all(|cell| !cell.is_empty() && seen.insert(cell))
}

/// The commonest of `widths`; of those equally common, the earliest.
fn modal(widths: impl Iterator<Item = usize>) -> Option<usize> {
    let mut counts = BTreeMap::new();
    for (order, width) in widths.enumerate() {
        counts
            .entry(width)
            .or_insert((0, std::cmp::Reverse(order)))
            .0 += 1;
    }
    counts
        .into_iter()
        .max_by_key(|&(_, rank)| rank)
        .map(|(width, _)| width)
}
