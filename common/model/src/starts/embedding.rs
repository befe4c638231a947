//! Regularised spectral embeddings: each node as a point on the unit sphere.

use mmsb_pass::{Direction, Rows};
use rand::RngExt;

use super::eigenvectors::{Eigenvectors, Spectrum, leading};
use super::operator::Operator;
use crate::error::Result;
use crate::math::dot;
use crate::random::stream;
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct Embedding {
    /// All vectors side by side; then, where those are the senders' and the receivers', each kind
    /// alone.
    views: Vec<Rows>,
    /// Whether K eigenvalues stand well clear of the rest.
    pub is_clear: bool,
}

impl Embedding {
    pub fn new(
        session: &Session<'_>,
        spec: &Spec,
        spectrum: Spectrum,
        thorough: bool,
    ) -> Result<Self> {
        let tuning = &session.tuning().starts;
        let groups = spec.groups;
        let key = stream(spec.seed, "spectral", spectrum as u64).random();
        let effort = match thorough {
            true => tuning.thorough_spectrum,
            false => tuning.rough_spectrum,
        };

        let two_steps = spectrum == Spectrum::Singular;
        let vectors_of = |directions: &[Direction]| {
            let regularisation = tuning.embedding_regularisation;
            let operator = Operator::new(session, directions, two_steps, regularisation);
            leading(&operator, spectrum, groups, key, effort)
        };
        let directions = session.shape().directions();
        let together = if two_steps { 1 } else { directions.len() };
        let parts = directions.chunks(together).map(vectors_of);
        let parts = parts.collect::<Result<Vec<_>>>()?;

        let values = &parts[0].values;
        let is_clear = values[groups - 1].abs() > tuning.clear_gap * values[groups].abs();
        let mut views = vec![on_sphere(&parts, groups)];
        if parts.len() > 1 {
            views.extend(parts.into_iter().map(|part| on_sphere(&[part], groups)));
        }
        Ok(Self { views, is_clear })
    }

    pub fn view(&self, variant: usize) -> &Rows {
        &self.views[variant % self.views.len()]
    }
}

/// The first `groups` columns of each part, with each node's row scaled to length 1, which removes
/// its degree.
fn on_sphere(parts: &[Eigenvectors], groups: usize) -> Rows {
    let nodes = parts[0].vectors.nodes();
    Rows::build(nodes, parts.len() * groups, |node, row| {
        for (cells, part) in row.chunks_exact_mut(groups).zip(parts) {
            let terms = part.vectors.row(node).iter().zip(&part.values);
            for (cell, (x, value)) in cells.iter_mut().zip(terms) {
                *cell = x * value.abs() as f32;
            }
        }

        let length = dot(row, row).sqrt().max(1e-18);
        for cell in row {
            *cell /= length;
        }
    })
}
