//! Variational EM over all pairs (Airoldi et al. 2008, section 3), for the nested and the joint engine.

use std::sync::Arc;

use mmsb_pass::{Inner, Kernel, Likelihood, Rows};
use ndarray::Array2;

use super::dirichlet::{Priors, entropy, expected_log, expected_logs};
use super::family::Family;
use super::{Parameters, Stepper, halve_blocks, leap_rows};
use crate::em::Start;
use crate::error::Result;
use crate::math::{exp, lane_sum, ln, scale_to};
use crate::session::Session;
use crate::spec::Spec;
use crate::{Blocks, Engine, Estimate, Memberships};

/// A pair's inner loop ends when its φ→ moves by less than this. The bound's error is of the order of its square.
const INNER_TOLERANCE: f32 = 1e-3;

pub(super) struct AllPairs<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    families: Vec<Family>,
    priors: Priors,
}

impl<'a> AllPairs<'a> {
    pub fn new(session: &'a Session<'a>, spec: &'a Spec) -> Self {
        let families = session
            .problem
            .observed()
            .iter()
            .map(|&observed| Family::new(observed, spec.rho))
            .collect();
        Self {
            session,
            spec,
            families,
            priors: Priors::new(session.problem.nodes(), spec.known()),
        }
    }

    fn pass(
        &self,
        inner: Inner,
        relations: Vec<Likelihood>,
        rows: &Arc<Rows>,
    ) -> Result<(Rows, Vec<f64>)> {
        self.session.pass(
            self.session.problem.tiles(),
            Kernel::AllPairs(mmsb_pass::AllPairs { inner, relations }),
            rows,
        )
    }

    /// The M step: γ, then α, then γ again for that α; and B. Each raises the bound at the pass's φ.
    fn maximise(&self, counts: &Rows, sums: &[f64], mut alpha: Vec<f64>) -> Parameters {
        let groups = self.spec.groups;
        let mut gamma = self.priors.add_to(counts, &alpha);
        if self.spec.alpha.is_none() {
            let logs = gamma.sum(groups, |_, gamma, sums| {
                sums.iter_mut()
                    .zip(expected_logs(gamma))
                    .for_each(|(sum, log)| *sum += log)
            });
            alpha = self.priors.newton(alpha, &logs);
            gamma = self.priors.add_to(counts, &alpha);
        }
        let directed = self.session.problem.network().directed;
        let (mut blocks, mut variances) = (Vec::new(), Vec::new());
        for (relation, (family, sums)) in self
            .families
            .iter()
            .zip(sums[1..].chunks_exact(2 * groups * groups))
            .enumerate()
        {
            // An undirected pair was visited once, and either end could have been the sender.
            let [pairs, values] = [0, groups * groups].map(|first| {
                let cell = |g: usize, h: usize| sums[first + g * groups + h];
                Array2::from_shape_fn((groups, groups), |(g, h)| {
                    if directed {
                        cell(g, h)
                    } else {
                        cell(g, h).midpoint(cell(h, g))
                    }
                })
            });
            let means = match &self.spec.blocks {
                Some(fixed) => Array2::from_shape_fn(pairs.dim(), |(g, h)| {
                    family.clamp(fixed.matrices[relation][g * groups + h])
                }),
                None => family.means(&pairs, &values),
            };
            variances.push(family.variance(&pairs, &values, &means));
            blocks.push(Blocks::Dense(means));
        }
        Parameters {
            rows: Arc::new(gamma),
            blocks: Arc::new(blocks),
            alpha,
            variances,
        }
    }
}

impl Stepper for AllPairs<'_> {
    fn begin(&self, start: Start) -> Result<Parameters> {
        let groups = self.spec.groups;
        let flat = self
            .families
            .iter()
            .map(|family| family.flat(groups))
            .collect();
        let earlier = if let Start::Given(init) = &start {
            init.alpha.clone()
        } else {
            Vec::new()
        };
        let shares = start.into_shares(self.session.problem.nodes(), groups);
        let (counts, sums) = self.pass(Inner::Joint, flat, &shares)?;
        let alpha = match self.spec.alpha.as_deref() {
            Some(&[one]) => vec![one; groups],
            Some(each) => each.to_vec(),
            None => vec![1.0 / groups as f64; groups],
        };
        let parameters = self.maximise(&counts, &sums, alpha);
        if earlier.len() != groups || self.spec.alpha.is_some() {
            return Ok(parameters);
        }
        // An earlier fit's shares are γ over its sum, with α already in them.
        let mut gamma = self.priors.add_to(&counts, &earlier);
        gamma.update(|node, row| {
            let sum = lane_sum(row);
            row.iter_mut()
                .zip(shares.row(node))
                .for_each(|(part, share)| *part = sum * share);
        });
        Ok(Parameters {
            rows: Arc::new(gamma),
            alpha: earlier,
            ..parameters
        })
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let (gamma, groups, priors) = (&parameters.rows, self.spec.groups, &self.priors);
        // The kernels take a_p over its sum, which leaves ln Σ a_p out of the bound once for each of p's roles.
        let mut weights = Rows::zeros(gamma.nodes(), groups);
        let mut node_sums = weights.update_and_sum(2 * groups + 1, |node, weights, sums| {
            let (totals, logs) = sums.split_at_mut(groups + 1);
            logs.iter_mut()
                .zip(expected_logs(gamma.row(node)))
                .for_each(|(slot, log)| *slot = log);
            let log_total = log_sum_exp(logs);
            for ((weight, total), log) in weights.iter_mut().zip(&mut *totals).zip(&*logs) {
                *weight = (exp(log - log_total) as f32).max(mmsb_pass::AllPairs::FLOOR);
                *total += log;
            }
            totals[groups] += entropy(gamma.row(node), logs)
                + priors
                    .of(node)
                    .map(|(group, mass)| mass * logs[group])
                    .sum::<f64>();
        });
        node_sums.truncate(groups + 1);
        let each = self
            .families
            .iter()
            .zip(parameters.blocks.iter())
            .zip(&parameters.variances);
        let relations = each
            .map(|((family, blocks), &variance)| family.likelihood(blocks.dense(), variance))
            .collect();
        let inner = if self.spec.engine == Engine::Nested {
            Inner::Nested {
                tolerance: INNER_TOLERANCE,
            }
        } else {
            Inner::Joint
        };
        let weights = Arc::new(weights);
        let (counts, sums) = self.pass(inner, relations, &weights)?;
        let left_out = counts.sum(1, |node, counts, sums| {
            let largest = crate::math::argmax(weights.row(node).iter().copied());
            let log = expected_log(gamma.row(node), largest);
            sums[0] += f64::from(lane_sum(counts)).round()
                * (log - ln(f64::from(weights.row(node)[largest])));
        });
        let constants: f64 = self
            .families
            .iter()
            .zip(&parameters.variances)
            .map(|(family, &variance)| family.constant(variance))
            .sum();
        let bound = sums[0]
            + left_out[0]
            + constants
            + node_sums[groups]
            + priors.bound(&parameters.alpha, &node_sums[..groups]);
        Ok((
            bound,
            self.maximise(&counts, &sums, parameters.alpha.clone()),
        ))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let mut shares = Rows::clone(&parameters.rows);
        shares.update(|_, row| scale_to(row, 1.0));
        Ok(Estimate {
            concentrations: parameters.rows.iter().map(lane_sum).collect(),
            variances: parameters.variances.clone(),
            ..Estimate::new(
                Memberships::Dense(Arc::new(shares)),
                parameters.blocks.to_vec(),
            )
        })
    }

    fn leap(&self, to: &Parameters, from: Parameters, factor: f64) -> Parameters {
        let blocks = Arc::clone(&from.blocks);
        halve_blocks(leap_rows(to, from, factor), &blocks, factor)
    }

    /// The nested inner loop has several optima and φ is not kept, so its plain step can lower the bound.
    fn accepts_falls(&self) -> bool {
        self.spec.engine == Engine::Nested
    }

    /// A pass moves γ little until momentum has built up.
    fn patience(&self) -> usize {
        10
    }
}

fn log_sum_exp(logs: &[f64]) -> f64 {
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    largest + ln(logs.iter().map(|log| exp(log - largest)).sum())
}
