//! EM for many groups: a few shares for each node, and a few block rates over a background.

use std::sync::Arc;

use mmsb_pass::{Rows, SparseBlocks, Top, TopRelation};

use super::all_shares::is_large;
use super::masses::{Masses, constant, empty_pairs, masses};
use super::scale;
use super::top_blocks::{LEAST_BACKGROUND, first_blocks};
use crate::em::{EmAlgorithm, Parameters, Start, Stepping};
use crate::error::Result;
use crate::math::scale_to;
use crate::matrices::{Blocks, Memberships};
use crate::node_priors::entries_of;
use crate::options::Init;
use crate::results::Estimate;
use crate::session::Session;
use crate::spec::Spec;

/// Keeps the cells of a group that has emptied finite and positive.
const TINY: f64 = 1e-9;

pub(super) struct TopShares<'a> {
    pub session: &'a Session<'a>,
    pub spec: &'a Spec,
    /// The most shares that a node holds.
    pub places: usize,
}

fn rows_of_labels(labels: &[u32], places: usize) -> Rows {
    Rows::build(labels.len(), 2 * places, |node, row| {
        row[0] = labels[node] as f32;
        row[places] = 1.0;
    })
}

/// Adds B as one end of a link sees it, with the masses at the other end.
fn add_view(relation: &mut TopRelation, blocks: SparseBlocks, others: &[f64]) {
    let mut expected_links = vec![0.0; blocks.groups()];
    let mut partners = vec![(0, 0.0); blocks.groups()];
    for (g, h, excess) in blocks.cells() {
        expected_links[g] += excess * others[h] as f32;
        if excess > partners[h].1 {
            partners[h] = (g as u32, excess);
        }
    }

    relation.blocks.push(blocks);
    relation.expected_links.push(expected_links);
    relation.partners.push(partners);
}

impl TopShares<'_> {
    fn masses(&self, rows: &Rows) -> Result<Vec<Masses>> {
        masses(self.session.problem, self.spec, rows, |sums, row, scale| {
            let (groups, shares) = row.split_at(self.places);
            for (&group, &share) in groups
                .iter()
                .zip(shares)
                .take_while(|(_, share)| **share > 0.0)
            {
                sums[group as usize] += f64::from(share * scale);
            }
        })
    }

    /// Each node's largest given shares. Nodes that have none are dealt to the groups in turn.
    fn rows_of_init(&self, init: &Init) -> Rows {
        let shard = self.session.shard();
        Rows::build(shard.len(), 2 * self.places, |index, row| {
            let node = shard.first() + index;
            let mut given = entries_of(&init.shares, node).to_vec();
            given.sort_by(|a, b| b.2.total_cmp(&a.2));

            row[0] = (node % self.spec.groups) as f32;
            row[self.places] = 1.0;
            for (place, (_, group, share)) in given.into_iter().take(self.places).enumerate() {
                row[place] = group as f32;
                row[self.places + place] = share;
            }
            scale_to(&mut row[self.places..], 1.0);
        })
    }

    fn kernel(&self, blocks: &[Blocks], masses: &[Masses]) -> Top {
        let mut relations = Vec::new();
        for (blocks, masses) in blocks.iter().zip(masses) {
            let mut relation = TopRelation::default();
            add_view(&mut relation, blocks.sparse().clone(), &masses.receivers);
            if self.session.shape().directed {
                let transposed = blocks.transposed().sparse().clone();
                add_view(&mut relation, transposed, &masses.senders);
            }
            relations.push(relation);
        }
        Top {
            corrected: self.spec.degree_corrected,
            mixing_cost: self.spec.mixing_cost as f32,
            relations,
        }
    }

    /// Σ u_p v_q over one relation's ordered pairs.
    fn whole_exposure(&self, relation: usize, masses: &Masses) -> f64 {
        let replicates = self.session.shape().relations[relation].replicates as f64;
        let senders: f64 = masses.senders.iter().sum();
        let receivers: f64 = masses.receivers.iter().sum();
        replicates * (senders * receivers)
    }

    /// Σ u_p v_q π_p' B π_q over one relation's pairs, and those of the prior.
    fn expected_links(&self, relation: usize, blocks: &SparseBlocks, masses: &Masses) -> f64 {
        let shape = self.session.shape();
        let replicates = shape.relations[relation].replicates as f64;
        let empty = empty_pairs(&shape.relations[relation], self.spec.groups);
        let mut links = f64::from(blocks.background) * self.whole_exposure(relation, masses);
        for (g, h, excess) in blocks.cells() {
            links += f64::from(excess) * (replicates * masses.exposure(g, h) + empty);
        }
        links / shape.ways()
    }

    /// The M step for B: the links of the background and of each cell, over their exposure at the
    /// new shares.
    fn update_blocks(
        &self,
        relation: usize,
        blocks: &SparseBlocks,
        links: &[f64],
        masses: &Masses,
    ) -> SparseBlocks {
        let shape = self.session.shape();
        let replicates = shape.relations[relation].replicates as f64;
        let mean = shape.relations[relation].typical_rate();
        let empty = empty_pairs(&shape.relations[relation], self.spec.groups);
        let links_of = |g: usize, h: usize| {
            let earlier = blocks.row(g).take_while(|cell| cell.0 < h).count();
            links[1 + blocks.starts[g] as usize + earlier]
        };

        let excess = |(g, h, _): (usize, usize, f32)| {
            let links = match shape.directed {
                true => links_of(g, h),
                false => links_of(g, h).midpoint(links_of(h, g)),
            };
            let exposure = (replicates * masses.exposure(g, h) + empty).max(TINY);
            (links / exposure).max(TINY * mean) as f32
        };
        let background = links[0] / self.whole_exposure(relation, masses);
        SparseBlocks {
            background: background.max(LEAST_BACKGROUND * mean) as f32,
            excess: blocks.cells().map(excess).collect(),
            ..blocks.clone()
        }
    }
}

impl EmAlgorithm for TopShares<'_> {
    fn begin(&self, start: Start) -> Result<Parameters> {
        let rows = match start {
            Start::Given(init) => self.rows_of_init(&init),
            Start::Labels(labels) => rows_of_labels(&labels, self.places),
            Start::Shares(shares) => {
                rows_of_labels(&Memberships::Dense(shares).labels(), self.places)
            }
        };

        let labels: Vec<u32> = rows.iter().map(|row| row[0] as u32).collect();
        let mut blocks = Vec::new();
        for (relation, masses) in self.masses(&rows)?.iter().enumerate() {
            let chosen = first_blocks(self.session.problem, relation, &labels, masses)?;
            blocks.push(Blocks::Sparse(chosen));
        }
        Ok(Parameters::new(Arc::new(rows), blocks))
    }

    fn step(&self, parameters: &Parameters) -> Result<(f64, Parameters)> {
        self.step_over(parameters.clone())
    }

    fn step_over(&self, parameters: Parameters) -> Result<(f64, Parameters)> {
        let before = self.masses(&parameters.rows)?;
        let kernel = self.kernel(&parameters.blocks, &before);
        let (rows, sums) =
            self.session
                .pass_over_places(&kernel, self.spec.groups, parameters.rows)?;
        let after = self.masses(&rows)?;

        let mut objective = sums[0] + constant(self.session.problem, self.spec)?;
        let mut next = Vec::new();
        for (relation, blocks) in parameters.blocks.iter().map(Blocks::sparse).enumerate() {
            objective -= self.expected_links(relation, blocks, &before[relation]);

            let links = &sums[kernel.offset(relation)..];
            let updated = self.update_blocks(relation, blocks, links, &after[relation]);
            next.push(Blocks::Sparse(updated));
        }
        Ok((objective, Parameters::new(Arc::new(rows), next)))
    }

    fn estimate(&self, parameters: &Parameters) -> Result<Estimate> {
        let blocks = scale::reported(self.session.shape(), self.spec, &parameters.blocks);
        Ok(Estimate::new(parameters.memberships(), blocks))
    }

    fn working_blocks(&self, blocks: Vec<Blocks>) -> Vec<Blocks> {
        scale::rates(self.session.shape(), self.spec, &blocks)
    }

    /// Two iterates may hold different groups for a node, so there is no line through them.
    fn stepping(&self) -> Stepping {
        match is_large(self.session.problem) {
            true => Stepping::BRISK,
            false => Stepping::PLAIN,
        }
    }
}
