//! Names are kept exactly, so one node spelled two ways becomes two. This finds the usual cases, for a warning.

use foldhash::HashMap;

use crate::Names;
use crate::text::quoted;

/// Larger networks are not typed by hand; only this many of their last names are looked at.
const MOST: usize = 100_000;

pub fn warning(names: &Names) -> Option<String> {
    let mut seen = HashMap::default();
    let is_digits = |name: &str| name.bytes().all(|byte| byte.is_ascii_digit());
    let mut others = (0..names.len())
        .rev()
        .take(MOST)
        .map(|node| names.get(node))
        .take_while(|name| !is_digits(name));
    others.find_map(|name| {
        // pandas turns one column of ids into floats if it has a gap.
        let whole = name
            .strip_suffix(".0")
            .filter(|whole| names.find(whole).is_some());
        let folded = || {
            name.split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
                .to_lowercase()
        };
        let (name, other) = (
            quoted(name),
            quoted(whole.or_else(|| seen.insert(folded(), name))?),
        );
        Some(format!(
            "{name} and {other} are two nodes; if they are one, spell them alike"
        ))
    })
}
