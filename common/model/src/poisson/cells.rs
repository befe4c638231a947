//! The links between the groups of a partition, from which a run's first B is made.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use mmsb_graph::{Layer, Pair, add_by_cell, sent_by};
use mmsb_pass::fixed;
use rayon::prelude::*;

use crate::error::Result;
use crate::problem::Problem;

/// Links whose labels are read together, so that their waits for memory overlap.
const READ_AHEAD: usize = 1024;
/// The labels of so many groups take a byte each, and a cell for each two of them fits in the cache.
const MOST_GRID_GROUPS: usize = 256;

/// The links between two groups, of which an undirected network has the smaller first. Their weight is
/// in fixed point, so that members' parts add up in any order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Cell {
    pub weight: i128,
    pub links: u64,
    pub groups: [u32; 2],
}

/// The whole team's cells that hold a link, in order, from the own nodes' labels among so many groups.
pub(super) fn cells(
    problem: &Problem,
    relation: usize,
    labels: &[u32],
    groups: usize,
) -> Result<Vec<Cell>> {
    let shard = &problem.shard;
    let labels = shard.team().concat_numbers(labels.to_vec())?;
    let mut own = Vec::new();
    for layer in &shard.relations()[relation].replicates {
        let sent = sent_by(&layer.links, &shard.nodes());
        match layer.weights.is_empty() && groups <= MOST_GRID_GROUPS {
            true => own.extend(counted_in_grid(&layer.links[sent], &labels, groups)),
            false => own.extend(weighed(layer, sent, &labels)),
        }
    }
    if !problem.shape.directed {
        own.iter_mut().for_each(|cell| cell.groups.sort_unstable());
    }
    Ok(united(shard.team().concat(united(own))?))
}

fn counted_in_grid(pairs: &[Pair], labels: &[u32], groups: usize) -> Vec<Cell> {
    let labels = Vec::from_iter(labels.iter().map(|&label| label as u8));
    let mut grid = vec![0.0; groups * groups];
    add_by_cell(pairs.len(), &mut grid, |link| {
        let [g, h] = pairs[link].map(|node| usize::from(labels[node as usize]));
        (g * groups + h, 1.0)
    });

    let cell = |(place, links): (usize, f64)| Cell {
        weight: links as i128 * fixed::from_sum(1.0),
        links: links as u64,
        groups: [place / groups, place % groups].map(|group| group as u32),
    };
    grid.into_iter()
        .enumerate()
        .filter(|&(_, links)| links > 0.0)
        .map(cell)
        .collect()
}

/// In no order, and with repeats.
fn weighed(layer: &Layer, sent: Range<usize>, labels: &[u32]) -> Vec<Cell> {
    let run = sent
        .len()
        .div_ceil(rayon::current_num_threads())
        .max(READ_AHEAD);
    let count_run = |(number, pairs): (usize, &[Pair])| {
        let mut sums: HashMap<u64, (u64, i128)> = HashMap::default();
        let mut links = sent.start + number * run..;
        for pairs in pairs.chunks(READ_AHEAD) {
            let read = Vec::from_iter(
                pairs
                    .iter()
                    .map(|pair| pair.map(|node| labels[node as usize])),
            );
            for (groups, link) in read.into_iter().zip(&mut links) {
                let (count, weight) = sums.entry(bytemuck::cast(groups)).or_default();
                *count += 1;
                *weight += fixed::from_sum(layer.weight(link).into());
            }
        }
        sums.into_iter().map(|(groups, (links, weight))| Cell {
            weight,
            links,
            groups: bytemuck::cast(groups),
        })
    };
    let runs = layer.links[sent.clone()].par_chunks(run).enumerate();
    runs.flat_map_iter(count_run).collect()
}

fn united(mut cells: Vec<Cell>) -> Vec<Cell> {
    cells.par_sort_unstable_by_key(|cell| cell.groups);
    cells.dedup_by(|later, first| {
        let is_same = later.groups == first.groups;
        if is_same {
            first.weight += later.weight;
            first.links += later.links;
        }
        is_same
    });
    cells
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_and_a_hash_table_count_the_same_cells() {
        let labels = Vec::from_iter((0..900).map(|node| node * 7 % 256));
        let layer = Layer {
            links: Vec::from_iter((0..5000).map(|link| [link / 6, link * link % 900])),
            ..Layer::default()
        };
        let counted = united(counted_in_grid(&layer.links[100..], &labels, 256));
        let weighed = united(weighed(&layer, 100..5000, &labels));
        assert_eq!(counted.iter().map(|cell| cell.links).sum::<u64>(), 4900);
        assert!(bytemuck::cast_slice::<_, u8>(&counted) == bytemuck::cast_slice::<_, u8>(&weighed));
    }
}
