//! The links between the groups of a partition, from which a run's first B is made.

use bytemuck::{Pod, Zeroable};
use foldhash::HashMap;
use mmsb_graph::sent_by;
use mmsb_pass::fixed;
use rayon::prelude::*;

use crate::error::Result;
use crate::problem::Problem;

/// Links whose labels are read together, so that their waits for memory overlap.
const READ_AHEAD: usize = 1024;

/// The links between two groups, of which an undirected network has the smaller first. Their weight is
/// in fixed point, so that members' parts add up in any order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Cell {
    pub weight: i128,
    pub links: u64,
    pub groups: [u32; 2],
}

/// The whole team's cells that hold a link, in order, from the own nodes' labels.
pub(super) fn cells(problem: &Problem, relation: usize, labels: &[u32]) -> Result<Vec<Cell>> {
    let shard = &problem.shard;
    let labels = shard.team().concat_numbers(labels.to_vec())?;
    let groups_of = |pair: &[u32; 2]| {
        let [g, h] = pair.map(|node| labels[node as usize]);
        match problem.shape.directed {
            true => [g, h],
            false => [g.min(h), g.max(h)],
        }
    };

    let mut own = Vec::new();
    for layer in &shard.relations()[relation].replicates {
        let sent = sent_by(&layer.links, &shard.nodes());
        let run = sent
            .len()
            .div_ceil(rayon::current_num_threads())
            .max(READ_AHEAD);
        let count_run = |(number, pairs): (usize, &[[u32; 2]])| {
            let mut sums: HashMap<u64, (u64, i128)> = HashMap::default();
            let mut links = sent.start + number * run..;
            for pairs in pairs.chunks(READ_AHEAD) {
                let read = Vec::from_iter(pairs.iter().map(groups_of));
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
        own.par_extend(runs.flat_map_iter(count_run));
    }
    Ok(united(shard.team().concat(united(own))?))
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
