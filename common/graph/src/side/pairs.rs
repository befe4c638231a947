//! Tables of pairs of nodes.

use std::borrow::Cow;
use std::path::Path;

use crate::error::{Result, refuse};
use crate::files::Files;
use crate::source::open_table;
use crate::table::columns::{self, Columns, Place};
use crate::table::{ListLayout, Table};
use crate::text::unguarded;
use crate::{ReadOptions, Reading};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PairRow {
    pub source: String,
    pub target: String,
    pub relation: Option<String>,
    pub replicate: Option<String>,
    pub line: usize,
}

/// Reads `source,target` rows in their order, repeats and all.
///
/// # Errors
/// If the file cannot be read, or a row is broken.
pub fn read_pairs(files: &dyn Files, path: &Path) -> Result<Vec<PairRow>> {
    open_table(files, path)
        .and_then(pairs)
        .map_err(|error| error.in_file(path))
}

fn pairs(table: Table) -> Result<Vec<PairRow>> {
    let options = ReadOptions {
        weight: Some("none".to_owned()),
        is_excerpt: true,
        ..ReadOptions::default()
    };
    let mut reading = Reading::default();
    let is_known = |row: &[String]| columns::is_header(row, &options);
    let list = ListLayout::find(&table, &options, &is_known, &mut reading);

    let columns = Columns::assign(&list, &options, &mut reading)?;
    let first_line = list.first_line;
    let width = list.width;

    let mut rows = Vec::new();
    table.for_each(first_line, &mut reading, &mut |line, cells| {
        width.check(cells)?;
        rows.push(read_row(&columns, line, cells)?);
        Ok(())
    })?;
    Ok(rows)
}

fn read_row(columns: &Columns, line: usize, cells: &[Cow<str>]) -> Result<PairRow> {
    let filled = |place: &Place| place.get(cells).filter(|cell| !cell.is_empty());
    let end = |column: usize| match filled(&Place::Column(column)) {
        Some(name) => Ok(name.to_owned()),
        None => refuse!("one end of the pair is empty; fill it in, or remove the row"),
    };
    let layer = |place: &Option<Place>| {
        let name = filled(place.as_ref()?)?;
        Some(unguarded(name).to_owned())
    };

    Ok(PairRow {
        source: end(columns.source)?,
        target: end(columns.targets.first())?,
        relation: layer(&columns.relation),
        replicate: layer(&columns.replicate),
        line,
    })
}
