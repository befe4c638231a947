//! EM over the links alone, for y_pq ~ Poisson(u_p v_q π_p' B π_q), with or without the activities u and v.

use std::sync::Arc;

use mmsb_graph::{Unlisted, Values};
use mmsb_pass::{Kernel, Rows, SparseRelation};
use ndarray::{Array2, Zip};

use super::{Parameters, Stepper, halve_blocks, leap_rows};
use crate::em::Start;
use crate::error::Result;
use crate::math::ln;
use crate::session::Session;
use crate::spec::Spec;
use crate::{Blocks, Estimate, Memberships};

/// The prior's mass in each node's shares, over all groups, in links.
const PRIOR_MASS: f64 = 0.15;
/// The part of that mass that is spread evenly; the rest follows the groups' sizes.
const EVEN_PRIOR: f64 = 0.1;
/// The links, at the network's mean rate, that the prior adds to each block. It keeps every rate positive.
const BLOCK_PRIOR: f64 = 0.01;
/// A fixed block's rate is at least this share of the mean, so that no link is impossible.
const LEAST_RATE: f64 = 1e-6;

pub(super) struct Sparse<'a> {
    pub session: &'a Session<'a>,
    pub spec: &'a Spec,
}

/// One relation's Σ_p u_p π_p and Σ_q v_q π_q.
pub(super) type Masses = [Vec<f64>; 2];

/// The [`Masses`] of each relation. `add` adds a multiple of a row's shares to a vector over the groups.
pub(super) fn masses(
    session: &Session<'_>,
    spec: &Spec,
    rows: &Rows,
    add: impl Fn(&[f32], f32, &mut [f64]) + Sync,
) -> Vec<Masses> {
    let (problem, groups, corrected) = (session.problem, spec.groups, spec.corrected());
    let sides = problem
        .activities()
        .iter()
        .flat_map(|activity| problem.directions().iter().map(|&way| activity.side(way)));
    let sides: Vec<&[f32]> = sides.take(if corrected { usize::MAX } else { 1 }).collect();
    let sums = rows.sum(sides.len() * groups, |node, row, sums| {
        for (side, sums) in sides.iter().zip(sums.chunks_exact_mut(groups)) {
            add(row, if corrected { side[node] } else { 1.0 }, sums);
        }
    });
    let ways = problem.directions().len();
    let side = |index: usize| sums[if corrected { index * groups } else { 0 }..][..groups].to_vec();
    (0..problem.activities().len())
        .map(|relation| [side(relation * ways), side((relation + 1) * ways - 1)])
        .collect()
}

/// Each group's prior mass, from its masses. Like the paper's estimated α it favours large groups, so a node whose
/// links say nothing gets the network's own mix.
pub(crate) fn prior<'a>(masses: impl Iterator<Item = &'a Vec<f64>> + Clone) -> Vec<f64> {
    let groups = masses.clone().next().map_or(0, Vec::len);
    let sizes: Vec<f64> = (0..groups)
        .map(|group| masses.clone().map(|masses| masses[group]).sum())
        .collect();
    let total = sizes.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    sizes
        .iter()
        .map(|size| PRIOR_MASS * (EVEN_PRIOR / groups as f64 + (1.0 - EVEN_PRIOR) * size / total))
        .collect()
}

/// The terms of the log-likelihood that no parameter changes.
pub(super) fn constant(session: &Session<'_>, spec: &Spec) -> f64 {
    let activity = if spec.corrected() {
        session.problem.log_activity()
    } else {
        0.0
    };
    activity
        - session
            .problem
            .observed()
            .iter()
            .map(|observed| observed.log_factorials)
            .sum::<f64>()
}

/// One relation's expected links between groups, and its observed Σ u_p v_q π_p π_q'. Undirected pairs count twice.
struct Statistics {
    links: Array2<f64>,
    exposure: Array2<f64>,
}

impl Sparse<'_> {
    fn masses(&self, rows: &Rows) -> Vec<Masses> {
        masses(self.session, self.spec, rows, |shares, scale, sums| {
            sums.iter_mut()
                .zip(shares)
                .for_each(|(sum, share)| *sum += f64::from(share * scale));
        })
    }

    /// The next shares, the kernel's part of the objective, and each relation's statistics.
    fn pass(
        &self,
        rows: &Arc<Rows>,
        blocks: &[Blocks],
        masses: &[Masses],
    ) -> Result<(Rows, f64, Vec<Statistics>)> {
        let (network, groups) = (self.session.problem.network(), self.spec.groups);
        let narrow = |numbers: &[f64]| numbers.iter().map(|&number| number as f32).collect();
        let relation = |(blocks, [senders, receivers]): (&Blocks, &Masses)| SparseRelation {
            rates: blocks.dense().iter().map(|&rate| rate as f32).collect(),
            senders: narrow(senders),
            receivers: narrow(receivers),
        };
        let kernel = mmsb_pass::Sparse {
            corrected: self.spec.corrected(),
            prior: narrow(&prior(masses.iter().flatten())),
            known: self.spec.known(),
            relations: blocks.iter().zip(masses).map(relation).collect(),
        };
        let (next, sums) =
            self.session
                .pass(self.session.problem.bands(), Kernel::Sparse(kernel), rows)?;
        let each = sums[1..]
            .chunks_exact(2 * groups * groups)
            .zip(&network.relations)
            .zip(masses);
        let statistics = each.map(|((sums, relation), [senders, receivers])| {
            let observations = if network.unlisted == Unlisted::Missing {
                0.0
            } else {
                relation.replicates.len() as f64
            };
            let cell = |first: usize, g: usize, h: usize| {
                let [there, back] =
                    [g * groups + h, h * groups + g].map(|place| sums[first + place]);
                if network.directed {
                    there
                } else {
                    there.midpoint(back)
                }
            };
            let exposure = |(g, h): (usize, usize)| {
                (observations * (senders[g] * receivers[h]) + cell(groups * groups, g, h)).max(0.0)
            };
            Statistics {
                links: Array2::from_shape_fn((groups, groups), |(g, h)| cell(0, g, h)),
                exposure: Array2::from_shape_fn((groups, groups), exposure),
            }
        });
        Ok((next, sums[0], statistics.collect()))
    }

    /// B_gh = links over exposure, with the prior.
    fn rates(&self, relation: usize, statistics: &Statistics) -> Blocks {
        let observed = self.session.problem.observed()[relation];
        let (mean, groups) = (observed.typical_rate(), self.spec.groups);
        // Without activities, B is itself the mean of a value that cannot exceed 1.
        let bounded = !self.spec.corrected() && observed.values != Values::Count;
        let rate = |links: &f64, exposure: &f64| {
            ((links + BLOCK_PRIOR) / (exposure + BLOCK_PRIOR / mean)).min(if bounded {
                1.0
            } else {
                f64::MAX
            })
        };
        Blocks::Dense(match &self.spec.blocks {
            Some(fixed) => Array2::from_shape_fn((groups, groups), |(g, h)| {
                fixed.matrices[relation][g * groups + h].max(LEAST_RATE * mean)
            }),
            None => Zip::from(&statistics.links)
                .and(&statistics.exposure)
                .map_collect(rate),
        })
    }
}

impl Stepper for Sparse<'_> {
    fn begin(&self, start: Start) -> Result<Parameters> {
        let (problem, groups) = (self.session.problem, self.spec.groups);
        let rows = start.into_shares(problem.nodes(), groups);
        let flat = problem.observed().iter().map(|observed| {
            Blocks::Dense(Array2::from_elem((groups, groups), observed.typical_rate()))
        });
        let (_, _, statistics) =
            self.pass(&rows, &flat.collect::<Vec<_>>(), &self.masses(&rows))?;
        Ok(Parameters::new(
            rows,
            statistics
                .iter()
                .enumerate()
                .map(|(relation, each)| self.rates(relation, each))
                .collect(),
        ))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let problem = self.session.problem;
        let before = self.masses(&parameters.rows);
        let (rows, mut objective, statistics) =
            self.pass(&parameters.rows, &parameters.blocks, &before)?;
        let after = self.masses(&rows);
        let mut blocks = Vec::new();
        for (relation, mut statistics) in statistics.into_iter().enumerate() {
            let mean = problem.observed()[relation].typical_rate();
            let prior = if self.spec.blocks.is_some() {
                0.0
            } else {
                BLOCK_PRIOR
            };
            let terms = Zip::from(parameters.blocks[relation].dense())
                .and(&statistics.exposure)
                .fold(0.0, |sum, &rate, exposure| {
                    sum - rate * exposure + prior * (ln(rate / mean) - rate / mean + 1.0)
                });
            objective += if problem.network().directed {
                terms
            } else {
                terms / 2.0
            };
            // B answers to the new shares: were both to answer to the old ones, a group's growth would be paid twice.
            let growth = |end: usize, group: usize| {
                after[relation][end][group] / before[relation][end][group].max(f64::MIN_POSITIVE)
            };
            statistics
                .exposure
                .indexed_iter_mut()
                .for_each(|((g, h), exposure)| *exposure *= growth(0, g) * growth(1, h));
            blocks.push(self.rates(relation, &statistics));
        }
        Ok((
            objective + constant(self.session, self.spec),
            Parameters::new(Arc::new(rows), blocks),
        ))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        Ok(Estimate::new(
            Memberships::Dense(Arc::clone(&parameters.rows)),
            parameters.blocks.to_vec(),
        ))
    }

    fn leap(&self, to: &Parameters, from: Parameters, factor: f64) -> Parameters {
        let blocks = Arc::clone(&from.blocks);
        halve_blocks(leap_rows(to, from, factor), &blocks, factor)
    }
}
