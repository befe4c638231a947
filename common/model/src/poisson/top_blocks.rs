//! Chooses the few cells of B that a run with many groups estimates. The choice then stays.

use bytemuck::{Pod, Zeroable};
use mmsb_graph::sent_by;
use mmsb_pass::{SparseBlocks, fixed};
use rayon::prelude::*;

use super::masses::Masses;
use crate::error::Result;
use crate::math::ln;
use crate::problem::Problem;

/// The cells that each group may claim beside its own.
const CELLS_A_GROUP: usize = 12;
/// A cell must gain this many times ln K: the cost of saying which of the K² it is.
const PLACE_COST: f64 = 2.0;
/// The background is at least this share of the mean rate, so that no link is impossible.
pub(super) const LEAST_BACKGROUND: f64 = 1e-3;

/// The links between two groups. Their weight is in fixed point, so that members' parts add up in
/// any order.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Cell {
    weight: i128,
    links: u64,
    groups: [u32; 2],
}

/// A cell's rate beyond the background, and the likelihood that it gains.
#[derive(Clone, Copy)]
struct Candidate {
    groups: [u32; 2],
    excess: f32,
    gain: f64,
}

/// From the links between the nodes' largest groups: each group's own cell, and those that a
/// background rate explains worst. `labels` has the halo's other nodes too.
pub(super) fn first_blocks(
    problem: &Problem,
    relation: usize,
    labels: &[u32],
    masses: &Masses,
) -> Result<SparseBlocks> {
    let shape = &problem.shape;
    let observed = shape.relations[relation];
    let groups = masses.senders.len();
    let cells = gather_cells(problem, relation, labels)?;

    // The background is taken to explain half of the links between groups.
    let between = cells.iter().filter(|cell| cell.groups[0] != cell.groups[1]);
    let between = fixed::to_sum(between.map(|cell| cell.weight).sum());
    let share = between / observed.magnitude.max(f64::MIN_POSITIVE) / 2.0;
    let background = observed.typical_rate() * share.max(LEAST_BACKGROUND);

    let least_gain = PLACE_COST * ln(groups as f64);
    let mut own_excess = vec![background as f32; groups];
    let mut candidates = vec![Vec::new(); groups];
    for cell in cells {
        let [g, h] = cell.groups.map(|group| group as usize);
        let ways = if g == h { shape.ways() } else { 1.0 };
        let links = fixed::to_sum(cell.weight) * ways;
        let exposure = observed.replicates as f64 * masses.exposure(g, h);
        let excess = (links / exposure - background) as f32;

        if excess > 0.0 && g == h {
            own_excess[g] = excess;
        } else if excess > 0.0 && cell.links > 1 {
            let expected = background * exposure;
            let candidate = Candidate {
                groups: cell.groups,
                excess,
                gain: links * ln(links / expected) - links + expected,
            };
            if candidate.gain > least_gain {
                candidates[g].push(candidate);
                candidates[h].push(candidate);
            }
        }
    }

    let mut chosen = best_candidates(candidates, shape.directed);
    chosen.extend((0..).zip(own_excess).map(|(g, excess)| (g, g, excess)));
    Ok(SparseBlocks::new(groups, background as f32, chosen))
}

/// The (row, column, excess) of each group's best, each once.
fn best_candidates(by_group: Vec<Vec<Candidate>>, directed: bool) -> Vec<(u32, u32, f32)> {
    let mut chosen = Vec::new();
    for mut candidates in by_group {
        candidates.sort_by(|a, b| b.gain.total_cmp(&a.gain));
        for candidate in candidates.into_iter().take(CELLS_A_GROUP) {
            let [g, h] = candidate.groups;
            chosen.push((g, h, candidate.excess));
            if !directed {
                chosen.push((h, g, candidate.excess));
            }
        }
    }
    chosen.sort_by_key(|&(g, h, _)| (g, h));
    chosen.dedup_by_key(|&mut (g, h, _)| (g, h));
    chosen
}

/// The whole team's cells that hold a link, in order.
fn gather_cells(problem: &Problem, relation: usize, labels: &[u32]) -> Result<Vec<Cell>> {
    let shard = &problem.shard;
    let mut links = Vec::new();
    for layer in &shard.relations()[relation].replicates {
        let cell_of = |link: usize| {
            let [g, h] = layer.links[link].map(|node| labels[shard.halo().place(node)]);
            let is_turned = !problem.shape.directed && h < g;
            (if is_turned { [h, g] } else { [g, h] }, layer.weight(link))
        };
        links.extend(sent_by(&layer.links, &shard.nodes()).map(cell_of));
    }
    links.par_sort_unstable_by_key(|&(groups, _)| groups);

    let to_cell = |links: &[([u32; 2], f32)]| Cell {
        weight: links
            .iter()
            .map(|link| fixed::from_sum(link.1.into()))
            .sum(),
        links: links.len() as u64,
        groups: links[0].0,
    };
    let own = links.chunk_by(|a, b| a.0 == b.0).map(to_cell).collect();
    drop(links);

    let mut cells: Vec<Cell> = shard.team().concat(own)?;
    cells.sort_unstable_by_key(|cell| cell.groups);
    cells.dedup_by(|later, first| {
        let is_same = later.groups == first.groups;
        if is_same {
            first.weight += later.weight;
            first.links += later.links;
        }
        is_same
    });
    Ok(cells)
}
