//! Tables of nodes and their labels.

use std::borrow::Cow;
use std::path::Path;

use crate::error::{Result, refuse};
use crate::files::Files;
use crate::source::open_table;
use crate::table::{ListLayout, Record, Table, number, vocabulary};
use crate::text::{quoted, unguarded};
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

/// Reads `node,label` rows, with or without a header or a third column of shares. A blank label is no label.
///
/// # Errors
/// If the file cannot be read, or a row is broken.
pub fn read_labels(files: &dyn Files, path: &Path) -> Result<Vec<LabelRow>> {
    open_table(files, path)
        .and_then(labels)
        .map_err(|error| error.in_file(path))
}

fn labels(table: Table) -> Result<Vec<LabelRow>> {
    let options = ReadOptions::default();
    let mut reading = Reading::default();
    let is_known = |row: &[String]| is_header(row, &table.sample);
    let list = ListLayout::find(&table, &options, &is_known, &mut reading);

    let columns = LabelColumns::assign(&list)?;
    let decimal = table.decimal(&options, list.column_or_blank(columns.weight));
    let first_line = list.first_line;
    let width = list.width;

    let mut rows = Vec::new();
    table.for_each(first_line, &mut reading, &mut |line, cells| {
        width.check(cells)?;
        rows.extend(columns.read_row(line, cells, decimal)?);
        Ok(())
    })?;

    if rows.is_empty() {
        refuse!("there are no labels; give a node and its label on each row");
    }
    Ok(rows)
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

struct LabelColumns {
    node: usize,
    label: usize,
    weight: Option<usize>,
}

impl LabelColumns {
    fn assign(list: &ListLayout) -> Result<Self> {
        let content = list.content();
        let first_other_than = |taken: [Option<usize>; 2]| {
            let mut columns = content.iter().copied();
            columns.find(|&column| !taken.contains(&Some(column)))
        };

        let has_unnamed_index = content.len() == 2 && list.name(content[0]).starts_with("column ");
        let named_node = list.named(vocabulary::NODE).filter(|_| !has_unnamed_index);
        let named_label = list.named(vocabulary::LABEL);
        let named_weight = list.named(&["share", "weight", "probability"]);
        let named_weight = named_weight.filter(|_| content.len() <= 3);

        let node = named_node.or_else(|| first_other_than([named_label, named_weight]));
        let label = named_label.or_else(|| first_other_than([node, named_weight]));
        let (Some(node), Some(label)) = (node, label) else {
            refuse!("there is only one column; give a node and its label on each row");
        };

        let holds_shares =
            |&column: &usize| list.header.is_none() && list.column(column).all(number::is_number);
        let third = content.get(2).copied().filter(holds_shares);
        Ok(Self {
            node,
            label,
            weight: named_weight.or(third),
        })
    }

    /// `None` if the label is blank.
    fn read_row(
        &self,
        line: usize,
        cells: &[Cow<str>],
        decimal: Option<char>,
    ) -> Result<Option<LabelRow>> {
        let cell = |column: usize| cells.get(column).map_or("", AsRef::as_ref);
        if cell(self.node).is_empty() {
            refuse!("the node is empty; fill it in, or remove the row");
        }
        if cell(self.label).is_empty() {
            return Ok(None);
        }

        let weight = match self.weight {
            Some(column) => share(cell(column), decimal)?,
            None => 1.0,
        };
        Ok(Some(LabelRow {
            node: cell(self.node).to_owned(),
            label: unguarded(cell(self.label)).to_owned(),
            weight,
            line,
        }))
    }
}

fn share(cell: &str, decimal: Option<char>) -> Result<f64> {
    let share = number::value(cell, decimal)?;
    if !share.is_finite() || share < 0.0 {
        refuse!("the share {} must be a number, 0 or more", quoted(cell));
    }
    Ok(share)
}
