//! The nodes that the report names: samples, leaders, bridges, and those that can be searched for.

use std::cmp::Reverse;

use mmsb_graph::Network;
use mmsb_model::{Fit, Memberships};
use rayon::prelude::*;
use serde::Serialize;
use serde_json::{Value, json};

use super::text::{script_json, shown_name};
use crate::shares::{Leaning, largest_first, leanings};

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

pub struct Nodes<'a> {
    network: &'a Network,
    fit: &'a Fit,
    memberships: &'a Memberships,
    pub degrees: Vec<u32>,
    leanings: Vec<Leaning>,
    /// By group, and within a group from the purest to the most mixed.
    pub order: Vec<u32>,
    /// The nodes in each group.
    pub counts: Vec<usize>,
    /// All groups, the largest first.
    pub largest_groups: Vec<usize>,
}

/// What the page shows of one node.
#[derive(Serialize)]
pub struct Described {
    name: String,
    links: u32,
    /// Groups and the shares in them, the largest first.
    shares: Vec<(usize, f64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    intervals: Option<Vec<[f64; 2]>>,
}

/// A node and its score in one number, which sorts quickly: by falling score, and then by rising node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank(u64);

impl Rank {
    /// The score must not be negative, since only then do its bits sort as it does.
    fn new(node: u32, score: f32) -> Self {
        Self(u64::from(!score.to_bits()) << 32 | u64::from(node))
    }

    fn node(self) -> u32 {
        self.0 as u32
    }
}

/// The `count` of `nodes` with the highest scores, best first.
fn best(nodes: impl Iterator<Item = u32>, count: usize, score: impl Fn(usize) -> f32) -> Vec<u32> {
    let mut ranks: Vec<Rank> = nodes
        .map(|node| Rank::new(node, score(node as usize)))
        .collect();
    if ranks.len() > count {
        ranks.select_nth_unstable(count);
        ranks.truncate(count);
    }

    ranks.sort_unstable();
    ranks.into_iter().map(Rank::node).collect()
}

/// See [`Nodes::order`].
fn order(leanings: &[Leaning], counts: &[usize]) -> Vec<u32> {
    let mut groups: Vec<Vec<Rank>> = counts.iter().copied().map(Vec::with_capacity).collect();
    for (node, leaning) in (0..).zip(leanings) {
        groups[leaning.group as usize].push(Rank::new(node, leaning.first));
    }
    groups
        .par_iter_mut()
        .for_each(|ranks| ranks.sort_unstable());

    let mut order = Vec::with_capacity(leanings.len());
    order.extend(groups.into_iter().flatten().map(Rank::node));
    order
}

fn to_thousandths(share: f32) -> f64 {
    (f64::from(share) * 1000.0).round() / 1000.0
}

impl<'a> Nodes<'a> {
    pub fn new(network: &'a Network, fit: &'a Fit) -> Self {
        let memberships = &fit.best().memberships;
        let leanings = leanings(memberships);

        let mut counts = vec![0; fit.k()];
        for leaning in &leanings {
            counts[leaning.group as usize] += 1;
        }
        let mut largest_groups: Vec<usize> = (0..fit.k()).collect();
        largest_groups.sort_by_key(|&group| Reverse(counts[group]));

        let (degrees, order) = rayon::join(|| network.degrees(), || order(&leanings, &counts));
        Self {
            network,
            fit,
            memberships,
            degrees,
            leanings,
            order,
            counts,
            largest_groups,
        }
    }

    fn all(&self) -> impl Iterator<Item = u32> {
        0..self.leanings.len() as u32
    }

    fn is_mixed(&self, node: u32) -> bool {
        self.leanings[node as usize].is_mixed()
    }

    pub fn mixed(&self) -> impl Iterator<Item = u32> {
        self.all().filter(|&node| self.is_mixed(node))
    }

    /// The part of the links that join two nodes of one group, and the part that would if links were dealt at random
    /// to the same degrees. Many links are sampled.
    pub fn links_within(&self) -> (f64, f64) {
        let stride = self.network.edges() / COUNTED_LINKS + 1;
        let mut within = 0.0;
        let mut outgoing = vec![0.0_f64; self.counts.len()];
        let mut incoming = vec![0.0_f64; self.counts.len()];
        for (_, layer) in self.network.layers() {
            for link in layer.links.iter().step_by(stride) {
                let [from, to] = link.map(|node| self.leanings[node as usize].group as usize);
                outgoing[from] += 1.0;
                incoming[to] += 1.0;
                if from == to {
                    within += 1.0;
                }
            }
        }

        let mut by_chance = 0.0;
        for (sent, received) in outgoing.iter().zip(&incoming) {
            by_chance += if self.network.directed {
                sent * received
            } else {
                (sent + received).powi(2) / 4.0
            };
        }

        let links: f64 = outgoing.iter().sum();
        (within / links, by_chance / (links * links))
    }

    fn name(&self, node: u32) -> String {
        shown_name(self.network.names.get(node as usize))
    }

    fn describe(&self, node: u32) -> Described {
        let index = node as usize;

        let mut shares = largest_first(self.memberships, index, LEAST_SHOWN_SHARE);
        shares.truncate(LISTED_SHARES);
        if shares.is_empty() {
            // The largest share is shown however small it is.
            let Leaning { group, first, .. } = self.leanings[index];
            shares.push((group as usize, first));
        }

        let intervals = self.fit.posterior.as_ref().map(|posterior| {
            let lower = posterior.lower.row(index);
            let upper = posterior.upper.row(index);
            let interval =
                |&(group, _): &(usize, f32)| [lower[group], upper[group]].map(to_thousandths);
            shares.iter().map(interval).collect()
        });

        let shown = |&(group, share): &(usize, f32)| (group, to_thousandths(share));
        Described {
            name: self.name(node),
            links: self.degrees[index],
            shares: shares.iter().map(shown).collect(),
            intervals,
        }
    }

    /// The largest groups, each with its leading members.
    pub fn groups(&self) -> Vec<Value> {
        let mut listed = self.largest_groups.clone();
        listed.truncate(LISTED_GROUPS);
        listed.sort_unstable();

        let describe = |group| json!({ "group": group, "leaders": self.leaders(group) });
        listed.into_iter().map(describe).collect()
    }

    fn leaders(&self, group: usize) -> Vec<String> {
        let start: usize = self.counts[..group].iter().sum();
        let members = &self.order[start..start + self.counts[group]];
        let links_in_group = |node: usize| self.degrees[node] as f32 * self.leanings[node].first;

        let leaders = best(members.iter().copied(), LISTED_LEADERS, links_in_group);
        leaders.into_iter().map(|node| self.name(node)).collect()
    }

    /// Nodes at even steps along the order; all of them in a small network.
    pub fn sample(&self) -> Vec<Value> {
        let nodes = self.order.len();
        let count = nodes.min(SAMPLED_NODES);

        let mut sample = Vec::new();
        for step in 0..count {
            let node = self.order[(2 * step + 1) * nodes / (2 * count)];
            let mut described = json!(self.describe(node));
            described["mixed"] = json!(self.is_mixed(node));
            sample.push(described);
        }
        sample
    }

    /// The linked pairs by their places in the sample, if the network is small enough to draw.
    pub fn links(&self) -> Option<Vec<[usize; 2]>> {
        if self.order.len() > MOST_DRAWN_NODES {
            return None;
        }

        let mut places = vec![0; self.order.len()];
        for (place, &node) in self.order.iter().enumerate() {
            places[node as usize] = place;
        }

        let mut links = Vec::new();
        for (_, layer) in self.network.layers() {
            for &[source, target] in &layer.links {
                let ends = [source.min(target), source.max(target)];
                links.push(ends.map(|node| places[node as usize]));
            }
        }
        links.sort_unstable();
        links.dedup();
        (links.len() <= MOST_DRAWN_LINKS).then_some(links)
    }

    /// The mixed nodes with the most links in their second group.
    pub fn bridges(&self) -> Vec<Described> {
        let linked = self.mixed().filter(|&node| self.degrees[node as usize] > 0);
        let links_outside = |node: usize| self.degrees[node] as f32 * self.leanings[node].second;

        best(linked, LISTED_NODES, links_outside)
            .into_iter()
            .map(|node| self.describe(node))
            .collect()
    }

    pub fn moved(&self) -> Vec<(Described, f64)> {
        let furthest = self.fit.moved().into_iter().take(LISTED_NODES);
        furthest
            .map(|(node, distance)| (self.describe(node), distance))
            .collect()
    }

    /// As many nodes as there is room for, the best connected first.
    pub fn searchable(&self) -> Vec<Described> {
        let mut searchable = Vec::new();
        let mut bytes = 0;
        for node in best(self.all(), SEARCH_NODES, |node| self.degrees[node] as f32) {
            let described = self.describe(node);
            bytes += script_json(&described).len();
            if bytes > SEARCH_BYTES {
                break;
            }
            searchable.push(described);
        }
        searchable
    }
}
