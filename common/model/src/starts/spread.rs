//! A start from known memberships, spread along the links to the other nodes.

use std::sync::Arc;

use mmsb_pass::Rows;

use super::operator::Operator;
use crate::em::{SOFTENING, Start};
use crate::error::Result;
use crate::math::scale_to;
use crate::options::Prior;
use crate::session::Session;

pub(super) fn spread(session: &Session<'_>, prior: &Prior, groups: usize) -> Result<Start> {
    let tuning = &session.tuning().starts;
    let directions = session.shape().directions();
    let operator = Operator::new(session, directions, false, tuning.spreading_regularisation);
    let known = session.shard().own_entries(&prior.shares);

    let mut rows = Rows::zeros(session.shard().len(), groups);
    hold_known(&mut rows, &known);
    for _ in 0..tuning.spreading_steps {
        rows = operator.multiply(&Arc::new(rows))?;
        rows.update(|node, row| {
            for share in row {
                *share = share.max(0.0) / operator.degrees[node];
            }
        });
        hold_known(&mut rows, &known);
    }

    rows.update(|_, row| sharpen(row));
    Ok(Start::Shares(Arc::new(rows)))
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
