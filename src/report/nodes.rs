//! The nodes that the report names: samples, leaders, bridges, and those that can be searched for.

use mmsb_graph::Network;
use mmsb_model::{Fit, Memberships};
use rayon::prelude::*;
use serde_json::{Value, json};

use super::shown;

const SAMPLE: usize = 600;
const DRAWN_NODES: usize = 300;
const DRAWN_LINKS: usize = 8000;
const COUNTED_LINKS: usize = 500_000;
const LISTED_GROUPS: usize = 30;
const LEADERS: usize = 6;
const LISTED_NODES: usize = 10;
const SHARES: usize = 8;
/// The room for the search's data.
const SEARCH_BYTES: usize = 2_000_000;
const SEARCH_NODES: usize = 25_000;
/// A second share from here up makes a node mixed.
const MIXED: f32 = 0.2;

pub struct Nodes<'a> {
    network: &'a Network,
    fit: &'a Fit,
    memberships: &'a Memberships,
    degrees: Vec<u32>,
    leanings: Vec<Leaning>,
    /// By group, and within a group from the purest to the most mixed.
    pub order: Vec<u32>,
    /// The nodes in each group.
    pub counts: Vec<usize>,
    /// All groups, the largest first.
    pub largest_groups: Vec<usize>,
}

/// A node's group and its two largest shares.
#[derive(Clone, Copy)]
struct Leaning {
    group: u32,
    first: f32,
    second: f32,
}

/// The `count` of `nodes` with the highest scores, best first. Scores are not negative.
fn best(nodes: impl Iterator<Item = u32>, count: usize, score: impl Fn(usize) -> f32) -> Vec<u32> {
    let mut keys: Vec<u64> = nodes
        .map(|node| u64::from(!score(node as usize).to_bits()) << 32 | u64::from(node))
        .collect();
    if keys.len() > count {
        keys.select_nth_unstable(count);
        keys.truncate(count);
    }
    keys.sort_unstable();
    keys.into_iter().map(|key| key as u32).collect()
}

impl<'a> Nodes<'a> {
    pub fn new(network: &'a Network, fit: &'a Fit) -> Self {
        let memberships = &fit.best().memberships;
        let leaning = |node: usize| {
            let group = memberships.group(node);
            let second = memberships
                .of(node)
                .filter(|held| held.0 != group)
                .fold(0.0, |most, held| held.1.max(most));
            Leaning {
                group: group as u32,
                first: memberships.share(node, group),
                second,
            }
        };
        let leanings: Vec<Leaning> = (0..network.nodes())
            .into_par_iter()
            .with_min_len(4096)
            .map(leaning)
            .collect();
        let mut counts = vec![0; fit.k()];
        leanings
            .iter()
            .for_each(|leaning| counts[leaning.group as usize] += 1);
        let (degrees, order) = rayon::join(|| network.degrees(), || order(&leanings, &counts));
        let mut largest_groups: Vec<usize> = (0..fit.k()).collect();
        largest_groups.sort_by_key(|&group| std::cmp::Reverse(counts[group]));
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

    pub fn mixed(&self) -> impl Iterator<Item = u32> {
        (0..)
            .zip(&self.leanings)
            .filter(|(_, leaning)| leaning.second >= MIXED)
            .map(|(node, _)| node)
    }

    /// The part of the links that join two nodes of one group, and the part that would if links were dealt at random
    /// to the same degrees. Many links are sampled.
    pub fn links_within(&self) -> (f64, f64) {
        let group = |node: u32| self.leanings[node as usize].group;
        let stride = self.network.edges() / COUNTED_LINKS + 1;
        let links = self
            .network
            .layers()
            .flat_map(|(_, layer)| layer.links.iter().step_by(stride));
        let (mut within, mut all, mut ends) = (0.0, 0.0, vec![[0.0; 2]; self.counts.len()]);
        for &[p, q] in links {
            within += f64::from(u8::from(group(p) == group(q)));
            all += 1.0;
            ends[group(p) as usize][0] += 1.0;
            ends[group(q) as usize][1] += 1.0;
        }
        let by_chance = |&[out, into]: &[f64; 2]| {
            if self.network.directed {
                out * into
            } else {
                (out + into).powi(2) / 4.0
            }
        };
        (
            within / all,
            ends.iter().map(by_chance).sum::<f64>() / (all * all),
        )
    }

    fn describe(&self, node: u32) -> Value {
        let node = node as usize;
        let mut shares: Vec<(usize, f32)> = self.memberships.of(node).collect();
        shares.sort_by(|a, b| b.1.total_cmp(&a.1));
        shares.truncate(
            shares
                .iter()
                .take(SHARES)
                .take_while(|held| held.1 >= 0.005)
                .count()
                .max(1),
        );
        let short = |share: f32| (f64::from(share) * 1000.0).round() / 1000.0;
        let mut described = json!({
            "name": shown(self.network.names.get(node)),
            "links": self.degrees[node],
            "shares": shares.iter().map(|&(group, share)| (group, short(share))).collect::<Vec<_>>(),
        });
        if let Some(posterior) = &self.fit.posterior {
            let ends = |&(group, _): &(usize, f32)| {
                [&posterior.lower, &posterior.upper].map(|end| short(end.row(node)[group]))
            };
            described["intervals"] = json!(shares.iter().map(ends).collect::<Vec<_>>());
        }
        described
    }

    /// The largest groups, each with its leading members.
    pub fn groups(&self) -> Vec<Value> {
        let mut listed = self.largest_groups[..LISTED_GROUPS.min(self.counts.len())].to_vec();
        listed.sort_unstable();
        let describe = |group: usize| {
            let start: usize = self.counts[..group].iter().sum();
            let members = self.order[start..][..self.counts[group]].iter().copied();
            let leaders = best(members, LEADERS, |node| {
                self.degrees[node] as f32 * self.leanings[node].first
            });
            let leaders: Vec<String> = leaders
                .iter()
                .map(|&node| shown(self.network.names.get(node as usize)))
                .collect();
            json!({ "group": group, "leaders": leaders })
        };
        listed.into_iter().map(describe).collect()
    }

    /// Nodes at even steps along the order; all of them in a small network.
    pub fn sample(&self) -> Vec<Value> {
        let (all, count) = (self.order.len(), self.order.len().min(SAMPLE));
        (0..count)
            .map(|step| self.describe(self.order[(2 * step + 1) * all / (2 * count)]))
            .collect()
    }

    /// The linked pairs by their places in the sample, if the network is small enough to draw.
    pub fn links(&self) -> Option<Vec<[usize; 2]>> {
        if self.order.len() > DRAWN_NODES {
            return None;
        }
        let mut places = vec![0; self.order.len()];
        self.order
            .iter()
            .enumerate()
            .for_each(|(place, &node)| places[node as usize] = place);
        let pairs = self.network.layers().flat_map(|(_, layer)| &layer.links);
        let mut links: Vec<_> = pairs
            .map(|&[p, q]| [p.min(q), p.max(q)].map(|node| places[node as usize]))
            .collect();
        links.sort_unstable();
        links.dedup();
        (links.len() <= DRAWN_LINKS).then_some(links)
    }

    pub fn bridges(&self) -> Vec<Value> {
        let linked = self.mixed().filter(|&node| self.degrees[node as usize] > 0);
        let bridges = best(linked, LISTED_NODES, |node| {
            self.degrees[node] as f32 * self.leanings[node].second
        });
        bridges
            .into_iter()
            .map(|node| self.describe(node))
            .collect()
    }

    pub fn moved(&self) -> Vec<(Value, f64)> {
        self.fit
            .moved()
            .into_iter()
            .take(LISTED_NODES)
            .map(|(node, moved)| (self.describe(node), moved))
            .collect()
    }

    /// As many nodes as there is room for, the best connected first.
    pub fn searchable(&self) -> Vec<Value> {
        let mut used = 0;
        let fits = |node: &Value| {
            let text = node.to_string();
            used += text.len() + "u003c".len() * text.matches('<').count();
            used <= SEARCH_BYTES
        };
        let ranked = best(0..self.order.len() as u32, SEARCH_NODES, |node| {
            self.degrees[node] as f32
        });
        ranked
            .into_iter()
            .map(|node| self.describe(node))
            .take_while(fits)
            .collect()
    }
}

fn order(leanings: &[Leaning], counts: &[usize]) -> Vec<u32> {
    let mut next: Vec<usize> = counts
        .iter()
        .scan(0, |sum, count| Some(std::mem::replace(sum, *sum + count)))
        .collect();
    let mut keys = vec![0u64; leanings.len()];
    for (leaning, node) in leanings.iter().zip(0..) {
        let place = &mut next[leaning.group as usize];
        keys[*place] = u64::from(!leaning.first.to_bits()) << 32 | node;
        *place += 1;
    }
    let mut rest = &mut keys[..];
    let groups = Vec::from_iter(
        counts
            .iter()
            .filter_map(|&count| rest.split_off_mut(..count)),
    );
    groups.into_par_iter().for_each(<[u64]>::sort_unstable);
    keys.into_iter().map(|key| key as u32).collect()
}
