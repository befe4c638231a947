//! Nested partitions around a fit's groups.

use mmsb_partition::Partition;

use super::graph::{goal, graph};
use crate::em::Labels;
use crate::error::Result;
use crate::problem::Problem;
use crate::results::Level;
use crate::spec::Spec;

/// From coarse to fine. One has the own nodes' `labels`, and finer ones follow the `guides`.
pub(crate) fn levels(
    problem: &Problem,
    spec: &Spec,
    labels: Vec<u32>,
    guides: &[Labels],
) -> Result<Vec<Level>> {
    let shard = &problem.shard;
    let whole = |own: &[u32]| Ok(Partition::new(shard.team().concat_numbers(own.to_vec())?));
    let guides = guides
        .iter()
        .map(|guide| whole(guide))
        .collect::<Result<_>>()?;
    let middle = whole(&labels)?;
    let groups = middle.groups();

    let graph = graph(problem, spec.degree_corrected)?;
    let partitions = mmsb_partition::levels(&graph, &goal(problem, None), middle, guides)?;
    let level = |partition: Partition| Level {
        groups: partition.groups(),
        source_groups: problem
            .shape
            .sources
            .map(|sources| partition.groups_before(sources)),
        labels: match partition.groups() == groups {
            true => labels.clone(),
            false => shard.own_part(largest_first(&partition)),
        },
    };
    Ok(partitions.into_iter().map(level).collect())
}

fn largest_first(partition: &Partition) -> Vec<u32> {
    let mut sizes = vec![0_usize; partition.groups()];
    for &label in partition.labels() {
        sizes[label as usize] += 1;
    }
    let mut order: Vec<usize> = (0..sizes.len()).collect();
    order.sort_by_key(|&group| std::cmp::Reverse(sizes[group]));

    let mut numbers = vec![0; sizes.len()];
    for (number, group) in (0..).zip(order) {
        numbers[group] = number;
    }
    partition
        .labels()
        .iter()
        .map(|&label| numbers[label as usize])
        .collect()
}
