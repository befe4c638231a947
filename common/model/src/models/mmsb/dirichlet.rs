//! The Dirichlet prior of the all-pairs engines: its part of the bound, and Newton's method for α.

use std::ops::RangeInclusive;

use mmsb_pass::Rows;

use crate::math::{digamma, ln_gamma, trigamma};
use crate::node_priors::NodePriors;

/// Beyond this range α changes nothing that single precision can show.
const ESTIMATED_ALPHA: RangeInclusive<f64> = 1e-4..=1e5;
const NEWTON_STEPS: usize = 30;
const HALVINGS: u32 = 20;
/// One step may divide an α by no more than this, which keeps it positive.
const GREATEST_FALL: f64 = 10.0;
/// Newton's method ends when a step gains less than this for each node.
const LEAST_GAIN: f64 = 1e-9;

fn total(gamma: &[f32]) -> f64 {
    gamma.iter().map(|&part| f64::from(part)).sum()
}

/// Appendix B.3: E[ln π_k] = ψ(γ_k) − ψ(Σ γ).
pub(super) fn expected_logs(gamma: &[f32]) -> impl Iterator<Item = f64> {
    let of_total = digamma(total(gamma));
    let parts = gamma.iter();
    parts.map(move |&part| digamma(f64::from(part)) - of_total)
}

/// One of [`expected_logs`].
pub(super) fn expected_log(gamma: &[f32], group: usize) -> f64 {
    digamma(f64::from(gamma[group])) - digamma(total(gamma))
}

/// −E[ln q(π | γ)] − Σ_k E[ln π_k]: the node's part of the bound of appendix B.2 that does not
/// involve α.
pub(super) fn entropy(gamma: &[f32], logs: &[f64]) -> f64 {
    let term = |(&part, log): (&f32, &f64)| ln_gamma(f64::from(part)) - f64::from(part) * log;
    gamma.iter().zip(logs).map(term).sum::<f64>() - ln_gamma(total(gamma))
}

/// The nodes' priors: Dirichlet(α + m_p), where m_p is the mass that differs by node.
pub(super) struct Priors {
    nodes: usize,
    pub by_node: NodePriors,
    /// Σ m_p, for each node that has any.
    totals: Vec<f64>,
}

/// Σ_p f(Σα + Σ m_p), and for each group Σ_p f(α_k + m_pk).
struct NodeSums {
    of_totals: f64,
    of_groups: Vec<f64>,
}

impl Priors {
    pub fn new(nodes: usize, by_node: NodePriors) -> Self {
        let total = |entries: &[(u32, u32, f32)]| entries.iter().map(|at| f64::from(at.2)).sum();
        let each_node = by_node.entries().chunk_by(|a, b| a.0 == b.0);
        Self {
            nodes,
            totals: each_node.map(total).collect(),
            by_node,
        }
    }

    /// Equation 4: γ_p = α + Σ_q φ_p→q + Σ_q φ_p←q, and here m_p too.
    pub fn gamma(&self, roles: &Rows, alpha: &[f64]) -> Rows {
        Rows::build(roles.nodes(), roles.width(), |node, gamma| {
            for ((part, &count), alpha) in gamma.iter_mut().zip(roles.row(node)).zip(alpha) {
                *part = (f64::from(count.max(0.0)) + alpha) as f32;
            }
            for (group, mass) in self.by_node.of(node) {
                gamma[group] += mass;
            }
        })
    }

    fn sums(&self, alpha: &[f64], f: fn(f64) -> f64) -> NodeSums {
        let nodes = self.nodes as f64;
        let usual: Vec<f64> = alpha.iter().map(|&alpha| f(alpha)).collect();
        let mut of_groups: Vec<f64> = usual.iter().map(|part| nodes * part).collect();
        for &(_, group, mass) in self.by_node.entries() {
            let group = group as usize;
            of_groups[group] += f(alpha[group] + f64::from(mass)) - usual[group];
        }

        let total: f64 = alpha.iter().sum();
        let usual = f(total);
        let changes = self.totals.iter().map(|mass| f(total + mass) - usual);
        NodeSums {
            of_totals: nodes * usual + changes.sum::<f64>(),
            of_groups,
        }
    }

    /// The terms in α of the bound of appendix B.2, where `logs` is Σ_p E[ln π_p].
    pub fn bound(&self, alpha: &[f64], logs: &[f64]) -> f64 {
        let sums = self.sums(alpha, ln_gamma);
        let linear: f64 = alpha.iter().zip(logs).map(|(alpha, log)| alpha * log).sum();
        sums.of_totals - sums.of_groups.iter().sum::<f64>() + linear
    }

    /// Section 3.2: N (ψ(Σα) − ψ(α_k)) + Σ_p E[ln π_pk].
    fn gradient(&self, alpha: &[f64], logs: &[f64]) -> Vec<f64> {
        let sums = self.sums(alpha, digamma);
        let each = sums.of_groups.iter().zip(logs);
        each.map(|(part, log)| sums.of_totals - part + log)
            .collect()
    }

    /// The Hessian of section 3.2 is z 11' − diag(h), with z = Σ ψ'(Σα) and h_k = Σ ψ'(α_k), so a
    /// step costs O(K). The paper prints it with the opposite sign.
    fn newton_step(&self, alpha: &[f64], logs: &[f64]) -> Vec<f64> {
        let gradient = self.gradient(alpha, logs);
        let NodeSums {
            of_totals: z,
            of_groups: h,
        } = self.sums(alpha, trigamma);

        let weighted: f64 = gradient.iter().zip(&h).map(|(g, h)| g / h).sum();
        let shared = weighted / (1.0 / z - h.iter().map(|h| 1.0 / h).sum::<f64>());
        let each = gradient.iter().zip(&h);
        each.map(|(g, h)| (g + shared) / h).collect()
    }

    /// The α that maximises [`Priors::bound`]. A step that would lower the bound is halved.
    pub fn maximise_alpha(&self, mut alpha: Vec<f64>, logs: &[f64]) -> Vec<f64> {
        if alpha.len() == 1 {
            return alpha;
        }

        let mut bound = self.bound(&alpha, logs);
        for _ in 0..NEWTON_STEPS {
            let step = self.newton_step(&alpha, logs);
            let trials = (0..HALVINGS).map(|halvings| moved(&alpha, &step, halvings));
            let mut rated = trials.map(|trial| (self.bound(&trial, logs), trial));
            let Some((raised, trial)) = rated.find(|trial| trial.0 >= bound) else {
                break;
            };

            let gain = raised - bound;
            bound = raised;
            alpha = trial;
            if gain < LEAST_GAIN * self.nodes as f64 {
                break;
            }
        }
        alpha
    }
}

fn moved(alpha: &[f64], step: &[f64], halvings: u32) -> Vec<f64> {
    let length = 1.0 / f64::from(1_u32 << halvings);
    let part = |(alpha, step): (&f64, &f64)| {
        let moved = (alpha + length * step).max(alpha / GREATEST_FALL);
        moved.clamp(*ESTIMATED_ALPHA.start(), *ESTIMATED_ALPHA.end())
    };
    alpha.iter().zip(step).map(part).collect()
}
