//! A start from a fit with spare groups.
//!
//! Where most nodes are in several groups, a partition shows only a part of each group, and misses
//! small ones. Given room, EM grows those from a few nodes, and lets the copies of large ones wither.

use std::sync::Arc;

use super::effort::Purpose;
use super::race::Race;
use crate::em::Start;
use crate::em_model::EmModel;
use crate::error::Result;
use crate::matrices::Memberships;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{Wanted, propose};

/// The groups of that fit, over those wanted. From 1.25 to 1.6 do as well on planted networks.
const SURPLUS: f64 = 1.4;
/// A smaller share does not count toward its group's size.
const LEAST_SHARE: f32 = 0.15;

fn spare_groups(nodes: usize, groups: usize) -> usize {
    ((SURPLUS * groups as f64) as usize).min(nodes)
}

/// Each node's largest share among the K largest groups of that fit.
pub(super) fn pruned_start(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
) -> Result<Start> {
    let session = &session.step_on(session.problem);
    let roomy = Spec {
        restarts: Some(1),
        ..spec.with_groups(spare_groups(session.shape().nodes, spec.groups))
    };
    let labels = Arc::clone(&propose(session, &roomy, Wanted::Starts)?.partitions[0]);
    let runs = Race::new(session, model, &roomy, Purpose::Comparison)
        .finish(vec![Start::Labels(labels)])?;
    let memberships = runs[0].best.memberships();

    let numbers = numbers_of_largest(session, &memberships, spec.groups)?;
    let label = |node: usize| {
        let kept = memberships
            .of(node)
            .filter_map(|(group, share)| Some((numbers[group]?, share)));
        let largest = kept.max_by(|a, b| a.1.total_cmp(&b.1));
        largest.map_or(
            ((session.shard().first() + node) % spec.groups) as u32,
            |(number, _)| number,
        )
    };
    Ok(Start::Labels(Arc::new(
        (0..memberships.nodes()).map(label).collect(),
    )))
}

/// A new number for each of so many groups.
fn numbers_of_largest(
    session: &Session<'_>,
    memberships: &Memberships,
    count: usize,
) -> Result<Vec<Option<u32>>> {
    let sizes = session
        .shard()
        .sum_nodes(memberships.groups(), |node, sizes| {
            for (group, share) in memberships.of(node) {
                sizes[group] += f64::from(share >= LEAST_SHARE);
            }
        })?;
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by(|&a, &b| sizes[b].total_cmp(&sizes[a]));

    let mut numbers = vec![None; sizes.len()];
    for (number, &group) in (0..).zip(&order[..count]) {
        numbers[group] = Some(number);
    }
    Ok(numbers)
}
