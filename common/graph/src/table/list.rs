//! Finds where a list's rows begin, below any title and header, and how many fields each must have.

use super::column_set::ColumnSet;
use super::record::{Record, TITLE_ROWS, Width, column_of, filled, usual_width};
use super::sampled::Table;
use super::{header, number, sizes, split, vocabulary};
use crate::error::{Result, refuse};
use crate::text::{counted, listed, quoted};
use crate::{ReadOptions, Reading, Separator};

/// Recognises a header by its words.
type IsKnownHeader<'a> = &'a dyn Fn(&[String]) -> bool;

pub struct ListLayout<'a> {
    /// One name a column.
    pub header: Option<Vec<String>>,
    /// The sample's rows below the header.
    pub rows: &'a [Record],
    /// The first line to read.
    pub first_line: usize,
    pub width: Width,
    /// Whether the sample has all rows.
    pub is_complete: bool,
}

impl<'a> ListLayout<'a> {
    pub fn find(
        table: &'a Table,
        options: &ReadOptions,
        is_known: IsKnownHeader,
        reading: &mut Reading,
    ) -> Self {
        Self {
            is_complete: table.complete,
            ..Self::below_titles(table, options, is_known, reading)
        }
    }

    /// Passes over a first line that gives the numbers of nodes and links.
    pub fn skip_sizes(&mut self, reading: &mut Reading) {
        if self.header.is_none() && sizes::is_size_line(self.rows, self.is_complete) {
            let line = self.first_line;
            reading.note(format!(
                "line {line} is taken for the network's size (--skip 0 reads it as a link)"
            ));
            self.rows = &self.rows[1..];
            self.first_line = self.rows[0].line;
        }
    }

    fn below_titles(
        table: &'a Table,
        options: &ReadOptions,
        is_known: IsKnownHeader,
        reading: &mut Reading,
    ) -> Self {
        let usual = usual_width(&table.sample);
        let (titles, has_known_header) = find_top(table, options, usual, is_known);
        if titles > 0 {
            report_titles(&table.sample[0], titles, has_known_header, reading);
        }

        let rows = &table.sample[titles..];
        let top = &rows[0];
        let line = top.line;

        match options.header {
            Some(true) => return Self::with_header(rows, reading),
            Some(false) => return Self::without_header(rows, usual, None, reading),
            None if table.headed || has_known_header => return Self::with_header(rows, reading),
            None => {}
        }
        if let Some(names) = header_in_comment(table, usual, is_known) {
            return Self::without_header(rows, usual, Some(names), reading);
        }

        if header::stands_out(top, &rows[1..]) || header::names_two_kinds(top, &rows[1..]) {
            reading.note(format!(
                "line {line} is taken for a header (--no-header reads it as a link)"
            ));
            return Self::with_header(rows, reading);
        }
        let is_csv = table.separator() == Some(Separator(b','));
        if is_known(&top.cells) || (is_csv && header::may_be_default_names(top, &rows[1..])) {
            reading.warn(format!(
                "line {line} was read as a link; if it is a header, give --header"
            ));
        }
        Self::without_header(rows, usual, None, reading)
    }

    /// The first of `rows` is the header.
    fn with_header(rows: &'a [Record], reading: &mut Reading) -> Self {
        reading.header = Some(true);
        let top = &rows[0];
        let below = &rows[1..];

        let mut names = top.cells.clone();
        if header::has_row_names(&names, below) {
            names.insert(0, String::new());
        }

        Self {
            width: Width {
                least: filled(&names),
                most: names.len(),
            },
            header: Some(names),
            is_complete: false,
            rows: below,
            first_line: below.first().map_or(top.line + 1, |row| row.line),
        }
    }

    /// All of `rows` are data, though a comment may name their columns.
    fn without_header(
        rows: &'a [Record],
        usual: usize,
        names: Option<Vec<String>>,
        reading: &mut Reading,
    ) -> Self {
        reading.header = Some(names.is_some());
        let regular = rows.iter().filter(|row| row.cells.len() == usual);
        let fullest = regular.map(|row| filled(&row.cells)).max();

        Self {
            header: names,
            is_complete: false,
            rows,
            first_line: rows[0].line,
            width: Width {
                least: fullest.unwrap_or(usual),
                most: usual,
            },
        }
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        column_of(self.rows, column)
    }

    /// The same for a column that may not exist, and is then blank.
    pub fn column_or_blank(&self, column: Option<usize>) -> impl Iterator<Item = &'a str> + Clone {
        self.column(column.unwrap_or(usize::MAX))
    }

    /// Whether no cell of the column can be read as a value.
    pub fn is_text(&self, column: usize) -> bool {
        !self.column(column).any(number::is_value)
    }

    fn heading(&self, column: usize) -> Option<&String> {
        self.header.as_ref()?.get(column)
    }

    /// The column's name in the header, or else its number.
    pub fn name(&self, column: usize) -> String {
        match self.heading(column) {
            Some(name) if !name.is_empty() => name.clone(),
            _ => format!("column {}", column + 1),
        }
    }

    /// The column named by the earliest of `words` that the header has.
    pub fn named(&self, words: &[&str]) -> Option<usize> {
        vocabulary::column(self.header.as_deref()?, words)
    }

    /// The column that the user means, by name or by number.
    pub fn choose(&self, option: &str, wanted: &str) -> Result<usize> {
        let columns = self.widest();
        if let Ok(number) = wanted.parse::<usize>()
            && (1..=columns).contains(&number)
        {
            return Ok(number - 1);
        }

        let header = self.header.as_deref().unwrap_or(&[]);
        let exact = header.iter().position(|name| name == wanted);
        if let Some(column) = exact.or_else(|| self.named(&[&vocabulary::plain(wanted)])) {
            return Ok(column);
        }

        let wanted = quoted(wanted);
        if header.is_empty() {
            refuse!(
                "{option} {wanted} is no column; give a number from 1 to {columns}, or --header"
            );
        }
        let names = listed(header);
        refuse!("{option} {wanted} is no column; there are {names}")
    }

    /// The same for several: `2,4`, `2..5`, or `2..` to the end of each row.
    pub fn choose_set(&self, option: &str, wanted: &str) -> Result<ColumnSet> {
        if self.header.iter().flatten().any(|name| name == wanted)
            || !(wanted.contains(',') || wanted.contains(".."))
        {
            return self.choose(option, wanted).map(ColumnSet::one);
        }

        let mut listed = Vec::new();
        for part in wanted.split(',') {
            let (first, last) = part.split_once("..").unwrap_or((part, part));
            let first = self.choose(option, first)?;
            let last = if last.is_empty() {
                first
            } else {
                self.choose(option, last)?
            };
            listed.extend(first.min(last)..=last.max(first));
        }
        listed.sort_unstable();
        listed.dedup();
        Ok(ColumnSet {
            listed,
            is_open: wanted.ends_with(".."),
        })
    }

    /// The fields of the longest row, which in a ragged list is more than the usual.
    pub fn widest(&self) -> usize {
        self.rows
            .iter()
            .map(|row| filled(&row.cells))
            .fold(self.width.most, usize::max)
    }

    /// Whether the header leaves a column without a name, as that of pandas' and R's row numbers.
    pub fn is_unnamed(&self, column: usize) -> bool {
        self.heading(column)
            .is_some_and(|name| name.is_empty() || name.starts_with("Unnamed: "))
    }

    /// The columns that hold something, but for leading row numbers.
    pub fn content(&self) -> Vec<usize> {
        let has_content = |&column: &usize| {
            self.rows.is_empty() || self.column(column).any(|cell| !cell.is_empty())
        };
        let mut columns: Vec<usize> = (0..self.width.most).filter(has_content).collect();

        while columns.len() > 2 && self.is_index(columns[0], &columns[1..3]) {
            columns.remove(0);
        }
        columns
    }

    fn is_index(&self, column: usize, next: &[usize]) -> bool {
        match self.heading(column) {
            Some(_) if self.is_unnamed(column) => true,
            Some(name) => vocabulary::is_index(name) && self.counts_rows(column),
            None => self.counts_rows(column) && next.iter().all(|&other| self.is_text(other)),
        }
    }

    /// Whether the column runs 0, 1, 2 or 1, 2, 3.
    pub fn counts_rows(&self, column: usize) -> bool {
        let counts_from = |start: usize| {
            let mut cells = self.column(column).zip(start..);
            cells.all(|(cell, row)| cell.parse() == Ok(row))
        };
        counts_from(0) || counts_from(1)
    }
}

/// The number of title rows, and whether the row below them is a header in known words.
fn find_top(
    table: &Table,
    options: &ReadOptions,
    usual: usize,
    is_known: IsKnownHeader,
) -> (usize, bool) {
    let sample = &table.sample;
    let may_have_titles = options.skip.is_none() && !table.headed;
    let reach = if may_have_titles { TITLE_ROWS } else { 1 };

    if options.header != Some(false) {
        for (at, row) in sample.iter().enumerate().take(reach) {
            if is_known(&row.cells) && header::is_placed_as_header(sample, at, usual) {
                return (at, true);
            }
        }
    }

    if may_have_titles {
        (header::title_rows(sample, usual), false)
    } else {
        (0, false)
    }
}

fn report_titles(first: &Record, count: usize, is_certain: bool, reading: &mut Reading) {
    let rows = counted(count, "title row");
    let title = quoted(&Vec::from_iter(first.words()).join(" "));
    let skipped = format!("skipped {rows} above the table, from {title}");

    if is_certain {
        reading.note(skipped);
    } else {
        reading.warn(skipped + "; --skip 0 reads them");
    }
}

/// A header written as the last comment, as by SNAP and NumPy.
fn header_in_comment(table: &Table, width: usize, is_known: IsKnownHeader) -> Option<Vec<String>> {
    let text = table.comments.last()?.trim_start_matches(['#', '%', ' ']);
    [table.separator()?, Separator::SPACE]
        .into_iter()
        .map(|separator| split::line(text, separator))
        .find(|names| names.len() == width && is_known(names))
}
