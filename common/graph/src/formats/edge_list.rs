//! Reads a table with one link a row.

use std::borrow::Cow;

use crate::build::{NumberPairs, RowBatch};
use crate::error::{Offer, Result, ask, offer, refuse};
use crate::table::columns::{self, Columns, Place};
use crate::table::{
    Body, ColumnSet, Delimited, Dialect, ListLayout, Profile, Record, Table, Width, doubts,
    neighbours, no_node, number, preamble, sizes, vocabulary, wrapping,
};
use crate::text::{counted, listed};
use crate::{Builder, Format, Mode, Naming, ReadError, ReadOptions, Reading, Tie, Values};

/// In fewer rows, it is no surprise that the first names two nodes that no other does.
const ROWS_TO_DOUBT_FIRST: usize = 4;

/// All that is needed to read one row.
pub struct RowReader {
    columns: Columns,
    width: Width,
    /// For a row of another width.
    width_offers: Vec<Offer>,
    /// The texts that stand at a link's end for no node.
    no_node: Vec<String>,
    /// Between the targets in one cell.
    mark: Option<char>,
    has_text_targets: bool,
    /// The links that the first row counts, if it is a line of sizes.
    doubtful_size: Option<u64>,
    pub header: Vec<String>,
    pub first_line: usize,
    /// The rows that the comments declare.
    declared_rows: Option<usize>,
    decimal: Option<char>,
    /// Whether a file that declares two sides is read as one network, so that each side's names get a prefix.
    is_prefixed: bool,
    /// The two ends of a first row that may be a header in words that are not known.
    doubtful_ends: Option<[String; 2]>,
}

#[derive(Default)]
pub struct RowCounts {
    pub links: usize,
    pub repeated_headers: usize,
    /// Rows that name one of [`RowReader::doubtful_ends`].
    pub with_doubtful_end: usize,
    pub lone_nodes: usize,
    pub totals: usize,
}

impl RowCounts {
    fn add(&mut self, more: &Self) {
        self.links += more.links;
        self.repeated_headers += more.repeated_headers;
        self.with_doubtful_end += more.with_doubtful_end;
        self.lone_nodes += more.lone_nodes;
        self.totals += more.totals;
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
    reader.report(&counts, &mut builder.reading)
}

impl RowReader {
    /// Also tells the builder what the table declares.
    pub fn new(table: &Table, builder: &mut Builder) -> Result<Self> {
        let declared = preamble::declared(&table.comments);
        builder.describe(match builder.options.format {
            Some(Format::Ncol) => "NCOL",
            _ => "edge list",
        });

        let options = &builder.options;
        let reading = &mut builder.reading;
        let is_known = |row: &[String]| columns::is_header(row, options);
        let mut list = ListLayout::find(table, options, &is_known, reading);
        if options.format == Some(Format::Ncol) {
            list.width = Width { least: 2, most: 3 };
        }
        let may_have_sizes =
            options.skip.is_none() && options.header.is_none() && !options.is_excerpt;
        if may_have_sizes {
            list.skip_sizes(reading);
        }
        if options.ragged == Some(true) {
            list.width.most = list.widest();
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

        let ends = columns.ends();
        let may_have_mark = doubts::are_heeded(options) && !columns.targets.is_several();
        let mark = may_have_mark
            .then(|| neighbours::mark(&list, ends))
            .flatten();
        if let Some(mark) = mark {
            reading.note(format!("a cell names several targets, parted by {mark:?} (--source and --target read it as one)"));
        }
        let is_several = columns.targets.is_several() || mark.is_some();
        let no_node = no_node::marks(&list, ends, is_several, options)?;
        let is_declared = declared.bipartite || declared.directed.is_some();
        let has_two_modes = match is_declared || is_several {
            true => options.two_mode == Some(true),
            false => doubts::are_two_modes(&list, ends, options, reading)?,
        };

        if !has_two_modes && !declared.bipartite && !is_several {
            doubts::note_apart_ends(&list, ends, options, reading);
        }

        let may_have_header = list.header.is_none() && options.header.is_none();
        let sizes = sizes::declared(list.rows).filter(|_| may_have_header && may_have_sizes);
        let reader = Self {
            doubtful_ends: doubtful_ends(list.rows, ends).filter(|_| may_have_header),
            doubtful_size: sizes.and_then(|(_, links)| links),
            width: match options.ragged == Some(true) || columns.targets.is_open {
                true => Width::ANY,
                false if is_several => Width {
                    least: 0,
                    ..list.width
                },
                false => list.width,
            },
            width_offers: width_offers(&list, &columns, options),
            no_node,
            mark,
            has_text_targets: !list
                .column(ends[1])
                .take(list.rows.len() - 1)
                .any(number::is_number),
            header: list.header.unwrap_or_default(),
            first_line: list.first_line,
            declared_rows: declared.rows,
            decimal,
            is_prefixed: declared.bipartite && options.two_mode.is_none(),
            columns,
        };

        let arrow = table.has_arrow().then_some(true);
        if let Some(directed) = declared.directed.or(reader.columns.directed).or(arrow) {
            builder.declare_directed(directed);
        }
        if has_two_modes {
            builder.declare_two_modes(Naming::ByEnd);
        }
        Ok(reader)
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
        let is_plain = columns.source == 0
            && columns.targets == ColumnSet::one(1)
            && !self.no_node.iter().any(|mark| number::is_number(mark))
            && !has_more
            && columns.direction.is_none()
            && (self.width.least..=self.width.most).contains(&2)
            && !self.header.iter().any(|name| number::is_number(name))
            && self.doubtful_ends.is_none()
            && !self.is_prefixed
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
        let [source, target] = self.columns.ends().map(|column| cell(cells, column));
        if vocabulary::is_total(source) && self.is_beside_total(target) {
            counts.totals += 1;
            return Ok(());
        }
        self.width
            .check(cells)
            .map_err(|error| error.offering(self.width_offers.clone()))?;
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
        let named: Vec<&str> = match self.mark {
            Some(mark) => wrapping::parts(target, mark).collect(),
            None if self.columns.targets.is_several() => {
                let columns = self.columns.targets.within(cells.len());
                columns.map(|column| cell(cells, column)).collect()
            }
            None => return self.link([source, target], tie, builder, batch, counts),
        };
        let mut named = named
            .into_iter()
            .filter(|name| self.is_node(name))
            .peekable();
        if named.peek().is_none() {
            return self.link([source, ""], tie, builder, batch, counts);
        }
        named.try_for_each(|target| self.link([source, target], tie, builder, batch, counts))
    }

    /// A node may be named Total, but then its row has another node.
    fn is_beside_total(&self, target: &str) -> bool {
        number::is_absent(target)
            || vocabulary::is_total(target)
            || (self.has_text_targets && number::is_number(target))
    }

    #[inline(always)]
    fn is_node(&self, name: &str) -> bool {
        !self
            .no_node
            .iter()
            .any(|mark| mark.len() == name.len() && mark == name)
    }

    #[inline(always)]
    fn link(
        &self,
        [source, target]: [&str; 2],
        tie: Tie,
        builder: &Builder,
        batch: &mut RowBatch,
        counts: &mut RowCounts,
    ) -> Result<()> {
        let are_nodes = [source, target].map(|name| self.is_node(name));
        for (name, is_node, end) in [
            (source, are_nodes[0], "source"),
            (target, are_nodes[1], "target"),
        ] {
            if is_node && name.is_empty() {
                let offers = builder
                    .options
                    .no_node
                    .is_none()
                    .then(|| offer("--no-node blank", "such a row names a node with no link"));
                return ask(
                    format!("the {end} is empty; fill it in, or remove the row"),
                    offers,
                );
            }
        }

        let sided;
        let [source, target] = match self.is_prefixed {
            true => {
                sided = [format!("left:{source}"), format!("right:{target}")];
                sided.each_ref().map(String::as_str)
            }
            false => [source, target],
        };
        counts.lone_nodes += usize::from(are_nodes != [true; 2]);
        match are_nodes {
            [true, true] => batch.link(builder, source, target, tie),
            [true, false] => batch.node(builder, source, Mode::Sources),
            [false, true] => batch.node(builder, target, Mode::Targets),
            [false, false] => Ok(()),
        }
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
        let value = match value == 0.0 && self.columns.zero_is_link {
            true => f32::MIN_POSITIVE.into(),
            false => value,
        };
        let direction = self.columns.direction.map(|column| cell(cells, column));

        Ok(Tie {
            value,
            relation: get(&self.columns.relation).unwrap_or(""),
            replicate: get(&self.columns.replicate).unwrap_or(""),
            directed: direction.and_then(columns::direction),
        })
    }

    /// Fails if the whole file shows that its first row may not be a link.
    pub fn report(&self, counts: &RowCounts, reading: &mut Reading) -> Result<()> {
        if self
            .doubtful_size
            .is_some_and(|links| sizes::matches(links, counts.links.saturating_sub(1)))
        {
            let skip = offer(
                format!("--skip {}", self.first_line),
                "it is the network's size",
            );
            let cause = "this row counts the rows below it, so it may be no link";
            return Err(ReadError::new(cause)
                .at(self.first_line)
                .offering([skip, offer("--no-header", "it is a link")]));
        }
        if counts.lone_nodes > 0 {
            reading.note(format!(
                "found {} with a node alone",
                counted(counts.lone_nodes, "row")
            ));
        }
        if counts.totals > 0 {
            reading.note(format!(
                "skipped {} of totals",
                counted(counts.totals, "row")
            ));
        }
        if self.columns.zero_is_link {
            reading.note("a row with the value 0 is a link too, since that column is no strength; with --weight it is none");
        }
        if self.is_prefixed {
            reading.note(
                "the two sides are numbered separately, \
                 so their nodes are named left:N and right:N; --two-mode gives each side groups of its own",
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
        Ok(())
    }
}

/// The readings under which rows may differ in length.
fn width_offers(list: &ListLayout, columns: &Columns, options: &ReadOptions) -> Vec<Offer> {
    let mut offers = Vec::new();
    let source = columns.source;
    if doubts::are_heeded(options)
        && source + 1 < list.widest()
        && Profile::new(list.rows, source).never_repeats()
    {
        let flags = format!(
            "--source {} --target {}",
            source + 1,
            ColumnSet::onwards(source + 1)
        );
        offers.push(offer(flags, "each row has a node and all its neighbours"));
    }
    if options.ragged.is_none() {
        offers.push(offer(
            "--ragged",
            "each row is one link, and some have more fields",
        ));
    }
    offers
}

/// Empty past the row's end.
#[inline]
fn cell<'a>(cells: &'a [Cow<str>], column: usize) -> &'a str {
    cells.get(column).map_or("", AsRef::as_ref)
}

/// The ends of the first row, if it has no number and no other row of the sample names them.
fn doubtful_ends(rows: &[Record], ends: [usize; 2]) -> Option<[String; 2]> {
    let (first, others) = rows.split_first()?;
    if rows.len() < ROWS_TO_DOUBT_FIRST || first.words().any(number::is_number) {
        return None;
    }

    let ends = ends.map(|column| first.cell(column).to_owned());
    let names_an_end = |row: &Record| row.cells.iter().any(|cell| ends.contains(cell));
    (!others.iter().any(names_an_end)).then_some(ends)
}
