//! The two steps of the Louvain method: moving nodes between communities, and contracting them.
//!
//! Its queue of nodes is global, so every member gathers the whole graph and does the same work.

use std::collections::VecDeque;

use bytemuck::{Pod, Zeroable};
use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::error::Result;
use crate::problem::Problem;
use crate::random::Random;

/// Visits for each node, at most, in one round of moves.
const VISITS: usize = 12;
/// Moves are proposed at once for this part of the queue, so that few of them are out of date, and
/// for no more than so many nodes.
const BATCH_PART: usize = 128;
const LARGEST_BATCH: usize = 2048;
/// A smaller batch stays on one thread, and a thread takes no fewer nodes than the second number.
const SHARED_BATCH: usize = 128;
const LEAST_SHARED: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Link {
    pub to: u32,
    pub weight: f32,
}

/// An undirected network with positive weights and no loops.
#[derive(Clone, Debug)]
pub(super) struct Graph {
    starts: Vec<usize>,
    links: Vec<Link>,
    /// Each node's degree, with the links inside it if it stands for a community.
    pub volumes: Vec<f64>,
}

/// Sums weights by community, in a hash table sized for one node at a time.
#[derive(Default)]
struct CommunityWeights {
    slots: Vec<u32>,
    /// In `f32`, adding 1 would change nothing from 2²⁴ on.
    sums: Vec<(u32, f64)>,
}

impl CommunityWeights {
    /// `links` lead to at most `count` communities.
    fn of(&mut self, count: usize, links: impl Iterator<Item = Link>) -> &[(u32, f64)] {
        let mask = (2 * count).next_power_of_two() - 1;
        self.slots.clear();
        self.slots.resize(mask + 1, u32::MAX);
        self.sums.clear();

        for link in links {
            self.add(mask, link.to, f64::from(link.weight));
        }
        &self.sums
    }

    #[inline]
    fn add(&mut self, mask: usize, community: u32, weight: f64) {
        let hash = u64::from(community).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32;
        let mut slot = hash as usize & mask;
        while let Some(sum) = self.sums.get_mut(self.slots[slot] as usize) {
            if sum.0 == community {
                sum.1 += weight;
                return;
            }
            slot = (slot + 1) & mask;
        }

        self.slots[slot] = self.sums.len() as u32;
        self.sums.push((community, weight));
    }
}

/// The best community for a node, and how many more links it has to that one than to its own.
#[derive(Clone, Copy)]
struct Proposal {
    target: usize,
    more_links: f64,
}

impl Graph {
    /// The whole team's positive links of every relation, either way.
    pub fn gather(problem: &Problem) -> Result<Self> {
        let shard = &problem.shard;
        let bands = problem.bands().as_bands();
        let sides = bands.clone().flat_map(|band| band.links());
        let mut links = Vec::with_capacity(sides.map(|(.., lists)| lists.entries()).sum());
        let mut degrees = Vec::with_capacity(shard.len());

        for band in bands {
            for index in 0..band.nodes.len() {
                let before = links.len();
                for (relation, _, lists) in band.links() {
                    let scale = problem.shape.relations[relation].link_scale() as f32;
                    let positive = lists.of(index).filter(|&(_, weight)| weight > 0.0);
                    links.extend(positive.map(|(place, weight)| Link {
                        to: shard.halo().node(place),
                        weight: weight * scale,
                    }));
                }
                degrees.push((links.len() - before) as u32);
            }
        }

        let degrees = shard.team().concat(degrees)?;
        Ok(Self::new(&degrees, shard.team().concat(links)?))
    }

    fn new(degrees: &[u32], links: Vec<Link>) -> Self {
        let mut starts = Vec::with_capacity(degrees.len() + 1);
        let mut volumes = Vec::with_capacity(degrees.len());
        let mut start = 0;
        for &degree in degrees {
            let own = &links[start..][..degree as usize];
            starts.push(start);
            volumes.push(own.iter().map(|link| f64::from(link.weight)).sum());
            start += own.len();
        }
        starts.push(start);
        Self {
            starts,
            links,
            volumes,
        }
    }

    pub fn len(&self) -> usize {
        self.volumes.len()
    }

    pub fn of(&self, node: usize) -> &[Link] {
        &self.links[self.starts[node]..self.starts[node + 1]]
    }

    /// A node's links, each to its neighbour's community.
    fn by_community<'a>(&'a self, node: usize, labels: &'a [u32]) -> impl Iterator<Item = Link> {
        self.of(node).iter().map(|link| Link {
            to: labels[link.to as usize],
            weight: link.weight,
        })
    }

    /// Moves each node to the neighbouring community that gains most in links less `resolution`
    /// times the product of their volumes, until none gains. Moves are proposed in parallel for a
    /// fixed number of nodes, then made in order.
    pub fn move_nodes(&self, labels: &mut [u32], resolution: f64, random: &mut Random) {
        let mut volumes = vec![0.0; self.len()];
        for (&label, volume) in labels.iter().zip(&self.volumes) {
            volumes[label as usize] += volume;
        }

        let mut order: Vec<u32> = (0..self.len() as u32).collect();
        order.shuffle(random);
        let mut queue = VecDeque::from(order);
        let mut queued = vec![true; self.len()];

        let mut weights = CommunityWeights::default();
        let mut batch = Vec::new();
        let mut proposals = Vec::new();
        let mut visits = 0;
        while !queue.is_empty() && visits < VISITS * self.len() {
            let size = (queue.len() / BATCH_PART).clamp(1, LARGEST_BATCH);
            batch.clear();
            batch.extend(queue.drain(..size).map(|node| node as usize));
            visits += size;

            let propose = |weights: &mut CommunityWeights, &node: &usize| {
                self.propose(weights, node, labels, &volumes, resolution)
            };
            proposals.clear();
            if size < SHARED_BATCH {
                proposals.extend(batch.iter().map(|node| propose(&mut weights, node)));
            } else {
                let nodes = batch.par_iter().with_min_len(LEAST_SHARED);
                proposals.par_extend(nodes.map_init(CommunityWeights::default, propose));
            }

            for (&node, &Proposal { target, more_links }) in batch.iter().zip(&proposals) {
                queued[node] = false;
                let own = labels[node] as usize;
                let volume = self.volumes[node];
                let cost = resolution * volume * (volumes[target] - volumes[own] + volume);
                if own == target || more_links <= cost {
                    continue;
                }

                volumes[own] -= volume;
                volumes[target] += volume;
                labels[node] = target as u32;
                for link in self.of(node) {
                    let neighbour = link.to as usize;
                    if labels[neighbour] != labels[node] && !queued[neighbour] {
                        queued[neighbour] = true;
                        queue.push_back(link.to);
                    }
                }
            }
        }
    }

    fn propose(
        &self,
        weights: &mut CommunityWeights,
        node: usize,
        labels: &[u32],
        volumes: &[f64],
        resolution: f64,
    ) -> Proposal {
        let own = labels[node] as usize;
        let cost = resolution * self.volumes[node];
        let sums = weights.of(self.of(node).len(), self.by_community(node, labels));
        let at_home = sums.iter().find(|sum| sum.0 as usize == own);
        let at_home = at_home.map_or(0.0, |sum| sum.1);

        let mut best_gain = at_home - cost * (volumes[own] - self.volumes[node]);
        let mut best = Proposal {
            target: own,
            more_links: 0.0,
        };
        for &(community, weight) in sums {
            let gain = weight - cost * volumes[community as usize];
            if gain > best_gain + 1e-9 {
                best_gain = gain;
                best = Proposal {
                    target: community as usize,
                    more_links: weight - at_home,
                };
            }
        }
        best
    }

    /// The graph whose nodes are the communities, which are numbered from 0 to below `count`.
    pub fn contract(&self, labels: &[u32], count: usize) -> Self {
        let mut members: Vec<u32> = (0..self.len() as u32).collect();
        members.par_sort_by_key(|&node| labels[node as usize]);
        let same_community = |&a: &u32, &b: &u32| labels[a as usize] == labels[b as usize];
        let communities: Vec<&[u32]> = members.chunk_by(same_community).collect();

        let outward_links = |weights: &mut CommunityWeights, members: &&[u32]| -> Vec<Link> {
            let own = labels[members[0] as usize];
            let nodes = members.iter().map(|&node| node as usize);
            let degree: usize = nodes.clone().map(|node| self.of(node).len()).sum();
            let links = nodes.flat_map(|node| self.by_community(node, labels));

            let sums = weights.of(degree.min(count), links.filter(|link| link.to != own));
            let to_link = |&(to, weight): &(u32, f64)| Link {
                to,
                weight: weight as f32,
            };
            sums.iter().map(to_link).collect()
        };
        let each = communities.par_iter();
        let lists: Vec<_> = each
            .map_init(CommunityWeights::default, outward_links)
            .collect();

        let mut graph = Self {
            starts: vec![0],
            links: Vec::with_capacity(lists.iter().map(Vec::len).sum()),
            volumes: Vec::with_capacity(count),
        };
        for (list, members) in lists.into_iter().zip(communities) {
            let volumes = members.iter().map(|&node| self.volumes[node as usize]);
            graph.volumes.push(volumes.sum());
            graph.links.extend(list);
            graph.starts.push(graph.links.len());
        }
        graph
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn links_between_communities_add_up_past_single_precision() {
        // A hub with 2²⁴ links to one leaf, and one to each of a thousand others.
        let weight = |leaf: u32| if leaf == 1 { (1 << 24) as f32 } else { 1.0 };
        let link = |to: u32, leaf: u32| Link {
            to,
            weight: weight(leaf),
        };
        let from_hub = (1..=1001).map(|leaf| link(leaf, leaf));
        let to_hub = (1..=1001).map(|leaf| link(0, leaf));
        let mut degrees = vec![1; 1002];
        degrees[0] = 1001;
        let graph = Graph::new(&degrees, from_hub.chain(to_hub).collect());

        let mut labels = vec![1; 1002];
        labels[0] = 0;
        let coarse = graph.contract(&labels, 2);
        assert_eq!(coarse.of(0)[0].weight, 16_778_216.0);
        assert_eq!(coarse.of(1)[0].weight, 16_778_216.0);
    }
}
