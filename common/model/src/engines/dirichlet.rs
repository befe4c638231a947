//! The Dirichlet prior of the all-pairs engines: its part of the bound, and Newton's method for α.

use mmsb_pass::Rows;

use crate::math::{digamma, ln_gamma, trigamma};

const ALPHA_RANGE: (f64, f64) = (1e-4, 1e5);
const NEWTON_STEPS: usize = 30;

/// E[ln π_k] = ψ(γ_k) − ψ(Σ γ).
pub(super) fn expected_logs(gamma: &[f32]) -> impl Iterator<Item = f64> + Clone {
    let whole = digamma(total(gamma));
    gamma
        .iter()
        .map(move |&part| digamma(f64::from(part)) - whole)
}

/// One of [`expected_logs`].
pub(super) fn expected_log(gamma: &[f32], group: usize) -> f64 {
    digamma(f64::from(gamma[group])) - digamma(total(gamma))
}

fn total(gamma: &[f32]) -> f64 {
    gamma.iter().map(|&part| f64::from(part)).sum()
}

/// −E[ln q(π | γ)] − Σ_k E[ln π_k]: the node's part of the bound that does not involve α.
pub(super) fn entropy(gamma: &[f32], logs: &[f64]) -> f64 {
    let parts = gamma
        .iter()
        .zip(logs)
        .map(|(&part, log)| ln_gamma(f64::from(part)) - f64::from(part) * log);
    parts.sum::<f64>() - ln_gamma(total(gamma))
}

/// The nodes' priors: Dirichlet(α + m_p), where m_p is the mass that known labels add.
pub(super) struct Priors {
    nodes: usize,
    /// (node, group, mass), sorted.
    known: Vec<(u32, u32, f32)>,
    /// Each labelled node's Σ m_p.
    totals: Vec<f64>,
}

impl Priors {
    pub fn new(nodes: usize, known: Vec<(u32, u32, f32)>) -> Self {
        let total =
            |entries: &[(u32, u32, f32)]| entries.iter().map(|entry| f64::from(entry.2)).sum();
        Self {
            nodes,
            totals: known.chunk_by(|a, b| a.0 == b.0).map(total).collect(),
            known,
        }
    }

    /// A node's (group, mass).
    pub fn of(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let rest = &self.known[self
            .known
            .partition_point(|entry| (entry.0 as usize) < node)..];
        rest.iter()
            .take_while(move |entry| entry.0 as usize == node)
            .map(|entry| (entry.1 as usize, f64::from(entry.2)))
    }

    /// γ_p = α + m_p + counts_p.
    pub fn add_to(&self, counts: &Rows, alpha: &[f64]) -> Rows {
        Rows::build(counts.nodes(), counts.width(), |node, gamma| {
            for ((gamma, &count), alpha) in gamma.iter_mut().zip(counts.row(node)).zip(alpha) {
                *gamma = (f64::from(count.max(0.0)) + alpha) as f32;
            }
            self.of(node)
                .for_each(|(group, mass)| gamma[group] += mass as f32);
        })
    }

    /// Σ_p f(Σα + Σ m_p), and for each group Σ_p f(α_k + m_pk).
    fn sums(&self, alpha: &[f64], f: fn(f64) -> f64) -> (f64, Vec<f64>) {
        let (nodes, whole) = (self.nodes as f64, alpha.iter().sum::<f64>());
        let (of_whole, of_parts): (f64, Vec<f64>) =
            (f(whole), alpha.iter().map(|&alpha| f(alpha)).collect());
        let mut parts: Vec<f64> = of_parts.iter().map(|part| nodes * part).collect();
        for &(_, group, mass) in &self.known {
            parts[group as usize] +=
                f(alpha[group as usize] + f64::from(mass)) - of_parts[group as usize];
        }
        (
            nodes * of_whole
                + self
                    .totals
                    .iter()
                    .map(|total| f(whole + total) - of_whole)
                    .sum::<f64>(),
            parts,
        )
    }

    /// The terms of the bound in α, where `logs` is Σ_p E[ln π_p].
    pub fn bound(&self, alpha: &[f64], logs: &[f64]) -> f64 {
        let (whole, parts) = self.sums(alpha, ln_gamma);
        whole - parts.iter().sum::<f64>()
            + alpha
                .iter()
                .zip(logs)
                .map(|(alpha, log)| alpha * log)
                .sum::<f64>()
    }

    /// The α that maximises [`Priors::bound`]. The Hessian is z 11' − diag(h), with z = Σ ψ'(Σα) and h_k = Σ ψ'(α_k),
    /// so a step costs O(K). (The paper prints it with the opposite sign.) A step that would lower the bound is halved.
    pub fn newton(&self, mut alpha: Vec<f64>, logs: &[f64]) -> Vec<f64> {
        let mut bound = self.bound(&alpha, logs);
        for _ in 0..if alpha.len() > 1 { NEWTON_STEPS } else { 0 } {
            let ((whole, parts), (z, h)) =
                (self.sums(&alpha, digamma), self.sums(&alpha, trigamma));
            let gradient: Vec<f64> = parts
                .iter()
                .zip(logs)
                .map(|(part, log)| whole - part + log)
                .collect();
            let weighted: f64 = gradient.iter().zip(&h).map(|(g, h)| g / h).sum();
            let shared = weighted / (1.0 / z - h.iter().map(|h| 1.0 / h).sum::<f64>());
            let moved = (0..20).find_map(|halvings| {
                let length = 1.0 / f64::from(1 << halvings);
                let step = |((alpha, g), h): ((&f64, &f64), &f64)| {
                    (alpha + length * (g + shared) / h).max(alpha / 10.0)
                };
                let trial = alpha.iter().zip(&gradient).zip(&h).map(step);
                let trial: Vec<f64> = trial
                    .map(|alpha| alpha.clamp(ALPHA_RANGE.0, ALPHA_RANGE.1))
                    .collect();
                Some((self.bound(&trial, logs), trial)).filter(|trial| trial.0 >= bound)
            });
            let Some((raised, trial)) = moved else { break };
            let gain = raised - bound;
            (bound, alpha) = (raised, trial);
            if gain < 1e-9 * self.nodes as f64 {
                break;
            }
        }
        alpha
    }
}
