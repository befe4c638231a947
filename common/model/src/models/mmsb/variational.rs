//! Variational EM over all pairs, as in section 3, for the nested and the joint engine. One process
//! holds every node's γ, and its backend shares out the tiles of pairs.

use std::sync::Arc;

use mmsb_pass::{AllPairs, Inner, Likelihood, Rows};
use ndarray::Array2;

use super::dirichlet::{Priors, entropy, expected_log, expected_logs};
use crate::em::{EmAlgorithm, Parameters, Start, Stepping};
use crate::error::Result;
use crate::family::Family;
use crate::math::{argmax, lane_sum, ln, scale_to, softmax};
use crate::matrices::{Blocks, Memberships};
use crate::node_priors::NodePriors;
use crate::options::Engine;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;

/// A pair's inner loop ends when its φ→ moves by less than this. The bound's error is of the order
/// of its square.
const INNER_TOLERANCE: f32 = 1e-3;
/// A pass moves γ little until momentum has built up, so a run's gain is judged over this many.
const PATIENCE: usize = 10;

pub(super) struct Variational<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    families: Vec<Family>,
    priors: Priors,
}

/// The sums of φ over all pairs. φ itself is never stored.
struct RoleSums {
    /// Each node's Σ_q φ_p→q + φ_p←q.
    by_node: Rows,
    /// The pairs' part of the bound; then each relation's Σ φ→ φ←' and Σ t φ→ φ←'.
    sums: Vec<f64>,
}

/// What the E step reads of γ, and the nodes' part of the bound.
struct NodeTerms {
    /// a_p = exp E[ln π_p], over its sum.
    weights: Arc<Rows>,
    /// Σ_p E[ln π_p].
    logs: Vec<f64>,
    /// The terms that do not involve α.
    bound: f64,
}

impl<'a> Variational<'a> {
    pub fn new(session: &'a Session<'a>, spec: &'a Spec) -> Self {
        let shape = session.shape();
        let family = |&observed| Family::new(observed, spec.rho);
        Self {
            session,
            spec,
            families: shape.relations.iter().map(family).collect(),
            priors: Priors::new(shape.nodes, NodePriors::new(session.shard(), spec)),
        }
    }

    fn node_terms(&self, gamma: &Rows) -> NodeTerms {
        let groups = self.spec.groups;
        let mut weights = Rows::zeros(gamma.nodes(), groups);
        let mut sums = weights.update_and_sum(groups + 1, |node, weights, sums| {
            let mut logs: Vec<f64> = expected_logs(gamma.row(node)).collect();
            for (sum, log) in sums.iter_mut().zip(&logs) {
                *sum += log;
            }
            sums[groups] += entropy(gamma.row(node), &logs);
            for (group, mass) in self.priors.by_node.of(node) {
                sums[groups] += f64::from(mass) * logs[group];
            }

            softmax(&mut logs);
            for (weight, share) in weights.iter_mut().zip(logs) {
                *weight = (share as f32).max(AllPairs::FLOOR);
            }
        });

        let bound = sums.remove(groups);
        NodeTerms {
            weights: Arc::new(weights),
            logs: sums,
            bound,
        }
    }

    /// The E step: equations 2 and 3 for each pair, or the joint engine's closed form.
    fn expect(&self, parameters: &Parameters, weights: &Arc<Rows>) -> Result<RoleSums> {
        let mut relations = Vec::new();
        for (relation, family) in self.families.iter().enumerate() {
            let blocks = parameters.blocks[relation].dense();
            relations.push(family.likelihood(blocks, parameters.variances[relation]));
        }
        let inner = match self.spec.engine {
            Engine::Nested => Inner::Nested {
                tolerance: INNER_TOLERANCE,
            },
            _ => Inner::Joint,
        };
        self.pass(inner, relations, weights)
    }

    fn pass(&self, inner: Inner, relations: Vec<Likelihood>, rows: &Arc<Rows>) -> Result<RoleSums> {
        let kernel = AllPairs { inner, relations };
        let (by_node, sums) = self.session.pass_over_pairs(kernel, rows)?;
        Ok(RoleSums { by_node, sums })
    }

    /// The bound of appendix B.2, constants included.
    fn bound(&self, parameters: &Parameters, nodes: &NodeTerms, roles: &RoleSums) -> Result<f64> {
        // The kernels take a_p over its sum, which leaves out ln Σ a_p once for each of p's roles.
        let left_out = roles.by_node.sum(1, |node, counts, sums| {
            let weights = nodes.weights.row(node);
            let largest = argmax(weights);
            let log = expected_log(parameters.rows.row(node), largest);
            let log_total = log - ln(f64::from(weights[largest]));
            sums[0] += f64::from(lane_sum(counts)).round() * log_total;
        });

        let mut constants = -self.session.problem.log_factorials()?;
        for (family, &variance) in self.families.iter().zip(&parameters.variances) {
            constants += family.gaussian_constant(variance);
        }
        let of_pairs = roles.sums[0] + left_out[0] + constants;
        Ok(of_pairs + nodes.bound + self.priors.bound(&parameters.alpha, &nodes.logs))
    }

    /// The M step: α at the new γ, then γ again for that α; and B. Each raises the bound at the
    /// pass's φ.
    fn maximise(&self, roles: &RoleSums, mut alpha: Vec<f64>) -> Parameters {
        if self.spec.alpha.is_none() {
            alpha = self.update_alpha(&roles.by_node, alpha);
        }
        let gamma = self.priors.gamma(&roles.by_node, &alpha);

        let groups = self.spec.groups;
        let by_relation = roles.sums[1..].chunks_exact(2 * groups * groups);
        let updated = by_relation.enumerate();
        let updated = updated.map(|(relation, sums)| self.update_blocks(relation, sums));
        let (blocks, variances) = updated.unzip();
        Parameters {
            rows: Arc::new(gamma),
            blocks: Arc::new(blocks),
            alpha,
            variances,
        }
    }

    fn update_alpha(&self, roles: &Rows, alpha: Vec<f64>) -> Vec<f64> {
        let gamma = self.priors.gamma(roles, &alpha);
        let logs = gamma.sum(self.spec.groups, |_, gamma, sums| {
            for (sum, log) in sums.iter_mut().zip(expected_logs(gamma)) {
                *sum += log;
            }
        });
        self.priors.maximise_alpha(alpha, &logs)
    }

    /// One relation's B and σ².
    fn update_blocks(&self, relation: usize, sums: &[f64]) -> (Blocks, f64) {
        let family = &self.families[relation];
        let groups = self.spec.groups;
        let (pairs, values) = sums.split_at(groups * groups);
        let pairs = self.matrix(pairs);
        let values = self.matrix(values);

        let means = match &self.spec.blocks {
            Some(fixed) => Array2::from_shape_fn((groups, groups), |(g, h)| {
                family.clamp(fixed.matrices[relation][g * groups + h])
            }),
            None => family.means(&pairs, &values),
        };
        let variance = family.variance(&pairs, &values, &means);
        (Blocks::Dense(means), variance)
    }

    /// An undirected pair was visited once, and either end could have been the sender.
    fn matrix(&self, cells: &[f64]) -> Array2<f64> {
        let groups = self.spec.groups;
        let directed = self.session.shape().directed;
        Array2::from_shape_fn((groups, groups), |(g, h)| match directed {
            true => cells[g * groups + h],
            false => cells[g * groups + h].midpoint(cells[h * groups + g]),
        })
    }

    /// An earlier fit's shares are γ over its sum, with its α already in them.
    fn earlier_gamma(&self, shares: &Rows, roles: &Rows, alpha: &[f64]) -> Rows {
        let mut gamma = self.priors.gamma(roles, alpha);
        gamma.update(|node, row| {
            let sum = lane_sum(row);
            for (part, share) in row.iter_mut().zip(shares.row(node)) {
                *part = sum * share;
            }
        });
        gamma
    }
}

impl EmAlgorithm for Variational<'_> {
    /// An M step in which each pair's roles are its ends' shares.
    fn begin(&self, start: Start) -> Result<Parameters> {
        let groups = self.spec.groups;
        let earlier_alpha = match &start {
            Start::Given(init) if self.spec.alpha.is_none() => init.alpha.clone(),
            _ => Vec::new(),
        };
        let shares = start.into_shares(self.session.shard(), groups);

        let flat = self.families.iter().map(|family| family.flat(groups));
        let roles = self.pass(Inner::Joint, flat.collect(), &shares)?;
        let mut parameters = self.maximise(&roles, self.spec.alpha_or_even());

        if earlier_alpha.len() == groups {
            let gamma = self.earlier_gamma(&shares, &roles.by_node, &earlier_alpha);
            parameters.rows = Arc::new(gamma);
            parameters.alpha = earlier_alpha;
        }
        Ok(parameters)
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let nodes = self.node_terms(&parameters.rows);
        let roles = self.expect(parameters, &nodes.weights)?;
        let bound = self.bound(parameters, &nodes, &roles)?;
        Ok((bound, self.maximise(&roles, parameters.alpha.clone())))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let mut shares = Rows::clone(&parameters.rows);
        shares.update(|_, row| scale_to(row, 1.0));

        let memberships = Memberships::Dense(Arc::new(shares));
        Ok(Estimate {
            concentrations: parameters.rows.iter().map(lane_sum).collect(),
            variances: parameters.variances.clone(),
            ..Estimate::new(memberships, parameters.blocks.to_vec())
        })
    }

    /// The nested inner loop has several optima and φ is not kept, so its plain step can lower the
    /// bound.
    fn stepping(&self) -> Stepping {
        Stepping {
            accepts_falls: self.spec.engine == Engine::Nested,
            patience: PATIENCE,
            ..Stepping::WITH_MOMENTUM
        }
    }
}
