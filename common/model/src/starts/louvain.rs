//! The two steps of the Louvain method: moving nodes between communities, and contracting them.

use std::collections::VecDeque;

use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::Problem;
use crate::random::Random;

/// Visits for each node, at most, in one round of moves.
const VISITS: usize = 12;

/// An undirected network with positive weights and no loops.
#[derive(Clone, Debug)]
pub(super) struct Graph {
    starts: Vec<usize>,
    links: Vec<(u32, f32)>,
    /// Each node's degree, with the links inside it if it stands for a community.
    pub volumes: Vec<f64>,
}

/// Sums weights by community, in a table sized for one node at a time.
#[derive(Default)]
struct Tally {
    slots: Vec<u32>,
    sums: Vec<(u32, f32)>,
}

impl Tally {
    fn of(&mut self, count: usize, links: impl Iterator<Item = (u32, f32)>) -> &[(u32, f32)] {
        let mask = (2 * count).next_power_of_two() - 1;
        self.slots.clear();
        self.slots.resize(mask + 1, u32::MAX);
        self.sums.clear();
        for (community, weight) in links {
            let mut slot =
                (u64::from(community).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & mask;
            loop {
                match self.sums.get_mut(self.slots[slot] as usize) {
                    Some(sum) if sum.0 == community => break sum.1 += weight,
                    Some(_) => slot = (slot + 1) & mask,
                    None => {
                        self.slots[slot] = self.sums.len() as u32;
                        break self.sums.push((community, weight));
                    }
                }
            }
        }
        &self.sums
    }
}

impl Graph {
    /// The positive links of every relation, either way.
    pub fn new(problem: &Problem) -> Self {
        let mut graph = Self {
            starts: vec![0],
            links: Vec::with_capacity(2 * problem.network().edges()),
            volumes: Vec::new(),
        };
        for band in problem.bands().as_bands() {
            for index in 0..band.nodes.len() {
                let first = graph.links.len();
                for (relation, _, lists) in band.links() {
                    let scale = problem.observed()[relation].link_scale() as f32;
                    graph.links.extend(
                        lists
                            .of(index)
                            .filter(|link| link.1 > 0.0)
                            .map(|(node, weight)| (node, weight * scale)),
                    );
                }
                graph.volumes.push(
                    graph.links[first..]
                        .iter()
                        .map(|link| f64::from(link.1))
                        .sum(),
                );
                graph.starts.push(graph.links.len());
            }
        }
        graph
    }

    pub fn len(&self) -> usize {
        self.volumes.len()
    }

    pub fn of(&self, node: usize) -> &[(u32, f32)] {
        &self.links[self.starts[node]..self.starts[node + 1]]
    }

    /// Moves each node to the neighbouring community that gains most in links less `price` times the product of their
    /// volumes, until none gains. Moves are proposed in parallel for a fixed number of nodes, then made in order.
    pub fn move_nodes(&self, labels: &mut [u32], price: f64, random: &mut Random) {
        let mut volumes = vec![0.0; self.len()];
        labels
            .iter()
            .zip(&self.volumes)
            .for_each(|(&label, volume)| volumes[label as usize] += volume);
        let mut order: Vec<u32> = (0..self.len() as u32).collect();
        order.shuffle(random);
        let (mut queue, mut queued, mut visits) =
            (VecDeque::from(order), vec![true; self.len()], 0);
        let (mut tally, mut batch, mut proposals) = (Tally::default(), Vec::new(), Vec::new());
        while !queue.is_empty() && visits < VISITS * self.len() {
            batch.clear();
            batch.extend(
                queue
                    .drain(..(queue.len() / 128).clamp(1, 2048))
                    .map(|node| node as usize),
            );
            visits += batch.len();
            let propose = |tally: &mut Tally, &node: &usize| {
                self.propose(tally, node, labels, &volumes, price)
            };
            proposals.clear();
            if batch.len() < 128 {
                proposals.extend(batch.iter().map(|node| propose(&mut tally, node)));
            } else {
                proposals.par_extend(
                    batch
                        .par_iter()
                        .with_min_len(32)
                        .map_init(Tally::default, propose),
                );
            }
            for (&node, &(target, more_links)) in batch.iter().zip(&proposals) {
                queued[node] = false;
                let (own, volume) = (labels[node] as usize, self.volumes[node]);
                if own == target
                    || more_links <= price * volume * (volumes[target] - volumes[own] + volume)
                {
                    continue;
                }
                volumes[own] -= volume;
                volumes[target] += volume;
                labels[node] = target as u32;
                for &(neighbour, _) in self.of(node) {
                    if labels[neighbour as usize] != labels[node]
                        && !std::mem::replace(&mut queued[neighbour as usize], true)
                    {
                        queue.push_back(neighbour);
                    }
                }
            }
        }
    }

    /// The best community for a node, and how many more links it has to that one than to its own.
    fn propose(
        &self,
        tally: &mut Tally,
        node: usize,
        labels: &[u32],
        volumes: &[f64],
        price: f64,
    ) -> (usize, f64) {
        let (own, links, cost) = (
            labels[node] as usize,
            self.of(node),
            price * self.volumes[node],
        );
        let sums = tally.of(
            links.len(),
            links
                .iter()
                .map(|&(neighbour, weight)| (labels[neighbour as usize], weight)),
        );
        let at_home = sums
            .iter()
            .find(|sum| sum.0 as usize == own)
            .map_or(0.0, |sum| f64::from(sum.1));
        let (mut best, mut choice) = (
            at_home - cost * (volumes[own] - self.volumes[node]),
            (own, 0.0),
        );
        for &(community, weight) in sums {
            let gain = f64::from(weight) - cost * volumes[community as usize];
            if gain > best + 1e-9 {
                (best, choice) = (gain, (community as usize, f64::from(weight) - at_home));
            }
        }
        choice
    }

    /// The graph whose nodes are the communities, which are numbered from 0 to below `count`.
    pub fn contract(&self, labels: &[u32], count: usize) -> Self {
        let mut members: Vec<u32> = (0..self.len() as u32).collect();
        members.par_sort_by_key(|&node| labels[node as usize]);
        let communities: Vec<&[u32]> = members
            .chunk_by(|&a, &b| labels[a as usize] == labels[b as usize])
            .collect();
        let contracted = communities
            .par_iter()
            .map_init(Tally::default, |tally, members| {
                let links = members
                    .iter()
                    .flat_map(|&node| self.of(node as usize))
                    .map(|&(node, weight)| (labels[node as usize], weight));
                let outward = links.filter(|link| link.0 != labels[members[0] as usize]);
                let most = members
                    .iter()
                    .map(|&node| self.of(node as usize).len())
                    .sum::<usize>()
                    .min(count);
                (
                    tally.of(most, outward).to_vec(),
                    members
                        .iter()
                        .map(|&node| self.volumes[node as usize])
                        .sum::<f64>(),
                )
            });
        let (lists, volumes): (Vec<_>, Vec<_>) = contracted.unzip();
        let mut graph = Self {
            starts: vec![0],
            links: Vec::with_capacity(lists.iter().map(Vec::len).sum()),
            volumes,
        };
        for list in lists {
            graph.links.extend(list);
            graph.starts.push(graph.links.len());
        }
        graph
    }
}
