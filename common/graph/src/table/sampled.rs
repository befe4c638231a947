//! A table: a sample of its first rows, and a stream of all of them.

use std::borrow::Cow;

use super::delimited::Delimited;
use super::number;
use super::record::{Record, SAMPLE_ROWS, Visit, filled};
use crate::error::{Result, refuse};
use crate::input::Text;
use crate::{ReadOptions, Reading, Separator};

pub struct Table {
    /// The comment lines above the first row.
    pub comments: Vec<String>,
    /// The first rows; never empty.
    pub sample: Vec<Record>,
    /// Whether the sample is the whole table.
    pub complete: bool,
    /// Whether the format itself makes the first row a header.
    pub headed: bool,
    pub body: Body,
}

pub enum Body {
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

        Ok(Self {
            comments: head.comments,
            sample: head.sample,
            complete: head.complete,
            headed: false,
            body: Body::Text(Box::new(rows)),
        })
    }

    pub fn from_records(
        records: impl Iterator<Item = Result<Record>> + 'static,
        headed: bool,
    ) -> Result<Self> {
        let mut records = records.filter(|record| match record {
            Ok(record) => filled(&record.cells) > 0,
            Err(_) => true,
        });
        let sample: Vec<Record> = records.by_ref().take(SAMPLE_ROWS).collect::<Result<_>>()?;
        if sample.is_empty() {
            refuse!("the table is empty");
        }

        let all = sample.clone().into_iter().map(Ok).chain(records);
        Ok(Self {
            comments: Vec::new(),
            complete: sample.len() < SAMPLE_ROWS,
            sample,
            headed,
            body: Body::Records(Box::new(all)),
        })
    }

    pub fn separator(&self) -> Option<Separator> {
        match &self.body {
            Body::Text(rows) => Some(rows.dialect.separator),
            Body::Records(_) => None,
        }
    }

    /// Whether `->` parts the fields.
    pub fn has_arrow(&self) -> bool {
        matches!(&self.body, Body::Text(rows) if rows.dialect.wrapping.has_arrow)
    }

    /// The decimal mark: the user's, or the one that `cells` show, or the comma that goes with semicolons.
    pub fn decimal<'a>(
        &self,
        options: &ReadOptions,
        mut cells: impl Iterator<Item = &'a str> + Clone,
    ) -> Option<char> {
        let shown = || number::decimal_mark(cells.clone());
        if let Some(mark) = options.decimal.or_else(shown) {
            return Some(mark);
        }

        let has_comma = cells.any(|cell| cell.contains(','));
        (has_comma && self.separator() == Some(Separator::SEMICOLON)).then_some(',')
    }

    /// Visits the rows from line `first` on, in order. An error from `visit` is given the row's line.
    pub fn for_each(self, first: usize, reading: &mut Reading, visit: &mut Visit) -> Result<()> {
        match self.body {
            Body::Text(mut rows) => {
                rows.for_each(first, visit)?;
                rows.report(reading);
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
}
