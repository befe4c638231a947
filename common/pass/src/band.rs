//! Bands of nodes with all of their links: the blocks of the kernels that visit links only.
//!
//! A band owns its nodes' results, so those need no summing across blocks.

use std::ops::Range;

use mmsb_graph::{Layer, Network, Pair, Relation, Unlisted, packed};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::Lists;

/// A node's own work, in links.
const NODE_COST: usize = 12;
const BAND_COST: Range<usize> = 1 << 15..1 << 20;
/// Added to each degree, so that a node with no links one way can still have some.
const DEGREE_OFFSET: f32 = 0.5;

/// Which of a node's links a side holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Direction {
    Out,
    In,
    /// All links of an undirected network.
    Both,
}

impl Direction {
    pub fn of(network: &Network) -> &'static [Self] {
        if network.directed { &[Self::Out, Self::In] } else { &[Self::Both] }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Out => Self::In,
            Self::In => Self::Out,
            Self::Both => Self::Both,
        }
    }

    /// Calls `visit(owner, neighbour)` for each end of the pair that lists it.
    #[inline]
    fn ends(self, [p, q]: Pair, mut visit: impl FnMut(u32, u32)) {
        if self != Self::In {
            visit(p, q);
        }
        if self != Self::Out {
            visit(q, p);
        }
    }
}

/// How much each node links in one relation: its weighted degree, as if all of its pairs had been observed once, over
/// the mean of those.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Activity {
    /// The degree that an activity of 1 stands for.
    pub unit: f64,
    #[serde(with = "packed")]
    pub outgoing: Vec<f32>,
    /// Empty in an undirected network.
    #[serde(with = "packed")]
    pub incoming: Vec<f32>,
}

impl Activity {
    pub fn of(network: &Network, relation: &Relation) -> Self {
        let one_way = |direction: Direction| {
            let nodes = network.nodes();
            let mut degrees = vec![0.0_f64; nodes];
            let mut exceptions = vec![0_u32; nodes];
            for layer in &relation.replicates {
                for (pair, weight) in layer.weighted_links() {
                    direction.ends(pair, |owner, _| degrees[owner as usize] += f64::from(weight.abs()));
                }
                for pair in exceptions_of(network, layer) {
                    direction.ends(pair, |owner, _| exceptions[owner as usize] += 1);
                }
            }
            let others = nodes.saturating_sub(1).max(1) as f64;
            let scaled = degrees.iter().zip(exceptions).map(|(&degree, exceptions)| {
                let observed = match network.unlisted {
                    Unlisted::Missing => f64::from(exceptions),
                    _ => others * relation.replicates.len() as f64 - f64::from(exceptions),
                };
                ((degree + f64::from(DEGREE_OFFSET)) * others / observed.max(1.0)) as f32
            });
            scaled.collect()
        };
        let (mut outgoing, mut incoming): (Vec<f32>, Vec<f32>) = if network.directed {
            rayon::join(|| one_way(Direction::Out), || one_way(Direction::In))
        } else {
            (one_way(Direction::Both), Vec::new())
        };
        let unit = outgoing.iter().map(|&degree| f64::from(degree)).sum::<f64>() / outgoing.len().max(1) as f64;
        outgoing.iter_mut().chain(&mut incoming).for_each(|degree| *degree = (f64::from(*degree) / unit) as f32);
        Self { unit, outgoing, incoming }
    }

    /// The activity of a further node of this weighted degree.
    pub fn of_degree(&self, degree: f64) -> f64 {
        (degree + f64::from(DEGREE_OFFSET)) / self.unit
    }

    pub fn side(&self, direction: Direction) -> &[f32] {
        if direction == Direction::In && !self.incoming.is_empty() { &self.incoming } else { &self.outgoing }
    }
}

/// The pairs that differ from the rest in being observed or not.
fn exceptions_of<'a>(network: &Network, layer: &'a Layer) -> impl Iterator<Item = Pair> + Clone + use<'a> {
    let links = if network.unlisted == Unlisted::Missing { &layer.links[..] } else { &[] };
    links.iter().chain(&layer.zeros).chain(&layer.missing).copied()
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band {
    pub nodes: Range<u32>,
    /// By relation, then in the order of [`Direction::of`].
    pub(crate) sides: Vec<Side>,
}

/// One relation's links in one direction, with its replicates pooled.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Side {
    pub relation: usize,
    pub direction: Direction,
    pub links: Lists,
    /// How many times each pair was observed, but for the exceptions.
    pub observations: f32,
    /// Each takes one observation away, or adds one if `observations` is 0. A weight is the neighbour's activity.
    pub exceptions: Lists,
    #[serde(with = "packed")]
    pub activity: Vec<f32>,
}

impl Band {
    /// Cuts by links, not by nodes, so that hubs do not unbalance the work.
    pub(crate) fn cut(network: &Network, activities: &[Activity]) -> Vec<Self> {
        let mut costs = vec![NODE_COST as u32; network.nodes()];
        for (_, layer) in network.layers() {
            for pair in layer.links.iter().copied().chain(exceptions_of(network, layer)) {
                Direction::Both.ends(pair, |owner, _| costs[owner as usize] += 1);
            }
        }
        let each = (costs.iter().map(|&cost| cost as usize).sum::<usize>() / 64).clamp(BAND_COST.start, BAND_COST.end);
        let (mut ranges, mut start, mut load) = (Vec::new(), 0, 0);
        for (node, &cost) in costs.iter().enumerate() {
            load += cost as usize;
            if load >= each || node + 1 == costs.len() {
                ranges.push(start..node as u32 + 1);
                (start, load) = (node as u32 + 1, 0);
            }
        }
        // Each thread scans every link and keeps those of its own bands.
        let share = ranges.len().div_ceil(rayon::current_num_threads().min(8)).max(1);
        ranges.par_chunks(share).flat_map_iter(|ranges| Self::fill(network, activities, ranges)).collect()
    }

    fn fill(network: &Network, activities: &[Activity], ranges: &[Range<u32>]) -> Vec<Self> {
        let mut bands: Vec<Self> =
            ranges.iter().map(|nodes| Self { nodes: nodes.clone(), sides: Vec::new() }).collect();
        for (number, (relation, activity)) in network.relations.iter().zip(activities).enumerate() {
            let layers = &relation.replicates;
            let weighted = layers.iter().any(|layer| !layer.weights.is_empty());
            let observations = if network.unlisted == Unlisted::Missing { 0.0 } else { layers.len() as f32 };
            for &direction in Direction::of(network) {
                let links = gather(ranges, direction, weighted, layers.iter().flat_map(Layer::weighted_links));
                let pairs = layers.iter().flat_map(|layer| exceptions_of(network, layer)).map(|pair| (pair, 0.0));
                let exceptions = gather(ranges, direction, true, pairs);
                for ((band, links), mut exceptions) in bands.iter_mut().zip(links).zip(exceptions) {
                    let theirs = activity.side(direction.opposite());
                    exceptions.weights = exceptions.neighbours.iter().map(|&node| theirs[node as usize]).collect();
                    let activity =
                        activity.side(direction)[band.nodes.start as usize..band.nodes.end as usize].to_vec();
                    band.sides.push(Side { relation: number, direction, links, observations, exceptions, activity });
                }
            }
        }
        bands
    }

    pub(crate) fn cost(&self) -> f64 {
        let side = |side: &Side| NODE_COST * self.nodes.len() + side.links.entries() + side.exceptions.entries();
        self.sides.iter().map(side).sum::<usize>() as f64
    }

    /// Each side's relation, direction and links. A list's index is the node's place in the band.
    pub fn links(&self) -> impl Iterator<Item = (usize, Direction, &Lists)> + Clone {
        self.sides.iter().map(|side| (side.relation, side.direction, &side.links))
    }
}

/// The lists of each of the consecutive `ranges`.
fn gather(
    ranges: &[Range<u32>],
    direction: Direction,
    weighted: bool,
    pairs: impl Iterator<Item = (Pair, f32)> + Clone,
) -> Vec<Lists> {
    let first = ranges[0].start;
    let mut lengths = vec![0_u32; (ranges[ranges.len() - 1].end - first) as usize];
    pairs.clone().for_each(|(pair, _)| {
        direction.ends(pair, |owner, _| {
            if let Some(length) = lengths.get_mut(owner.wrapping_sub(first) as usize) {
                *length += 1;
            }
        });
    });
    let mut cursors: Vec<(u32, u32)> = Vec::with_capacity(lengths.len());
    let mut lists = Vec::with_capacity(ranges.len());
    for (band, range) in ranges.iter().enumerate() {
        let (list, starts) = Lists::with_lengths(&lengths[(range.start - first) as usize..][..range.len()], weighted);
        cursors.extend(starts.into_iter().map(|start| (band as u32, start)));
        lists.push(list);
    }
    pairs.for_each(|(pair, weight)| {
        direction.ends(pair, |owner, neighbour| {
            if let Some((band, cursor)) = cursors.get_mut(owner.wrapping_sub(first) as usize) {
                lists[*band as usize].put(cursor, neighbour, weight);
            }
        });
    });
    lists
}
