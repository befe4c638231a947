//! Whether a matrix's rows and columns are the same nodes.

use foldhash::HashSet;

use super::matrix::{MatrixLayout, SPARSE};
use super::record::column_of;
use super::sampled::Table;
use super::vocabulary;
use crate::ReadOptions;
use crate::error::{Offer, Result, ask, offer};

/// For a file that declares two modes.
pub const TWO_MODES_AS_ONE: &str =
    "the file's two kinds of node are read as one network; --two-mode gives each its own groups";

pub fn offer_two_modes() -> Offer {
    offer("--two-mode", "rows and columns are two kinds of node")
}

/// Whether the name is this position, counted from 0 or from 1.
pub fn is_number_of(name: &str, position: usize) -> bool {
    name == position.to_string() || name == (position + 1).to_string()
}

/// What R or pandas call a column that has no name.
pub fn is_default_name(name: &str, position: usize) -> bool {
    is_number_of(name.trim_start_matches(['V', 'X']), position)
}

/// Whether a column's name is what R makes of a row's: `X7` of `7`, `red.alder` of `red alder`.
pub fn is_respelling(column: &str, row: &str) -> bool {
    let [column, row] = [column, row].map(vocabulary::plain);
    column == row || column.strip_prefix('x') == Some(&row)
}

/// They are two if they share no name, or have none and differ in number.
pub fn are_two(table: &Table, layout: &MatrixLayout, options: &ReadOptions) -> Result<bool> {
    if let Some(are_two) = options.two_mode {
        return Ok(are_two);
    }
    let rows = layout.rows(table);
    let is_oblong = layout.is_oblong(table);
    let row_names: Option<Vec<&str>> = layout
        .row_names
        .map(|column| column_of(rows, column).collect());

    if let (Some(row_names), Some(column_names)) = (&row_names, &layout.column_names) {
        let columns: HashSet<&str> = column_names.iter().map(String::as_str).collect();
        let are_default = |names: &mut dyn Iterator<Item = &str>| {
            names
                .enumerate()
                .all(|(place, name)| is_default_name(name, place))
        };
        let has_defaults = are_default(&mut row_names.iter().copied())
            || are_default(&mut column_names.iter().map(String::as_str));
        let shares_a_name = row_names
            .iter()
            .any(|name| columns.contains(name) && !vocabulary::is_total(name))
            || column_names
                .iter()
                .zip(row_names)
                .any(|(column, row)| is_respelling(column, row));
        if shares_a_name || (has_defaults && !is_oblong) {
            return Ok(false);
        }
    } else if !is_oblong {
        return Ok(false);
    }

    if layout.empty_half.is_some() || is_symmetric(table, layout) {
        // A square that is cut short, or whose columns have short names.
        let one = offer(
            "--one-mode",
            "each column is the node of the row in its place",
        );
        return match is_oblong {
            true => Ok(false),
            false => ask(
                "the matrix is symmetric, but its rows and columns have other names",
                [one, offer_two_modes()],
            ),
        };
    }

    let as_list = offer("--source 1 --target 2", "each row is a link");
    let has_blank_corner = layout
        .row_names
        .is_some_and(|column| table.sample[layout.titles].cell(column).is_empty());
    if layout.begins_with_ids(table) {
        ask(
            "this may be a list of links, or a matrix of two kinds of node",
            [offer_two_modes(), as_list],
        )
    } else if layout.zeros(table, 0..layout.size) < SPARSE && !has_blank_corner {
        let cause = "this looks like a table of nodes and their measurements, not of links; give the file of links";
        ask(cause, [offer_two_modes()])
    } else {
        Ok(true)
    }
}

/// Whether the square at the top left mirrors itself, with enough links for that to be no chance.
fn is_symmetric(table: &Table, layout: &MatrixLayout) -> bool {
    let rows = layout.rows(table);
    let cell = |p: usize, q: usize| rows[p].cell(layout.start + q);
    let side = rows.len().min(layout.size);
    let pairs = || (0..side).flat_map(|p| (0..p).map(move |q| (p, q)));
    let links = pairs()
        .filter(|&(p, q)| !matches!(cell(p, q), "" | "0"))
        .count();
    links >= 3 && pairs().all(|(p, q)| cell(p, q) == cell(q, p))
}
