//! The closed-form pair update: φ_gh = a_pg F_gh a_qh / Z_pq with Z_pq = a_p' F a_q, where F_gh = f(y | g, h).
//!
//! For pairs of one value, with u_p = F' a_p, all statistics follow from s_p = Σ_q a_q / Z_pq and t_q = Σ_p u_p / Z_pq.

use std::f64::consts::LN_2;
use std::ops::Range;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::lanes::{TileWork, transpose};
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
const BATCH_STRIPS: usize = 4;
const BATCH_LINES: usize = 64;
/// Sources whose roles are summed in `f32`.
const SOURCES_BETWEEN_DRAINS: usize = 256;
/// What an `f32` adds to its exponent to store it.
const EXPONENT_BIAS: f64 = 127.0;

/// The statistics of all pairs that have one value.
struct SameValueSums {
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
pub(super) fn run<W: Width>(simd: W, work: &TileWork<'_>, out: &mut TileSums) {
    let layer = work.layer;
    let words = work.tile.zeros(layer);
    if words.iter().any(|&word| word != 0) {
        let mut sums = SameValueSums::new(simd.narrow(), work, 0.0);
        let pairs: u32 = words.iter().map(|word| word.count_ones()).sum();
        let logs = zeros(simd, work, &words, &mut sums);

        out.sums[0] += logs + sums.offset * f64::from(pairs);
        sums.finish(simd.narrow(), work, out);
    }

    if !layer.values.is_empty() {
        joint_valued::run(simd, work, out);
    } else if !layer.listed.is_empty() {
        let mut sums = SameValueSums::new(simd.narrow(), work, 1.0);
        let logs = links(simd.narrow(), work, &mut sums);

        out.sums[0] += logs + sums.offset * layer.listed.len() as f64;
        sums.finish(simd.narrow(), work, out);
    }
}

/// Three thin products and a reciprocal for each chunk of sources and strip of targets. Returns Σ ln Z.
#[inline(always)]
fn zeros<W: Width>(simd: W, work: &TileWork<'_>, words: &[u64], sums: &mut SameValueSums) -> f64 {
    let tile = work.tile;
    let groups = work.rows.width();
    let sources = tile.sources.len();
    let strips = tile.strips();
    let batch = (BATCH_LINES / groups).clamp(1, BATCH_STRIPS);

    let receivers = target_lines(work);
    let mut received = lines(strips * groups);
    let mut inverses = lines(batch.min(strips) * CHUNK);
    let mut weighted = lines(groups);
    let mut sent = LaneSums::new(simd, groups, CHUNK);
    let mut bound = 0.0;

    for top in (0..sources).step_by(CHUNK) {
        let height = CHUNK.min(sources - top);
        let chunk = top as u32..(top + height) as u32;
        transpose(&sums.weighted, chunk, &mut weighted);
        let by_source = Columns::of_lines(&weighted, height);
        let by_group = Columns::of_rows(&sums.weighted, top);

        let mut logs = LogSum::new(simd);
        for first in (0..strips).step_by(batch) {
            let mut factors = [Factors::default(); BATCH_STRIPS];
            let mut count = 0;

            let batch_strips = (first..strips).take(batch);
            for (strip, inverses) in batch_strips.zip(inverses.chunks_exact_mut(height)) {
                let masks = &words[strip * sources + top..][..height];
                if masks.iter().all(|&mask| mask == 0) {
                    continue;
                }

                let receivers = &receivers[strip * groups..][..groups];
                let received = &mut received[strip * groups..][..groups];
                invert(simd, by_source, receivers, masks, &mut logs, inverses);
                add_received(simd, by_group, inverses, received);

                factors[count] = Factors {
                    left: receivers,
                    right: inverses,
                    lanes: STRIP.min(tile.targets.len() - strip * STRIP),
                };
                count += 1;
            }
            sent.add_products(simd, &factors[..count]);
        }

        bound += logs.sum();
        sent.drain_transposed(simd, height, &mut sums.from_targets, top);
    }

    for target in 0..tile.targets.len() {
        let lines = &received[target / STRIP * groups..];
        for (sum, line) in sums.from_sources.row_mut(target).iter_mut().zip(lines) {
            *sum = line.0[target % STRIP];
        }
    }
    bound
}

/// The targets' a_q: for each strip, a line for each group.
#[inline(always)]
fn target_lines(work: &TileWork<'_>) -> Vec<Line> {
    let targets = &work.tile.targets;
    let groups = work.rows.width();

    let mut all = lines(work.tile.strips() * groups);
    let firsts = targets.clone().step_by(STRIP);
    for (strip, first) in all.chunks_exact_mut(groups).zip(firsts) {
        transpose(work.rows, first..targets.end, strip);
    }
    all
}

/// Writes each pair's 1/Z, or 0 where its mask is clear, and adds ln Z to `logs` for the rest. Two Z share a division.
#[inline(never)]
fn invert<W: Width>(
    simd: W,
    weighted: Columns<'_>,
    receivers: &[Line],
    masks: &[u64],
    logs: &mut LogSum<W>,
    out: &mut [Line],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            let one = simd.splat(1.0);
            let zero = simd.splat(0.0);
            let masks = &masks[..out.len()];

            let mut running = *logs;
            for start in spans::<W>() {
                weighted.times(
                    simd,
                    receivers,
                    start,
                    #[inline(always)]
                    |p, [mut a, mut b]: Span<W>| {
                        // 1/a is b/(ab), and 1/b is a/(ab).
                        let mut over_a = b;
                        let mut over_b = a;
                        if masks[p] != u64::MAX {
                            let low = masks[p] >> start;
                            let high = masks[p] >> (start + W::LEN);
                            a = simd.select(low, a, one);
                            b = simd.select(high, b, one);
                            over_a = simd.select(low, b, zero);
                            over_b = simd.select(high, a, zero);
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
struct LogSum<W: Width> {
    mantissas: Lanes<W>,
    /// Integers, in the bits.
    exponents: Lanes<W>,
    count: usize,
}

impl<W: Width> LogSum<W> {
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
        let biased: u32 = exponents.into_iter().map(f32::to_bits).sum();

        let powers = f64::from(biased) - EXPONENT_BIAS * self.count as f64;
        powers * LN_2 + f64::from(self.mantissas.ln().reduce_sum())
    }
}

/// The links of a binary layer, at O(K) each. Returns Σ ln Z.
#[inline(always)]
fn links<S: Simd>(simd: S, work: &TileWork<'_>, sums: &mut SameValueSums) -> f64 {
    let tile = work.tile;
    let stride = work.rows.stride();

    // The logarithms are taken a vector at a time.
    let mut bound = 0.0;
    for pairs in work.layer.listed.chunks(8) {
        let mut totals = [1.0; 8];
        for (&[p, q], total) in pairs.iter().zip(&mut totals) {
            let source = (p - tile.sources.start) as usize;
            let target = (q - tile.targets.start) as usize;
            let u = &sums.weighted.padded()[source * stride..][..stride];
            let a = &work.rows.padded()[q as usize * stride..][..stride];

            let mut z = f32x8::splat(simd, 0.0);
            for at in (0..stride).step_by(8) {
                z = f32x8::load(simd, &u[at..]).mul_add(f32x8::load(simd, &a[at..]), z);
            }
            *total = z.reduce_sum();

            let inverse = 1.0 / *total;
            let s = &mut sums.from_targets.padded_mut()[source * stride..][..stride];
            let t = &mut sums.from_sources.padded_mut()[target * stride..][..stride];
            for at in (0..stride).step_by(8) {
                (f32x8::load(simd, &a[at..]) * inverse).add_to(simd, &mut s[at..]);
                (f32x8::load(simd, &u[at..]) * inverse).add_to(simd, &mut t[at..]);
            }
        }
        bound += f64::from(ln(f32x8::load(simd, &totals)).reduce_sum());
    }
    bound
}

impl SameValueSums {
    #[inline(always)]
    fn new<S: Simd>(simd: S, work: &TileWork<'_>, value: f32) -> Self {
        let tile = work.tile;
        let groups = work.rows.width();
        let stride = work.rows.stride();
        let sources = tile.sources.len();

        let (mut cells, offset) = work.likelihood.at(value);
        cells.resize(cells.len().next_multiple_of(8), 0.0);
        for cells in cells.chunks_exact_mut(8) {
            exp(f32x8::load(simd, cells).max(LOWEST_EXPONENT)).store(cells);
        }
        let (factors, transposed) = Rows::square_and_transpose(groups, &cells);

        let mut weighted = Rows::zeros(sources, groups);
        let senders = &work.rows.padded()[tile.sources.start as usize * stride..];
        gemm(
            simd,
            [sources, groups, stride],
            Left::Plain(senders, stride),
            factors.padded(),
            Write::Set(weighted.padded_mut()),
        );

        Self {
            value,
            factors,
            transposed,
            offset,
            weighted,
            from_targets: Rows::zeros(sources, groups),
            from_sources: Rows::zeros(tile.targets.len(), groups),
        }
    }

    /// A source counts a_p ⊙ F s_p, a target a_q ⊙ t_q, and the roles sum to F ⊙ Σ_p a_p s_p'.
    #[inline(always)]
    fn finish<S: Simd>(mut self, simd: S, work: &TileWork<'_>, out: &mut TileSums) {
        let tile = work.tile;
        let rows = work.rows;

        // F s_p takes the place of u_p, which is no longer needed.
        gemm(
            simd,
            [tile.sources.len(), rows.width(), rows.stride()],
            Left::Plain(self.from_targets.padded(), rows.stride()),
            self.transposed.padded(),
            Write::Set(self.weighted.padded_mut()),
        );
        add_counts(rows, &tile.sources, &self.weighted, &mut out.sources);
        add_counts(rows, &tile.targets, &self.from_sources, &mut out.targets);

        let weights = [1.0, work.likelihood.shift(self.value)];
        out.add_roles(work.layer.relation, weights, &self.into_roles(simd, work));
    }

    /// F ⊙ Σ_p a_p s_p'.
    #[inline(always)]
    fn into_roles<S: Simd>(self, simd: S, work: &TileWork<'_>) -> Vec<f64> {
        let groups = work.rows.width();
        let stride = work.rows.stride();
        let sources = work.tile.sources.len();
        let senders = &work.rows.padded()[work.tile.sources.start as usize * stride..];

        // Any K × K matrix will do to hold the sums of a run of sources.
        let mut partial = self.transposed;
        let mut roles = vec![0.0; groups * groups];
        for top in (0..sources).step_by(SOURCES_BETWEEN_DRAINS) {
            let height = SOURCES_BETWEEN_DRAINS.min(sources - top);
            gemm(
                simd,
                [groups, height, stride],
                Left::Transposed(&senders[top * stride..], stride),
                &self.from_targets.padded()[top * stride..],
                Write::Set(partial.padded_mut()),
            );

            let cells = partial.iter().flatten().zip(self.factors.iter().flatten());
            for (role, (&sum, &factor)) in roles.iter_mut().zip(cells) {
                *role += f64::from(sum * factor);
            }
        }
        roles
    }
}

/// Adds each node's shares, times its row of `factors`, to its `counts`.
#[inline(always)]
fn add_counts(rows: &Rows, nodes: &Range<u32>, factors: &Rows, counts: &mut [f64]) {
    let each_node = nodes.clone().zip(factors.iter());
    for ((node, factors), counts) in each_node.zip(counts.chunks_exact_mut(rows.width())) {
        let shares = rows.row(node as usize);
        for ((count, &share), &factor) in counts.iter_mut().zip(shares).zip(factors) {
            *count += f64::from(share * factor);
        }
    }
}
