//! EM with a share of every group for each node.

use std::sync::Arc;

use mmsb_graph::Unlisted;
use mmsb_pass::{Kernel, Rows, Sketch, Sparse, SparseRelation, fixed};
use ndarray::{Array2, Axis};

use super::cells::cells;
use super::masses::{Masses, constant, empty_pairs, masses, shared_prior};
use super::scale;
use crate::em::{EmAlgorithm, Labels, Parameters, Start, Stepping};
use crate::error::Result;
use crate::math::{add_scaled, ln, narrow, rate_of};
use crate::matrices::Blocks;
use crate::node_priors::NodePriors;
use crate::problem::Problem;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;

/// The links, at the network's mean rate, that the prior adds to each block. It keeps every rate
/// positive.
const BLOCK_PRIOR: f64 = 0.01;
/// A fixed block's rate is at least this share of the mean, so that no link is impossible.
const LEAST_RATE: f64 = 1e-6;
/// The most that a cell of the first B is scaled by. From 10 to 30 it saves up to three passes of seven.
/// Chosen on equal planted groups, and confirmed on uneven and cross-linked ones, astroph and dblp.
const GREATEST_SHARPENING: f64 = 30.0;

pub(super) struct AllShares<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    priors: NodePriors,
}

/// One relation's expected links between groups, and its observed Σ u_p v_q π_p π_q'. Undirected
/// pairs count twice.
struct Statistics {
    links: Array2<f64>,
    exposure: Array2<f64>,
}

/// What a pass gives.
struct Expectations {
    next_shares: Rows,
    /// The links' terms of the likelihood, and Σ a ln π.
    objective: f64,
    relations: Vec<Statistics>,
}

pub(super) fn is_large(problem: &Problem) -> bool {
    problem.shape.nodes >= problem.tuning.sizes.large_nodes
}

/// Passes cost next to nothing, so none is spared.
fn is_small(problem: &Problem) -> bool {
    !is_large(problem) && problem.shape.links <= problem.tuning.starts.thorough_links
}

pub(super) fn reads_sketches(problem: &Problem, spec: &Spec) -> bool {
    is_large(problem) && problem.shape.is_complete() && Sketch::suits(spec.groups)
}

impl<'a> AllShares<'a> {
    pub fn new(session: &'a Session<'a>, spec: &'a Spec) -> Self {
        Self {
            session,
            spec,
            priors: NodePriors::new(session.shard(), spec),
        }
    }

    fn masses(&self, rows: &Rows) -> Result<Vec<Masses>> {
        masses(self.session.problem, self.spec, rows, add_scaled)
    }

    /// Counting the links between the labels spares a pass, and its B is nearer the
    /// end than that of softened labels. No pair may be missing.
    fn begin_with_labels(&self, labels: &Labels) -> Result<Parameters> {
        let problem = self.session.problem;
        let groups = self.spec.groups;
        let rows = Start::Labels(Arc::clone(labels)).into_shares(&problem.shard, groups);

        let mut blocks = Vec::new();
        for (relation, masses) in self.masses(&rows)?.iter().enumerate() {
            let mut sums = vec![0.0; 2 * groups * groups];
            for cell in cells(problem, relation, labels, groups)? {
                let [g, h] = cell.groups.map(|group| group as usize);
                sums[g * groups + h] = problem.shape.ways() * fixed::to_sum(cell.weight);
            }
            let mut statistics = self.statistics(relation, &sums, masses);
            statistics.sharpen();
            blocks.push(self.update_blocks(relation, &statistics));
        }
        Ok(Parameters::new(rows, blocks))
    }

    /// The E step, and with it the M step for the shares: π_pk = (L_pk + a_pk)/(c_pk + μ_p).
    fn expect(
        &self,
        rows: Arc<Rows>,
        blocks: &[Blocks],
        masses: &[Masses],
    ) -> Result<Expectations> {
        let kernel = self.kernel(blocks, masses);
        let (next_shares, sums) = match reads_sketches(self.session.problem, self.spec) {
            true => self.session.pass_over_sketches(&kernel, rows)?,
            false => self
                .session
                .pass_over_links(Kernel::Sparse(kernel), &rows)?,
        };

        let groups = self.spec.groups;
        let by_relation = sums[1..].chunks_exact(2 * groups * groups).enumerate();
        let statistics = |(relation, sums)| self.statistics(relation, sums, &masses[relation]);
        Ok(Expectations {
            next_shares,
            objective: sums[0],
            relations: by_relation.map(statistics).collect(),
        })
    }

    fn kernel(&self, blocks: &[Blocks], masses: &[Masses]) -> Sparse {
        let mut sides: Vec<&[f64]> = Vec::new();
        let mut relations = Vec::new();
        for (blocks, masses) in blocks.iter().zip(masses) {
            sides.extend([&masses.senders[..], &masses.receivers]);
            relations.push(SparseRelation {
                rates: blocks.dense().iter().map(|&rate| rate as f32).collect(),
                senders: narrow(&masses.senders),
                receivers: narrow(&masses.receivers),
            });
        }
        Sparse {
            corrected: self.spec.degree_corrected,
            prior: narrow(&shared_prior(&sides, self.spec.mixing_cost)),
            mixing_cost: self.spec.mixing_cost as f32,
            known: self.priors.entries().to_vec(),
            relations,
        }
    }

    fn statistics(&self, relation: usize, sums: &[f64], masses: &Masses) -> Statistics {
        let shape = self.session.shape();
        let groups = self.spec.groups;
        let (links, exceptions) = sums.split_at(groups * groups);
        let cell = |cells: &[f64], g: usize, h: usize| match shape.directed {
            true => cells[g * groups + h],
            false => cells[g * groups + h].midpoint(cells[h * groups + g]),
        };

        let observations = match shape.unlisted {
            Unlisted::Missing => 0.0,
            _ => shape.relations[relation].replicates as f64,
        };
        let exposure = |(g, h)| {
            let usual = observations * masses.exposure(g, h);
            (usual + cell(exceptions, g, h)).max(0.0)
        };
        Statistics {
            links: Array2::from_shape_fn((groups, groups), |(g, h)| cell(links, g, h)),
            exposure: Array2::from_shape_fn((groups, groups), exposure),
        }
    }

    /// The M step for B: each block's links over its exposure, with the prior.
    fn update_blocks(&self, relation: usize, statistics: &Statistics) -> Blocks {
        let observed = self.session.shape().relations[relation];
        let mean = observed.typical_rate();
        let groups = self.spec.groups;
        if let Some(fixed) = &self.spec.blocks {
            let cells = &fixed.matrices[relation];
            let is_probability = scale::is_probability(self.session.shape(), self.spec, relation);
            let rate = |cell: f64| if is_probability { rate_of(cell) } else { cell };
            return Blocks::from_fn(groups, |g, h| {
                rate(cells[g * groups + h]).max(LEAST_RATE * mean)
            });
        }

        Blocks::from_fn(groups, |g, h| {
            let links = statistics.links[(g, h)] + BLOCK_PRIOR;
            let exposure =
                statistics.exposure[(g, h)] + BLOCK_PRIOR / mean + empty_pairs(&observed, groups);
            links / exposure
        })
    }

    /// One relation's −Σ u_p v_q π_p' B π_q over its observed pairs, and the log of its B's prior.
    fn block_terms(&self, relation: usize, blocks: &Blocks, statistics: &Statistics) -> f64 {
        let shape = self.session.shape();
        let mean = shape.relations[relation].typical_rate();
        let (prior, empty) = match self.spec.blocks {
            Some(_) => (0.0, 0.0),
            None => (
                BLOCK_PRIOR,
                empty_pairs(&shape.relations[relation], self.spec.groups),
            ),
        };

        let mut total = 0.0;
        for (&rate, exposure) in blocks.dense().iter().zip(&statistics.exposure) {
            total += prior * (ln(rate / mean) - rate / mean + 1.0) - rate * (exposure + empty);
        }
        total / shape.ways()
    }
}

impl Statistics {
    /// Between labels, weak cells get the links that mixed nodes make in their other groups, and EM takes
    /// several passes to give those back. So each cell is scaled by its rate over that of a typical link
    /// of its row and its column, which leaves their sums about as they are.
    fn sharpen(&mut self) {
        let rates = &self.links / &self.exposure.mapv(|pairs| pairs.max(f64::MIN_POSITIVE));
        let weighted = &rates * &self.links;
        let typical = |axis| weighted.sum_axis(axis) / self.links.sum_axis(axis);
        let (of_rows, of_columns) = (typical(Axis(1)), typical(Axis(0)));
        for ((g, h), links) in self
            .links
            .indexed_iter_mut()
            .filter(|(_, links)| **links > 0.0)
        {
            let factor = rates[(g, h)] / (of_rows[g] * of_columns[h]).sqrt();
            *links *= factor.clamp(1.0 / GREATEST_SHARPENING, GREATEST_SHARPENING);
        }
    }

    /// Makes B answer to the new shares. Were both to answer to the old ones, a group's growth would
    /// be paid for twice.
    fn follow_growth(&mut self, before: &Masses, after: &Masses) {
        let growth = |after: f64, before: f64| after / before.max(f64::MIN_POSITIVE);
        for ((g, h), exposure) in self.exposure.indexed_iter_mut() {
            let of_senders = growth(after.senders[g], before.senders[g]);
            let of_receivers = growth(after.receivers[h], before.receivers[h]);
            *exposure *= of_senders * of_receivers;
        }
    }
}

impl EmAlgorithm for AllShares<'_> {
    /// B is estimated from one pass in which all blocks are alike.
    fn begin(&self, start: Start) -> Result<Parameters> {
        let groups = self.spec.groups;
        let problem = self.session.problem;
        if let Start::Labels(labels) = &start
            && !is_small(problem)
            && problem.shape.is_complete()
        {
            return self.begin_with_labels(labels);
        }
        let rows = start.into_shares(self.session.shard(), groups);
        let mut flat = Vec::new();
        for observed in &self.session.shape().relations {
            flat.push(Blocks::from_fn(groups, |_, _| observed.typical_rate()));
        }

        let expected = self.expect(Arc::clone(&rows), &flat, &self.masses(&rows)?)?;
        let mut blocks = Vec::new();
        for (relation, statistics) in expected.relations.iter().enumerate() {
            blocks.push(self.update_blocks(relation, statistics));
        }
        Ok(Parameters::new(rows, blocks))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        self.step_over(parameters.clone())
    }

    fn step_over(&self, parameters: Parameters) -> Result<(f64, Parameters)> {
        let before = self.masses(&parameters.rows)?;
        let expected = self.expect(parameters.rows, &parameters.blocks, &before)?;
        let after = self.masses(&expected.next_shares)?;

        let mut objective = expected.objective + constant(self.session.problem, self.spec)?;
        let mut blocks = Vec::new();
        for (relation, mut statistics) in expected.relations.into_iter().enumerate() {
            objective += self.block_terms(relation, &parameters.blocks[relation], &statistics);
            statistics.follow_growth(&before[relation], &after[relation]);
            blocks.push(self.update_blocks(relation, &statistics));
        }

        let next = Parameters::new(Arc::new(expected.next_shares), blocks);
        Ok((objective, next))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let blocks = scale::reported(self.session.shape(), self.spec, &parameters.blocks);
        Ok(Estimate::new(parameters.memberships(), blocks))
    }

    fn working_blocks(&self, blocks: Vec<Blocks>) -> Vec<Blocks> {
        scale::rates(self.session.shape(), self.spec, &blocks)
    }

    fn stepping(&self) -> Stepping {
        let problem = self.session.problem;
        if is_large(problem) {
            Stepping::FRUGAL
        } else if is_small(problem) {
            Stepping::WITH_MOMENTUM
        } else {
            Stepping::WITH_FORESIGHT
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn sharpening_lowers_weak_cells_and_keeps_the_links_of_groups_of_any_size() {
        // One small, dense community, one large and thin, two groups that link to each other, and an empty one.
        let sizes = array![[10.0], [1000.0], [100.0], [100.0], [0.0]];
        let links = array![
            [90.0, 8.0, 1.0, 1.0, 0.0],
            [8.0, 9000.0, 90.0, 90.0, 0.0],
            [1.0, 90.0, 9.0, 900.0, 0.0],
            [1.0, 90.0, 900.0, 9.0, 0.0],
            [0.0, 0.0, 0.0, 0.0, 0.0],
        ];
        let mut statistics = Statistics {
            links: links.clone(),
            exposure: &sizes * &sizes.t(),
        };
        statistics.sharpen();

        for (before, after) in links.iter().zip(&statistics.links) {
            match [90.0, 900.0, 9000.0].contains(before) && after > before {
                true => assert!(*after < 1.2 * before),
                false => {
                    assert!((before / GREATEST_SHARPENING - 1e-9..=before / 5.0).contains(after))
                }
            }
        }
        for (before, after) in links.rows().into_iter().zip(statistics.links.rows()) {
            assert!((after.sum() - before.sum()).abs() <= 0.02 * before.sum());
        }
    }
}
