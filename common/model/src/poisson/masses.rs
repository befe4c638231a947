//! The column sums through which all non-links enter, and the prior that follows them.

use mmsb_graph::Values;
use mmsb_pass::Rows;

use crate::error::Result;
use crate::problem::{Observed, Problem};
use crate::spec::Spec;

/// The prior's mass in each node's shares, over all groups, in links.
const PRIOR_MASS: f64 = 0.15;
/// A charge for mixing would make a node of few links too sure of its group, so the mass rises with it.
const MASS_A_MIXING_COST: f64 = 2.0;
/// The part of that mass that is spread evenly; the rest follows the groups' sizes.
const EVEN_PRIOR: f64 = 0.1;

/// The pairs with no link that the prior adds to each binary block. Without them the rate of a clique
/// would have no bound. From 1 to 20 do about as well.
const EMPTY_PAIRS: f64 = 2.0;
/// In a tiny network they are fewer: this part of all pairs, over all blocks.
const EMPTY_PART: f64 = 0.02;

/// One relation's Σ_p u_p π_p and Σ_q v_q π_q, over the whole team.
#[derive(Clone, Debug)]
pub(crate) struct Masses {
    pub senders: Vec<f64>,
    pub receivers: Vec<f64>,
}

impl Masses {
    /// Σ u_p v_q π_pg π_qh over all ordered pairs, and those of a node with itself.
    pub fn exposure(&self, g: usize, h: usize) -> f64 {
        self.senders[g] * self.receivers[h]
    }
}

/// For each relation. `add` adds a multiple of a row's shares to a vector over the groups.
pub(super) fn masses(
    problem: &Problem,
    spec: &Spec,
    rows: &Rows,
    add: impl Fn(&mut [f64], &[f32], f32) + Sync,
) -> Result<Vec<Masses>> {
    let shard = &problem.shard;
    let groups = spec.groups;
    if !spec.degree_corrected {
        let sizes = shard.sum_rows(rows, groups, |_, row, sums| add(sums, row, 1.0))?;
        let masses = Masses {
            senders: sizes.clone(),
            receivers: sizes,
        };
        return Ok(vec![masses; problem.shape.relations.len()]);
    }

    let directions = problem.shape.directions();
    let mut sides = Vec::new();
    for activity in problem.activities.iter() {
        sides.extend(directions.iter().map(|&direction| activity.side(direction)));
    }
    let sums = shard.sum_rows(rows, sides.len() * groups, |node, row, sums| {
        for (side, sums) in sides.iter().zip(sums.chunks_exact_mut(groups)) {
            add(sums, row, side[node]);
        }
    })?;

    let of_relation = |sums: &[f64]| Masses {
        senders: sums[..groups].to_vec(),
        receivers: sums[sums.len() - groups..].to_vec(),
    };
    let by_relation = sums.chunks_exact(directions.len() * groups);
    Ok(by_relation.map(of_relation).collect())
}

/// The mass a that every node's prior has in each group. Like the paper's estimated α it favours
/// large groups, so a node whose links say nothing gets the network's own mix.
pub(crate) fn shared_prior(masses: &[&[f64]], mixing_cost: f64) -> Vec<f64> {
    let groups = masses[0].len();
    let size = |group: usize| masses.iter().map(|masses| masses[group]).sum();
    let sizes: Vec<f64> = (0..groups).map(size).collect();
    let total = sizes.iter().sum::<f64>().max(f64::MIN_POSITIVE);

    let even = EVEN_PRIOR / groups as f64;
    let whole = PRIOR_MASS + MASS_A_MIXING_COST * mixing_cost;
    let mass = |size: &f64| whole * (even + (1.0 - EVEN_PRIOR) * size / total);
    sizes.iter().map(mass).collect()
}

/// Those that the prior adds to each block.
pub(super) fn empty_pairs(observed: &Observed, groups: usize) -> f64 {
    if observed.values == Values::Binary {
        EMPTY_PAIRS.min(EMPTY_PART * observed.pairs / (groups * groups) as f64)
    } else {
        0.0
    }
}

/// The terms of the log-likelihood that no parameter changes.
pub(crate) fn constant(problem: &Problem, spec: &Spec) -> Result<f64> {
    let of_activities = match spec.degree_corrected {
        true => problem.log_activity()?,
        false => 0.0,
    };
    Ok(of_activities - problem.log_factorials()?)
}
