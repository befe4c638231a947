//! Further runs from the best one, with some nodes moved at random. They are for a model whose nodes
//! hold themselves in their groups, and which can anneal a partition.

use std::sync::Arc;

use rand::RngExt;

use super::race::Race;
use crate::em::{Run, Start};
use crate::error::Result;
use crate::random::{scramble, stream};

/// A round for so many starts that the search can afford, and the runs in each.
const STARTS_A_ROUND: usize = 4;
pub(super) const RUNS_A_ROUND: usize = 4;
/// One node in so many draws a new group.
const NODES_A_MOVE: u64 = 3;

/// Puts a better run first whenever a round finds one.
pub(super) fn shake(race: &Race<'_>, runs: &mut Vec<Run>) -> Result<()> {
    for round in 0..race.effort.starts / STARTS_A_ROUND {
        if race.session.stopped()? {
            break;
        }
        let labels = runs[0].labels();
        let start = |run: usize| {
            let key = stream(race.spec.seed, "shake", (round * RUNS_A_ROUND + run) as u64).random();
            let shaken = |(node, &label): (u32, &u32)| match scramble(key, node.into()) {
                bits if bits % NODES_A_MOVE == 0 => ((bits >> 32) % race.spec.groups as u64) as u32,
                _ => label,
            };
            Start::Labels(Arc::new(
                race.session
                    .shard()
                    .nodes()
                    .zip(&labels)
                    .map(shaken)
                    .collect(),
            ))
        };

        let best = race
            .run((0..RUNS_A_ROUND).map(start).collect())?
            .swap_remove(0);
        if best.objective > runs[0].objective {
            runs.pop();
            runs.insert(0, best);
        }
    }
    Ok(())
}
