//! The small tables that go with a network: labels, pairs and block matrices.

use std::path::Path;

use crate::error::{Result, refuse};
use crate::formats::open_table;
use crate::table::columns::{self, Columns, Place};
use crate::table::header::{Frame, Width};
use crate::table::matrix::Layout;
use crate::table::{Table, filled, number, vocabulary};
use crate::text::{counted, quoted, unguarded};
use crate::{ReadOptions, Reading};

/// A node's label. A node may have several rows.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelRow {
    pub node: String,
    pub label: String,
    /// 1 unless the table has a column of shares or weights.
    pub weight: f64,
    pub line: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PairRow {
    pub source: String,
    pub target: String,
    pub relation: Option<String>,
    pub replicate: Option<String>,
    pub line: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct BlockTable {
    /// `1` to K where the table names none.
    pub groups: Vec<String>,
    /// The relation (empty if none is named), its rows in the order of `groups`, and each row's line.
    pub matrices: Vec<(String, Vec<Vec<f64>>, Vec<usize>)>,
}

/// Reads `node,label` rows, with or without a header or a third column of shares. A blank label is no label.
///
/// # Errors
/// If the file cannot be read, or a row is broken.
pub fn read_labels(path: &Path) -> Result<Vec<LabelRow>> {
    open_table(path)
        .and_then(labels)
        .map_err(|error| error.in_file(path))
}

/// Reads `source,target` rows in their order, repeats and all.
///
/// # Errors
/// If the file cannot be read, or a row is broken.
pub fn read_pairs(path: &Path) -> Result<Vec<PairRow>> {
    open_table(path)
        .and_then(pairs)
        .map_err(|error| error.in_file(path))
}

/// Reads a square matrix, bare or with names, or one for each relation as in `blocks.csv`.
///
/// # Errors
/// If the file cannot be read, a cell is no number, or a matrix is not square.
pub fn read_blocks(path: &Path) -> Result<BlockTable> {
    open_table(path)
        .and_then(blocks)
        .map_err(|error| error.in_file(path))
}

fn labels(table: Table) -> Result<Vec<LabelRow>> {
    let (options, mut reading) = (ReadOptions::default(), Reading::default());
    // One known word will do, as long as it is not a label that other rows have too.
    let is_header = |row: &[String]| {
        let is_unique = |cell: &String| {
            table
                .sample
                .iter()
                .filter(|other| other.cells.contains(cell))
                .count()
                == 1
        };
        let (node, label) = (
            vocabulary::column(row, vocabulary::NODE),
            vocabulary::column(row, vocabulary::LABEL),
        );
        (node.is_some() && label.is_some())
            || (node.or(label).is_some()
                && row == table.sample[0].cells
                && row.iter().all(is_unique))
    };
    let frame = Frame::find(&table, &options, &is_header, &mut reading);
    let content = frame.content();
    let named_label = frame.named(vocabulary::LABEL);
    let named_weight = frame
        .named(&["share", "weight", "probability"])
        .filter(|_| content.len() <= 3);
    let free = |taken: [Option<usize>; 2]| {
        content
            .iter()
            .copied()
            .find(|&column| !taken.contains(&Some(column)))
    };
    let is_unnamed_index = content.len() == 2 && frame.name(content[0]).starts_with("column ");
    let named_node = frame.named(vocabulary::NODE).filter(|_| !is_unnamed_index);
    let node = named_node.or_else(|| free([named_label, named_weight]));
    let (Some(node), Some(label)) = (node, named_label.or_else(|| free([node, named_weight])))
    else {
        refuse!("there is only one column; give a node and its label on each row");
    };
    let third = content
        .get(2)
        .copied()
        .filter(|&column| frame.header.is_none() && frame.column(column).all(number::is_number));
    let weight = named_weight.or(third);
    let decimal = table.decimal(&options, frame.column(weight.unwrap_or(usize::MAX)));
    let (first, width, mut rows) = (frame.first, frame.width, Vec::new());
    table.for_each(first, &mut reading, &mut |line, cells| {
        width.check(cells)?;
        let cell = |column: usize| cells.get(column).map_or("", AsRef::as_ref);
        if cell(node).is_empty() {
            refuse!("the node is empty; fill it in, or remove the row");
        } else if !cell(label).is_empty() {
            let share = weight.map_or(Ok(1.0), |column| number::value(cell(column), decimal))?;
            if !share.is_finite() || share < 0.0 {
                refuse!(
                    "the share {} must be a number, 0 or more",
                    quoted(weight.map_or("", cell))
                );
            }
            rows.push(LabelRow {
                node: cell(node).to_owned(),
                label: unguarded(cell(label)).to_owned(),
                weight: share,
                line,
            });
        }
        Ok(())
    })?;
    if rows.is_empty() {
        refuse!("there are no labels; give a node and its label on each row");
    }
    Ok(rows)
}

fn pairs(table: Table) -> Result<Vec<PairRow>> {
    let options = ReadOptions {
        weight: Some("none".to_owned()),
        ..ReadOptions::default()
    };
    let mut reading = Reading::default();
    let frame = Frame::find(
        &table,
        &options,
        &|row| columns::is_header(row, &options),
        &mut reading,
    );
    let columns = Columns::assign(&frame, &options, &mut reading)?;
    let (first, width, mut rows) = (frame.first, frame.width, Vec::new());
    table.for_each(first, &mut reading, &mut |line, cells| {
        width.check(cells)?;
        let get = |place: &Place| place.get(cells).filter(|cell| !cell.is_empty());
        let layer = |place: &Option<Place>| {
            place
                .as_ref()
                .and_then(get)
                .map(|name| unguarded(name).to_owned())
        };
        let [Some(source), Some(target)] =
            [columns.source, columns.target].map(|column| get(&Place::Column(column)))
        else {
            refuse!("one end of the pair is empty; fill it in, or remove the row");
        };
        let (relation, replicate) = (layer(&columns.relation), layer(&columns.replicate));
        rows.push(PairRow {
            source: source.to_owned(),
            target: target.to_owned(),
            relation,
            replicate,
            line,
        });
        Ok(())
    })?;
    Ok(rows)
}

/// A group's name, its values, and its line.
type BlockRow = (String, Vec<f64>, usize);

fn blocks(table: Table) -> Result<BlockTable> {
    let options = ReadOptions::default();
    let top = &table.sample[0];
    let is = |column: usize, word: &str| vocabulary::plain(top.cell(column)) == word;
    let by_relation = is(0, "relation") && is(1, "group");
    let (names, row_names, start, size, rows) = if by_relation || is(0, "group") {
        let start = 1 + usize::from(by_relation);
        let names = top.cells[start..filled(&top.cells)].to_vec();
        (
            Some(names),
            Some(start - 1),
            start,
            filled(&top.cells) - start,
            &table.sample[1..],
        )
    } else {
        let layout = Layout::assume(&table, &options);
        let rows = layout.rows(&table);
        (
            layout.column_names,
            layout.row_names,
            layout.start,
            layout.size,
            rows,
        )
    };
    let Some(first) = rows.first().map(|record| record.line) else {
        refuse!("the block matrix has no rows")
    };
    let decimal = table.decimal(
        &options,
        rows.iter()
            .flat_map(|row| row.cells.iter().skip(start))
            .map(String::as_str),
    );
    let mut found: Vec<(String, Vec<BlockRow>)> = Vec::new();
    table.for_each(first, &mut Reading::default(), &mut |line, cells| {
        Width {
            least: start + size,
            most: start + size,
        }
        .check(cells)?;
        let value = |cell: &str| match number::value(cell, decimal)? {
            value if value.is_finite() => Ok(value),
            _ => refuse!(
                "the cell {} is not a number; every block needs one",
                quoted(cell)
            ),
        };
        let values = cells[start..start + size]
            .iter()
            .map(|cell| value(cell))
            .collect::<Result<_>>()?;
        let row = (
            row_names
                .map_or("", |column| unguarded(&cells[column]))
                .to_owned(),
            values,
            line,
        );
        let relation = if by_relation {
            unguarded(&cells[0])
        } else {
            ""
        };
        match found.iter_mut().find(|(name, _)| name == relation) {
            Some((_, rows)) => rows.push(row),
            None => found.push((relation.to_owned(), vec![row])),
        }
        Ok(())
    })?;
    let groups: Vec<String> = match (names, found.first()) {
        (Some(names), _) => names
            .iter()
            .map(|name| unguarded(name).to_owned())
            .collect(),
        (None, Some((_, rows))) if row_names.is_some() => {
            rows.iter().map(|(name, ..)| name.clone()).collect()
        }
        _ => (1..=size).map(|group| group.to_string()).collect(),
    };
    let mut matrices = Vec::new();
    for (relation, mut rows) in found {
        if rows.len() != size {
            let (count, line) = (
                counted(rows.len(), "row"),
                rows[rows.len().min(size + 1) - 1].2,
            );
            refuse!(at line, "the block matrix is not square: {count}, {}; give one of each for every group", counted(size, "column"));
        }
        if groups
            .iter()
            .all(|group| rows.iter().any(|(name, ..)| name == group))
        {
            rows.sort_by_cached_key(|(name, ..)| groups.iter().position(|group| group == name));
        }
        let (values, lines) = rows
            .into_iter()
            .map(|(_, values, line)| (values, line))
            .unzip();
        matrices.push((relation, values, lines));
    }
    Ok(BlockTable { groups, matrices })
}
