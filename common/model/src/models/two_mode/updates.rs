//! EM for two modes, on the Poisson blockmodel's own passes.
//!
//! A fit numbers the targets' groups after the sources'. A run numbers each mode's from 0, side by side, so its
//! rows are only as wide as the larger mode needs.

use std::sync::Arc;

use mmsb_graph::Mode;
use mmsb_pass::{NodePrior, Rows, SparseBlocks};

use crate::em::{EmAlgorithm, Layout, Parameters, Start, Stepping};
use crate::em_model::{EmModel, keeps_top_shares};
use crate::error::Result;
use crate::math::{narrow, scale_to};
use crate::matrices::{Blocks, Memberships, matrix_bytes};
use crate::poisson::{AllShares, Masses, Poisson, shared_prior};
use crate::problem::Problem;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct TwoModeEm;

/// The spec of a run. Before K is found, the spec's own stands for that of each mode.
pub(super) fn side_by_side(spec: &Spec) -> Spec {
    let groups = spec
        .groups_by_mode()
        .map_or(spec.groups, |[sources, targets]| sources.max(targets));
    Spec {
        source_groups: None,
        ..spec.with_groups(groups)
    }
}

impl EmModel for TwoModeEm {
    fn algorithm<'a>(&self, session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn EmAlgorithm + 'a> {
        let own_sources = (0..session.shard().len())
            .take_while(|&row| session.shard().mode(row) == Mode::Sources);
        Box::new(Updates {
            session,
            spec: side_by_side(spec),
            groups: spec
                .groups_by_mode()
                .expect("a run of two modes knows the groups of each"),
            first_target: own_sources.count(),
        })
    }

    fn layout(&self, problem: &Problem, spec: &Spec) -> Layout {
        Poisson.layout(problem, &side_by_side(spec))
    }

    fn pass_seconds(&self, problem: &Problem, spec: &Spec) -> f64 {
        Poisson.pass_seconds(problem, &side_by_side(spec))
    }

    /// At its end, a run's rows are held beside the fit's wider ones.
    fn run_bytes(&self, problem: &Problem, spec: &Spec) -> f64 {
        let layout = self.layout(problem, spec);
        let wide = matrix_bytes(
            layout.nodes,
            layout.places.map_or(spec.groups, |_| layout.width()),
        );
        Poisson
            .run_bytes(problem, &side_by_side(spec))
            .max(layout.bytes() + wide)
    }
}

struct Updates<'a> {
    session: &'a Session<'a>,
    spec: Spec,
    /// Of the sources, and of the targets.
    groups: [usize; 2],
    /// Among the own rows.
    first_target: usize,
}

/// Each mode's prior follows its own groups' sizes, and has no mass beyond them.
#[derive(Debug)]
struct Priors {
    first_target: usize,
    masses: [Vec<f32>; 2],
}

impl NodePrior for Priors {
    fn apply(&self, row: usize, masses: &mut [f32], _: &mut [f32]) {
        masses.copy_from_slice(&self.masses[usize::from(row >= self.first_target)]);
    }
}

impl Updates<'_> {
    fn poisson(&self) -> Box<dyn EmAlgorithm + '_> {
        match keeps_top_shares(self.session.problem, &Poisson, &self.spec) {
            true => Poisson.algorithm(self.session, &self.spec),
            false => Box::new(
                AllShares::new(self.session, &self.spec).with_prior(|masses| self.priors(masses)),
            ),
        }
    }

    fn priors(&self, masses: &[Masses]) -> Arc<dyn NodePrior> {
        let of_mode = |sides: Vec<&[f64]>| {
            let mut prior = narrow(&shared_prior(&sides, self.spec.mixing_cost));
            prior.resize(self.spec.groups, 0.0);
            prior
        };
        let [sources, targets] = self.groups;

        Arc::new(Priors {
            first_target: self.first_target,
            masses: [
                of_mode(
                    masses
                        .iter()
                        .map(|masses| &masses.senders[..sources])
                        .collect(),
                ),
                of_mode(
                    masses
                        .iter()
                        .map(|masses| &masses.receivers[..targets])
                        .collect(),
                ),
            ],
        })
    }

    /// The fit's number for the first of a row's groups, and how many those are.
    fn groups_of(&self, row: usize) -> (usize, usize) {
        let [sources, targets] = self.groups;
        if row < self.first_target {
            (0, sources)
        } else {
            (sources, targets)
        }
    }

    fn stacked_memberships(&self, memberships: &Memberships) -> Memberships {
        let groups = self.groups.iter().sum();
        let rows = memberships.rows();

        if !memberships.is_top() {
            return Memberships::Dense(Arc::new(Rows::build(rows.nodes(), groups, |node, row| {
                let (first, count) = self.groups_of(node);
                row[first..][..count].copy_from_slice(&rows.row(node)[..count]);
            })));
        }

        let rows = Arc::new(Rows::build(rows.nodes(), rows.width(), |node, row| {
            row.copy_from_slice(rows.row(node));
            for group in &mut row[..memberships.places()] {
                *group += self.groups_of(node).0 as f32;
            }
        }));
        Memberships::Top { groups, rows }
    }

    fn stacked_blocks(&self, blocks: &Blocks) -> Blocks {
        let [sources, targets] = self.groups;
        match blocks {
            Blocks::Dense(cells) => {
                Blocks::from_fn(sources + targets, |g, h| match h.checked_sub(sources) {
                    Some(h) if g < sources => cells[(g, h)],
                    _ => 0.0,
                })
            }
            Blocks::Sparse(sparse) => {
                let cells = sparse
                    .cells()
                    .map(|(g, h, excess)| (g as u32, (sources + h) as u32, excess));
                Blocks::Sparse(SparseBlocks::new(
                    sources + targets,
                    sparse.background,
                    cells.collect(),
                ))
            }
        }
    }
}

impl EmAlgorithm for Updates<'_> {
    /// Every start is a partition, since two modes take neither `--init` nor `--prior`.
    fn begin(&self, start: Start) -> Result<Parameters> {
        let Start::Labels(labels) = start else {
            unreachable!("a run of two modes starts from a partition");
        };
        let own = |(row, label): (usize, &u32)| label - self.groups_of(row).0 as u32;
        let mut parameters = self.poisson().begin(Start::Labels(Arc::new(
            labels.iter().enumerate().map(own).collect(),
        )))?;

        // A softened label has a little of every column, and not only of its own mode's.
        if !parameters.memberships().is_top() {
            Arc::make_mut(&mut parameters.rows).update(|node, row| {
                let (open, closed) = row.split_at_mut(self.groups_of(node).1);
                closed.fill(0.0);
                scale_to(open, 1.0);
            });
        }
        Ok(parameters)
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        self.poisson().step(parameters)
    }

    fn step_over(&self, parameters: Parameters) -> Result<(f64, Parameters)> {
        self.poisson().step_over(parameters)
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let blocks = parameters
            .blocks
            .iter()
            .map(|blocks| self.stacked_blocks(blocks));
        Ok(Estimate::new(
            self.stacked_memberships(&parameters.memberships()),
            blocks.collect(),
        ))
    }

    fn stepping(&self) -> Stepping {
        self.poisson().stepping()
    }
}
