//! Sums of blocks' results. They are kept in fixed point, so that the order of adding does not matter.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use mmsb_graph::packed;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::rows::all_finite;
use crate::{Block, Input, Isa, Kernel, Plan, Rows};

const SUM_UNIT: f64 = (1_u64 << 40) as f64;
/// Leaves room to add 2^30 blocks.
const SUM_LIMIT: f64 = (1_u128 << 96) as f64;
const COUNT_UNIT: f64 = (1_u64 << 32) as f64;

/// Why a result was not added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum BadPartial {
    #[error("a block's result has the wrong shape")]
    Shape,
    #[error("a block's result is not finite")]
    NotFinite,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Counts(#[serde(with = "packed")] Vec<i64>);

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Owned(#[serde(with = "packed")] Vec<f32>);

/// The results of one or more blocks of a pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Partial {
    sums: Vec<i128>,
    /// The tiles' parts of the nodes' group counts, by first node.
    counts: BTreeMap<u32, Counts>,
    /// The bands' finished rows, padded, by first node.
    rows: BTreeMap<u32, Owned>,
    not_finite: bool,
}

impl Partial {
    /// # Panics
    /// If the processor lacks `isa`, or the kernel does not suit the block or the rows.
    pub fn compute(block: &Block, kernel: &Kernel, rows: &Rows, isa: Isa) -> Self {
        let mut owned = vec![0.0; owned_len(block, rows)];
        let mut partial = Self::compute_into(block, kernel, rows, isa, &mut owned);
        if let Block::Band(band) = block {
            partial.rows.insert(band.nodes.start, Owned(owned));
        }
        partial
    }

    fn compute_into(
        block: &Block,
        kernel: &Kernel,
        rows: &Rows,
        isa: Isa,
        owned: &mut [f32],
    ) -> Self {
        let mut partial = Self::default();
        let sums = match block {
            Block::Band(band) => kernel.run_band(band, rows, isa, owned),
            Block::Tile(tile) => {
                let result = kernel.run_tile(tile, rows, isa);
                for (first, counts) in [
                    (tile.sources.start, result.sources),
                    (tile.targets.start, result.targets),
                ] {
                    let fixed = fix_counts(&counts);
                    partial.not_finite |= fixed.is_none();
                    partial.add_counts(
                        first,
                        Counts(fixed.unwrap_or_else(|| vec![0; counts.len()])),
                    );
                }
                result.sums
            }
        };
        partial.not_finite |=
            !all_finite(owned) || !sums.iter().all(|sum| sum.abs() * SUM_UNIT < SUM_LIMIT);
        partial.sums = sums.into_iter().map(fix).collect();
        partial
    }

    /// Adds other blocks of the same pass.
    pub fn merge(&mut self, other: Self) {
        self.sums.resize(self.sums.len().max(other.sums.len()), 0);
        self.sums
            .iter_mut()
            .zip(other.sums)
            .for_each(|(sum, term)| *sum = sum.wrapping_add(term));
        other
            .counts
            .into_iter()
            .for_each(|(first, counts)| self.add_counts(first, counts));
        self.rows.extend(other.rows);
        self.not_finite |= other.not_finite;
    }

    fn add_counts(&mut self, first: u32, counts: Counts) {
        match self.counts.get_mut(&first) {
            Some(held) => add_fixed(&mut held.0, &counts.0),
            None => drop(self.counts.insert(first, counts)),
        }
    }
}

fn add_fixed(totals: &mut [i64], terms: &[i64]) {
    totals
        .iter_mut()
        .zip(terms)
        .for_each(|(total, &term)| *total = total.wrapping_add(term));
}

/// `None` if any count is not finite.
fn fix_counts(counts: &[f64]) -> Option<Vec<i64>> {
    // Adding this to a smaller number leaves the nearest integer in the low bits. Unlike a cast, it is vector code.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let all_below = |limit: f64| {
        counts
            .iter()
            .fold(true, |all, count| all & (count.abs() < limit))
    };
    if all_below(ROUNDER / 3.0 / COUNT_UNIT) {
        let round = |count: &f64| {
            (count * COUNT_UNIT + ROUNDER).to_bits() as i64 - ROUNDER.to_bits() as i64
        };
        return Some(counts.iter().map(round).collect());
    }
    all_below(f64::INFINITY).then(|| {
        counts
            .iter()
            .map(|count| (count * COUNT_UNIT).round_ties_even() as i64)
            .collect()
    })
}

fn fix(sum: f64) -> i128 {
    let scaled = sum * SUM_UNIT + 0.5_f64.copysign(sum);
    // The processor converts to 64 bits directly, and nearly every sum fits.
    if scaled.abs() < 9e18 {
        i128::from(scaled as i64)
    } else {
        scaled as i128
    }
}

fn owned_len(block: &Block, rows: &Rows) -> usize {
    if let Block::Band(band) = block {
        band.nodes.len() * rows.stride()
    } else {
        0
    }
}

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
        let Self {
            sums,
            counts,
            mut rows,
        } = Self::new(plan, input);
        let mut rest = rows.padded_mut();
        let mut jobs = Vec::with_capacity(plan.blocks().len());
        for block in plan.blocks() {
            jobs.push((
                block,
                rest.split_off_mut(..owned_len(block, &input.rows))
                    .ok_or(BadPartial::Shape)?,
            ));
        }
        let shared = Mutex::new(Self {
            sums,
            counts,
            rows: Rows::zeros(0, input.rows.width()),
        });
        jobs.into_par_iter()
            .with_max_len(1)
            .try_for_each(|(block, owned)| {
                let partial = Partial::compute_into(block, &input.kernel, &input.rows, isa, owned);
                shared
                    .lock()
                    .unwrap_or_else(PoisonError::into_inner)
                    .absorb(partial)
            })?;
        Ok(Self {
            rows,
            ..shared.into_inner().unwrap_or_else(PoisonError::into_inner)
        })
    }

    /// Adds the result of the listed blocks, whole or not at all. The caller lists each block once in a pass.
    ///
    /// # Errors
    /// If the result is not that of such blocks, or is not finite.
    pub fn add(
        &mut self,
        plan: &Plan,
        blocks: &[usize],
        partial: Partial,
    ) -> Result<(), BadPartial> {
        let (mut counts, mut rows) = (BTreeMap::new(), BTreeMap::new());
        for &index in blocks {
            match plan.blocks().get(index).ok_or(BadPartial::Shape)? {
                Block::Band(band) => {
                    drop(rows.insert(band.nodes.start, band.nodes.len() * self.rows.stride()))
                }
                Block::Tile(tile) => {
                    counts.extend(
                        [&tile.sources, &tile.targets]
                            .map(|span| (span.start, span.len() * self.rows.width())),
                    );
                }
            }
        }
        let fits = partial.sums.len() == self.sums.len()
            && partial
                .counts
                .iter()
                .map(|(&first, counts)| (first, counts.0.len()))
                .eq(counts)
            && partial
                .rows
                .iter()
                .map(|(&first, rows)| (first, rows.0.len()))
                .eq(rows);
        if !fits {
            return Err(BadPartial::Shape);
        }
        if !partial.rows.values().all(|rows| all_finite(&rows.0)) {
            return Err(BadPartial::NotFinite);
        }
        self.absorb(partial)
    }

    fn absorb(&mut self, partial: Partial) -> Result<(), BadPartial> {
        if partial.not_finite {
            return Err(BadPartial::NotFinite);
        }
        let (width, stride) = (self.rows.width(), self.rows.stride());
        self.sums
            .iter_mut()
            .zip(partial.sums)
            .for_each(|(sum, term)| *sum = sum.wrapping_add(term));
        for (first, counts) in partial.counts {
            add_fixed(&mut self.counts[first as usize * width..], &counts.0);
        }
        for (first, rows) in partial.rows {
            self.rows.padded_mut()[first as usize * stride..][..rows.0.len()]
                .copy_from_slice(&rows.0);
        }
        Ok(())
    }

    /// The nodes' rows and the sums, each as its [`Kernel`] describes.
    pub fn finish(self) -> (Rows, Vec<f64>) {
        let Self {
            sums,
            counts,
            mut rows,
        } = self;
        if !counts.is_empty() {
            rows.update(|node, row| {
                let fixed = &counts[node * row.len()..];
                row.iter_mut()
                    .zip(fixed)
                    .for_each(|(count, &fixed)| *count = (fixed as f64 / COUNT_UNIT) as f32);
            });
        }
        let unfix = |sum: i128| {
            i64::try_from(sum).map_or_else(|_| sum as f64, |small| small as f64) / SUM_UNIT
        };
        (rows, sums.into_iter().map(unfix).collect())
    }
}
