//! The closed-form pair update: φ_gh = a_pg F_gh a_qh / Z_pq with Z_pq = a_p' F a_q, where F_gh = f(y | g, h).
//!
//! For pairs of one value, with u_p = F' a_p, all statistics follow from s_p = Σ_q a_q / Z_pq and t_q = Σ_p u_p / Z_pq.

use std::f64::consts::LN_2;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::lanes::{Work, transpose};
use super::{TileSums, joint_valued};
use crate::Rows;
use crate::simd::{
    Columns, Factors, LaneSums, Lanes, Left, Line, Span, Vector, Width, Write, exp, gemm, lines,
    ln, spans,
};
use crate::tile::STRIP;

/// F is kept above this share of its largest cell, so that a product of two Z is a normal number.
const LOWEST_EXPONENT: f32 = -41.0;
/// Sources taken against a strip at once: their Z stay in the first-level cache.
const CHUNK: usize = 60;
/// The most strips whose s_p are summed at once, and the most lines that their targets may fill in that cache.
const BATCH: (usize, usize) = (4, 64);
/// Sources whose roles are summed in `f32`.
const RUN: usize = 256;

/// The statistics of all pairs that have one value.
struct Shared {
    value: f32,
    /// F over its largest cell, whose logarithm is `offset`; and its transpose.
    factors: Rows,
    transposed: Rows,
    offset: f64,
    /// u_p, s_p and t_q.
    weighted: Rows,
    from_targets: Rows,
    from_sources: Rows,
}

#[inline(always)]
pub(super) fn run<W: Width>(simd: W, work: &Work<'_>, out: &mut TileSums) {
    let words = work.tile.zeros(work.layer);
    if words.iter().any(|&word| word != 0) {
        let mut shared = Shared::new(simd.narrow(), work, 0.0);
        let pairs: u32 = words.iter().map(|word| word.count_ones()).sum();
        out.sums[0] += zeros(simd, work, &words, &mut shared) + shared.offset * f64::from(pairs);
        shared.finish(simd.narrow(), work, out);
    }
    if !work.layer.values.is_empty() {
        joint_valued::run(simd, work, out);
    } else if !work.layer.listed.is_empty() {
        let mut shared = Shared::new(simd.narrow(), work, 1.0);
        out.sums[0] += links(simd.narrow(), work, &mut shared)
            + shared.offset * work.layer.listed.len() as f64;
        shared.finish(simd.narrow(), work, out);
    }
}

/// Three thin products and a reciprocal for each chunk of sources and strip of targets. Returns Σ ln Z.
#[inline(always)]
fn zeros<W: Width>(simd: W, work: &Work<'_>, words: &[u64], shared: &mut Shared) -> f64 {
    let (tile, groups) = (work.tile, work.rows.width());
    let (sources, strips) = (tile.sources.len(), tile.strips());
    let (mut receivers, mut received) = (lines(strips * groups), lines(strips * groups));
    for (receivers, first) in receivers
        .chunks_exact_mut(groups)
        .zip(tile.targets.clone().step_by(STRIP))
    {
        transpose(work.rows, first..tile.targets.end, receivers);
    }
    let batch = (BATCH.1 / groups).clamp(1, BATCH.0);
    let (mut inverses, mut weighted, mut bound) =
        (lines(batch.min(strips) * CHUNK), lines(groups), 0.0);
    let mut sent = LaneSums::new(simd, groups, CHUNK);
    for top in (0..sources).step_by(CHUNK) {
        let height = CHUNK.min(sources - top);
        transpose(
            &shared.weighted,
            top as u32..(top + height) as u32,
            &mut weighted,
        );
        let (by_source, by_group) = (
            Columns::of_lines(&weighted, height),
            Columns::of_rows(&shared.weighted, top),
        );
        let mut logs = Logs::new(simd);
        for first in (0..strips).step_by(batch) {
            let (mut factors, mut count) = ([Factors::default(); BATCH.0], 0);
            for (strip, inverses) in (first..strips)
                .take(batch)
                .zip(inverses.chunks_exact_mut(height))
            {
                let (masks, receivers) = (
                    &words[strip * sources + top..][..height],
                    &receivers[strip * groups..][..groups],
                );
                if masks.iter().any(|&mask| mask != 0) {
                    invert(simd, by_source, receivers, masks, &mut logs, inverses);
                    add_received(
                        simd,
                        by_group,
                        inverses,
                        &mut received[strip * groups..][..groups],
                    );
                    let lanes = STRIP.min(tile.targets.len() - strip * STRIP);
                    (factors[count], count) = (
                        Factors {
                            left: receivers,
                            right: inverses,
                            lanes,
                        },
                        count + 1,
                    );
                }
            }
            sent.add_products(simd, &factors[..count]);
        }
        bound += logs.sum();
        sent.drain_transposed(simd, height, &mut shared.from_targets, top);
    }
    for target in 0..tile.targets.len() {
        let (row, lines) = (
            shared.from_sources.row_mut(target),
            &received[target / STRIP * groups..],
        );
        row.iter_mut()
            .zip(lines)
            .for_each(|(sum, line)| *sum = line.0[target % STRIP]);
    }
    bound
}

/// Writes each pair's 1/Z, or 0 where its mask is clear, and adds ln Z to `logs` for the rest. Two Z share a division.
#[inline(never)]
fn invert<W: Width>(
    simd: W,
    weighted: Columns<'_>,
    receivers: &[Line],
    masks: &[u64],
    logs: &mut Logs<W>,
    out: &mut [Line],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let (one, zero, mut running) = (simd.splat(1.0), simd.splat(0.0), *logs);
            let masks = &masks[..out.len()];
            for start in spans::<W>() {
                weighted.times(
                    simd,
                    receivers,
                    start,
                    #[inline(always)]
                    |p, [mut a, mut b]: Span<W>| {
                        let (mut over_a, mut over_b) = (b, a);
                        if masks[p] != u64::MAX {
                            let (low, high) = (masks[p] >> start, masks[p] >> (start + W::LEN));
                            (a, b) = (simd.select(low, a, one), simd.select(high, b, one));
                            (over_a, over_b) =
                                (simd.select(low, b, zero), simd.select(high, a, zero));
                        }
                        let product = a * b;
                        let inverse = one / product;
                        out[p].set(start, [inverse * over_a, inverse * over_b]);
                        running.add(product);
                    },
                );
            }
            *logs = running;
        },
    );
}

/// Adds Σ_p u_p / Z_pq to each t_q of a strip.
#[inline(never)]
fn add_received<W: Width>(
    simd: W,
    weighted: Columns<'_>,
    inverses: &[Line],
    received: &mut [Line],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            for start in spans::<W>() {
                weighted.times(
                    simd,
                    inverses,
                    start,
                    #[inline(always)]
                    |g, [low, high]: Span<W>| {
                        let held = received[g].span(simd, start);
                        received[g].set(start, [held[0] + low, held[1] + high]);
                    },
                );
            }
        },
    );
}

/// A sum of logarithms. Exponents are added as integers and mantissas multiplied, so that it takes only one.
#[derive(Clone, Copy)]
struct Logs<W: Width> {
    mantissas: Lanes<W>,
    /// Integers, in the bits.
    exponents: Lanes<W>,
    count: usize,
}

impl<W: Width> Logs<W> {
    #[inline(always)]
    fn new(simd: W) -> Self {
        Self {
            mantissas: simd.splat(1.0),
            exponents: simd.splat(0.0),
            count: 0,
        }
    }

    #[inline(always)]
    fn add(&mut self, numbers: Lanes<W>) {
        let product = self.mantissas * numbers;
        self.exponents = self.exponents.add_bits(product.exponent_bits());
        self.mantissas = product.mantissa_bits().add_bits(1.0);
        self.count += W::LEN;
    }

    #[inline(always)]
    fn sum(self) -> f64 {
        let mut exponents = [0.0; STRIP];
        self.exponents.store(&mut exponents);
        let powers = f64::from(exponents.into_iter().map(f32::to_bits).sum::<u32>())
            - 127.0 * self.count as f64;
        powers * LN_2 + f64::from(self.mantissas.ln().reduce_sum())
    }
}

/// The links of a binary layer, at O(K) each. Returns Σ ln Z.
#[inline(always)]
fn links<S: Simd>(simd: S, work: &Work<'_>, shared: &mut Shared) -> f64 {
    let (tile, stride) = (work.tile, work.rows.stride());
    let mut bound = 0.0;
    for pairs in work.layer.listed.chunks(8) {
        let mut totals = [1.0; 8];
        for (&[p, q], total) in pairs.iter().zip(&mut totals) {
            let (source, target) = (
                (p - tile.sources.start) as usize,
                (q - tile.targets.start) as usize,
            );
            let u = &shared.weighted.padded()[source * stride..][..stride];
            let a = &work.rows.padded()[q as usize * stride..][..stride];
            let mut z = f32x8::splat(simd, 0.0);
            for at in (0..stride).step_by(8) {
                z = f32x8::load(simd, &u[at..]).mul_add(f32x8::load(simd, &a[at..]), z);
            }
            *total = z.reduce_sum();
            let inverse = 1.0 / *total;
            let s = &mut shared.from_targets.padded_mut()[source * stride..][..stride];
            let t = &mut shared.from_sources.padded_mut()[target * stride..][..stride];
            for at in (0..stride).step_by(8) {
                (f32x8::load(simd, &a[at..]) * inverse).add_to(simd, &mut s[at..]);
                (f32x8::load(simd, &u[at..]) * inverse).add_to(simd, &mut t[at..]);
            }
        }
        bound += f64::from(ln(f32x8::load(simd, &totals)).reduce_sum());
    }
    bound
}

impl Shared {
    #[inline(always)]
    fn new<S: Simd>(simd: S, work: &Work<'_>, value: f32) -> Self {
        let (groups, stride, sources) = (
            work.rows.width(),
            work.rows.stride(),
            work.tile.sources.len(),
        );
        let (mut cells, offset) = work.likelihood.at(value);
        cells.resize(cells.len().next_multiple_of(8), 0.0);
        for cells in cells.chunks_exact_mut(8) {
            exp(f32x8::load(simd, cells).max(LOWEST_EXPONENT)).store(cells);
        }
        let (factors, transposed) = Rows::square_and_transpose(groups, &cells);
        let mut weighted = Rows::zeros(sources, groups);
        let senders = Left::Plain(
            &work.rows.padded()[work.tile.sources.start as usize * stride..],
            stride,
        );
        let u = Write::Set(weighted.padded_mut());
        gemm(
            simd,
            [sources, groups, stride],
            senders,
            factors.padded(),
            u,
        );
        let (from_targets, from_sources) = (
            Rows::zeros(sources, groups),
            Rows::zeros(work.tile.targets.len(), groups),
        );
        Self {
            value,
            factors,
            transposed,
            offset,
            weighted,
            from_targets,
            from_sources,
        }
    }

    /// A source counts a_p ⊙ F s_p, a target a_q ⊙ t_q, and the roles sum to F ⊙ Σ_p a_p s_p'.
    #[inline(always)]
    fn finish<S: Simd>(mut self, simd: S, work: &Work<'_>, out: &mut TileSums) {
        let (tile, rows) = (work.tile, work.rows);
        let (groups, stride, sources) = (rows.width(), rows.stride(), tile.sources.len());
        let (s, pulled) = (
            self.from_targets.padded(),
            Write::Set(self.weighted.padded_mut()),
        );
        let right = self.transposed.padded();
        gemm(
            simd,
            [sources, groups, stride],
            Left::Plain(s, stride),
            right,
            pulled,
        );
        let sides = [
            (&tile.sources, &self.weighted, &mut out.sources),
            (&tile.targets, &self.from_sources, &mut out.targets),
        ];
        for (nodes, pulls, counts) in sides {
            for ((node, pull), counts) in nodes
                .clone()
                .zip(pulls.iter())
                .zip(counts.chunks_exact_mut(groups))
            {
                for ((count, &share), &pull) in
                    counts.iter_mut().zip(rows.row(node as usize)).zip(pull)
                {
                    *count += f64::from(share * pull);
                }
            }
        }
        let mut roles = vec![0.0; groups * groups];
        for top in (0..sources).step_by(RUN) {
            let senders = Left::Transposed(
                &rows.padded()[(tile.sources.start as usize + top) * stride..],
                stride,
            );
            let (height, part) = (
                RUN.min(sources - top),
                Write::Set(self.transposed.padded_mut()),
            );
            gemm(
                simd,
                [groups, height, stride],
                senders,
                &s[top * stride..],
                part,
            );
            let cells = self
                .transposed
                .iter()
                .flatten()
                .zip(self.factors.iter().flatten());
            roles
                .iter_mut()
                .zip(cells)
                .for_each(|(role, (&sum, &factor))| *role += f64::from(sum * factor));
        }
        out.add_roles(
            work.layer.relation,
            [1.0, work.likelihood.shift(self.value)],
            &roles,
        );
    }
}
