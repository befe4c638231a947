//! A list with a row for each node, and all its neighbours in one cell.

use super::list::ListLayout;
use super::profile::Profile;
use super::wrapping::{MARKS, parts};

/// In fewer rows, it is no surprise that no name comes twice.
const LEAST_ROWS: usize = 4;

/// The mark between the neighbours, if what it parts are the names of other rows. `Smith, John` is one name.
pub fn mark(list: &ListLayout, [source, target]: [usize; 2]) -> Option<char> {
    let sources = Profile::new(list.rows, source);
    if list.rows.len() < LEAST_ROWS || !sources.never_repeats() {
        return None;
    }

    MARKS.into_iter().find(|&mark| {
        let several = list.column(target).filter(|cell| cell.contains(mark));
        let names: Vec<&str> = several.clone().flat_map(|cell| parts(cell, mark)).collect();
        let known = names.iter().filter(|name| sources.has(name)).count();
        !sources.values().any(|name| name.contains(mark))
            && 4 * several.count() >= list.rows.len()
            && 2 * known > names.len()
    })
}
