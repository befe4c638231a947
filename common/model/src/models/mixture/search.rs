//! How the mixture model is searched.
//!
//! In plain EM a node's own links hold it in the group where it began, and the likeliest groups are
//! often those that chance has kept from linking to some nodes. So θ has a prior while the groups
//! are searched for, and the paper's plain EM finishes the best runs.

use std::sync::Arc;

use mmsb_pass::Rows;
use rand::RngExt;

use super::updates::Updates;
use crate::em::{EmAlgorithm, Layout, Start};
use crate::em_model::{Anneal, EmModel};
use crate::error::Result;
use crate::math::scale_to;
use crate::poisson::dense_pass_seconds;
use crate::problem::{Problem, Shape};
use crate::random::{noise, stream};
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::role_starts;

/// The prior adds this share of the mean links that a node gets from a group. Chosen on the paper's
/// three examples.
const SMOOTHING: f64 = 0.1;
/// That share in each pass of [`anneal`].
const ANNEALING: [f64; 14] = [
    1.0, 1.0, 1.0, 1.0, 0.5, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25, 0.1, 0.1,
];
/// One start in so many is of each of its own kinds. In the paper's, shares differ from even by up to
/// this part.
const STARTS_A_KIND: usize = 4;
const ASYMMETRY: f32 = 0.5;

pub(super) struct MixtureEm;

impl EmModel for MixtureEm {
    fn algorithm<'a>(&self, session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn EmAlgorithm + 'a> {
        let smoothing = if spec.is_surrogate { SMOOTHING } else { 0.0 };
        Box::new(Updates::new(session, spec, smoothing))
    }

    fn layout(&self, problem: &Problem, spec: &Spec) -> Layout {
        Layout {
            nodes: problem.shard.len(),
            groups: spec.groups,
            blocks: 0,
            places: None,
            variational: false,
        }
    }

    fn pass_seconds(&self, problem: &Problem, spec: &Spec) -> f64 {
        dense_pass_seconds(&problem.shape, spec.groups)
    }

    /// The best iterate, the one evaluated, θ, and the next.
    fn run_bytes(&self, problem: &Problem, spec: &Spec) -> f64 {
        4.0 * self.layout(problem, spec).bytes() + problem.shard.exchange_bytes(spec.groups)
    }

    fn surrogate(&self, _: &Shape, spec: &Spec) -> Option<Spec> {
        (!spec.is_surrogate && spec.groups > 1).then(|| Spec {
            is_surrogate: true,
            ..spec.clone()
        })
    }

    /// The paper's; and groups of nodes that link to the same places, which need not be groups.
    fn own_starts(&self, problem: &Problem, spec: &Spec, count: usize) -> Result<Vec<Start>> {
        let each = count / STARTS_A_KIND;
        let symmetric = |index| Start::Shares(Arc::new(nearly_symmetric(problem, spec, index)));
        let mut starts = role_starts(problem, spec, each)?;
        starts.extend((0..each).map(symmetric));
        Ok(starts)
    }

    fn annealing(&self, spec: &Spec) -> Option<Anneal> {
        spec.is_surrogate.then_some(anneal)
    }
}

/// The paper's start, close to the symmetric fixed point.
fn nearly_symmetric(problem: &Problem, spec: &Spec, index: usize) -> Rows {
    let key = stream(spec.seed, "even start", index as u64).random();
    let first = problem.shard.first();
    Rows::build(problem.shard.len(), spec.groups, |node, row| {
        for (share, item) in row.iter_mut().zip((first + node) * spec.groups..) {
            *share = 1.0 + ASYMMETRY * noise(key, item);
        }
        scale_to(row, 1.0);
    })
}

/// Improves a start under a prior that begins heavy and falls to the usual one. Under a lower limit
/// on passes it falls in fewer.
fn anneal(session: &Session<'_>, spec: &Spec, start: Start) -> Result<Start> {
    let passes = ANNEALING
        .len()
        .min(spec.max_iterations.unwrap_or(usize::MAX));
    let mut parameters = Updates::new(session, spec, SMOOTHING).begin(start)?;
    for pass in 0..passes {
        let smoothing = ANNEALING[pass * ANNEALING.len() / passes];
        (_, parameters) = Updates::new(session, spec, smoothing).step(&parameters)?;
    }
    Ok(Start::Shares(parameters.rows))
}
