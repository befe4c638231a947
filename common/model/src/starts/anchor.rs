//! Starts for groups that already have identities, from known memberships or from a fixed block matrix.

use std::sync::Arc;

use mmsb_pass::Rows;

use super::spectral::sides;
use super::{Labels, Table};
use crate::engines::SOFTENING;
use crate::engines::family::Family;
use crate::error::Result;
use crate::math::{best_matching, ln, scale_to};
use crate::session::Session;
use crate::spec::{DENSE_GROUPS, Spec};
use crate::{FixedBlocks, Prior, Problem};

const SPREADING_STEPS: usize = 12;

/// The known memberships, spread along the links to the other nodes.
pub(super) fn spread(session: &Session<'_>, spec: &Spec, prior: &Prior) -> Result<Arc<Rows>> {
    let (problem, groups) = (session.problem, spec.groups);
    let clamp = |rows: &mut Rows| {
        prior
            .shares
            .iter()
            .for_each(|&(node, ..)| rows.row_mut(node as usize).fill(0.0));
        prior
            .shares
            .iter()
            .for_each(|&(node, group, share)| rows.row_mut(node as usize)[group as usize] = share);
    };
    let degrees = super::spectral::degrees(problem, &sides(problem, problem.directions()), 0.1);
    let mut rows = Rows::zeros(problem.nodes(), groups);
    clamp(&mut rows);
    for _ in 0..SPREADING_STEPS {
        rows = session.multiply(sides(problem, problem.directions()), &Arc::new(rows))?;
        rows.update(|node, row| {
            row.iter_mut()
                .for_each(|share| *share = share.max(0.0) / degrees[node])
        });
        clamp(&mut rows);
    }
    // Spreading leaves flat rows, in which EM sees no blocks; a power restores the contrast.
    rows.update(|_, row| {
        scale_to(row, 1.0);
        row.iter_mut()
            .for_each(|share| *share = *share * *share * *share);
        scale_to(row, 1.0 - SOFTENING);
        row.iter_mut()
            .for_each(|share| *share += SOFTENING / groups as f32);
    });
    Ok(Arc::new(rows))
}

/// Renumbers a partition's groups to suit the prior or the fixed blocks, if there are any.
pub(super) fn align(problem: &Problem, spec: &Spec, labels: Labels) -> Labels {
    let groups = spec.groups;
    let numbers = match (&spec.prior, &spec.blocks) {
        (Some(prior), _) => {
            let mut overlaps = vec![0.0; groups * groups];
            for &(node, group, share) in &prior.shares {
                overlaps[labels[node as usize] as usize * groups + group as usize] +=
                    f64::from(share);
            }
            best_matching(groups, groups, |found, known| {
                overlaps[found * groups + known]
            })
        }
        (None, Some(blocks)) if groups <= DENSE_GROUPS => {
            suit_blocks(problem, spec, blocks, &labels)
        }
        _ => return labels,
    };
    Arc::new(
        labels
            .iter()
            .map(|&label| numbers[label as usize] as u32)
            .collect(),
    )
}

/// Matches groups to rows by their own blocks, then swaps pairs for as long as that raises the likelihood.
fn suit_blocks(problem: &Problem, spec: &Spec, blocks: &FixedBlocks, labels: &[u32]) -> Vec<usize> {
    let (groups, network) = (spec.groups, problem.network());
    let table = Table::new(problem, spec.corrected(), labels, groups);
    let nodes = problem.nodes() as f64;
    // For each relation: the mean value found between each two groups, with its number of pairs.
    let mut found = Vec::new();
    for (relation, observed) in problem.observed().iter().enumerate() {
        let mut sums = vec![0.0; groups * groups];
        for ([p, q], weight) in network.relations[relation]
            .replicates
            .iter()
            .flat_map(|layer| layer.weighted_links())
        {
            let (g, h) = (labels[p as usize] as usize, labels[q as usize] as usize);
            sums[g * groups + h] += f64::from(weight);
            sums[h * groups + g] += if network.directed {
                0.0
            } else {
                f64::from(weight)
            };
        }
        let total = |end: usize| {
            (0..groups)
                .map(|group| table.mass(relation, end, group))
                .sum::<f64>()
                .max(1.0)
        };
        let replicates = network.relations[relation].replicates.len() as f64;
        let scale = replicates * nodes * nodes / (total(0) * total(1));
        let pairs: Vec<f64> = (0..groups * groups)
            .map(|place| {
                scale
                    * table.mass(relation, 0, place / groups)
                    * table.mass(relation, 1, place % groups)
            })
            .collect();
        let family = Family::new(*observed, None);
        let natural = |&mean: &f64| match observed.values {
            mmsb_graph::Values::Real => {
                family.natural(mean, observed.squares.max(1e-30) / observed.pairs.max(1.0))
            }
            _ => (-mean, ln(mean.max(1e-3 * observed.typical_rate()))),
        };
        let shifted: Vec<f64> = sums
            .iter()
            .zip(&pairs)
            .map(|(sum, pairs)| pairs * family.shift(sum / pairs.max(1e-9)))
            .collect();
        found.push((
            pairs,
            shifted,
            blocks.matrices[relation]
                .iter()
                .map(natural)
                .collect::<Vec<_>>(),
        ));
    }
    let cell = |place: usize, row: usize, column: usize| -> f64 {
        found
            .iter()
            .map(|(pairs, values, natural)| {
                pairs[place] * natural[row * groups + column].0
                    + values[place] * natural[row * groups + column].1
            })
            .sum()
    };
    let mut numbers = best_matching(groups, groups, |group, row| {
        cell(group * groups + group, row, row)
    });
    let involving = |numbers: &[usize], a: usize, b: usize| -> f64 {
        let at = |g: usize, h: usize| cell(g * groups + h, numbers[g], numbers[h]);
        (0..groups)
            .map(|h| {
                at(a, h)
                    + at(b, h)
                    + if h == a || h == b {
                        0.0
                    } else {
                        at(h, a) + at(h, b)
                    }
            })
            .sum()
    };
    for _ in 0..groups.min(20) {
        let mut swapped = false;
        for (a, b) in (0..groups).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let before = involving(&numbers, a, b);
            numbers.swap(a, b);
            if involving(&numbers, a, b) > before + 1e-9 {
                swapped = true;
            } else {
                numbers.swap(a, b);
            }
        }
        if !swapped {
            break;
        }
    }
    numbers
}
