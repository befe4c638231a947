//! A node with no link says nothing of its groups, so it gets the network's own mix.

use std::sync::Arc;

use mmsb_graph::Mode;

use crate::error::Result;
use crate::math::{narrow, scale_to};
use crate::matrices::Memberships;
use crate::node_priors::{NodePriors, cells_of};
use crate::problem::Problem;
use crate::results::Fit;
use crate::spec::Spec;

/// Gives those nodes the mean shares of the others of their mode, or what their covariates say, in every run.
/// Known labels stay.
pub(crate) fn mix_unlinked(problem: &Problem, spec: &Spec, fit: &mut Fit) -> Result<()> {
    let priors = NodePriors::new(&problem.shard, spec);
    let mut is_blank: Vec<bool> = problem.degrees().map(|degree| degree == 0).collect();
    for &(node, ..) in priors.entries() {
        is_blank[node as usize] = false;
    }
    if problem.shape.links == 0 || !problem.shard.team().any(is_blank.contains(&true))? {
        return Ok(());
    }

    let groups = Mode::BOTH.map(|mode| fit.groups_of(mode));
    let tilt = fit.effects.as_ref().map(|effects| &effects.tilt);
    let cells = tilt.map_or(Vec::new(), |tilt| {
        cells_of(problem.shard.attributes(), &tilt.covariates)
    });

    for (run, estimate) in fit.estimates.iter_mut().enumerate() {
        let memberships = &mut estimate.memberships;
        let sizes = problem
            .shard
            .sum_nodes(memberships.groups(), |node, sizes| {
                for (group, share) in memberships.of(node).filter(|_| !is_blank[node]) {
                    sizes[group] += f64::from(share);
                }
            })?;

        let mixes = groups.clone().map(|groups| {
            let size = |(group, &size): (usize, &f64)| {
                if groups.contains(&group) {
                    size as f32
                } else {
                    0.0
                }
            };
            row_of(memberships, sizes.iter().enumerate().map(size).collect())
        });

        // The effects are those of the best run's groups.
        let tilt = tilt.filter(|_| run == 0);
        let (Memberships::Dense(rows) | Memberships::Top { rows, .. }) = memberships;
        Arc::make_mut(rows).update(|node, row| match tilt {
            _ if !is_blank[node] => {}
            Some(tilt) => row.copy_from_slice(&narrow(
                &tilt.mix(cells.iter().map(|cells| cells.get(node))),
            )),
            None => row.copy_from_slice(&mixes[problem.shard.mode(node) as usize]),
        });
    }

    // Their chains drew from the prior, which is no evidence either.
    if let Some(posterior) = &mut fit.posterior {
        for node in (0..is_blank.len()).filter(|&node| is_blank[node]) {
            posterior.lower.row_mut(node).fill(0.0);
            posterior.upper.row_mut(node).fill(1.0);
        }
    }
    Ok(())
}

/// A row like those of `memberships`, with shares in proportion to the sizes.
fn row_of(memberships: &Memberships, mut sizes: Vec<f32>) -> Vec<f32> {
    if !memberships.is_top() {
        scale_to(&mut sizes, 1.0);
        return sizes;
    }

    let mut largest: Vec<(usize, f32)> = sizes.into_iter().enumerate().collect();
    largest.sort_by(|a, b| b.1.total_cmp(&a.1));
    let places = memberships.places();
    let mut row = vec![0.0; 2 * places];
    for (place, (group, size)) in largest.into_iter().take(places).enumerate() {
        row[place] = group as f32;
        row[places + place] = size;
    }
    scale_to(&mut row[places..], 1.0);
    row
}
