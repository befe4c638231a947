//! A start from known memberships, spread along the links to the other nodes.

use std::sync::Arc;

use mmsb_pass::Rows;

use crate::em::{SOFTENING, Start};
use crate::error::Result;
use crate::math::scale_to;
use crate::options::Prior;
use crate::problem::Problem;
use crate::session::{ScaledSide, Session};

pub(super) fn spread(session: &Session<'_>, prior: &Prior, groups: usize) -> Result<Start> {
    let tuning = &session.tuning().starts;
    let shape = session.shape();
    let mut sides = Vec::new();
    for (relation, observed) in shape.relations.iter().enumerate() {
        let scale = observed.link_scale() as f32;
        sides.extend(
            shape
                .directions()
                .iter()
                .map(|&direction| (relation, direction, scale)),
        );
    }
    let degrees = padded_degrees(session.problem, &sides);
    let known = session.shard().own_entries(&prior.shares);

    let mut rows = Rows::zeros(session.shard().len(), groups);
    hold_known(&mut rows, &known);
    for _ in 0..tuning.spreading_steps {
        rows = session.multiply(&sides, &Arc::new(rows))?;
        rows.update(|node, row| {
            for share in row {
                *share = share.max(0.0) / degrees[node];
            }
        });
        hold_known(&mut rows, &known);
    }

    rows.update(|_, row| sharpen(row));
    Ok(Start::Shares(Arc::new(rows)))
}

/// Each own node's degree over these sides, plus a share of the mean degree.
fn padded_degrees(problem: &Problem, sides: &[ScaledSide]) -> Vec<f32> {
    let regularisation = problem.tuning.starts.spreading_regularisation;
    let mut degrees = vec![0.0; problem.shard.len()];
    for &(relation, direction, scale) in sides {
        let activity = &problem.activities[relation];
        let replicates = problem.shape.relations[relation].replicates as f32;
        let unit = scale * activity.unit as f32 * replicates;
        for (degree, activity) in degrees.iter_mut().zip(activity.side(direction)) {
            *degree += unit * (activity + regularisation);
        }
    }
    degrees
}

fn hold_known(rows: &mut Rows, known: &[(u32, u32, f32)]) {
    for labels in known.chunk_by(|a, b| a.0 == b.0) {
        let row = rows.row_mut(labels[0].0 as usize);
        row.fill(0.0);
        for &(_, group, share) in labels {
            row[group as usize] = share;
        }
    }
}

/// Spreading leaves flat rows, in which EM sees no blocks. A power restores the contrast.
fn sharpen(row: &mut [f32]) {
    scale_to(row, 1.0);
    for share in row.iter_mut() {
        *share = *share * *share * *share;
    }

    scale_to(row, 1.0 - SOFTENING);
    let even = SOFTENING / row.len() as f32;
    for share in row {
        *share += even;
    }
}
