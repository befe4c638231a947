//! A row may name one node alone, with a blank or R's `NA` for the other. But `NA` is also Namibia.

use super::list::ListLayout;
use super::profile::Profile;
use super::{doubts, wrapping};
use crate::ReadOptions;
use crate::error::{Result, ask, offer};

/// In fewer rows, names that are all numbers say nothing of the next.
const LEAST_ROWS: usize = 4;

/// The texts that stand for no node.
pub fn marks(
    list: &ListLayout,
    ends: [usize; 2],
    is_several: bool,
    options: &ReadOptions,
) -> Result<Vec<String>> {
    let mut marks = vec![wrapping::BARE_NA];
    if is_several || options.ragged == Some(true) {
        marks.push("");
    }

    let [sources, targets] = ends.map(|column| Profile::new(list.rows, column));
    let is_digits = |name: &str| name.bytes().all(|byte| byte.is_ascii_digit());
    let are_numbers =
        list.rows.len() >= LEAST_ROWS && sources.values().chain(targets.values()).all(is_digits);
    match options.no_node.as_deref() {
        Some("none") => marks.retain(|mark| mark.is_empty()),
        Some("blank") => marks.push(""),
        Some(mark) => marks.extend(["", mark]),
        None if is_several => {
            // A survey fills the unused places with 0.
            let pads_with_zero = are_numbers && list.is_complete && !sources.has("0");
            marks.extend(["NA"].into_iter().chain(pads_with_zero.then_some("0")));
        }
        None if are_numbers => marks.push("NA"),
        None if doubts::are_heeded(options) => check_na_is_a_name(list, ends)?,
        None => {}
    }
    Ok(marks.into_iter().map(str::to_owned).collect())
}

/// Asks if `NA` is only ever the target of nodes that have no other.
fn check_na_is_a_name(list: &ListLayout, [source, target]: [usize; 2]) -> Result<()> {
    let (lone, others): (Vec<_>, Vec<_>) =
        list.rows.iter().partition(|row| row.cell(target) == "NA");
    let senders: foldhash::HashSet<&str> = others.iter().map(|row| row.cell(source)).collect();
    let has_other = lone.iter().any(|row| senders.contains(row.cell(source)));
    if lone.is_empty() || others.len() < LEAST_ROWS || has_other || senders.contains("NA") {
        return Ok(());
    }
    let offers = [
        offer("--no-node NA", "such a row names a node with no link"),
        offer("--no-node none", "NA is a node"),
    ];
    ask("the target NA may be a name, or stand for none", offers)
        .map_err(|error| error.at(lone[0].line))
}
