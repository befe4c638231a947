//! Bands of nodes with all of their links: the blocks of the kernels that visit links only.
//!
//! A band owns its nodes' results, so those need no summing across blocks.

use std::ops::Range;
use std::sync::Arc;

use mmsb_graph::{Direction, Layer, Network, Pair, Unlisted, Values};
use rayon::prelude::*;

use crate::activity::Activity;
use crate::gather::gather;
use crate::lists::{Listed, Lists};
use crate::partners::{Coded, Partners};
use crate::rows::Rows;

/// A node's own work, in links.
const NODE_COST: usize = 12;
/// Enough bands to keep many threads or workers evenly busy.
const WANTED_BANDS: usize = 64;

#[derive(Clone, Debug, PartialEq)]
pub struct Band {
    /// Its nodes' rows, in the matrix that a pass reads and in the one that it writes.
    pub nodes: Range<u32>,
    /// By relation, then in the order of [`Direction::of`].
    pub(crate) sides: Vec<Side>,
}

/// One relation's links in one direction, with its replicates pooled.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Side {
    pub relation: usize,
    pub direction: Direction,
    pub links: Lists,
    pub is_binary: bool,
    pub partners: Partners,
    /// How many times each pair was observed, but for the exceptions.
    pub observations: f32,
    /// Each takes one observation away, or adds one if `observations` is 0. A weight is the
    /// neighbour's activity.
    pub exceptions: Lists,
    pub activity: Vec<f32>,
}

impl Side {
    /// Whether its nodes can have no link this way, as targets have none that go out.
    pub fn is_idle(&self) -> bool {
        self.activity.iter().all(|&activity| activity == 0.0)
    }
}

/// The lists of pairs that differ from the rest in being observed or not.
pub fn exceptions(unlisted: Unlisted, layer: &Layer) -> [&[Pair]; 3] {
    let observed_links: &[Pair] = match unlisted {
        Unlisted::Missing => &layer.links,
        _ => &[],
    };
    [observed_links, &layer.zeros, &layer.missing]
}

/// Each band's first node, and then the number of nodes. A band's work, in links, lies within
/// `cost`. Cutting by links and not by nodes keeps hubs from unbalancing the bands.
pub fn band_edges(network: &Network, cost: &Range<usize>) -> Vec<u32> {
    cut_bands(band_costs(network, network.nodes()), cost)
}

/// The work that the network's pairs give to each of so many nodes.
pub fn band_costs(network: &Network, nodes: usize) -> Vec<u32> {
    let mut costs = vec![0; nodes];
    for (_, layer) in network.layers() {
        Direction::Both.add_up(&layer.links, |_| 1, &mut costs);
        for pairs in exceptions(network.unlisted, layer) {
            Direction::Both.add_up(pairs, |_| 1, &mut costs);
        }
    }
    costs
}

/// [`band_edges`] from the [`band_costs`] of all pairs.
pub fn cut_bands(costs: Vec<u32>, cost: &Range<usize>) -> Vec<u32> {
    let total: usize = costs.iter().map(|&cost| NODE_COST + cost as usize).sum();
    let each = (total / WANTED_BANDS).clamp(cost.start, cost.end);

    let mut edges = vec![0];
    let mut load = 0;
    for (node, &cost) in (0..).zip(&costs) {
        if load >= each {
            edges.push(node);
            load = 0;
        }
        load += NODE_COST + cost as usize;
    }
    edges.push(costs.len() as u32);
    edges
}

impl Band {
    /// See [`Plan::bands`](crate::Plan::bands).
    pub(crate) fn fill(
        network: &Network,
        ranges: &[Range<u32>],
        activities: &[Activity],
        place: &(impl Fn(u32) -> u32 + Sync),
    ) -> Vec<Self> {
        let first = ranges.first().map_or(0, |nodes| nodes.start);
        let empty = |nodes: &Range<u32>| Self {
            nodes: nodes.start - first..nodes.end - first,
            sides: Vec::new(),
        };
        let mut bands: Vec<Self> = ranges.iter().map(empty).collect();

        for (relation, activity) in activities.iter().enumerate() {
            let layers = &network.relations[relation].replicates;
            let is_binary = network.relations[relation].values == Values::Binary;
            let observations = match network.unlisted {
                Unlisted::Missing => 0.0,
                _ => layers.len() as f32,
            };
            let link_lists: Vec<Listed<'_>> = layers.iter().map(Listed::links).collect();
            let exception_lists: Vec<Listed<'_>> = layers
                .iter()
                .flat_map(|layer| exceptions(network.unlisted, layer))
                .map(Listed::unweighted)
                .collect();

            for &direction in Direction::of(network) {
                let lists = (
                    gather(ranges, direction, &link_lists, place),
                    gather(ranges, direction, &exception_lists, place),
                );
                let others = activity.side(direction.opposite());
                let coded = Arc::new(Coded::new(if is_binary { others } else { &[] }));
                let add_side = |(band, (links, exceptions)): (&mut Self, (Lists, Lists))| {
                    let own = band.nodes.start as usize..band.nodes.end as usize;
                    band.sides.push(Side {
                        is_binary,
                        partners: Partners::new(&coded),
                        relation,
                        direction,
                        links,
                        observations,
                        exceptions: exceptions.weighted_by(others),
                        activity: activity.side(direction)[own].to_vec(),
                    });
                };
                bands.par_iter_mut().zip(lists).for_each(add_side);
            }
        }
        bands
    }

    /// Its own nodes' padded rows.
    pub(crate) fn own<'a>(&self, rows: &'a Rows) -> &'a [f32] {
        rows.padded_rows(self.nodes.start as usize..self.nodes.end as usize)
    }

    /// The links of the `index`th node, on all sides.
    #[inline]
    pub fn degree(&self, index: usize) -> usize {
        self.sides
            .iter()
            .map(|side| side.links.span(index).len())
            .sum()
    }

    /// Each side's relation, direction and links. A list's index is the node's place in the band.
    pub fn links(&self) -> impl Iterator<Item = (usize, Direction, &Lists)> + Clone {
        self.sides
            .iter()
            .map(|side| (side.relation, side.direction, &side.links))
    }
}
