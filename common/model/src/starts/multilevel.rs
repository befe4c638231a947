//! Starts from modularity communities, merged to exactly K. They suit sparse networks with long chains or many pieces,
//! where eigenvectors are spent on the pieces, and they cost the same at any K.

use std::collections::HashMap;
use std::ops::Range;

use rayon::prelude::*;

use super::louvain::Graph;
use super::{Table, renumber};
use crate::Problem;
use crate::math::ln;
use crate::random::{Random, stream};
use crate::spec::{DENSE_GROUPS, Spec};

/// The share of links taken to lie within groups when the resolution is first set.
const INSIDE: f64 = 0.7;
/// Successive starts scale the resolution by these.
const RESOLUTIONS: [f64; 5] = [1.0, 0.5, 0.25, 0.7, 0.35];
/// The resolutions, over that of the groups, of the pieces that [`regroup`] moves in turn.
const FINENESSES: [f64; 3] = [1.0, 4.0, 16.0];

pub(super) fn partitions(problem: &Problem, spec: &Spec, count: usize) -> Vec<Vec<u32>> {
    let graph = Graph::new(problem);
    (0..count)
        .into_par_iter()
        .map(|variant| partition(problem, spec, &graph, variant))
        .collect()
}

fn partition(problem: &Problem, spec: &Spec, graph: &Graph, variant: usize) -> Vec<u32> {
    let (groups, mut random) = (spec.groups, stream(spec.seed, "multilevel", variant as u64));
    let mut price = price(graph, groups, variant);
    let mut labels = communities(graph, price, &mut random);
    for _ in 0..5 {
        if renumber(&mut labels) >= groups {
            break;
        }
        price *= 2.0;
        labels = communities(graph, price, &mut random);
    }
    // Every other start leaves the last merges to the blockmodel, which also joins groups that are alike but apart.
    let by_likelihood = groups <= DENSE_GROUPS / 2 && variant % 2 == 1;
    let count = merge_neighbours(
        graph,
        &mut labels,
        if by_likelihood { 2 * groups } else { groups },
        price,
    );
    if count < groups {
        split_largest(&mut labels, count, groups);
    }
    Table::merge_down(problem, spec, labels, count)
}

/// The price of volume at which modularity is the likelihood of K equal planted groups, scaled for one
/// variant.
fn price(graph: &Graph, groups: usize, variant: usize) -> f64 {
    let (within, between) = (
        INSIDE * groups as f64,
        (1.0 - INSIDE) * groups as f64 / (groups as f64 - 1.0),
    );
    let resolution =
        RESOLUTIONS[variant % RESOLUTIONS.len()] * (within - between) / ln(within / between);
    resolution / graph.volumes.iter().sum::<f64>().max(1.0)
}

/// Variations of a partition, each with whole small communities moved between its groups. EM moves one node at a
/// time, which never carries a tightly knit piece across.
pub(super) fn regroup(
    problem: &Problem,
    spec: &Spec,
    labels: &[u32],
    variants: Range<usize>,
) -> Vec<Vec<u32>> {
    let graph = Graph::new(problem);
    let vary = |variant: usize| {
        let (mut moved, mut random) = (
            labels.to_vec(),
            stream(spec.seed, "regroup", variant as u64),
        );
        for fineness in FINENESSES.into_iter().skip(variant % 2) {
            let mut pieces = communities(
                &graph,
                fineness * price(&graph, spec.groups, 0),
                &mut random,
            );
            // Pieces are cut where they cross from one group to another.
            let (mut numbers, mut groups) = (HashMap::new(), Vec::new());
            for (piece, &group) in pieces.iter_mut().zip(&moved) {
                *piece = *numbers.entry((*piece, group)).or_insert_with(|| {
                    groups.push(group);
                    groups.len() as u32 - 1
                });
            }
            renumber(&mut groups);
            let coarse = graph.contract(&pieces, groups.len());
            coarse.move_nodes(
                &mut groups,
                price(&graph, spec.groups, variant) / 2.0,
                &mut random,
            );
            moved = pieces.iter().map(|&piece| groups[piece as usize]).collect();
        }
        moved
    };
    variants.into_par_iter().map(vary).collect()
}

fn communities(graph: &Graph, price: f64, random: &mut Random) -> Vec<u32> {
    let mut labels: Vec<u32> = (0..graph.len() as u32).collect();
    graph.move_nodes(&mut labels, price, random);
    let count = renumber(&mut labels);
    if count < graph.len() {
        let coarse = communities(&graph.contract(&labels, count), price, random);
        labels
            .iter_mut()
            .for_each(|label| *label = coarse[*label as usize]);
        graph.move_nodes(&mut labels, price, random);
    }
    labels
}

/// Makes the merges that cost least modularity until at most `target` communities remain, and returns their number.
fn merge_neighbours(graph: &Graph, labels: &mut [u32], target: usize, price: f64) -> usize {
    let mut coarse = {
        let count = renumber(labels);
        graph.contract(labels, count)
    };
    let mut into: Vec<u32> = (0..coarse.len() as u32).collect();
    while coarse.len() > target {
        let volumes = &coarse.volumes;
        let gain = |a: usize, b: usize, links: f32| {
            (f64::from(links) - price * volumes[a] * volumes[b], a, b)
        };
        let mut by_volume: Vec<usize> = (0..coarse.len()).collect();
        by_volume.sort_by(|&a, &b| volumes[a].total_cmp(&volumes[b]));
        // A community with no neighbour joins the next in size.
        let alone = |place: usize| {
            by_volume[if place + 1 < by_volume.len() {
                place + 1
            } else {
                place - 1
            }]
        };
        let best = |(place, &a): (usize, &usize)| {
            let neighbours = coarse
                .of(a)
                .iter()
                .map(|&(b, links)| gain(a, b as usize, links));
            neighbours
                .max_by(|x, y| x.0.total_cmp(&y.0))
                .unwrap_or_else(|| gain(a, alone(place), 0.0))
        };
        let mut merges: Vec<_> = by_volume.iter().enumerate().map(best).collect();
        merges.sort_by(|x, y| y.0.total_cmp(&x.0));
        let (mut step, mut taken): (Vec<u32>, _) = (
            (0..coarse.len() as u32).collect(),
            vec![false; coarse.len()],
        );
        for (_, a, b) in merges.into_iter().take((coarse.len() - target).div_ceil(2)) {
            // Several small communities may join one large one in a round, but none both joins and is joined.
            if !taken[a] && step[b] as usize == b && (!taken[b] || 8.0 * volumes[a] < volumes[b]) {
                (step[a], taken[a], taken[b]) = (b as u32, true, true);
            }
        }
        let count = renumber(&mut step);
        into.iter_mut()
            .for_each(|community| *community = step[*community as usize]);
        coarse = coarse.contract(&step, count);
    }
    labels
        .iter_mut()
        .for_each(|label| *label = into[*label as usize]);
    coarse.len()
}

/// Halves the largest communities until there are `target`: the network has fewer than that at any resolution tried.
fn split_largest(labels: &mut [u32], count: usize, target: usize) {
    let mut members = vec![Vec::new(); count];
    labels
        .iter()
        .enumerate()
        .for_each(|(node, &label)| members[label as usize].push(node));
    for new in count..target {
        let largest = crate::math::argmax(members.iter().map(Vec::len));
        let half = members[largest].len() / 2;
        let moved = members[largest].split_off(half);
        moved.iter().for_each(|&node| labels[node] = new as u32);
        members.push(moved);
    }
}
