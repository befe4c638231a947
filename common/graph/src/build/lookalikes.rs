//! Names are kept exactly, so one node spelled two ways becomes two. This finds the usual cases, for a warning.

use foldhash::HashMap;

use crate::Directory;
use crate::error::Result;
use crate::text::{folded, quoted};

/// Larger networks are not typed by hand; only this many of their last names are looked at.
const MOST_NAMES: usize = 100_000;

/// Of a network of so many nodes.
pub fn warning(directory: Directory<'_>, nodes: usize) -> Result<Option<String>> {
    let Directory {
        team, names, first, ..
    } = directory;
    let skipped = nodes.saturating_sub(MOST_NAMES + first as usize);

    // Names of digits alone are sorted first, so there are no others before them.
    let own = (skipped..names.len()).rev().map(|node| names.get(node));
    let own: Vec<&str> = own
        .take_while(|name| !name.bytes().all(|byte| byte.is_ascii_digit()))
        .collect();
    let last_first: Vec<String> = team
        .gather_texts(&own)?
        .into_iter()
        .rev()
        .flatten()
        .collect();

    // pandas turns one column of ids into floats if it has a gap.
    let wholes: Vec<&str> = last_first
        .iter()
        .filter_map(|name| name.strip_suffix(".0"))
        .collect();
    let mut found = directory.find_all(&wholes)?.into_iter();

    let mut seen = HashMap::default();
    for name in &last_first {
        let whole = name
            .strip_suffix(".0")
            .filter(|_| found.next().flatten().is_some());
        if let Some(other) = whole.or_else(|| seen.insert(folded(name), name.as_str())) {
            let [name, other] = [name, other].map(quoted);
            return Ok(Some(format!(
                "{name} and {other} are two nodes; if they are one, spell them alike"
            )));
        }
    }
    Ok(None)
}
