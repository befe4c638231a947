//! Split and merge moves: partitions that EM cannot reach from a given one by moving single nodes.

use std::sync::Arc;

use mmsb_pass::Rows;
use rand::RngExt;

use super::spectral::Operator;
use super::{Labels, Table, distinct, multilevel, renumber};
use crate::error::Result;
use crate::random::{noise, stream};
use crate::session::Session;
use crate::spec::Spec;
use crate::task::Made;

const PRODUCTS: usize = 16;

/// Up to `count` partitions that split some groups in two and merge as many pairs, and half as many that move small
/// communities between groups.
pub(crate) fn moves(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
    round: usize,
    count: usize,
) -> Result<Vec<Labels>> {
    let made = session.remember(|session| {
        let found = candidates(session, spec, labels, round, count)?;
        Ok(found
            .into_iter()
            .map(|labels| Made::Labels(Arc::new(labels)))
            .collect())
    })?;
    made.into_iter().map(Made::into_labels).collect()
}

fn candidates(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
    round: usize,
    count: usize,
) -> Result<Vec<Vec<u32>>> {
    let groups = spec.groups;
    let halves = bisect(session, spec, labels, round)?;
    let table = Table::new(session.problem, spec.corrected(), &halves, 2 * groups);
    let mut splits: Vec<(f64, usize)> = (0..groups)
        .map(|group| (table.merge_gain(group, groups + group), group))
        .collect();
    splits.sort_by(|a, b| a.0.total_cmp(&b.0));
    // All groups split and the cheapest merges made; then each of the best splits alone, with the cheapest other merge.
    let mut maps = vec![table.clone().merges(groups, None)];
    for &(_, group) in splits.iter().take(count) {
        let one: Vec<u32> =
            (0..2 * groups).map(|half| if half == groups + group { groups } else { half % groups } as u32).collect();
        let merged = table
            .joined(&one, groups + 1)
            .merges(groups, Some((group, groups)));
        maps.push(one.iter().map(|&group| merged[group as usize]).collect());
    }
    let mut scored: Vec<_> = maps
        .into_iter()
        .map(|map| (table.joined(&map, groups).score(), map))
        .collect();
    scored.sort_by(|a, b| b.0.total_cmp(&a.0));
    let mut present = labels.to_vec();
    renumber(&mut present);
    let moved = scored
        .iter()
        .map(|(_, map)| halves.iter().map(|&half| map[half as usize]).collect());
    let mut found: Vec<Vec<u32>> = distinct(moved.collect())
        .into_iter()
        .filter(|labels| *labels != present)
        .take(count)
        .collect();
    found.extend(multilevel::regroup(
        session.problem,
        spec,
        labels,
        round * count / 2..(round + 1) * count / 2,
    ));
    Ok(distinct(found))
}

/// Splits every group at once by the sign of its second eigenvector; the other half of group g becomes K + g. Even
/// rounds look at the links within a group, and odd rounds at where its members' links go.
fn bisect(session: &Session<'_>, spec: &Spec, labels: &[u32], round: usize) -> Result<Vec<u32>> {
    let (groups, two_steps) = (spec.groups, round % 2 == 1);
    let operator = Operator::new(session, session.problem.directions(), two_steps, 0.5);
    let key = stream(spec.seed, "split", round as u64).random();
    let mut x: Vec<f32> = (0..labels.len())
        .map(|node| noise(key, node as u64))
        .collect();
    for _ in 0..if two_steps { PRODUCTS / 2 } else { PRODUCTS } {
        standardise(&mut x, labels, &operator.degrees, groups);
        let spread = Rows::build(labels.len(), groups, |node, row| {
            row[labels[node] as usize] = x[node]
        });
        let image = operator.multiply(&Arc::new(spread))?;
        // The shift keeps negative eigenvalues from leading.
        let shift = if two_steps { 0.0 } else { 0.3 };
        for (node, x) in x.iter_mut().enumerate() {
            *x = shift * *x + image.row(node)[labels[node] as usize] / operator.degrees[node];
        }
    }
    standardise(&mut x, labels, &operator.degrees, groups);
    Ok(labels
        .iter()
        .zip(x)
        .map(|(&label, x)| {
            if x > 0.0 {
                label + groups as u32
            } else {
                label
            }
        })
        .collect())
}

/// Gives `x` a weighted mean of 0 and a weighted variance of 1 within each group.
fn standardise(x: &mut [f32], labels: &[u32], weights: &[f32], groups: usize) {
    let mut moments = vec![[0.0_f64; 3]; groups];
    for ((&x, &label), &weight) in x.iter().zip(labels).zip(weights) {
        let (x, weight) = (f64::from(x), f64::from(weight));
        moments[label as usize]
            .iter_mut()
            .zip([1.0, x, x * x])
            .for_each(|(sum, power)| *sum += weight * power);
    }
    for (x, &label) in x.iter_mut().zip(labels) {
        let [weight, sum, squares] = moments[label as usize];
        let mean = sum / weight;
        *x = ((f64::from(*x) - mean) / (squares / weight - mean * mean).max(1e-20).sqrt()) as f32;
    }
}
