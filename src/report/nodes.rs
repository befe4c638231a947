//! The nodes that the report names: a sample, the bridges, and the directory of all that there is room for.

use std::collections::HashSet;

use mmsb_model::Fit;
use serde::Serialize;
use serde_json::{Value, json};

use super::text::{script_json, shown_name};
use crate::census::Census;
use crate::fit_part::Result;
use crate::shares::{Leaning, largest_first};

/// The bars of the memberships figure, each about a pixel wide.
const SAMPLED_NODES: usize = 600;

// The lengths of lists, short enough to be read through.
const LISTED_NODES: usize = 10;
const LISTED_SHARES: usize = 8;
/// Less would be shown as 0%.
const LEAST_SHOWN_SHARE: f32 = 0.005;

/// The directory's part of the page, and about how many nodes with short names fill it.
const DIRECTORY_BYTES: usize = 2_000_000;
pub const SEARCH_NODES: usize = 25_000;
/// So many of those are the groups' leading members, so that a group of ill-connected nodes has a list too.
const LEADING_NODES: usize = SEARCH_NODES / 2;

/// What the page shows of one node.
#[derive(Serialize)]
pub struct Described {
    name: String,
    links: u32,
    /// Groups and the shares in them, the largest first.
    shares: Vec<(usize, f64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    intervals: Option<Vec<[f64; 2]>>,
    #[serde(skip)]
    is_mixed: bool,
}

fn to_thousandths(share: f32) -> f64 {
    (f64::from(share) * 1000.0).round() / 1000.0
}

fn describe(census: &Census<'_>, nodes: &[u32]) -> Result<Vec<Described>> {
    let held = census.held;
    let chosen = held.choose(nodes)?;
    let degrees = held
        .own_rows(nodes)
        .into_iter()
        .map(|row| census.degrees[row]);
    let degrees = held.part.team.concat(degrees.collect())?;

    let describe = |&node: &u32| {
        let row = chosen.row(node);
        Described::new(&chosen.fit, row, chosen.name(node), degrees[row])
    };
    Ok(nodes.iter().map(describe).collect())
}

impl Described {
    fn new(fit: &Fit, row: usize, name: &str, links: u32) -> Self {
        let memberships = &fit.best().memberships;
        let leaning = Leaning::new(memberships, row);
        let mut shares = largest_first(memberships, row, LEAST_SHOWN_SHARE);
        shares.truncate(LISTED_SHARES);
        if shares.is_empty() {
            // The largest share is shown however small it is.
            shares.push((leaning.group as usize, leaning.first));
        }

        let intervals = fit.posterior.as_ref().map(|posterior| {
            let lower = posterior.lower.row(row);
            let upper = posterior.upper.row(row);
            let interval =
                |&(group, _): &(usize, f32)| [lower[group], upper[group]].map(to_thousandths);
            shares.iter().map(interval).collect()
        });

        let shown = |&(group, share): &(usize, f32)| (group, to_thousandths(share));
        Self {
            name: shown_name(name),
            links,
            shares: shares.iter().map(shown).collect(),
            intervals,
            is_mixed: leaning.is_mixed(),
        }
    }
}

/// Nodes at even steps along the order; all of them in a small network.
pub fn sample(census: &Census<'_>, order: &[u32]) -> Result<Vec<Value>> {
    let count = order.len().min(SAMPLED_NODES);
    let at_step = |step: usize| order[(2 * step + 1) * order.len() / (2 * count)];

    let mut sample = Vec::new();
    for described in describe(census, &Vec::from_iter((0..count).map(at_step)))? {
        let mut value = json!(described);
        value["mixed"] = json!(described.is_mixed);
        sample.push(value);
    }
    Ok(sample)
}

/// The mixed nodes with the most links in their second group.
pub fn bridges(census: &Census<'_>) -> Result<Vec<Described>> {
    let links_outside = |row: usize| {
        let (degree, leaning) = (census.degrees[row], census.leanings[row]);
        (leaning.is_mixed() && degree > 0).then_some(degree as f32 * leaning.second)
    };
    describe(census, &census.best(LISTED_NODES, links_outside)?)
}

pub fn moved(census: &Census<'_>) -> Result<Vec<(Described, f64)>> {
    let (nodes, distances): (Vec<u32>, Vec<f64>) =
        census.held.moved(LISTED_NODES)?.into_iter().unzip();
    Ok(describe(census, &nodes)?
        .into_iter()
        .zip(distances)
        .collect())
}

/// The nodes that the page can draw, list as members and find by name.
pub struct Directory {
    pub nodes: Vec<u32>,
    pub described: Vec<Described>,
}

/// As many nodes as fit in so many bytes: first the groups' leading members, and then the best connected.
pub fn directory(census: &Census<'_>, room: usize) -> Result<Directory> {
    let mut nodes = leading_members(census)?;
    let leading: HashSet<u32> = nodes.iter().copied().collect();
    let connected = census.best(SEARCH_NODES, |row| Some(census.degrees[row] as f32))?;
    nodes.extend(connected.iter().filter(|node| !leading.contains(node)));
    nodes.truncate(SEARCH_NODES);

    let mut bytes = 0;
    let has_room = |described: &Described| {
        bytes += script_json(described).len() + ",".len();
        bytes <= room.min(DIRECTORY_BYTES)
    };
    let all = describe(census, &nodes)?;
    let described: Vec<Described> = all.into_iter().take_while(has_room).collect();
    nodes.truncate(described.len());
    Ok(Directory { nodes, described })
}

/// Each group's first member by its links in the group, then each group's second, and so on.
fn leading_members(census: &Census<'_>) -> Result<Vec<u32>> {
    let groups = census.counts.len();
    let each = LEADING_NODES.div_ceil(groups);
    let lists = census.best_of_each(groups, each, |row| {
        let Leaning { group, first, .. } = census.leanings[row];
        Some((group as usize, census.degrees[row] as f32 * first))
    })?;

    let mut nodes = Vec::new();
    for rank in 0..each {
        let at_rank = |&group: &usize| lists[group].get(rank);
        nodes.extend(census.largest_groups.iter().filter_map(at_rank));
    }
    nodes.truncate(LEADING_NODES);
    Ok(nodes)
}
