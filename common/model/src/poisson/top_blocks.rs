//! Chooses the few cells of B that a run with many groups estimates. The choice then stays.

use mmsb_pass::{SparseBlocks, fixed};

use super::cells::cells;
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

/// A cell's rate beyond the background, and the likelihood that it gains.
#[derive(Clone, Copy)]
struct Candidate {
    groups: [u32; 2],
    excess: f32,
    gain: f64,
}

/// From the links between the nodes' largest groups: each group's own cell, and those that a
/// background rate explains worst.
pub(super) fn first_blocks(
    problem: &Problem,
    relation: usize,
    labels: &[u32],
    masses: &Masses,
) -> Result<SparseBlocks> {
    let shape = &problem.shape;
    let observed = shape.relations[relation];
    let groups = masses.senders.len();
    let cells = cells(problem, relation, labels, groups)?;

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
        // Against the background alone, every cell of a large group would gain, and slow each pass.
        let expected = 2.0 * background * exposure;

        if excess > 0.0 && g == h {
            own_excess[g] = excess;
        } else if links > expected && cell.links > 1 {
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
    // With two modes, a number may stand for a group of only one of them.
    let exists = |&(g, _): &(u32, f32)| {
        shape.sources.is_none() || masses.exposure(g as usize, g as usize) > 0.0
    };
    chosen.extend(
        (0..)
            .zip(own_excess)
            .filter(exists)
            .map(|(g, excess)| (g, g, excess)),
    );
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
