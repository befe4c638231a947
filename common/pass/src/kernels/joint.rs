//! The closed-form pair update: φ_gh = a_pg F_gh a_qh / Z_pq with Z_pq = a_p' F a_q, where F_gh = f(y | g, h).
//!
//! For pairs of one value, with u_p = F' a_p, all statistics follow from s_p = Σ_q a_q / Z_pq and t_q = Σ_p u_p / Z_pq.

use std::f64::consts::LN_2;

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use super::lanes::{Line, Work, flat, flat_mut, lines, transpose};
use super::{TileSums, joint_valued};
use crate::Rows;
use crate::simd::{Left, Vector, Write, exp, gemm, ln};
use crate::tile::STRIP;

/// F is kept above this share of its largest cell, so that a product of two Z is a normal number.
const LOWEST_EXPONENT: f32 = -41.0;
/// Sources taken against a strip at once: their Z stay in the first-level cache.
const CHUNK: usize = 64;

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
pub(super) fn run<S: Simd>(simd: S, work: &Work<'_>, out: &mut TileSums) {
    let words = work.tile.zeros(work.layer);
    if words.iter().any(|&word| word != 0) {
        let mut shared = Shared::new(simd, work, 0.0);
        let pairs: u32 = words.iter().map(|word| word.count_ones()).sum();
        out.sums[0] += zeros(simd, work, &words, &mut shared) + shared.offset * f64::from(pairs);
        shared.finish(simd, work, out);
    }
    if !work.layer.values.is_empty() {
        joint_valued::run(simd, work, out);
    } else if !work.layer.listed.is_empty() {
        let mut shared = Shared::new(simd, work, 1.0);
        out.sums[0] += links(simd, work, &mut shared) + shared.offset * work.layer.listed.len() as f64;
        shared.finish(simd, work, out);
    }
}

/// Three thin products and a reciprocal for each chunk of sources and strip of targets. Returns Σ ln Z.
#[inline(always)]
fn zeros<S: Simd>(simd: S, work: &Work<'_>, words: &[u64], shared: &mut Shared) -> f64 {
    let (tile, rows) = (work.tile, work.rows);
    let (groups, stride, strips) = (rows.width(), rows.stride(), tile.strips());
    let (mut receivers, mut received, mut inverses) = (lines(groups), lines(groups), lines(CHUNK));
    let mut bound = 0.0;
    for strip in 0..strips {
        let first = tile.targets.start as usize + strip * STRIP;
        let count = STRIP.min(tile.targets.end as usize - first);
        transpose(rows, first as u32..(first + count) as u32, &mut receivers);
        flat_mut(&mut received).fill(0.0);
        for top in (0..tile.sources.len()).step_by(CHUNK) {
            let height = CHUNK.min(tile.sources.len() - top);
            let masks = words[top * strips + strip..].iter().step_by(strips).take(height);
            if masks.clone().all(|&word| word == 0) {
                continue;
            }
            let weighted = &shared.weighted.padded()[top * stride..];
            let z = Write::Set(flat_mut(&mut inverses), STRIP);
            gemm::<S, S::f32s>(
                simd,
                [height, groups, STRIP],
                Left::Plain(weighted, stride),
                (flat(&receivers), STRIP),
                z,
            );
            bound += invert(simd, &mut inverses, masks);
            let t = Write::Add(flat_mut(&mut received), STRIP);
            let left = Left::Transposed(weighted, stride);
            gemm::<S, S::f32s>(simd, [groups, height, STRIP], left, (flat(&inverses), STRIP), t);
            let (left, right) = (Left::Plain(flat(&inverses), STRIP), (&rows.padded()[first * stride..], stride));
            let s = Write::Add(&mut shared.from_targets.padded_mut()[top * stride..], stride);
            if S::f32s::LEN > 8 && stride % S::f32s::LEN == 0 {
                gemm::<S, S::f32s>(simd, [height, count, stride], left, right, s);
            } else {
                gemm::<S, f32x8<S>>(simd, [height, count, stride], left, right, s);
            }
        }
        for lane in 0..count {
            let row = shared.from_sources.row_mut(strip * STRIP + lane);
            row.iter_mut().zip(&received).for_each(|(sum, line)| *sum = line.0[lane]);
        }
    }
    bound
}

/// Replaces Z by 1/Z, or by 0 where the mask is clear, and returns Σ ln Z over the rest. Two Z share one division.
/// Exponents are added as integers and mantissas multiplied, so that a chunk takes one logarithm.
#[inline(always)]
fn invert<'a, S: Simd>(simd: S, lines: &mut [Line], masks: impl Iterator<Item = &'a u64>) -> f64 {
    let (one, zero, len) = (S::f32s::splat(simd, 1.0), S::f32s::splat(simd, 0.0), S::f32s::LEN);
    let (mut mantissas, mut exponents, mut splits) = (one, S::u32s::splat(simd, 0), 0);
    for (line, &word) in lines.iter_mut().zip(masks) {
        for lane in (0..STRIP).step_by(2 * len) {
            let (mut a, mut b) = (S::f32s::load(simd, &line.0[lane..]), S::f32s::load(simd, &line.0[lane + len..]));
            let (mut over_a, mut over_b) = (b, a);
            if word != u64::MAX {
                let live = [lane, lane + len].map(|lane| word >> lane);
                let live = [S::mask32s::from_bitmask(simd, live[0]), S::mask32s::from_bitmask(simd, live[1])];
                (a, b) = (live[0].select(a, one), live[1].select(b, one));
                (over_a, over_b) = (live[0].select(b, zero), live[1].select(a, zero));
            }
            let product = a * b;
            let inverse = one / product;
            (inverse * over_a).store(&mut line.0[lane..]);
            (inverse * over_b).store(&mut line.0[lane + len..]);
            let bits = (mantissas * product).to_bits();
            exponents += bits >> 23;
            mantissas = S::f32s::from_bits((bits & 0x007f_ffff) | 1.0_f32.to_bits());
            splits += 1;
        }
    }
    let powers = f64::from(exponents.reduce_sum()) - 127.0 * (splits * len) as f64;
    powers * LN_2 + f64::from(ln(mantissas).reduce_sum())
}

/// The links of a binary layer, at O(K) each. Returns Σ ln Z.
#[inline(always)]
fn links<S: Simd>(simd: S, work: &Work<'_>, shared: &mut Shared) -> f64 {
    let (tile, stride) = (work.tile, work.rows.stride());
    let mut bound = 0.0;
    for pairs in work.layer.listed.chunks(8) {
        let mut totals = [1.0; 8];
        for (&[p, q], total) in pairs.iter().zip(&mut totals) {
            let (source, target) = ((p - tile.sources.start) as usize, (q - tile.targets.start) as usize);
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
        let (groups, stride, sources) = (work.rows.width(), work.rows.stride(), work.tile.sources.len());
        let (mut cells, offset) = work.likelihood.at(value);
        cells.resize(cells.len().next_multiple_of(8), 0.0);
        for cells in cells.chunks_exact_mut(8) {
            exp(f32x8::load(simd, cells).max(LOWEST_EXPONENT)).store(cells);
        }
        let (factors, transposed) = Rows::square_and_transpose(groups, &cells);
        let mut weighted = Rows::zeros(sources, groups);
        let senders = Left::Plain(&work.rows.padded()[work.tile.sources.start as usize * stride..], stride);
        let u = Write::Set(weighted.padded_mut(), stride);
        gemm::<S, f32x8<S>>(simd, [sources, groups, stride], senders, (factors.padded(), stride), u);
        let (from_targets, from_sources) = (Rows::zeros(sources, groups), Rows::zeros(work.tile.targets.len(), groups));
        Self { value, factors, transposed, offset, weighted, from_targets, from_sources }
    }

    /// A source counts a_p ⊙ F s_p, a target a_q ⊙ t_q, and the roles sum to F ⊙ Σ_p a_p s_p'.
    #[inline(always)]
    fn finish<S: Simd>(mut self, simd: S, work: &Work<'_>, out: &mut TileSums) {
        let (tile, rows) = (work.tile, work.rows);
        let (groups, stride, sources) = (rows.width(), rows.stride(), tile.sources.len());
        let (s, pulled) = (self.from_targets.padded(), Write::Set(self.weighted.padded_mut(), stride));
        let right = (self.transposed.padded(), stride);
        gemm::<S, f32x8<S>>(simd, [sources, groups, stride], Left::Plain(s, stride), right, pulled);
        let sides =
            [(&tile.sources, &self.weighted, &mut out.sources), (&tile.targets, &self.from_sources, &mut out.targets)];
        for (nodes, pulls, counts) in sides {
            for ((node, pull), counts) in nodes.clone().zip(pulls.iter()).zip(counts.chunks_exact_mut(groups)) {
                for ((count, &share), &pull) in counts.iter_mut().zip(rows.row(node as usize)).zip(pull) {
                    *count += f64::from(share * pull);
                }
            }
        }
        let mut roles = vec![0.0; groups * groups];
        for top in (0..sources).step_by(4 * CHUNK) {
            let senders = Left::Transposed(&rows.padded()[(tile.sources.start as usize + top) * stride..], stride);
            let (height, part) = ((4 * CHUNK).min(sources - top), Write::Set(self.transposed.padded_mut(), stride));
            gemm::<S, f32x8<S>>(simd, [groups, height, stride], senders, (&s[top * stride..], stride), part);
            let cells = self.transposed.iter().flatten().zip(self.factors.iter().flatten());
            roles.iter_mut().zip(cells).for_each(|(role, (&sum, &factor))| *role += f64::from(sum * factor));
        }
        out.add_roles(work.layer.relation, [1.0, work.likelihood.shift(self.value)], &roles);
    }
}
