//! EM over time, on the Poisson blockmodel's passes over a network with a node for each node and step.

use std::cell::OnceCell;
use std::sync::Arc;

use mmsb_pass::{Direction, Kernel, Rows, Sparse, SparseRelation};
use ndarray::Array2;
use rayon::prelude::*;

use super::shares::ShareStep;
use super::steps::unrolled;
use crate::em::{EmAlgorithm, Layout, Parameters, Start, Stepping};
use crate::em_model::EmModel;
use crate::error::Result;
use crate::math::{add_scaled, narrow, scale_to};
use crate::matrices::{Blocks, Memberships};
use crate::poisson::{Masses, Statistics, constant, dense_pass_seconds, shared_prior};
use crate::problem::{Presence, Problem, Shape};
use crate::results::{Estimate, Timeline};
use crate::session::Session;
use crate::spec::Spec;

/// For fits that only choose K, and where the search for the best one begins.
pub(super) const USUAL_SMOOTHNESS: f64 = 0.6;
/// A start has one group for all of a node's steps, so this much of its share is spread for it to move.
const SOFTENING: f32 = 0.3;

pub(super) struct DynamicEm;

impl EmModel for DynamicEm {
    fn algorithm<'a>(&self, session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn EmAlgorithm + 'a> {
        Box::new(Updates::new(
            session,
            spec,
            spec.smoothness.unwrap_or(USUAL_SMOOTHNESS),
            OnceCell::new(),
        ))
    }

    fn layout(&self, problem: &Problem, spec: &Spec) -> Layout {
        Layout {
            nodes: problem.presence().rows(),
            groups: spec.groups,
            blocks: problem.shape.relations.len(),
            places: None,
            variational: false,
        }
    }

    /// A row's own update costs about as much again as the pass.
    fn pass_seconds(&self, problem: &Problem, spec: &Spec) -> f64 {
        let rows = Shape {
            nodes: problem.presence().rows(),
            ..problem.shape.clone()
        };
        2.0 * dense_pass_seconds(&rows, spec.groups)
    }

    /// The start, an iterate and the next; and the unrolled network with its bands, and once more while it is sorted.
    fn run_bytes(&self, problem: &Problem, spec: &Spec) -> f64 {
        let layout = self.layout(problem, spec);
        let sides = (layout.blocks * problem.shape.directions().len()) as f64;
        3.0 * layout.bytes()
            + 44.0 * problem.shape.links as f64
            + (20.0 + 24.0 * sides) * layout.nodes as f64
    }
}

pub(super) struct Updates<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    presence: &'a Presence,
    smoothness: f64,
    /// That of all links, unless another is given.
    unrolled: OnceCell<Arc<Problem>>,
}

/// For each relation and step.
pub(super) type StepMasses = Vec<Vec<Masses>>;

/// Σ u_p v_q π_p π_q' over the pairs of each step.
pub(super) fn exposure(steps: &[Masses]) -> Array2<f64> {
    let groups = steps[0].senders.len();
    Array2::from_shape_fn((groups, groups), |(g, h)| {
        steps.iter().map(|masses| masses.exposure(g, h)).sum()
    })
}

impl<'a> Updates<'a> {
    pub fn new(
        session: &'a Session<'a>,
        spec: &'a Spec,
        smoothness: f64,
        unrolled: OnceCell<Arc<Problem>>,
    ) -> Self {
        Self {
            session,
            spec,
            presence: session.problem.presence(),
            smoothness,
            unrolled,
        }
    }

    fn unrolled(&self) -> &Arc<Problem> {
        self.unrolled
            .get_or_init(|| unrolled(self.session.problem, |_| true))
    }

    pub fn masses(&self, rows: &Rows) -> StepMasses {
        let (groups, presence) = (self.spec.groups, self.presence);
        let steps = self.session.shape().relations[0].replicates;
        let sum = |activities: &[f32]| {
            let mut sums = vec![vec![0.0; groups]; steps];
            for (row, shares) in rows.iter().enumerate() {
                add_scaled(&mut sums[presence.step(row)], shares, activities[row]);
            }
            sums
        };

        let of_relation = |activity: &mmsb_pass::Activity| {
            let senders = sum(&activity.outgoing);
            let receivers = if activity.incoming.is_empty() {
                senders.clone()
            } else {
                sum(&activity.incoming)
            };
            senders
                .into_iter()
                .zip(receivers)
                .map(|(senders, receivers)| Masses { senders, receivers })
                .collect()
        };
        self.unrolled()
            .activities
            .par_iter()
            .map(of_relation)
            .collect()
    }

    /// The E step: each row's L over its shares, the links' terms of the likelihood, and each relation's
    /// expected links between groups.
    fn expect(&self, parameters: &Parameters) -> Result<(Rows, f64, Vec<Array2<f64>>)> {
        let groups = self.spec.groups;
        let relation = |blocks: &Blocks| SparseRelation {
            rates: blocks.dense().iter().map(|&rate| rate as f32).collect(),
            senders: vec![0.0; groups],
            receivers: vec![0.0; groups],
        };
        let kernel = Kernel::Sparse(Sparse {
            corrected: true,
            prior: vec![0.0; groups],
            mixing_cost: 0.0,
            known: Vec::new(),
            by_node: None,
            leaves_shares: true,
            relations: parameters.blocks.iter().map(relation).collect(),
        });
        let (gradients, sums) = self
            .session
            .passes_on(self.unrolled())
            .pass_over_links(kernel, &parameters.rows)?;

        let directed = self.session.shape().directed;
        let links = |cells: &[f64]| {
            Array2::from_shape_fn((groups, groups), |(g, h)| match directed {
                true => cells[g * groups + h],
                false => cells[g * groups + h].midpoint(cells[h * groups + g]),
            })
        };
        Ok((
            gradients,
            sums[0],
            sums[1..]
                .chunks_exact(2 * groups * groups)
                .map(links)
                .collect(),
        ))
    }

    fn update_blocks(&self, links: Vec<Array2<f64>>, masses: &StepMasses) -> Vec<Blocks> {
        let each = links
            .into_iter()
            .zip(masses)
            .zip(&self.session.shape().relations);
        each.map(|((links, masses), observed)| {
            Statistics {
                links,
                exposure: exposure(masses),
            }
            .rates(observed)
        })
        .collect()
    }

    /// Turns each row's gradient into its next shares.
    fn update_shares(&self, parameters: &Parameters, masses: &StepMasses, gradients: &mut Rows) {
        let sides = masses
            .iter()
            .flatten()
            .flat_map(|masses| [&masses.senders[..], &masses.receivers]);
        let step = ShareStep {
            presence: self.presence,
            shares: &parameters.rows,
            sides: self.expected_links(&parameters.blocks, masses),
            degrees: self
                .unrolled()
                .degrees()
                .map(|degree| degree as f32)
                .collect(),
            prior: narrow(&shared_prior(&Vec::from_iter(sides), self.spec.mixing_cost)),
            mixing_cost: self.spec.mixing_cost as f32,
            smoothness: self.smoothness as f32,
        };

        step.update(self.session.shape().nodes, gradients);
    }

    /// For each side: the rows' activities, and for each step the links that a pure member of each group
    /// expects for each unit of them.
    fn expected_links(
        &self,
        blocks: &[Blocks],
        masses: &StepMasses,
    ) -> Vec<(&[f32], Vec<Vec<f32>>)> {
        let mut sides = Vec::new();
        for ((blocks, masses), activity) in blocks
            .iter()
            .zip(masses)
            .zip(self.unrolled().activities.iter())
        {
            for &direction in self.session.shape().directions() {
                let rates = if direction == Direction::In {
                    blocks.dense().t()
                } else {
                    blocks.dense().view()
                };
                let of_step = |masses: &Masses| {
                    let others = if direction == Direction::In {
                        &masses.senders
                    } else {
                        &masses.receivers
                    };
                    let expected = |row: ndarray::ArrayView1<'_, f64>| {
                        row.iter()
                            .zip(others)
                            .map(|(rate, mass)| rate * mass)
                            .sum::<f64>() as f32
                    };
                    rates.rows().into_iter().map(expected).collect()
                };
                sides.push((
                    activity.side(direction),
                    masses.iter().map(of_step).collect(),
                ));
            }
        }
        sides
    }
}

impl EmAlgorithm for Updates<'_> {
    /// B is estimated from one pass in which all blocks are alike.
    fn begin(&self, start: Start) -> Result<Parameters> {
        let groups = self.spec.groups;
        let shares = start.into_shares(self.session.shard(), groups);
        let mut rows = Rows::zeros(self.presence.rows(), groups);
        for (node, shares) in shares.iter().enumerate() {
            self.presence
                .rows_of(node)
                .for_each(|row| rows.row_mut(row).copy_from_slice(shares));
        }

        let relations = self.session.shape().relations.iter();
        let flat =
            relations.map(|observed| Blocks::from_fn(groups, |_, _| observed.typical_rate()));
        let parameters = Parameters::new(Arc::new(rows), flat.collect());
        let (_, _, links) = self.expect(&parameters)?;
        let blocks = self.update_blocks(links, &self.masses(&parameters.rows));

        let mut rows = Arc::unwrap_or_clone(parameters.rows);
        rows.update(|_, row| {
            row.iter_mut()
                .for_each(|share| *share += SOFTENING * (1.0 / groups as f32 - *share))
        });
        Ok(Parameters::new(Arc::new(rows), blocks))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let shape = self.session.shape();
        let masses = self.masses(&parameters.rows);
        let (mut rows, of_links, links) = self.expect(parameters)?;

        let mut objective = of_links + constant(self.unrolled(), self.spec)?;
        for (relation, observed) in shape.relations.iter().enumerate() {
            let statistics = Statistics {
                links: links[relation].clone(),
                exposure: exposure(&masses[relation]),
            };
            objective +=
                statistics.terms(observed, &parameters.blocks[relation], false) / shape.ways();
        }

        self.update_shares(parameters, &masses, &mut rows);
        let blocks = self.update_blocks(links, &self.masses(&rows));
        Ok((objective, Parameters::new(Arc::new(rows), blocks)))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let presence = self.presence;
        let means = Rows::build(
            self.session.shape().nodes,
            self.spec.groups,
            |node, mean| {
                for row in presence.rows_of(node) {
                    mean.iter_mut()
                        .zip(parameters.rows.row(row))
                        .for_each(|(sum, share)| *sum += share);
                }
                scale_to(mean, 1.0);
            },
        );

        let timeline = Timeline {
            presence: presence.clone(),
            memberships: parameters.memberships(),
            smoothness: self.smoothness,
        };
        Ok(Estimate {
            timeline: Some(Arc::new(timeline)),
            ..Estimate::new(
                Memberships::Dense(Arc::new(means)),
                parameters.blocks.to_vec(),
            )
        })
    }

    /// Smoothing trades likelihood for steadiness, so the last step is kept and not the likeliest.
    fn stepping(&self) -> Stepping {
        Stepping {
            keeps_step: true,
            ..Stepping::PLAIN
        }
    }
}
