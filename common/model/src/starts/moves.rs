//! Split and merge moves: partitions that EM cannot reach from a given one by moving single nodes.

use std::sync::Arc;

use mmsb_pass::Rows;
use rand::RngExt;

use super::multilevel::regroup;
use super::operator::Operator;
use crate::em::Labels;
use crate::error::Result;
use crate::partitions::{BlockCounts, canonical, distinct, is_among};
use crate::random::{noise, stream};
use crate::session::Session;
use crate::spec::Spec;

/// Added to every eigenvalue, which keeps negative ones from leading.
const SHIFT: f32 = 0.3;

/// Up to `count` partitions that split some groups in two and merge as many pairs, and half as many
/// that move small communities between groups.
pub(crate) fn moves(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
    round: usize,
    count: usize,
) -> Result<Vec<Labels>> {
    session.remember_partitions(|session| {
        let mut found = splits_and_merges(session, spec, labels, round, count)?;
        let variants = round * count / 2..(round + 1) * count / 2;
        found.extend(regroup(session, spec, labels, variants)?);
        distinct(session.shard(), found)
    })
}

fn splits_and_merges(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
    round: usize,
    count: usize,
) -> Result<Vec<Vec<u32>>> {
    let shard = session.shard();
    let halves = bisect(session, spec, labels, round)?;
    let corrected = spec.degree_corrected;
    let counts = BlockCounts::new(session.problem, corrected, &halves, 2 * spec.groups)?;

    let mut seen = vec![canonical(shard, labels.to_vec())?];
    for merged in ways_to_merge(&counts, spec.groups, count) {
        let moved = halves.iter().map(|&half| merged[half as usize]).collect();
        let moved = canonical(shard, moved)?;
        if seen.len() <= count && !is_among(shard, &moved, &seen)? {
            seen.push(moved);
        }
    }
    Ok(seen.split_off(1))
}

/// Ways to make K groups of the 2K halves, best first: all groups split and the cheapest merges
/// made; and each of the `count` best splits alone, with the cheapest other merge.
fn ways_to_merge(halves: &BlockCounts, groups: usize, count: usize) -> Vec<Vec<u32>> {
    let rejoin = |group: usize| (halves.merge_gain(group, groups + group), group);
    let mut splits: Vec<(f64, usize)> = (0..groups).map(rejoin).collect();
    splits.sort_by(|a, b| a.0.total_cmp(&b.0));

    let mut ways = vec![halves.clone().merge_to(groups, None)];
    for &(_, group) in splits.iter().take(count) {
        let mut one_split: Vec<u32> = (0..2 * groups).map(|half| (half % groups) as u32).collect();
        one_split[groups + group] = groups as u32;

        let counts = halves.joined(&one_split, groups + 1);
        let merged = counts.merge_to(groups, Some((group, groups)));
        ways.push(one_split.iter().map(|&at| merged[at as usize]).collect());
    }

    let with_score = |way: Vec<u32>| (halves.joined(&way, groups).score(), way);
    let mut scored: Vec<_> = ways.into_iter().map(with_score).collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    scored.into_iter().map(|(_, way)| way).collect()
}

/// Splits every group at once by the sign of its second eigenvector; the other half of group g
/// becomes K + g. Even rounds look at the links within a group, and odd rounds at where its members'
/// links go.
fn bisect(session: &Session<'_>, spec: &Spec, labels: &[u32], round: usize) -> Result<Vec<u32>> {
    let tuning = &session.tuning().starts;
    let groups = spec.groups;
    let two_steps = round % 2 == 1;
    let directions = session.shape().directions();
    let operator = Operator::new(session, directions, two_steps, tuning.split_regularisation);
    let (products, shift) = match two_steps {
        true => (tuning.split_products / 2, 0.0),
        false => (tuning.split_products, SHIFT),
    };

    let key = stream(spec.seed, "split", round as u64).random();
    let nodes = session.shard().nodes();
    let mut x: Vec<f32> = nodes.map(|node| noise(key, node as usize)).collect();
    for _ in 0..products {
        standardise(&operator, &mut x, labels, groups)?;
        let by_group = Rows::build(labels.len(), groups, |node, row| {
            row[labels[node] as usize] = x[node];
        });

        let image = operator.multiply(&Arc::new(by_group))?;
        for (node, x) in x.iter_mut().enumerate() {
            *x = shift * *x + image.row(node)[labels[node] as usize] / operator.degrees[node];
        }
    }
    standardise(&operator, &mut x, labels, groups)?;

    let half = |(&label, x): (&u32, f32)| label + u32::from(x > 0.0) * groups as u32;
    Ok(labels.iter().zip(x).map(half).collect())
}

/// Gives `x` a mean of 0 and a variance of 1 within each group, weighted by the degrees.
fn standardise(
    operator: &Operator<'_>,
    x: &mut [f32],
    labels: &[u32],
    groups: usize,
) -> Result<()> {
    let shard = operator.session.shard();
    let moments = shard.sum_nodes(3 * groups, |node, sums| {
        let x = f64::from(x[node]);
        let weight = f64::from(operator.degrees[node]);
        let own = &mut sums[3 * labels[node] as usize..];
        own[0] += weight;
        own[1] += weight * x;
        own[2] += weight * (x * x);
    })?;

    for (x, &label) in x.iter_mut().zip(labels) {
        let [weight, sum, squares] = moments.as_chunks().0[label as usize];
        let mean = sum / weight;
        let variance = (squares / weight - mean * mean).max(1e-20);
        *x = ((f64::from(*x) - mean) / variance.sqrt()) as f32;
    }
    Ok(())
}
