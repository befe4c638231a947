//! The sum of all blocks' results, in fixed point, so that the order of adding does not matter.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use crate::fixed;
use crate::isa::Isa;
use crate::kernels::Input;
use crate::partial::{BadPartial, Partial, written_len};
use crate::plan::{Block, Plan};
use crate::rows::Rows;

/// The result of a whole pass: a row for each node, and the kernel's sums.
#[derive(Debug)]
pub struct Totals {
    sums: Vec<i128>,
    counts: Vec<i64>,
    rows: Rows,
}

impl Totals {
    pub fn new(plan: &Plan, input: &Input) -> Self {
        let width = input.rows.width();
        let tiled = matches!(plan.blocks().first(), Some(Block::Tile(_)));
        Self {
            sums: vec![0; input.kernel.sums(width)],
            counts: vec![0; if tiled { plan.nodes() * width } else { 0 }],
            rows: Rows::zeros(plan.nodes(), width),
        }
    }

    /// Runs every block on the current thread pool.
    ///
    /// # Errors
    /// If a result is not finite.
    pub fn compute(plan: &Plan, input: &Input, isa: Isa) -> Result<Self, BadPartial> {
        // Bands write straight into their own rows, outside the lock.
        let mut totals = Self::new(plan, input);
        let mut rows = std::mem::replace(&mut totals.rows, Rows::zeros(0, input.rows.width()));
        let mut rest = rows.padded_mut();
        let mut jobs = Vec::with_capacity(plan.blocks().len());
        for block in plan.blocks() {
            let out = rest.split_off_mut(..written_len(block, &input.rows));
            jobs.push((block, out.ok_or(BadPartial::Shape)?));
        }

        let shared = Mutex::new(totals);
        let run = |(block, out): (&Block, &mut [f32])| {
            let partial = Partial::compute_into(block, &input.kernel, &input.rows, isa, out);
            let mut totals = shared.lock().unwrap_or_else(PoisonError::into_inner);
            totals.absorb(partial)
        };
        jobs.into_par_iter().with_max_len(1).try_for_each(run)?;

        let totals = shared.into_inner().unwrap_or_else(PoisonError::into_inner);
        Ok(Self { rows, ..totals })
    }

    /// Adds the result of the listed tiles, whole or not at all. The caller lists each block once
    /// in a pass.
    ///
    /// # Errors
    /// If the result is not that of such blocks, or is not finite.
    pub fn add(
        &mut self,
        plan: &Plan,
        blocks: &[usize],
        partial: Partial,
    ) -> Result<(), BadPartial> {
        let mut count_lens = BTreeMap::new();
        for &index in blocks {
            let tile = plan.tile(index).ok_or(BadPartial::Shape)?;
            for nodes in [&tile.sources, &tile.targets] {
                count_lens.insert(nodes.start, nodes.len() * self.rows.width());
            }
        }

        let counts = partial.counts.iter();
        let fits = partial.sums.len() == self.sums.len()
            && counts.map(|(&at, part)| (at, part.0.len())).eq(count_lens);
        if !fits {
            return Err(BadPartial::Shape);
        }
        self.absorb(partial)
    }

    fn absorb(&mut self, partial: Partial) -> Result<(), BadPartial> {
        if partial.not_finite {
            return Err(BadPartial::NotFinite);
        }

        fixed::add_sums(&mut self.sums, &partial.sums);
        for (first, counts) in partial.counts {
            let start = first as usize * self.rows.width();
            fixed::add_counts(&mut self.counts[start..], &counts.0);
        }
        Ok(())
    }

    /// The nodes' rows and the sums, each as its [`Kernel`](crate::Kernel) describes.
    pub fn finish(self) -> (Rows, Vec<f64>) {
        let (rows, sums) = self.into_fixed();
        (rows, sums.into_iter().map(fixed::to_sum).collect())
    }

    /// The same, with the sums still in [`fixed`] point, so that a team can add its members'.
    pub fn into_fixed(mut self) -> (Rows, Vec<i128>) {
        if !self.counts.is_empty() {
            self.rows.update(|node, row| {
                let counts = &self.counts[node * row.len()..];
                for (cell, &count) in row.iter_mut().zip(counts) {
                    *cell = fixed::to_count(count);
                }
            });
        }
        (self.rows, self.sums)
    }
}
