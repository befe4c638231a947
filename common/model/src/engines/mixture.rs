//! Newman and Leicht's mixture model (2007): a node of group r sends each link to node j with probability θ_rj.
//!
//! The parameters are the responsibilities q, from which the fractions and θ follow. A pass is two sparse products.

use std::sync::Arc;

use mmsb_pass::{Direction, Rows, dense};
use ndarray::Array2;

use super::{LEAST_SHARE, Parameters, Stepper};
use crate::em::Start;
use crate::error::Result;
use crate::math::{exp, ln};
use crate::session::Session;
use crate::spec::Spec;
use crate::{Blocks, Estimate, Memberships};

/// Links added to each θ_rj, which keeps its logarithm finite.
const LEAST_LINKS: f32 = 1e-8;
/// The prior adds this share of the mean links that a node gets from a group.
const SMOOTHING: f64 = 0.1;
/// That share in each pass of [`anneal`].
const ANNEALING: [f64; 14] = [
    1.0, 1.0, 1.0, 1.0, 0.5, 0.5, 0.5, 0.5, 0.25, 0.25, 0.25, 0.25, 0.1, 0.1,
];

pub(super) struct Mixture<'a> {
    pub session: &'a Session<'a>,
    pub spec: &'a Spec,
}

impl Mixture<'_> {
    /// The mean links that a node gets from a group.
    fn mean_links(&self) -> f64 {
        let problem = self.session.problem;
        let links = problem.observed()[0].sum * if problem.network().directed { 1.0 } else { 2.0 };
        links / (problem.nodes() * self.spec.groups) as f64
    }

    /// The links that the prior adds to each θ_rj. Without one, a node's own links hold it in the group where it began,
    /// and the likeliest groups are often those that chance has kept from linking to some nodes.
    fn prior(&self) -> f64 {
        if self.spec.smoothed {
            SMOOTHING * self.mean_links()
        } else {
            0.0
        }
    }

    fn multiply(&self, direction: Direction, rows: &Arc<Rows>) -> Result<Rows> {
        let direction = if self.session.problem.network().directed {
            direction
        } else {
            Direction::Both
        };
        self.session.multiply(vec![(0, direction, 1.0)], rows)
    }

    fn column_sums(&self, rows: &Rows) -> Vec<f64> {
        rows.sum(self.spec.groups, |_, row, sums| {
            sums.iter_mut()
                .zip(row)
                .for_each(|(sum, &cell)| *sum += f64::from(cell))
        })
    }

    /// Equation 11: the fractions Σ_i q_ir / N, and θ_rj = Σ_i A_ij q_ir / Σ_i k_i q_ir with a row for each j.
    fn maximise(&self, responsibilities: &Arc<Rows>, prior: f64) -> Result<(Vec<f64>, Rows)> {
        let (nodes, smoothing) = (responsibilities.nodes() as f64, prior as f32 + LEAST_LINKS);
        let mut preferences = self.multiply(Direction::In, responsibilities)?;
        let totals: Vec<f64> = self
            .column_sums(&preferences)
            .iter()
            .map(|sum| sum + nodes * f64::from(smoothing))
            .collect();
        preferences.update(|_, row| {
            row.iter_mut()
                .zip(&totals)
                .for_each(|(links, total)| *links = (f64::from(*links + smoothing) / total) as f32);
        });
        Ok((
            self.column_sums(responsibilities)
                .iter()
                .map(|size| size / nodes)
                .collect(),
            preferences,
        ))
    }

    /// Equation 10 in log space, q_ir ∝ fraction_r Π_j θ_rj^A_ij, and the log-likelihood with the prior.
    fn expect(&self, fractions: &[f64], preferences: &Rows) -> Result<(f64, Rows)> {
        let (mut logs, even) = (
            Rows::zeros(preferences.nodes(), self.spec.groups),
            -ln(preferences.nodes() as f64),
        );
        let log_prior = logs.update_and_sum(1, |node, logs, sums| {
            logs.iter_mut()
                .zip(preferences.row(node))
                .for_each(|(log, &preference)| *log = libm::logf(preference));
            sums[0] += logs.iter().map(|&log| f64::from(log) - even).sum::<f64>();
        });
        let mut rows = self.multiply(Direction::Out, &Arc::new(logs))?;
        let priors: Vec<f64> = fractions.iter().map(|&fraction| ln(fraction)).collect();
        let likelihood = rows.update_and_sum(1, |_, row, sums| {
            let largest = row
                .iter()
                .zip(&priors)
                .map(|(&log, prior)| f64::from(log) + prior)
                .fold(f64::MIN, f64::max);
            row.iter_mut()
                .zip(&priors)
                .for_each(|(cell, prior)| *cell = exp(f64::from(*cell) + prior - largest) as f32);
            let total: f32 = row.iter().sum();
            row.iter_mut()
                .for_each(|cell| *cell = (*cell / total).max(LEAST_SHARE));
            sums[0] += largest + ln(f64::from(total));
        });
        Ok((likelihood[0] + self.prior() * log_prior[0], rows))
    }
}

impl Stepper for Mixture<'_> {
    fn begin(&self, start: Start) -> Result<Parameters> {
        Ok(Parameters::new(
            start.into_shares(self.session.problem.nodes(), self.spec.groups),
            Vec::new(),
        ))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let (fractions, preferences) = self.maximise(&parameters.rows, self.prior())?;
        let (likelihood, rows) = self.expect(&fractions, &preferences)?;
        Ok((likelihood, Parameters::new(Arc::new(rows), Vec::new())))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let (fractions, preferences) = self.maximise(&parameters.rows, self.prior())?;
        let rows = Arc::new(self.expect(&fractions, &preferences)?.1);
        let blocks = vec![densities(self.session, &rows)?];
        Ok(Estimate {
            fractions,
            preferences: Some(Arc::new(preferences)),
            ..Estimate::new(Memberships::Dense(rows), blocks)
        })
    }

    /// Plain EM converges in a few passes here.
    fn can_leap(&self) -> bool {
        false
    }

    /// It falls only by rounding.
    fn accepts_falls(&self) -> bool {
        true
    }
}

/// Improves a start under a prior that begins heavy and falls to the usual one.
pub(crate) fn anneal(session: &Session<'_>, spec: &Spec, start: Start) -> Result<Start> {
    let (mixture, problem) = (Mixture { session, spec }, session.problem);
    let mut rows = start.into_shares(problem.nodes(), spec.groups);
    for share in ANNEALING {
        let (fractions, preferences) = mixture.maximise(&rows, share * mixture.mean_links())?;
        rows = Arc::new(mixture.expect(&fractions, &preferences)?.1);
    }
    Ok(Start::Shares(rows))
}

/// The mean value of the pairs between two groups, each weighted by its nodes' shares: for models without a B.
pub(crate) fn densities(session: &Session<'_>, shares: &Arc<Rows>) -> Result<Blocks> {
    let (network, groups) = (session.problem.network(), shares.width());
    let reached = session.multiply(vec![(0, session.problem.directions()[0], 1.0)], shares)?;
    let (links, own) = (
        dense::gram(session.isa(), shares, &reached, None),
        dense::gram(session.isa(), shares, shares, None),
    );
    let sizes: Vec<f64> = own
        .chunks_exact(groups)
        .map(|row| row.iter().sum())
        .collect();
    let replicates = network.relations[0].replicates.len() as f64;
    let density = |g: usize, h: usize| {
        links[g * groups + h] / (replicates * (sizes[g] * sizes[h] - own[g * groups + h])).max(1e-3)
    };
    let cell = |(g, h): (usize, usize)| {
        if network.directed {
            density(g, h)
        } else {
            density(g, h).midpoint(density(h, g))
        }
    };
    Ok(Blocks::Dense(Array2::from_shape_fn((groups, groups), cell)))
}
