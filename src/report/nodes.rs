//! The nodes that the report names: samples, leaders, bridges, and those that can be searched for.

use mmsb_graph::Mode;
use mmsb_model::Fit;
use serde::Serialize;
use serde_json::{Value, json};

use super::text::{script_json, shown_name};
use crate::census::Census;
use crate::fit_part::Result;
use crate::shares::{Leaning, largest_first};

/// The bars of the memberships figure, each about a pixel wide.
const SAMPLED_NODES: usize = 600;
/// A drawing with more nodes, or more links, is slow to lay out and shows nothing.
const MOST_DRAWN_NODES: usize = 300;
const MOST_DRAWN_LINKS: usize = 8000;
/// A sample of this many gives the part of links within groups to the nearest percent.
const COUNTED_LINKS: usize = 500_000;

// The lengths of lists, short enough to be read through.
const LISTED_GROUPS: usize = 30;
const LISTED_LEADERS: usize = 6;
const LISTED_NODES: usize = 10;
const LISTED_SHARES: usize = 8;
/// Less would be shown as 0%.
const LEAST_SHOWN_SHARE: f32 = 0.005;

/// The search's part of the page's 5 MB, and about how many nodes with short names fill it.
const SEARCH_BYTES: usize = 2_000_000;
pub const SEARCH_NODES: usize = 25_000;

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

/// The part of the links that join two nodes of one group, and the part that would if links were dealt at random
/// to the same degrees. Many links are sampled.
pub fn links_within(census: &Census<'_>) -> Result<(f64, f64)> {
    let part = census.held.part;
    let groups = census.counts.len();
    let stride = census.edges / COUNTED_LINKS + 1;

    // The links that each group sends, those that it receives, and those within groups.
    let mut sums = vec![0.0; 2 * groups + 1];
    for (_, layer) in part.network.layers() {
        let sent = &layer.links[part.sent(&layer.links)];
        let (before, _) = part.team.count_before(sent.len())?;
        let skipped = before.next_multiple_of(stride) - before;
        for link in sent.iter().skip(skipped).step_by(stride) {
            let [from, to] = link.map(|node| census.labels[node as usize] as usize);
            sums[from] += 1.0;
            sums[groups + to] += 1.0;
            sums[2 * groups] += f64::from(from == to);
        }
    }
    let sums = part.team.sum_roughly(sums)?;
    let (outgoing, incoming) = sums.split_at(groups);

    let mut by_chance = 0.0;
    for (sent, received) in outgoing.iter().zip(incoming) {
        by_chance += if part.network.directed {
            sent * received
        } else {
            (sent + received).powi(2) / 4.0
        };
    }

    let links: f64 = outgoing.iter().sum();
    Ok((sums[2 * groups] / links, by_chance / (links * links)))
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

/// The largest groups of each mode, each with its leading members.
pub fn groups(census: &Census<'_>) -> Result<Vec<Value>> {
    let listed = Mode::BOTH
        .map(|mode| census.largest_among(census.held.fit.groups_of(mode), LISTED_GROUPS))
        .concat();

    let describe = |(group, leaders): (&usize, Vec<String>)| {
        let leaders: Vec<String> = leaders.iter().map(|name| shown_name(name)).collect();
        json!({ "group": group, "leaders": leaders })
    };
    let leaders = census.leaders(&listed, LISTED_LEADERS)?;
    Ok(listed.iter().zip(leaders).map(describe).collect())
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

/// The linked pairs by their places in the sample, if the network is small enough to draw.
pub fn links(census: &Census<'_>, order: &[u32]) -> Result<Option<Vec<[usize; 2]>>> {
    if order.len() > MOST_DRAWN_NODES {
        return Ok(None);
    }

    let mut places = vec![0; order.len()];
    for (place, &node) in order.iter().enumerate() {
        places[node as usize] = place;
    }

    let part = census.held.part;
    let mut links = Vec::new();
    for (_, layer) in part.network.layers() {
        for &[source, target] in &layer.links {
            let ends = [source.min(target), source.max(target)];
            links.push(ends.map(|node| places[node as usize]));
        }
    }
    let mut links = part.team.concat(links)?;
    links.sort_unstable();
    links.dedup();
    Ok((links.len() <= MOST_DRAWN_LINKS).then_some(links))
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

/// As many nodes as there is room for, the best connected first.
pub fn searchable(census: &Census<'_>) -> Result<Vec<Described>> {
    let nodes = census.best(SEARCH_NODES, |row| Some(census.degrees[row] as f32))?;
    let mut bytes = 0;
    let has_room = |described: &Described| {
        bytes += script_json(described).len();
        bytes <= SEARCH_BYTES
    };
    Ok(describe(census, &nodes)?
        .into_iter()
        .take_while(has_room)
        .collect())
}
