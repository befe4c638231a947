//! Reads a table with one link a row.

use std::borrow::Cow;

use crate::build::{NumberPairs, RowBatch};
use crate::error::{Result, refuse};
use crate::table::columns::{self, Columns, Place};
use crate::table::{Body, Delimited, Dialect, ListLayout, Record, Table, Width, number, preamble};
use crate::text::{counted, listed};
use crate::{Builder, Format, Reading, Tie, Values};

/// In fewer rows, it is no surprise that the first names two nodes that no other does.
const ROWS_TO_DOUBT_FIRST: usize = 4;

/// All that is needed to read one row.
pub struct RowReader {
    columns: Columns,
    width: Width,
    pub header: Vec<String>,
    pub first_line: usize,
    /// The rows that the comments declare.
    declared_rows: Option<usize>,
    decimal: Option<char>,
    bipartite: bool,
    /// The two ends of a first row that may be a header in words that are not known.
    doubtful_ends: Option<[String; 2]>,
}

#[derive(Default)]
pub struct RowCounts {
    pub links: usize,
    pub repeated_headers: usize,
    /// Rows that name one of [`RowReader::doubtful_ends`].
    pub with_doubtful_end: usize,
}

impl RowCounts {
    fn add(&mut self, more: &Self) {
        self.links += more.links;
        self.repeated_headers += more.repeated_headers;
        self.with_doubtful_end += more.with_doubtful_end;
    }
}

pub fn read(mut table: Table, builder: &mut Builder) -> Result<()> {
    let reader = RowReader::new(&table, builder)?;
    let mut counts = RowCounts::default();
    match &mut table.body {
        Body::Text(rows) => {
            reader.read_text(rows, reader.first_line, builder, &mut counts)?;
            rows.report(&mut builder.reading);
        }
        Body::Records(_) => reader.read_in_turn(table, builder, &mut counts)?,
    }
    reader.report(&counts, &mut builder.reading);
    Ok(())
}

impl RowReader {
    /// Also tells the builder what the table declares.
    pub fn new(table: &Table, builder: &mut Builder) -> Result<Self> {
        let declared = preamble::declared(&table.comments);
        builder.describe(match builder.options.format {
            Some(Format::Ncol) => "NCOL",
            _ => "edge list",
        });
        if let Some(directed) = declared.directed {
            builder.declare_directed(directed);
        }

        let options = &builder.options;
        let reading = &mut builder.reading;
        let is_known = |row: &[String]| columns::is_header(row, options);
        let mut list = ListLayout::find(table, options, &is_known, reading);
        if options.format == Some(Format::Ncol) {
            list.width = Width { least: 2, most: 3 };
        }

        let columns = Columns::assign(&list, options, reading)?;
        if list.rows.is_empty() {
            refuse!("there is a header but no links; if that row is a link, give --no-header");
        }

        let weights = list.column_or_blank(columns.weight.as_ref().map(Place::column));
        let mut decimal = table.decimal(options, weights);
        // A binary link is the same whatever a comma means.
        if options.values == Values::Binary.into() {
            decimal.get_or_insert('.');
        }

        let may_have_header = list.header.is_none() && options.header.is_none();
        Ok(Self {
            doubtful_ends: doubtful_ends(list.rows, &columns).filter(|_| may_have_header),
            columns,
            width: list.width,
            header: list.header.unwrap_or_default(),
            first_line: list.first_line,
            declared_rows: declared.rows,
            decimal,
            bipartite: declared.bipartite,
        })
    }

    /// The rows from line `first` on, on all threads.
    pub fn read_text(
        &self,
        rows: &mut Delimited,
        first: usize,
        builder: &mut Builder,
        total: &mut RowCounts,
    ) -> Result<()> {
        let plain = self.plain_separator(&rows.dialect, builder);
        loop {
            let take_plain = |(batch, counts): &mut (RowBatch, RowCounts), text: &str| {
                let Some(separator) = plain else {
                    return (0, 0);
                };
                let mut pairs = NumberPairs::new(text, separator);
                let rows = batch.link_numbers(builder, &mut pairs);
                counts.links += rows;
                (pairs.taken(), rows)
            };
            let batches = rows.next_batches(
                first,
                || (RowBatch::new(builder), RowCounts::default()),
                take_plain,
                |(batch, counts), cells| self.read_row(cells, builder, batch, counts),
            )?;
            let Some(batches) = batches else {
                return Ok(());
            };

            for (batch, counts) in batches {
                total.add(&counts);
                batch.add_to(builder)?;
            }
        }
    }

    /// The separator, if a row of just two node numbers is a plain link from the first to the second.
    fn plain_separator(&self, dialect: &Dialect, builder: &Builder) -> Option<u8> {
        let columns = &self.columns;
        let has_more = [&columns.weight, &columns.relation, &columns.replicate]
            .iter()
            .any(|place| place.is_some());
        let is_plain = (columns.source, columns.target) == (0, 1)
            && !has_more
            && columns.direction.is_none()
            && (self.width.least..=self.width.most).contains(&2)
            && !self.header.iter().any(|name| number::is_number(name))
            && self.doubtful_ends.is_none()
            && !self.bipartite
            && !builder
                .options
                .comment
                .as_ref()
                .is_some_and(|marks| marks.contains(char::is_numeric));
        is_plain.then_some(dialect.separator.0)
    }

    /// A table that is not text, on one thread.
    pub fn read_in_turn(
        &self,
        table: Table,
        builder: &mut Builder,
        counts: &mut RowCounts,
    ) -> Result<()> {
        let mut batch = RowBatch::new(builder);
        let mut reading = std::mem::take(&mut builder.reading);
        let first = if table.headed { 1 } else { self.first_line };
        table.for_each(first, &mut reading, &mut |_, cells| {
            self.read_row(cells, builder, &mut batch, counts)
        })?;
        builder.reading = reading;
        batch.add_to(builder)
    }

    #[inline(always)]
    fn read_row(
        &self,
        cells: &[Cow<str>],
        builder: &Builder,
        batch: &mut RowBatch,
        counts: &mut RowCounts,
    ) -> Result<()> {
        self.width.check(cells)?;
        let source = cell(cells, self.columns.source);
        let target = cell(cells, self.columns.target);
        if source.is_empty() {
            refuse!("the source is empty; fill it in, or remove the row");
        }
        if target.is_empty() {
            refuse!("the target is empty; fill it in, or remove the row");
        }

        if self.repeats_header(cells) {
            counts.repeated_headers += 1;
            return Ok(());
        }
        counts.links += 1;
        if let Some(names) = &self.doubtful_ends {
            let is_named = names.iter().any(|name| name == source || name == target);
            counts.with_doubtful_end += usize::from(is_named);
        }

        let tie = self.tie(cells)?;
        if self.bipartite {
            let source = format!("left:{source}");
            let target = format!("right:{target}");
            return batch.link(builder, &source, &target, tie);
        }
        batch.link(builder, source, target, tie)
    }

    /// Files joined end to end repeat their header.
    #[inline]
    fn repeats_header(&self, cells: &[Cow<str>]) -> bool {
        let mut pairs = self.header.iter().zip(cells);
        !self.header.is_empty() && pairs.all(|(name, cell)| name == cell)
    }

    #[inline]
    fn tie<'a>(&self, cells: &'a [Cow<str>]) -> Result<Tie<'a>> {
        let get = |place: &Option<Place>| place.as_ref()?.get(cells);
        let value = match get(&self.columns.weight) {
            Some(weight) => number::value(weight, self.decimal)?,
            None => 1.0,
        };
        let direction = self.columns.direction.map(|column| cell(cells, column));

        Ok(Tie {
            value,
            relation: get(&self.columns.relation).unwrap_or(""),
            replicate: get(&self.columns.replicate).unwrap_or(""),
            directed: direction.and_then(columns::direction),
        })
    }

    pub fn report(&self, counts: &RowCounts, reading: &mut Reading) {
        if self.bipartite {
            reading.note(
                "the two sides are numbered separately, \
                 so their nodes are named left:N and right:N",
            );
        }
        if counts.repeated_headers > 0 {
            let rows = counted(counts.repeated_headers, "row");
            reading.warn(format!("skipped {rows} repeating the header"));
        }
        if let Some(names) = &self.doubtful_ends
            && counts.with_doubtful_end == 1
        {
            reading.warn(format!(
                "line {} was read as a link, but {} are in no other; \
                 if it is a header, give --header",
                self.first_line,
                listed(names)
            ));
        }

        let found = counts.links;
        if let Some(rows) = self.declared_rows
            && rows > found
        {
            reading.warn(format!(
                "the comments declare {rows} links, but there are {found}; is the file cut short?"
            ));
        }
    }
}

/// Empty past the row's end.
#[inline]
fn cell<'a>(cells: &'a [Cow<str>], column: usize) -> &'a str {
    cells.get(column).map_or("", AsRef::as_ref)
}

/// The ends of the first row, if it has no number and no other row of the sample names them.
fn doubtful_ends(rows: &[Record], columns: &Columns) -> Option<[String; 2]> {
    let (first, others) = rows.split_first()?;
    if rows.len() < ROWS_TO_DOUBT_FIRST || first.words().any(number::is_number) {
        return None;
    }

    let ends = [columns.source, columns.target].map(|column| first.cell(column).to_owned());
    let names_an_end = |row: &Record| row.cells.iter().any(|cell| ends.contains(cell));
    (!others.iter().any(names_an_end)).then_some(ends)
}
