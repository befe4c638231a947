//! The groups as the page lists them, and as a network of their own.

use std::collections::BTreeSet;
use std::ops::Range;

use serde_json::{Value, json};

use super::text::{NAME_BYTES, name_within};
use super::ties::Ties;
use crate::census::Census;

/// The page knows smaller groups than these by their numbers alone.
const MOST_DESCRIBED: usize = 10_000;
/// All their names' part of the page.
const NAMES_BYTES: usize = 400_000;
/// More would take a browser over a second to lay out.
const MOST_DRAWN: usize = 1000;
/// Up to so many groups, every tie is drawn. Among more, that would hide the groups, so each has its strongest few.
const FULLY_TIED_GROUPS: usize = 12;
const TIES_A_GROUP: usize = 3;

/// So many of the largest of some groups, as they come in the `order` of all.
pub fn largest_in_order(
    census: &Census<'_>,
    order: &[usize],
    among: Range<usize>,
    count: usize,
) -> Vec<usize> {
    let largest = census.largest_among(among, count);
    let is_largest = |group: &usize| largest.binary_search(group).is_ok();
    order.iter().copied().filter(is_largest).collect()
}

/// In the `order`: each group's number, its name, its nodes, and the nodes of the groups before it.
pub fn described(census: &Census<'_>, order: &[usize]) -> Vec<(usize, String, usize, usize)> {
    let mut offsets = vec![0; order.len()];
    let mut offset = 0;
    for &group in order {
        offsets[group] = offset;
        offset += census.counts[group];
    }

    let groups = largest_in_order(census, order, 0..order.len(), MOST_DESCRIBED);
    let name_bytes = (NAMES_BYTES / groups.len()).min(NAME_BYTES);
    let describe = |group: usize| {
        let name = name_within(&census.held.fit.groups[group], name_bytes);
        (group, name, census.counts[group], offsets[group])
    };
    groups.into_iter().map(describe).collect()
}

/// The largest groups that have nodes, and lines between them: two places among those groups, and their links.
pub fn network(census: &Census<'_>, ties: &Ties, order: &[usize]) -> Value {
    let mut groups = largest_in_order(census, order, 0..order.len(), MOST_DRAWN);
    groups.retain(|&group| census.counts[group] > 0);
    let links = ties.among(&groups);
    let row = |place: usize| &links[place * groups.len()..][..groups.len()];

    let is_fully_tied = groups.len() <= FULLY_TIED_GROUPS;
    let kept = if is_fully_tied {
        groups.len()
    } else {
        TIES_A_GROUP
    };
    let mut pairs = BTreeSet::new();
    for place in 0..groups.len() {
        let others = strongest(row(place), |other| ties.ends(groups[other]), kept);
        pairs.extend(others.map(|other| [place.min(other), place.max(other)]));
    }

    let line = |[from, to]: [usize; 2]| [from, to, row(from)[to] as usize * ties.stride];
    json!({
        "groups": groups,
        "lines": Vec::from_iter(pairs.into_iter().map(line)),
        "linesEach": (!is_fully_tied).then_some(TIES_A_GROUP),
        "stride": ties.stride,
    })
}

/// The places of so many of a row's links. Links to a group with many `ends` count for less, or every line would run
/// to the largest groups.
fn strongest(
    row: &[f32],
    ends: impl Fn(usize) -> f64,
    count: usize,
) -> impl Iterator<Item = usize> {
    let linked = row.iter().enumerate().filter(|(_, links)| **links > 0.0);
    let strength = |(other, &links): (usize, &f32)| (f64::from(links) / ends(other).sqrt(), other);
    let mut others: Vec<(f64, usize)> = linked.map(strength).collect();
    if others.len() > count {
        others.select_nth_unstable_by(count, |a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    }
    others.into_iter().take(count).map(|(_, other)| other)
}
