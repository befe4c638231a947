//! Starts from modularity communities, merged to exactly K. They suit sparse networks with long
//! chains or many pieces, where eigenvectors are spent on the pieces, and they cost the same at any
//! K.

use std::collections::HashMap;
use std::ops::Range;

use super::louvain::Graph;
use crate::error::Result;
use crate::math::{argmax, ln};
use crate::partitions::{merge_down, renumber};
use crate::problem::Problem;
use crate::random::{Random, stream};
use crate::session::Session;
use crate::spec::Spec;
use crate::tuning::StartTuning;

/// The resolution is doubled at most so many times, in search of K communities.
const DOUBLINGS: usize = 5;
/// Communities this many times smaller than another may all join it in one round of merges.
const MUCH_SMALLER: f64 = 8.0;

pub(super) fn partitions(
    session: &Session<'_>,
    spec: &Spec,
    count: usize,
) -> Result<Vec<Vec<u32>>> {
    let problem = session.problem;
    let graph = Graph::gather(problem)?;
    session.side_by_side(count, |variant| partition(problem, spec, &graph, variant))
}

fn partition(problem: &Problem, spec: &Spec, graph: &Graph, variant: usize) -> Result<Vec<u32>> {
    let groups = spec.groups;
    let mut random = stream(spec.seed, "multilevel", variant as u64);
    let mut resolution = resolution(&problem.tuning.starts, graph, groups, variant);
    let mut labels = communities(graph, resolution, &mut random);
    for _ in 0..DOUBLINGS {
        if renumber(&mut labels) >= groups {
            break;
        }
        resolution *= 2.0;
        labels = communities(graph, resolution, &mut random);
    }

    // Every other start leaves the last merges to the blockmodel, which also joins groups that are
    // alike but apart.
    let by_likelihood = groups <= problem.tuning.sizes.splittable_groups() && variant % 2 == 1;
    let target = if by_likelihood { 2 * groups } else { groups };
    let count = merge_neighbours(graph, &mut labels, target, resolution);
    if count < groups {
        split_largest(&mut labels, count, groups);
    }
    merge_down(problem, spec, problem.shard.own_part(labels), count)
}

/// The resolution, for each unit of volume, at which modularity is the likelihood of K equal planted
/// groups; scaled for one variant.
fn resolution(tuning: &StartTuning, graph: &Graph, groups: usize, variant: usize) -> f64 {
    let groups = groups as f64;
    let within = tuning.links_within * groups;
    let between = (1.0 - tuning.links_within) * groups / (groups - 1.0);

    let scale = tuning.resolutions[variant % tuning.resolutions.len()];
    let volume = graph.volumes.iter().sum::<f64>().max(1.0);
    scale * (within - between) / ln(within / between) / volume
}

/// Variations of a partition, each with whole small communities moved between its groups. EM moves
/// one node at a time, which never carries a tightly knit piece across.
pub(super) fn regroup(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
    variants: Range<usize>,
) -> Result<Vec<Vec<u32>>> {
    if variants.is_empty() {
        return Ok(Vec::new());
    }
    let shard = session.shard();
    let tuning = &session.tuning().starts;
    let graph = Graph::gather(session.problem)?;
    let all_labels = shard.team().concat(labels.to_vec())?;

    session.side_by_side(variants.len(), |index| {
        let variant = variants.start + index;
        let mut random = stream(spec.seed, "regroup", variant as u64);
        let of_groups = resolution(tuning, &graph, spec.groups, 0);
        let of_moves = resolution(tuning, &graph, spec.groups, variant) / 2.0;

        let mut moved = all_labels.clone();
        for fineness in tuning.piece_resolutions.into_iter().skip(variant % 2) {
            let mut pieces = communities(&graph, fineness * of_groups, &mut random);
            let mut groups = cut_at_groups(&mut pieces, &moved);
            renumber(&mut groups);

            let coarse = graph.contract(&pieces, groups.len());
            coarse.move_nodes(&mut groups, of_moves, &mut random);
            moved = pieces.iter().map(|&piece| groups[piece as usize]).collect();
        }
        Ok(shard.own_part(moved))
    })
}

/// Cuts pieces where they cross from one group to another, and returns each new piece's group.
fn cut_at_groups(pieces: &mut [u32], labels: &[u32]) -> Vec<u32> {
    let mut numbers = HashMap::new();
    let mut groups = Vec::new();
    for (piece, &group) in pieces.iter_mut().zip(labels) {
        *piece = *numbers.entry((*piece, group)).or_insert_with(|| {
            groups.push(group);
            groups.len() as u32 - 1
        });
    }
    groups
}

fn communities(graph: &Graph, resolution: f64, random: &mut Random) -> Vec<u32> {
    let mut labels: Vec<u32> = (0..graph.len() as u32).collect();
    graph.move_nodes(&mut labels, resolution, random);
    let count = renumber(&mut labels);
    if count == graph.len() {
        return labels;
    }

    let coarse = communities(&graph.contract(&labels, count), resolution, random);
    relabel(&mut labels, &coarse);
    graph.move_nodes(&mut labels, resolution, random);
    labels
}

fn relabel(labels: &mut [u32], into: &[u32]) {
    for label in labels {
        *label = into[*label as usize];
    }
}

/// One community joining another, and what that gains in modularity.
struct Join {
    from: usize,
    into: usize,
    gain: f64,
}

/// Makes the merges that cost least modularity until at most `target` communities remain, and
/// returns their number.
fn merge_neighbours(graph: &Graph, labels: &mut [u32], target: usize, resolution: f64) -> usize {
    let count = renumber(labels);
    let mut coarse = graph.contract(labels, count);
    let mut merged: Vec<u32> = (0..count as u32).collect();

    while coarse.len() > target {
        let mut joins = best_joins(&coarse, resolution);
        joins.truncate((coarse.len() - target).div_ceil(2));

        // No community both joins and is joined in one round.
        let mut step: Vec<u32> = (0..coarse.len() as u32).collect();
        let mut taken = vec![false; coarse.len()];
        for Join { from, into, .. } in joins {
            let is_small = MUCH_SMALLER * coarse.volumes[from] < coarse.volumes[into];
            if !taken[from] && step[into] as usize == into && (!taken[into] || is_small) {
                step[from] = into as u32;
                taken[from] = true;
                taken[into] = true;
            }
        }

        let count = renumber(&mut step);
        relabel(&mut merged, &step);
        coarse = coarse.contract(&step, count);
    }
    relabel(labels, &merged);
    coarse.len()
}

/// Each community's best join, best first. One with no neighbour joins the next in size.
fn best_joins(coarse: &Graph, resolution: f64) -> Vec<Join> {
    let volumes = &coarse.volumes;
    let mut by_volume: Vec<usize> = (0..coarse.len()).collect();
    by_volume.sort_by(|&a, &b| volumes[a].total_cmp(&volumes[b]));

    let mut joins = Vec::new();
    for (place, &from) in by_volume.iter().enumerate() {
        let join = |into: usize, links: f32| Join {
            from,
            into,
            gain: f64::from(links) - resolution * volumes[from] * volumes[into],
        };
        let links = coarse.of(from).iter();
        let best = links
            .map(|link| join(link.to as usize, link.weight))
            .max_by(|a, b| a.gain.total_cmp(&b.gain));

        let next = by_volume.get(place + 1);
        let next = next.copied().unwrap_or_else(|| by_volume[place - 1]);
        joins.push(best.unwrap_or_else(|| join(next, 0.0)));
    }
    joins.sort_by(|a, b| b.gain.total_cmp(&a.gain));
    joins
}

/// Halves the largest communities until there are `target`: the network has fewer than that at any
/// resolution tried.
fn split_largest(labels: &mut [u32], count: usize, target: usize) {
    let mut members = vec![Vec::new(); count];
    for (node, &label) in labels.iter().enumerate() {
        members[label as usize].push(node);
    }

    for new in count..target {
        let largest = argmax(members.iter().map(Vec::len));
        let half = members[largest].len() / 2;
        let moved = members[largest].split_off(half);
        for &node in &moved {
            labels[node] = new as u32;
        }
        members.push(moved);
    }
}
