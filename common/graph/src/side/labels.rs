//! Tables of nodes and their labels.

use std::borrow::Cow;
use std::path::Path;

use foldhash::HashMap;

use super::label_layout::{Known, LabelColumns, LabelOptions, has_a_group_a_row};
use crate::error::{Result, refuse};
use crate::files::Files;
use crate::source::open_table;
use crate::table::{ListLayout, Record, Table, Width, number, vocabulary, wrapping};
use crate::text::{folded, quoted, unguarded};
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

#[derive(Clone, Debug)]
pub struct Labels {
    pub rows: Vec<LabelRow>,
    /// Where they were found, such as `department`.
    pub column: String,
    /// The same for a sentence, if the table is more than nodes and their labels.
    pub note: Option<String>,
    pub warning: Option<String>,
}

/// Reads `node,label` rows, with or without a header or a third column of shares; a wider table of nodes; or
/// each group's members on a line. A blank label is no label.
///
/// # Errors
/// If the file cannot be read, a row is broken, or it is not clear where the labels are.
pub fn read_labels(
    files: &dyn Files,
    path: &Path,
    options: &LabelOptions,
    known: Known,
) -> Result<Labels> {
    let read = || {
        let table = open_table(files, path)?;
        let mut labels = match has_a_group_a_row(&table, options, known)? {
            true => by_group(table, known)?,
            false => by_node(table, options, known)?,
        };
        if labels.rows.is_empty() {
            refuse!("there are no labels; give a node and its label on each row");
        }
        labels.warning = lookalikes(&labels.rows);
        Ok(labels)
    };
    read().map_err(|error: crate::ReadError| error.in_file(path))
}

fn by_node(table: Table, options: &LabelOptions, known: Known) -> Result<Labels> {
    let plain = ReadOptions::default();
    let mut reading = Reading::default();
    let wanted = [&options.node_column, &options.label_column];
    let is_wanted = |cell: &String| {
        !number::is_number(cell) && wanted.iter().any(|name| name.as_ref() == Some(cell))
    };
    let is_known = |row: &[String]| is_header(row, &table.sample) || row.iter().any(is_wanted);
    let list = ListLayout::find(&table, &plain, &is_known, &mut reading);

    let columns = LabelColumns::assign(&list, options, known)?;
    let decimal = table.decimal(&plain, list.column_or_blank(columns.weight));
    let first_line = list.first_line;
    let width = if columns.labels.is_several() {
        Width::ANY
    } else {
        list.width
    };
    let column = match columns.labels.is_several() {
        true => format!("columns {}", columns.labels),
        false => list.name(columns.labels.first()),
    };

    let is_plain = columns.node == 0
        && columns.labels.first() == 1
        && list.widest() == 2 + usize::from(columns.weight.is_some());
    let parted = columns
        .mark
        .map_or(String::new(), |mark| format!(", parted at each {mark:?}"));
    let note = format!(
        "nodes from {}, labels from {}{parted}",
        quoted(&list.name(columns.node)),
        quoted(&column)
    );
    let note = (!is_plain || columns.mark.is_some()).then_some(note);

    let mut rows = Vec::new();
    table.for_each(first_line, &mut reading, &mut |line, cells| {
        width.check(cells)?;
        read_row(&columns, line, cells, decimal, &mut rows)
    })?;
    Ok(Labels {
        rows,
        column,
        note,
        warning: None,
    })
}

/// A group is named by its row's first cell if those are no nodes, and otherwise by its place.
fn by_group(table: Table, known: Known) -> Result<Labels> {
    let firsts: Vec<&str> = table
        .sample
        .iter()
        .filter_map(|row| row.words().next())
        .collect();
    let has_names = 2 * known(&firsts)? < firsts.len();

    let mut rows = Vec::new();
    let mut groups = 0;
    table.for_each(1, &mut Reading::default(), &mut |line, cells| {
        groups += 1;
        let mut words = cells.iter().filter(|cell| !cell.is_empty());
        let name = if has_names { words.next() } else { None };
        let label = name.map_or(groups.to_string(), |name| {
            name.trim_end_matches(':').to_owned()
        });
        rows.extend(words.map(|node| LabelRow {
            node: node.to_string(),
            label: label.clone(),
            weight: 1.0,
            line,
        }));
        Ok(())
    })?;
    Ok(Labels {
        rows,
        column: "one group a line".to_owned(),
        note: Some("each line is a group, with its members".to_owned()),
        warning: None,
    })
}

fn lookalikes(rows: &[LabelRow]) -> Option<String> {
    let mut labels: Vec<&str> = rows.iter().map(|row| row.label.as_str()).collect();
    labels.sort_unstable();
    labels.dedup();

    let mut seen = HashMap::default();
    let twins = labels
        .into_iter()
        .find_map(|label| Some([seen.insert(folded(label), label)?, label]));
    let [first, second] = twins?.map(quoted);
    Some(format!(
        "{first} and {second} are two labels; if they are one, spell them alike"
    ))
}

fn is_header(row: &[String], sample: &[Record]) -> bool {
    let names_node = vocabulary::column(row, vocabulary::NODE).is_some();
    let names_label = vocabulary::column(row, vocabulary::LABEL).is_some();
    if names_node && names_label {
        return true;
    }

    // One known word will do, as long as it is not a label that other rows have too.
    let is_unique = |cell: &String| sample[1..].iter().all(|other| !other.cells.contains(cell));
    (names_node || names_label) && row == sample[0].cells && row.iter().all(is_unique)
}

fn read_row(
    columns: &LabelColumns,
    line: usize,
    cells: &[Cow<str>],
    decimal: Option<char>,
    rows: &mut Vec<LabelRow>,
) -> Result<()> {
    let cell = |column: usize| cells.get(column).map_or("", AsRef::as_ref);
    let node = cell(columns.node);
    if node.is_empty() {
        refuse!("the node is empty; fill it in, or remove the row");
    }

    let labels = columns
        .labels
        .within(cells.len())
        .flat_map(|column| columns.split(cell(column)));
    for label in labels.filter(|label| !label.is_empty() && *label != wrapping::BARE_NA) {
        rows.push(LabelRow {
            node: node.to_owned(),
            label: unguarded(label).to_owned(),
            weight: columns
                .weight
                .map_or(Ok(1.0), |column| share(cell(column), decimal))?,
            line,
        });
    }
    Ok(())
}

fn share(cell: &str, decimal: Option<char>) -> Result<f64> {
    let share = number::value(cell, decimal)?;
    if !share.is_finite() || share < 0.0 {
        refuse!("the share {} must be a number, 0 or more", quoted(cell));
    }
    Ok(share)
}
