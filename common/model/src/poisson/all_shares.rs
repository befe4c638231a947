//! EM with a share of every group for each node.

use std::cell::LazyCell;
use std::sync::Arc;

use mmsb_graph::Unlisted;
use mmsb_pass::{Kernel, NodePrior, Rows, Sketch, Sparse, SparseRelation, fixed};
use ndarray::Array2;

use super::cells::cells;
use super::masses::{Masses, constant, masses, shared_prior};
use super::rates::Statistics;
use super::scale;
use crate::em::{EmAlgorithm, Labels, Parameters, Start, Stepping};
use crate::error::Result;
use crate::math::{add_scaled, narrow, rate_of};
use crate::matrices::Blocks;
use crate::node_priors::{self, NodePriors};
use crate::problem::Problem;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;

/// A fixed block's rate is at least this share of the mean, so that no link is impossible.
const LEAST_RATE: f64 = 1e-6;
/// The prior that differs by node, from each relation's present masses.
type PriorByNode<'a> = Box<dyn Fn(&[Masses]) -> Option<Arc<dyn NodePrior>> + 'a>;

pub(crate) struct AllShares<'a> {
    session: &'a Session<'a>,
    spec: &'a Spec,
    priors: NodePriors,
    by_node: PriorByNode<'a>,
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
        // An algorithm that makes no pass has no need of the tilts.
        let tilts = LazyCell::new(|| node_priors::tilts(session.shard(), spec));
        Self {
            session,
            spec,
            priors: NodePriors::new(session.shard(), spec),
            by_node: Box::new(move |_| tilts.clone()),
        }
    }

    pub fn with_prior(self, by_node: impl Fn(&[Masses]) -> Arc<dyn NodePrior> + 'a) -> Self {
        Self {
            by_node: Box::new(move |masses| Some(by_node(masses))),
            ..self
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
            by_node: (self.by_node)(masses),
            leaves_shares: false,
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

    /// The M step for B, unless that is fixed.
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

        statistics.rates(&observed)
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
            let shape = self.session.shape();
            let is_fixed = self.spec.blocks.is_some();
            objective += statistics.terms(
                &shape.relations[relation],
                &parameters.blocks[relation],
                is_fixed,
            ) / shape.ways();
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
