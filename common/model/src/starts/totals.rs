//! Sums over the groups of a partition, of which a member holds its own nodes' labels.

use mmsb_graph::{Direction, sent_by};

use crate::error::Result;
use crate::problem::Problem;
use crate::spec::Spec;

/// What each group's rates in one relation are measured against, as senders and as receivers: its
/// activities, or its size.
pub(super) fn group_masses(
    problem: &Problem,
    spec: &Spec,
    relation: usize,
    labels: &[u32],
) -> Result<[Vec<f64>; 2]> {
    let of_end = |direction: Direction| {
        let activities = problem.activities[relation].side(direction);
        problem.shard.sum_nodes(spec.groups, |node, masses| {
            let mass = if spec.degree_corrected {
                activities[node]
            } else {
                1.0
            };
            masses[labels[node] as usize] += f64::from(mass);
        })
    };
    Ok([of_end(Direction::Out)?, of_end(Direction::In)?])
}

/// The team's K × K sums of the values of one relation's links. An undirected link counts both
/// ways. `labels` has the halo's other nodes too.
pub(super) fn sum_between_groups(
    problem: &Problem,
    relation: usize,
    labels: &[u32],
    groups: usize,
) -> Result<Vec<f64>> {
    let shard = &problem.shard;
    let group = |node: u32| labels[shard.halo().place(node)] as usize;
    let cells = shard.sum_senders(&|senders| {
        let mut cells = vec![0.0; groups * groups];
        for layer in &shard.relations()[relation].replicates {
            for link in sent_by(&layer.links, &senders) {
                let [g, h] = layer.links[link].map(group);
                cells[g * groups + h] += f64::from(layer.weight(link));
            }
        }
        cells
    })?;
    if problem.shape.directed {
        return Ok(cells);
    }

    let both_ways = |at: usize| cells[at] + cells[at % groups * groups + at / groups];
    Ok((0..groups * groups).map(both_ways).collect())
}
