//! Block matrices.

use std::path::Path;

use crate::error::{Result, refuse, refuse_at};
use crate::files::Files;
use crate::source::open_table;
use crate::table::{MatrixLayout, Record, Table, Width, filled, number, vocabulary};
use crate::text::{counted, quoted, unguarded};
use crate::{ReadOptions, Reading};

#[derive(Clone, Debug, PartialEq)]
pub struct BlockTable {
    /// `1` to K where the table names none.
    pub groups: Vec<String>,
    /// The relation (empty if none is named), its rows in the order of `groups`, and each row's line.
    pub matrices: Vec<(String, Vec<Vec<f64>>, Vec<usize>)>,
}

struct BlockRow {
    /// Empty if the rows have no names.
    group: String,
    values: Vec<f64>,
    line: usize,
}

/// A relation's name and its rows.
type RelationRows = (String, Vec<BlockRow>);

/// Reads a square matrix, bare or with names, or one for each relation as in `blocks.csv`.
///
/// # Errors
/// If the file cannot be read, a cell is no number, or a matrix is not square.
pub fn read_blocks(files: &dyn Files, path: &Path) -> Result<BlockTable> {
    open_table(files, path)
        .and_then(blocks)
        .map_err(|error| error.in_file(path))
}

fn blocks(table: Table) -> Result<BlockTable> {
    let top = &table.sample[0];
    let is_named = |column: usize, word: &str| vocabulary::plain(top.cell(column)) == word;
    let by_relation = is_named(0, "relation") && is_named(1, "group");
    let layout = if by_relation {
        own_layout(top, 1)
    } else if is_named(0, "group") {
        own_layout(top, 0)
    } else {
        MatrixLayout::assume(&table, &ReadOptions::default())
    };

    let relations = read_rows(table, &layout, by_relation)?;
    let groups = group_names(&layout, &relations);

    let mut matrices = Vec::new();
    for (relation, mut rows) in relations {
        check_square(&rows, layout.size)?;

        let has_row = |group: &String| rows.iter().any(|row| row.group == *group);
        if groups.iter().all(has_row) {
            rows.sort_by_cached_key(|row| groups.iter().position(|group| *group == row.group));
        }

        let lines = rows.iter().map(|row| row.line).collect();
        let values = rows.into_iter().map(|row| row.values).collect();
        matrices.push((relation, values, lines));
    }
    Ok(BlockTable { groups, matrices })
}

/// The layout of `blocks.csv`, whose values follow the column of groups.
fn own_layout(header: &Record, group_column: usize) -> MatrixLayout {
    let start = group_column + 1;
    let names = &header.cells[start..filled(&header.cells)];
    MatrixLayout {
        fields: 0,
        passed_over: Vec::new(),
        empty_half: None,
        titles: 0,
        column_names: Some(names.to_vec()),
        row_names: Some(group_column),
        start,
        size: names.len(),
    }
}

fn read_rows(table: Table, layout: &MatrixLayout, by_relation: bool) -> Result<Vec<RelationRows>> {
    let Some(first_line) = layout.rows(&table).first().map(|row| row.line) else {
        refuse!("the block matrix has no rows")
    };
    let decimal = table.decimal(&ReadOptions::default(), layout.cells(&table));
    let end = layout.start + layout.size;

    let mut relations: Vec<RelationRows> = Vec::new();
    table.for_each(first_line, &mut Reading::default(), &mut |line, cells| {
        Width::exactly(end).check(cells)?;
        let name = |column: usize| unguarded(&cells[column]);

        let mut row = BlockRow {
            group: layout.row_names.map_or("", name).to_owned(),
            values: Vec::new(),
            line,
        };
        for cell in &cells[layout.start..end] {
            row.values.push(finite_value(cell, decimal)?);
        }

        let relation = if by_relation { name(0) } else { "" };
        match relations.iter_mut().find(|(known, _)| known == relation) {
            Some((_, rows)) => rows.push(row),
            None => relations.push((relation.to_owned(), vec![row])),
        }
        Ok(())
    })?;
    Ok(relations)
}

fn finite_value(cell: &str, decimal: Option<char>) -> Result<f64> {
    let value = number::value(cell, decimal)?;
    if !value.is_finite() {
        let cell = quoted(cell);
        refuse!("the cell {cell} is not a number; every block needs one");
    }
    Ok(value)
}

/// The names of the columns, or else of the first matrix's rows, or else numbers.
fn group_names(layout: &MatrixLayout, relations: &[RelationRows]) -> Vec<String> {
    if let Some(names) = &layout.column_names {
        let names = names.iter().map(|name| unguarded(name).to_owned());
        return names.collect();
    }
    if let Some((_, rows)) = relations.first()
        && layout.row_names.is_some()
    {
        return rows.iter().map(|row| row.group.clone()).collect();
    }
    (1..=layout.size).map(|group| group.to_string()).collect()
}

/// The error names the first row too many, or else the last row.
fn check_square(rows: &[BlockRow], size: usize) -> Result<()> {
    if rows.len() != size {
        refuse_at!(
            rows[size.min(rows.len() - 1)].line,
            "the block matrix is not square: {}, {}; give one of each for every group",
            counted(rows.len(), "row"),
            counted(size, "column")
        );
    }
    Ok(())
}
