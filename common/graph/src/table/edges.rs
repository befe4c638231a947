//! Reads a table with one link a row.

use std::borrow::Cow;

use super::columns::{self, Columns, Place};
use super::header::{Frame, Width};
use super::{Body, Table, number, preamble};
use crate::build::Part;
use crate::error::{Result, refuse};
use crate::text::{counted, listed};
use crate::{Builder, Format, Tie, Values};

/// All that is needed to read one row.
struct Plan {
    columns: Columns,
    width: Width,
    header: Vec<String>,
    decimal: Option<char>,
    bipartite: bool,
    /// The two ends of a first row that may be a header in words that are not known.
    suspect: Option<[String; 2]>,
}

#[derive(Default)]
struct Counts {
    rows: usize,
    headers: usize,
    /// Rows that name an end of [`Plan::suspect`].
    suspect: usize,
}

pub fn read(table: Table, builder: &mut Builder) -> Result<()> {
    let Builder {
        options, reading, ..
    } = builder;
    let mut frame = Frame::find(
        &table,
        options,
        &|row| columns::is_header(row, options),
        reading,
    );
    let is_ncol = options.format == Some(Format::Ncol);
    if is_ncol {
        frame.width = Width { least: 2, most: 3 };
    }
    let columns = Columns::assign(&frame, options, reading)?;
    if frame.rows.is_empty() {
        refuse!("there is a header but no links; if that row is a link, give --no-header");
    }
    let declared = preamble::declared(&table.comments);
    let weights = frame.column(columns.weight.as_ref().map_or(usize::MAX, Place::column));
    // A binary link is the same whatever a comma means.
    let indifferent = (options.values == Values::Binary.into()).then_some('.');
    let first_ends =
        [columns.source, columns.target].map(|column| frame.rows[0].cell(column).to_owned());
    let names_again =
        |record: &super::Record| record.cells.iter().any(|cell| first_ends.contains(cell));
    let is_suspect = frame.header.is_none()
        && options.header.is_none()
        && frame.rows.len() > 3
        && !frame.rows[0]
            .cells
            .iter()
            .any(|cell| number::is_number(cell))
        && !frame.rows[1..].iter().any(names_again);
    let plan = Plan {
        decimal: table.decimal(options, weights).or(indifferent),
        width: frame.width,
        header: frame.header.unwrap_or_default(),
        bipartite: declared.bipartite,
        suspect: is_suspect.then_some(first_ends),
        columns,
    };
    let first = frame.first;
    builder.describe(if is_ncol { "NCOL" } else { "edge list" });
    if let Some(directed) = declared.directed {
        builder.declare_directed(directed);
    }
    let counts = plan.gather(table, first, builder)?;

    let reading = &mut builder.reading;
    if plan.bipartite {
        reading.note(
            "the two sides are numbered separately, so their nodes are named left:N and right:N",
        );
    }
    if counts.headers > 0 {
        reading.warn(format!(
            "skipped {} repeating the header",
            counted(counts.headers, "row")
        ));
    }
    if let Some(names) = plan.suspect.filter(|_| counts.suspect == 1) {
        let names = listed(names);
        reading.warn(format!(
            "line {first} was read as a link, but {names} are in no other; if it is a header, give --header"
        ));
    }
    if let Some(rows) = declared.rows.filter(|&rows| rows > counts.rows) {
        reading.warn(format!(
            "the comments declare {rows} links, but there are {}; is the file cut short?",
            counts.rows
        ));
    }
    Ok(())
}

impl Plan {
    fn gather(&self, table: Table, first: usize, builder: &mut Builder) -> Result<Counts> {
        let mut all = Counts::default();
        let mut add = |(part, counts): (Part, Counts), builder: &mut Builder| {
            all.rows += counts.rows;
            all.headers += counts.headers;
            all.suspect += counts.suspect;
            part.add_to(builder)
        };
        if let Body::Text(mut rows) = table.body {
            while let Some(parts) = rows.next_parts(
                first,
                || (Part::of(builder), Counts::default()),
                |(part, counts), _, cells| self.row(cells, builder, part, counts),
            )? {
                parts.into_iter().try_for_each(|part| add(part, builder))?;
            }
            rows.account(&mut builder.reading);
        } else {
            let (mut part, mut counts) = (Part::of(builder), Counts::default());
            let mut reading = std::mem::take(&mut builder.reading);
            table.for_each(first, &mut reading, &mut |_, cells| {
                self.row(cells, builder, &mut part, &mut counts)
            })?;
            builder.reading = reading;
            add((part, counts), builder)?;
        }
        Ok(all)
    }

    #[inline]
    fn row(
        &self,
        cells: &[Cow<str>],
        builder: &Builder,
        part: &mut Part,
        counts: &mut Counts,
    ) -> Result<()> {
        self.width.check(cells)?;
        let columns = &self.columns;
        let cell = |column: usize| cells.get(column).map_or("", AsRef::as_ref);
        let (source, target) = (cell(columns.source), cell(columns.target));
        if source.is_empty() || target.is_empty() {
            refuse!(
                "the {} is empty; fill it in, or remove the row",
                if source.is_empty() {
                    "source"
                } else {
                    "target"
                }
            );
        }
        // Files joined end to end repeat their header.
        if self
            .header
            .iter()
            .zip(cells)
            .all(|(name, cell)| name == cell)
            && !self.header.is_empty()
        {
            counts.headers += 1;
            return Ok(());
        }
        counts.rows += 1;
        if let Some(names) = &self.suspect {
            counts.suspect +=
                usize::from(names.iter().any(|name| name == source || name == target));
        }
        let get = |place: &Option<Place>| place.as_ref().and_then(|place| place.get(cells));
        let tie = Tie {
            value: get(&columns.weight)
                .map_or(Ok(1.0), |weight| number::value(weight, self.decimal))?,
            relation: get(&columns.relation).unwrap_or(""),
            replicate: get(&columns.replicate).unwrap_or(""),
            directed: columns
                .direction
                .and_then(|column| columns::direction(cell(column))),
        };
        if self.bipartite {
            return part.link(
                builder,
                &format!("left:{source}"),
                &format!("right:{target}"),
                tie,
            );
        }
        part.link(builder, source, target, tie)
    }
}
