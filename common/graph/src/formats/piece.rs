//! Reads some bytes of an edge list, in a layout that was judged from its start.

use std::io::{BufRead, BufReader, Read};
use std::ops::Range;

use super::dispatch::{matrix_layout, text_format};
use super::edge_list::{RowCounts, RowReader};
use super::recognise;
use crate::error::{Result, refuse, refuse_at};
use crate::files::is_archive;
use crate::input::{Bytes, HEAD_BYTES, Lines, Text};
use crate::source::{self, Source};
use crate::table::{AmbiguousLines, Body, Delimited, Dialect, Table, columns, split};
use crate::text::listed;
use crate::{Builder, Format, InputFile, ReadOptions, Reading};

/// How every piece of an edge list is read.
pub struct Layout {
    pub reader: RowReader,
    /// `None` for Parquet.
    dialect: Option<Dialect>,
    /// Whether it was judged from two rows or more.
    pub has_rows: bool,
}

/// What the rows of a piece leave to be said, with lines counted from the piece's first.
#[derive(Clone, Copy, Default)]
pub struct Outcome {
    pub lines: usize,
    pub ambiguous: AmbiguousLines,
    /// Whether the file was cut where it cannot be: in quotes, in its heading, or in text whose
    /// encoding only the whole of it shows.
    pub is_miscut: bool,
}

fn start_of(file: &InputFile) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    let range = 0..file.content.size().min(HEAD_BYTES);
    file.content.read(range)?.read_to_end(&mut start)?;
    Ok(start)
}

/// The start of the first line that begins at this byte or later.
fn line_start(file: &InputFile, at: u64) -> Result<u64> {
    let size = file.content.size();
    if at == 0 || at == size {
        return Ok(at);
    }
    let mut rest = BufReader::new(file.content.read(at - 1..size)?);
    Ok(at - 1 + rest.skip_until(b'\n')? as u64)
}

impl Layout {
    /// `None` unless the file is an edge list, as text or as Parquet.
    pub fn judge(file: &InputFile, is_whole: bool, builder: &mut Builder) -> Result<Option<Self>> {
        let Builder {
            options, reading, ..
        } = builder;
        let mut table = match source::binary_format(&start_of(file)?, options) {
            Some(Format::Parquet) => {
                recognise::check_options(Format::Parquet, options)?;
                source::open_parquet(&file.content, 0..file.content.size())?.0
            }
            Some(_) => return Ok(None),
            None => {
                let bytes = Bytes::new(file.whole()?)?;
                if is_archive(bytes.head()) {
                    return Ok(None);
                }
                match source::open(bytes, options, reading)? {
                    Source::Text(text)
                        if text_format(&text, &file.name, options)? == Format::Edges =>
                    {
                        Table::from_text(text, options, reading)?
                    }
                    _ => return Ok(None),
                }
            }
        };
        if matrix_layout(&table, options)?.is_some() {
            return Ok(None);
        }
        table.complete &= is_whole;

        let layout = Self {
            reader: RowReader::new(&table, builder)?,
            has_rows: table.sample.len() > 1,
            dialect: match table.body {
                Body::Text(rows) => Some(rows.dialect),
                Body::Records(_) => None,
            },
        };
        if layout.dialect.is_none() {
            builder.reading.format.insert_str(0, "Parquet ");
        }
        Ok(Some(layout))
    }

    pub fn can_cut(&self, file: &InputFile, options: &ReadOptions) -> Result<bool> {
        Ok(self.dialect.is_none()
            || Text::can_be_cut(&start_of(file)?, options.encoding.as_deref()))
    }
}

/// The rows that begin in a range of a file's bytes.
pub struct Piece<'a> {
    pub file: &'a InputFile,
    pub range: Range<u64>,
    pub layout: &'a Layout,
    /// Whether the layout was judged from this file.
    pub is_model: bool,
}

impl Piece<'_> {
    /// The outcome is filled in even if a row is refused. `of_text` hears of the encoding.
    pub fn read(
        &self,
        builder: &mut Builder,
        counts: &mut RowCounts,
        outcome: &mut Outcome,
        of_text: &mut Reading,
    ) -> Result<()> {
        let reader = &self.layout.reader;
        let Some(dialect) = &self.layout.dialect else {
            let (table, rows) = source::open_parquet(&self.file.content, self.range.clone())?;
            if table.sample[0].cells != reader.header {
                refuse!("{}", self.other_columns());
            }
            outcome.lines = rows;
            return reader.read_in_turn(table, builder, counts);
        };

        let options = &builder.options;
        let text = self.text(options.encoding.as_deref())?;
        let first = match self.range.start {
            0 if self.is_model => reader.first_line,
            0 => self.first_line(text.head(), dialect, options)?,
            _ => 1,
        };
        let mut rows = Delimited::resume(Lines::new(text), dialect.clone());
        let result = reader.read_text(&mut rows, first, builder, counts);

        let text = rows.text();
        let size = self.file.content.size();
        let ends_badly = rows.is_left_open || text.lines() < first - 1;
        *outcome = Outcome {
            lines: text.lines(),
            ambiguous: rows.ambiguous,
            is_miscut: (self.range.end < size && ends_badly)
                || (self.range != (0..size) && text.is_in_guessed_code_page()),
        };
        text.report(of_text);
        result
    }

    fn text(&self, encoding: Option<&str>) -> Result<Text> {
        let start = line_start(self.file, self.range.start)?;
        let end = line_start(self.file, self.range.end)?;
        let stream = self.file.content.read(start..end)?;
        match start {
            0 => Text::new(Bytes::new(stream)?, encoding),
            _ => Text::resumed(Bytes::plain(stream)?, &start_of(self.file)?, encoding),
        }
    }

    /// Of another part than the model. It may repeat the header, but not have one of its own.
    fn first_line(&self, head: &str, dialect: &Dialect, options: &ReadOptions) -> Result<usize> {
        let header = &self.layout.reader.header;
        let skipped = options.skip.unwrap_or(0);
        let top = split::line(head.lines().nth(skipped).unwrap_or(""), dialect.separator);
        if header.is_empty() || top.iter().all(String::is_empty) {
            return Ok(skipped + 1);
        }
        if top == *header {
            return Ok(skipped + 2);
        }
        if top
            .iter()
            .any(|cell| !cell.is_empty() && header.contains(cell))
            && columns::is_header(&top, options)
            || top.iter().all(|cell| header.contains(cell))
        {
            refuse_at!(skipped + 1, "{}", self.other_columns());
        }
        Ok(skipped + 1)
    }

    fn other_columns(&self) -> String {
        let names = listed(&self.layout.reader.header);
        format!("the columns are not {names}, as in the other parts; write all parts alike")
    }
}
