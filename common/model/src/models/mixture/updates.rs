//! The paper's EM. An iterate is the responsibilities q, from which the fractions and θ follow, and
//! a pass is two sparse products.

use std::sync::Arc;

use mmsb_pass::{Direction, Rows};

use crate::densities::densities;
use crate::em::{EmAlgorithm, LEAST_SHARE, Parameters, Start, Stepping};
use crate::error::Result;
use crate::math::{add_scaled, ln, softmax};
use crate::matrices::Memberships;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;

/// Links added to each θ_rj, which keeps its logarithm finite.
const LEAST_LINKS: f32 = 1e-8;

pub(super) struct Updates<'a> {
    session: &'a Session<'a>,
    groups: usize,
    /// The links that a prior adds to each θ_rj.
    prior: f64,
}

/// Each group's fraction of the nodes, and θ with a row for each own node j.
struct GroupParameters {
    fractions: Vec<f64>,
    preferences: Rows,
}

impl<'a> Updates<'a> {
    /// The prior adds `smoothing` of the mean links that a node gets from a group.
    pub fn new(session: &'a Session<'a>, spec: &Spec, smoothing: f64) -> Self {
        let shape = session.shape();
        let links = shape.relations[0].sum * shape.ways();
        Self {
            session,
            groups: spec.groups,
            prior: smoothing * (links / (shape.nodes * spec.groups) as f64),
        }
    }

    fn multiply(&self, direction: Direction, rows: &Arc<Rows>) -> Result<Rows> {
        let direction = match self.session.shape().directed {
            true => direction,
            false => Direction::Both,
        };
        self.session.multiply(&[(0, direction, 1.0)], rows)
    }

    fn column_sums(&self, rows: &Rows) -> Result<Vec<f64>> {
        let shard = self.session.shard();
        shard.sum_rows(rows, self.groups, |_, row, sums| add_scaled(sums, row, 1.0))
    }

    /// The M step.
    fn maximise(&self, responsibilities: &Arc<Rows>) -> Result<GroupParameters> {
        Ok(GroupParameters {
            fractions: self.fractions(responsibilities)?,
            preferences: self.preferences(responsibilities)?,
        })
    }

    /// Equation 11: π_r = Σ_i q_ir / N.
    fn fractions(&self, responsibilities: &Rows) -> Result<Vec<f64>> {
        let nodes = self.session.shape().nodes as f64;
        let sizes = self.column_sums(responsibilities)?;
        Ok(sizes.iter().map(|size| size / nodes).collect())
    }

    /// Equation 11: θ_rj = Σ_i A_ij q_ir / Σ_i k_i q_ir, with the prior.
    fn preferences(&self, responsibilities: &Arc<Rows>) -> Result<Rows> {
        let added = self.prior as f32 + LEAST_LINKS;
        let added_in_all = self.session.shape().nodes as f64 * f64::from(added);
        let mut links = self.multiply(Direction::In, responsibilities)?;
        let totals = self.column_sums(&links)?;

        links.update(|_, row| {
            for (cell, total) in row.iter_mut().zip(&totals) {
                *cell = (f64::from(*cell + added) / (total + added_in_all)) as f32;
            }
        });
        Ok(links)
    }

    /// The E step, with the log-likelihood and its prior.
    fn expect(&self, fractions: &[f64], mut preferences: Rows) -> Result<(f64, Rows)> {
        let log_prior = self.take_logarithms(&mut preferences)?;
        let mut rows = self.multiply(Direction::Out, &Arc::new(preferences))?;
        let likelihood = self.responsibilities(fractions, &mut rows)?;
        Ok((likelihood + self.prior * log_prior, rows))
    }

    /// Replaces θ by ln θ, and returns Σ ln Nθ_rj.
    fn take_logarithms(&self, preferences: &mut Rows) -> Result<f64> {
        let log_nodes = ln(self.session.shape().nodes as f64);
        self.session.shard().update_and_sum(preferences, &|rows| {
            let mut total = 0.0;
            for cell in rows.flatten() {
                *cell = libm::logf(*cell);
                total += f64::from(*cell) + log_nodes;
            }
            total
        })
    }

    /// Equation 10, in log space: q_ir ∝ π_r Π_j θ_rj^A_ij. Replaces each Σ_j A_ij ln θ_rj by q_ir,
    /// and returns the log-likelihood.
    fn responsibilities(&self, fractions: &[f64], rows: &mut Rows) -> Result<f64> {
        let log_fractions: Vec<f64> = fractions.iter().map(|&fraction| ln(fraction)).collect();
        self.session.shard().update_and_sum(rows, &|rows| {
            let mut likelihood = 0.0;
            let mut logs = vec![0.0; self.groups];
            for row in rows {
                for (group, log) in logs.iter_mut().enumerate() {
                    *log = f64::from(row[group]) + log_fractions[group];
                }
                likelihood += softmax(&mut logs);
                for (cell, &share) in row.iter_mut().zip(&logs) {
                    *cell = (share as f32).max(LEAST_SHARE);
                }
            }
            likelihood
        })
    }
}

impl EmAlgorithm for Updates<'_> {
    fn begin(&self, start: Start) -> Result<Parameters> {
        let rows = start.into_shares(self.session.shard(), self.groups);
        Ok(Parameters::new(rows, Vec::new()))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let groups = self.maximise(&parameters.rows)?;
        let (likelihood, rows) = self.expect(&groups.fractions, groups.preferences)?;
        Ok((likelihood, Parameters::new(Arc::new(rows), Vec::new())))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let groups = self.maximise(&parameters.rows)?;
        let (_, rows) = self.expect(&groups.fractions, groups.preferences.clone())?;
        let rows = Arc::new(rows);

        let blocks = vec![densities(self.session, &rows)?];
        Ok(Estimate {
            fractions: groups.fractions,
            preferences: Some(Arc::new(groups.preferences)),
            ..Estimate::new(Memberships::Dense(rows), blocks)
        })
    }

    /// Plain EM converges in a few passes here, and falls only by rounding.
    fn stepping(&self) -> Stepping {
        Stepping::PLAIN
    }
}
