//! The sparse engine for many groups: a few shares for each node, and a few block rates over a background.

use std::sync::Arc;

use mmsb_pass::{Kernel, Rows, SHARES, SparseBlocks, TopRelation};
use rayon::prelude::*;

use super::sparse::{Masses, constant, masses};
use super::{Parameters, Stepper};
use crate::em::Start;
use crate::error::Result;
use crate::math::{ln, scale_to};
use crate::session::Session;
use crate::spec::Spec;
use crate::{Blocks, Estimate, Memberships};

/// The cells that each group may claim beside its own.
const CELLS_A_GROUP: usize = 12;
/// The background is at least this share of the mean rate, so that no link is impossible.
const LEAST_BACKGROUND: f64 = 1e-3;

pub(super) struct Top<'a> {
    pub session: &'a Session<'a>,
    pub spec: &'a Spec,
}

impl Top<'_> {
    fn masses(&self, rows: &Rows) -> Vec<Masses> {
        masses(self.session, self.spec, rows, |row, scale, sums| {
            (0..SHARES).for_each(|place| {
                sums[row[place] as usize] += f64::from(row[SHARES + place] * scale)
            });
        })
    }

    fn rows(&self, start: Start) -> Rows {
        let (nodes, groups) = (self.session.problem.nodes(), self.spec.groups);
        match start {
            Start::Given(init) => Rows::build(nodes, 2 * SHARES, |node, row| {
                let rest = &init.shares[init
                    .shares
                    .partition_point(|entry| (entry.0 as usize) < node)..];
                let mut own: Vec<_> = rest
                    .iter()
                    .take_while(|entry| entry.0 as usize == node)
                    .collect();
                own.sort_by(|a, b| b.2.total_cmp(&a.2));
                (row[0], row[SHARES]) = ((node % groups) as f32, 1.0);
                for (place, entry) in own.into_iter().take(SHARES).enumerate() {
                    (row[place], row[SHARES + place]) = (entry.1 as f32, entry.2);
                }
                scale_to(&mut row[SHARES..], 1.0);
            }),
            Start::Labels(labels) => Rows::build(nodes, 2 * SHARES, |node, row| {
                (row[0], row[SHARES]) = (labels[node] as f32, 1.0)
            }),
            dense => {
                let labels = Memberships::Dense(dense.into_shares(nodes, groups)).labels();
                self.rows(Start::Labels(Arc::new(labels)))
            }
        }
    }

    /// Chooses B's cells from the links between the nodes' largest groups: each group's own, and those that a
    /// background rate explains worst. The choice then stays.
    fn first_blocks(
        &self,
        relation: usize,
        rows: &Rows,
        [senders, receivers]: &Masses,
    ) -> SparseBlocks {
        let (network, groups) = (self.session.problem.network(), self.spec.groups);
        let (observed, layers) = (
            self.session.problem.observed()[relation],
            &network.relations[relation].replicates,
        );
        let group = |node: u32| rows.row(node as usize)[0] as u32;
        let links = layers.iter().flat_map(|layer| layer.weighted_links());
        let mut ends: Vec<([u32; 2], f32)> = links
            .map(|([p, q], weight)| (network.orient([group(p), group(q)]), weight))
            .collect();
        ends.par_sort_by_key(|end| end.0);
        let between: f64 = ends
            .iter()
            .filter(|([g, h], _)| g != h)
            .map(|end| f64::from(end.1))
            .sum();
        let background = observed.typical_rate()
            * (between / observed.magnitude.max(f64::MIN_POSITIVE) / 2.0).max(LEAST_BACKGROUND);
        let mut candidates: Vec<Vec<(f64, [u32; 2], f32)>> = vec![Vec::new(); groups];
        let mut own = vec![background as f32; groups];
        for cell in ends.chunk_by(|a, b| a.0 == b.0) {
            let [g, h] = cell[0].0;
            let links = cell.iter().map(|end| f64::from(end.1)).sum::<f64>()
                * if g == h && !network.directed {
                    2.0
                } else {
                    1.0
                };
            let exposure = layers.len() as f64 * senders[g as usize] * receivers[h as usize];
            let (expected, excess) = (
                background * exposure,
                (links / exposure - background) as f32,
            );
            if excess > 0.0 && g == h {
                own[g as usize] = excess;
            } else if excess > 0.0 && cell.len() > 1 {
                let gain = links * ln(links / expected) - links + expected;
                [g, h]
                    .into_iter()
                    .for_each(|end| candidates[end as usize].push((gain, [g, h], excess)));
            }
        }
        let mut cells: Vec<(u32, u32, f32)> =
            (0..).zip(own).map(|(g, excess)| (g, g, excess)).collect();
        for mut candidates in candidates {
            candidates.sort_by(|a, b| b.0.total_cmp(&a.0));
            for (_, [g, h], excess) in candidates.into_iter().take(CELLS_A_GROUP) {
                cells.push((g, h, excess));
                cells.extend((!network.directed).then_some((h, g, excess)));
            }
        }
        cells.sort_by_key(|cell| (cell.0, cell.1));
        cells.dedup_by_key(|cell| (cell.0, cell.1));
        SparseBlocks::new(groups, background as f32, cells)
    }

    fn kernel_relation(&self, blocks: &SparseBlocks, [senders, receivers]: &Masses) -> TopRelation {
        let mut views = vec![(blocks.clone(), receivers)];
        if self.session.problem.network().directed {
            let cells = blocks
                .cells()
                .map(|(g, h, excess)| (h as u32, g as u32, excess))
                .collect();
            views.push((
                SparseBlocks::new(self.spec.groups, blocks.background, cells),
                senders,
            ));
        }
        let mut relation = TopRelation {
            blocks: Vec::new(),
            demands: Vec::new(),
            partners: Vec::new(),
        };
        for (view, others) in views {
            let (mut demands, mut partners) = (
                vec![0.0; self.spec.groups],
                vec![(0, 0.0); self.spec.groups],
            );
            for (g, h, excess) in view.cells() {
                demands[g] += excess * others[h] as f32;
                if excess > partners[h].1 {
                    partners[h] = (g as u32, excess);
                }
            }
            relation.blocks.push(view);
            relation.demands.push(demands);
            relation.partners.push(partners);
        }
        relation
    }
}

fn sparse(blocks: &Blocks) -> &SparseBlocks {
    let Blocks::Sparse(blocks) = blocks else {
        unreachable!("this engine makes only sparse blocks")
    };
    blocks
}

impl Stepper for Top<'_> {
    fn begin(&self, start: Start) -> Result<Parameters> {
        let rows = self.rows(start);
        let masses = self.masses(&rows);
        let blocks = masses
            .iter()
            .enumerate()
            .map(|(relation, masses)| Blocks::Sparse(self.first_blocks(relation, &rows, masses)))
            .collect();
        Ok(Parameters::new(Arc::new(rows), blocks))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        let problem = self.session.problem;
        let before = self.masses(&parameters.rows);
        let relations = parameters
            .blocks
            .iter()
            .zip(&before)
            .map(|(blocks, masses)| self.kernel_relation(sparse(blocks), masses));
        let kernel = mmsb_pass::Top {
            corrected: self.spec.corrected(),
            relations: relations.collect(),
        };
        let offsets: Vec<usize> = (0..before.len())
            .map(|relation| kernel.offset(relation))
            .collect();
        let (rows, sums) =
            self.session
                .pass(problem.bands(), Kernel::Top(kernel), &parameters.rows)?;
        let after = self.masses(&rows);
        let (mut objective, mut next) = (sums[0] + constant(self.session, self.spec), Vec::new());
        for (relation, blocks) in parameters.blocks.iter().map(sparse).enumerate() {
            let (links, mean) = (
                &sums[offsets[relation]..],
                problem.observed()[relation].typical_rate(),
            );
            let replicates = problem.network().relations[relation].replicates.len() as f64;
            let exposure = |masses: &[Masses], g: usize, h: usize| {
                replicates * (masses[relation][0][g] * masses[relation][1][h])
            };
            let whole = replicates
                * before[relation]
                    .iter()
                    .map(|masses| masses.iter().sum::<f64>())
                    .product::<f64>();
            let excess: f64 = blocks
                .cells()
                .map(|(g, h, excess)| f64::from(excess) * exposure(&before, g, h))
                .sum();
            objective -= (f64::from(blocks.background) * whole + excess)
                / if problem.network().directed { 1.0 } else { 2.0 };
            let expected = |g: usize, h: usize| {
                links[1
                    + blocks.starts[g] as usize
                    + blocks.row(g).take_while(|cell| cell.0 < h).count()]
            };
            let rate = |(g, h, _): (usize, usize, f32)| {
                let links = if problem.network().directed {
                    expected(g, h)
                } else {
                    expected(g, h).midpoint(expected(h, g))
                };
                (links / exposure(&after, g, h).max(1e-9)).max(1e-9 * mean) as f32
            };
            let background = (links[0] / whole).max(LEAST_BACKGROUND * mean) as f32;
            next.push(Blocks::Sparse(SparseBlocks {
                background,
                excess: blocks.cells().map(rate).collect(),
                ..blocks.clone()
            }));
        }
        Ok((objective, Parameters::new(Arc::new(rows), next)))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let memberships = Memberships::Top {
            groups: self.spec.groups,
            rows: Arc::clone(&parameters.rows),
        };
        Ok(Estimate::new(memberships, parameters.blocks.to_vec()))
    }

    /// Two iterates may hold different groups for a node, so there is no line through them.
    fn can_leap(&self) -> bool {
        false
    }

    fn accepts_falls(&self) -> bool {
        true
    }
}
