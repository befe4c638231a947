//! The engines: each turns parameters into a pass, and the pass's totals into the next parameters.

mod all_pairs;
mod dirichlet;
pub(crate) mod family;
mod mixture;
mod sparse;
mod top;

use std::sync::Arc;

use mmsb_pass::{Rows, SHARES};
use serde::{Deserialize, Serialize};

use crate::em::Start;
use crate::error::Result;
use crate::math::scale_to;
use crate::session::Session;
use crate::spec::Spec;
use crate::{Blocks, Estimate, Memberships, Model, Problem};

pub(crate) use mixture::{anneal, densities};
pub(crate) use sparse::prior;

/// The share of a labelled node that a start spreads over all groups, so that it can move.
pub(crate) const SOFTENING: f32 = 0.1;
/// No share is let fall below this: a multiplicative update could never bring it back.
const LEAST_SHARE: f32 = 1e-12;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Parameters {
    /// γ for the all-pairs engines, and the memberships for the others.
    pub rows: Arc<Rows>,
    /// One for each relation; none in the mixture model.
    pub blocks: Arc<Vec<Blocks>>,
    /// For the all-pairs engines: α, and each relation's variance if it is real-valued.
    pub alpha: Vec<f64>,
    pub variances: Vec<f64>,
}

pub(crate) trait Stepper {
    /// The parameters that suit a start's memberships.
    fn begin(&self, start: Start) -> Result<Parameters>;

    /// The objective at `parameters`, and the plain EM step from them.
    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)>;

    /// What a user gets for these parameters.
    fn estimate(&self, parameters: &Parameters) -> Result<Estimate>;

    /// Moves on from `to`, by `factor` times its distance from `from` in log space; backwards if `factor` is negative.
    fn leap(&self, to: &Parameters, from: Parameters, factor: f64) -> Parameters {
        leap_rows(to, from, factor)
    }

    fn can_leap(&self) -> bool {
        true
    }

    /// Whether a plain step that lowers the objective is taken all the same.
    fn accepts_falls(&self) -> bool {
        false
    }

    /// The passes over which a run's gain is judged.
    fn patience(&self) -> usize {
        4
    }
}

pub(crate) fn stepper<'a>(session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn Stepper + 'a> {
    match spec.model {
        Model::Mixture => Box::new(mixture::Mixture { session, spec }),
        _ if spec.engine.visits_all_pairs() => Box::new(all_pairs::AllPairs::new(session, spec)),
        _ if spec.keeps_top_shares(session.problem) => Box::new(top::Top { session, spec }),
        _ => Box::new(sparse::Sparse { session, spec }),
    }
}

/// x (x/y)^factor, to first order in ln(x/y) and positive however far apart they are.
#[inline]
fn extend(x: f32, y: f32, factor: f32) -> f32 {
    let (low, high) = if x < y { (x, y) } else { (y, x) };
    let growth =
        1.0 + factor * (high - low) / if factor < 0.0 { high } else { low }.max(f32::MIN_POSITIVE);
    let growth = if growth > 4.0 { 4.0 } else { growth };
    if x < y { x / growth } else { x * growth }
}

/// Each row keeps the sum that it has in `to`. The memory of `from` is used again where nothing else holds it.
fn leap_rows(to: &Parameters, from: Parameters, factor: f64) -> Parameters {
    let mut rows = Arc::unwrap_or_clone(from.rows);
    rows.update(|node, row| {
        let target = to.rows.row(node);
        row.iter_mut()
            .zip(target)
            .for_each(|(y, &x)| *y = extend(x, *y, factor as f32));
        scale_to(row, crate::math::lane_sum(target));
    });
    Parameters {
        rows: Arc::new(rows),
        ..to.clone()
    }
}

/// The block matrix's part of [`Stepper::leap`] when it steps back; going forward, B follows the memberships.
fn halve_blocks(mut leapt: Parameters, from: &[Blocks], factor: f64) -> Parameters {
    if factor < 0.0 {
        let between = |(to, from): (&Blocks, &Blocks)| {
            Blocks::Dense(to.dense() * (1.0 + factor) - from.dense() * factor)
        };
        leapt.blocks = Arc::new(leapt.blocks.iter().zip(from).map(between).collect());
    }
    leapt
}

impl Start {
    /// A dense row of shares for each node.
    pub fn into_shares(self, nodes: usize, groups: usize) -> Arc<Rows> {
        let even = 1.0 / groups as f32;
        match self {
            Self::Shares(shares) => shares,
            Self::Resume(run) => run.best.rows,
            Self::Labels(labels) => Arc::new(Rows::build(nodes, groups, |node, row| {
                row.fill(SOFTENING * even);
                row[labels[node] as usize] += 1.0 - SOFTENING;
            })),
            Self::Given(init) => {
                let mut rows = Rows::zeros(nodes, groups);
                init.shares.iter().for_each(|&(node, group, share)| {
                    rows.row_mut(node as usize)[group as usize] += share
                });
                let softening = if init.labels { SOFTENING } else { 0.0 };
                rows.update(|_, row| {
                    scale_to(row, 1.0 - softening);
                    row.iter_mut()
                        .for_each(|share| *share = (*share + softening * even).max(LEAST_SHARE));
                });
                Arc::new(rows)
            }
        }
    }
}

impl Parameters {
    fn new(rows: Arc<Rows>, blocks: Vec<Blocks>) -> Self {
        Self {
            rows,
            blocks: Arc::new(blocks),
            alpha: Vec::new(),
            variances: Vec::new(),
        }
    }

    /// Each node's largest group.
    pub fn labels(&self, problem: &Problem, spec: &Spec) -> Vec<u32> {
        let rows = Arc::clone(&self.rows);
        let memberships = if spec.keeps_top_shares(problem) {
            Memberships::Top {
                groups: spec.groups,
                rows,
            }
        } else {
            Memberships::Dense(rows)
        };
        memberships.labels()
    }

    pub fn is_sound(&self, problem: &Problem, spec: &Spec) -> bool {
        let relations = problem.network().relations.len();
        let (top, variational) = (
            spec.keeps_top_shares(problem),
            spec.engine.visits_all_pairs(),
        );
        (self.rows.nodes(), self.rows.width())
            == (problem.nodes(), if top { 2 * SHARES } else { spec.groups })
            && self.rows.is_finite()
            && (!top
                || Memberships::Top {
                    groups: spec.groups,
                    rows: Arc::clone(&self.rows),
                }
                .is_sound())
            && self.blocks.len()
                == if spec.model == Model::Mixture {
                    0
                } else {
                    relations
                }
            && self.blocks.iter().all(|blocks| {
                blocks.is_sound(spec.groups) && matches!(blocks, Blocks::Sparse(_)) == top
            })
            && (self.alpha.len(), self.variances.len())
                == if variational {
                    (spec.groups, relations)
                } else {
                    (0, 0)
                }
            && self
                .alpha
                .iter()
                .chain(&self.variances)
                .all(|number| number.is_finite())
    }
}
