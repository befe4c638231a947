//! Bands of nodes with all of their links: the blocks of the kernels that visit links only.
//!
//! A band owns its nodes' results, so those need no summing across blocks.

use std::borrow::Cow;
use std::ops::Range;

use mmsb_graph::{Direction, Network, Unlisted, packed};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::activity::exceptions_of;
use crate::gather::{Listed, gather};
use crate::{Activity, Lists, Rows};

/// A node's own work, in links.
const NODE_COST: usize = 12;
const BAND_COST: Range<usize> = 1 << 15..1 << 20;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Band {
    pub nodes: Range<u32>,
    /// By relation, then in the order of [`Direction::of`].
    pub(crate) sides: Vec<Side>,
    /// Where its nodes' rows lie, once [`Places`](crate::Places) has packed them; its lists then name places too.
    #[serde(skip)]
    pub(crate) places: Option<Vec<u32>>,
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
            for pairs in [&layer.links[..]]
                .into_iter()
                .chain(exceptions_of(network, layer))
            {
                Direction::Both.add_up(pairs, |_| 1, &mut costs);
            }
        }
        let each = (costs.iter().map(|&cost| cost as usize).sum::<usize>() / 64)
            .clamp(BAND_COST.start, BAND_COST.end);
        let (mut ranges, mut start, mut load) = (Vec::new(), 0, 0);
        for (node, &cost) in costs.iter().enumerate() {
            load += cost as usize;
            if load >= each || node + 1 == costs.len() {
                ranges.push(start..node as u32 + 1);
                (start, load) = (node as u32 + 1, 0);
            }
        }
        Self::fill(network, activities, &ranges)
    }

    fn fill(network: &Network, activities: &[Activity], ranges: &[Range<u32>]) -> Vec<Self> {
        let mut bands: Vec<Self> = ranges
            .iter()
            .map(|nodes| Self {
                nodes: nodes.clone(),
                sides: Vec::new(),
                places: None,
            })
            .collect();
        for (number, (relation, activity)) in network.relations.iter().zip(activities).enumerate() {
            let layers = &relation.replicates;
            let observations = if network.unlisted == Unlisted::Missing {
                0.0
            } else {
                layers.len() as f32
            };
            let links = Vec::from_iter(
                layers
                    .iter()
                    .map(|layer| Listed(&layer.links, &layer.weights)),
            );
            let exceptions = layers
                .iter()
                .flat_map(|layer| exceptions_of(network, layer));
            let exceptions = Vec::from_iter(exceptions.map(|pairs| Listed(pairs, &[])));
            for &direction in Direction::of(network) {
                let lists = (
                    gather(ranges, direction, &links),
                    gather(ranges, direction, &exceptions),
                );
                bands
                    .par_iter_mut()
                    .zip(lists)
                    .for_each(|(band, (links, mut exceptions))| {
                        let theirs = activity.side(direction.opposite());
                        exceptions.weights = exceptions
                            .neighbours
                            .iter()
                            .map(|&node| theirs[node as usize])
                            .collect();
                        let activity = activity.side(direction)
                            [band.nodes.start as usize..band.nodes.end as usize]
                            .to_vec();
                        band.sides.push(Side {
                            relation: number,
                            direction,
                            links,
                            observations,
                            exceptions,
                            activity,
                        });
                    });
            }
        }
        bands
    }

    /// Its own nodes' padded rows.
    pub(crate) fn own<'a>(&self, rows: &'a Rows) -> Cow<'a, [f32]> {
        let some = |first: u32, count: usize| {
            &rows.padded()[first as usize * rows.stride()..][..count * rows.stride()]
        };
        match &self.places {
            None => some(self.nodes.start, self.nodes.len()).into(),
            Some(places) => places
                .iter()
                .map(|&place| some(place, 1))
                .collect::<Vec<_>>()
                .concat()
                .into(),
        }
    }

    pub(crate) fn cost(&self) -> f64 {
        let side = |side: &Side| {
            NODE_COST * self.nodes.len() + side.links.entries() + side.exceptions.entries()
        };
        self.sides.iter().map(side).sum::<usize>() as f64
    }

    /// Each side's relation, direction and links. A list's index is the node's place in the band.
    pub fn links(&self) -> impl Iterator<Item = (usize, Direction, &Lists)> + Clone {
        self.sides
            .iter()
            .map(|side| (side.relation, side.direction, &side.links))
    }
}
