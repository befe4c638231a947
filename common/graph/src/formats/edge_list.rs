//! Reads a table with one link a row.

use std::borrow::Cow;

use crate::build::RowBatch;
use crate::error::{Result, refuse};
use crate::table::columns::{self, Columns, Place};
use crate::table::{Body, ListLayout, Record, Table, Width, number, preamble};
use crate::text::{counted, listed};
use crate::{Builder, Format, Reading, Tie, Values};

/// In fewer rows, it is no surprise that the first names two nodes that no other does.
const ROWS_TO_DOUBT_FIRST: usize = 4;

/// All that is needed to read one row.
struct RowReader {
    columns: Columns,
    width: Width,
    header: Vec<String>,
    first_line: usize,
    decimal: Option<char>,
    bipartite: bool,
    /// The two ends of a first row that may be a header in words that are not known.
    doubtful_ends: Option<[String; 2]>,
}

#[derive(Default)]
struct RowCounts {
    links: usize,
    repeated_headers: usize,
    /// Rows that name one of [`RowReader::doubtful_ends`].
    with_doubtful_end: usize,
}

impl RowCounts {
    fn add(&mut self, more: &Self) {
        self.links += more.links;
        self.repeated_headers += more.repeated_headers;
        self.with_doubtful_end += more.with_doubtful_end;
    }
}

pub fn read(table: Table, builder: &mut Builder) -> Result<()> {
    let declared = preamble::declared(&table.comments);
    let reader = RowReader::new(&table, declared.bipartite, builder)?;

    builder.describe(match builder.options.format {
        Some(Format::Ncol) => "NCOL",
        _ => "edge list",
    });
    if let Some(directed) = declared.directed {
        builder.declare_directed(directed);
    }

    let counts = reader.read_all(table, builder)?;
    reader.report(&counts, &mut builder.reading);

    let found = counts.links;
    if let Some(rows) = declared.rows
        && rows > found
    {
        builder.reading.warn(format!(
            "the comments declare {rows} links, but there are {found}; is the file cut short?"
        ));
    }
    Ok(())
}

impl RowReader {
    fn new(table: &Table, bipartite: bool, builder: &mut Builder) -> Result<Self> {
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
            decimal,
            bipartite,
        })
    }

    /// Text is read on all threads, and other tables on one.
    fn read_all(&self, table: Table, builder: &mut Builder) -> Result<RowCounts> {
        let Body::Text(mut rows) = table.body else {
            return self.read_in_turn(table, builder);
        };

        let mut total = RowCounts::default();
        loop {
            let batches = rows.next_batches(
                self.first_line,
                || (RowBatch::new(builder), RowCounts::default()),
                |(batch, counts), cells| self.read_row(cells, builder, batch, counts),
            )?;
            let Some(batches) = batches else { break };

            for (batch, counts) in batches {
                total.add(&counts);
                batch.add_to(builder)?;
            }
        }

        rows.report(&mut builder.reading);
        Ok(total)
    }

    fn read_in_turn(&self, table: Table, builder: &mut Builder) -> Result<RowCounts> {
        let mut batch = RowBatch::new(builder);
        let mut counts = RowCounts::default();

        let mut reading = std::mem::take(&mut builder.reading);
        table.for_each(self.first_line, &mut reading, &mut |_, cells| {
            self.read_row(cells, builder, &mut batch, &mut counts)
        })?;
        builder.reading = reading;

        batch.add_to(builder)?;
        Ok(counts)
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

    fn report(&self, counts: &RowCounts, reading: &mut Reading) {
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
