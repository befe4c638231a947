//! A first line with the numbers of nodes and links, which looks like a link or like a broken row.

use foldhash::HashSet;

use super::record::{Record, usual_width};

/// In fewer rows, the numbers may agree by chance.
const LEAST_ROWS: usize = 5;

/// What the first of these rows would declare: `nodes`, `nodes links`, or `nodes nodes links`. Every node's
/// number in the other rows lies within it.
pub fn declared(rows: &[Record]) -> Option<(u64, Option<u64>)> {
    let (first, below) = rows
        .split_first()
        .filter(|(_, below)| below.len() >= LEAST_ROWS)?;
    let numbers: Vec<u64> = first
        .words()
        .map(|word| word.parse().ok())
        .collect::<Option<_>>()?;
    let sizes = match numbers[..] {
        [nodes] => (nodes, None),
        [nodes, links] => (nodes, Some(links)),
        [rows, columns, links] if rows == columns => (rows, Some(links)),
        _ => return None,
    };

    let is_within = |name: &str| name.parse().is_ok_and(|number: u64| number <= sizes.0);
    let names: HashSet<&str> = below
        .iter()
        .flat_map(|row| [row.cell(0), row.cell(1)])
        .collect();
    let counts_names = names.len() as u64 == sizes.0;
    (counts_names || names.into_iter().all(is_within)).then_some(sizes)
}

/// Whether so many rows are these links, listed once or both ways.
pub fn matches(links: u64, rows: usize) -> bool {
    rows >= LEAST_ROWS && (links == rows as u64 || links.checked_mul(2) == Some(rows as u64))
}

/// Whether that is beyond doubt: the line is not shaped like the others, or counts them and is no link.
pub fn is_size_line(rows: &[Record], is_complete: bool) -> bool {
    let Some((nodes, links)) = declared(rows) else {
        return false;
    };
    let below = &rows[1..];
    let width = usual_width(below);
    let is_other_shape =
        rows[0].cells.len() != width && below.iter().all(|row| row.cells.len() == width);
    let counts_rows = |links| is_complete && links > nodes && matches(links, below.len());
    is_other_shape || links.is_some_and(counts_rows)
}
