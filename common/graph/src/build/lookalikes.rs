//! Names are kept exactly, so one node spelled two ways becomes two. This finds the usual cases, for a warning.

use foldhash::HashMap;

use crate::Names;
use crate::text::quoted;

/// Larger networks are not typed by hand; only this many of their last names are looked at.
const MOST_NAMES: usize = 100_000;

pub fn warning(names: &Names) -> Option<String> {
    let [name, other] = first_lookalikes(names)?.map(quoted);
    Some(format!(
        "{name} and {other} are two nodes; if they are one, spell them alike"
    ))
}

fn first_lookalikes(names: &Names) -> Option<[&str; 2]> {
    let mut seen = HashMap::default();
    for node in (0..names.len()).rev().take(MOST_NAMES) {
        // Names of digits alone are sorted first, so there are no others from here on.
        let name = names.get(node);
        if name.bytes().all(|byte| byte.is_ascii_digit()) {
            break;
        }

        // pandas turns one column of ids into floats if it has a gap.
        if let Some(whole) = name.strip_suffix(".0")
            && names.find(whole).is_some()
        {
            return Some([name, whole]);
        }
        if let Some(other) = seen.insert(without_case_or_spacing(name), name) {
            return Some([name, other]);
        }
    }
    None
}

fn without_case_or_spacing(name: &str) -> String {
    let words: Vec<&str> = name.split_whitespace().collect();
    words.join(" ").to_lowercase()
}
