//! The inner φ loop of Airoldi et al. (2008, figure 5), with one pair in each SIMD lane.
//!
//! φ→ ∝ a_p ⊙ exp(L φ←) and φ← ∝ a_q ⊙ exp(L' φ→) alternate from φ← = a_q, where L_gh = ln f(y | g, h).

use fearless_simd::prelude::*;

use super::lanes::{LaneSums, Line, Work, first_lanes, flat, flat_mut, lines, scatter, transpose, weights};
use super::{AllPairs, TileSums};
use crate::simd::{Left, SMALL_EXPONENT, Vector, Write, exp, exp_small, gemm, ln};
use crate::tile::STRIP;

const MAX_ROUNDS: usize = 50;
/// Exponents stop here, so that their product with [`AllPairs::FLOOR`] stays a normal number.
const LOWEST_EXPONENT: f32 = -45.0;
/// Sums in `f32` move to `f64` after this many strips.
const STRIPS_BETWEEN_DRAINS: usize = 128;

/// L = constant + t · slope for a pair of shifted value t, or the constant alone when all pairs have one value.
struct Potential {
    constant: Vec<f32>,
    slope: Option<Vec<f32>>,
    /// What was taken out of each cell of the constant.
    offset: f64,
    /// Every exponent is near 0, as on the non-links of a sparse network.
    small: bool,
    /// At most the share of a change in one φ that reaches the other. The error left after a round is that much smaller
    /// than the round's change.
    coupling: f32,
}

impl Potential {
    fn at(work: &Work<'_>, value: f32) -> Self {
        let (constant, offset) = work.likelihood.at(value);
        let range = constant.iter().fold(0.0_f32, |range, cell| range.max(-cell));
        Self { small: range <= SMALL_EXPONENT, coupling: range.min(1.0), constant, slope: None, offset }
    }

    fn valued(work: &Work<'_>) -> Self {
        let narrow = |cells: &[f64]| cells.iter().map(|&cell| cell as f32).collect();
        let slope = Some(narrow(&work.likelihood.slope));
        Self { constant: narrow(&work.likelihood.base), slope, offset: 0.0, small: false, coupling: 1.0 }
    }
}

/// A strip of pairs, and the state of their inner loop.
struct Strip {
    tolerance: f32,
    /// a_p and a_q.
    senders: Vec<Line>,
    receivers: Vec<Line>,
    shifted: Line,
    /// φ→ and φ←.
    sending: Vec<Line>,
    receiving: Vec<Line>,
    /// L φ← and L' φ→.
    forward: Vec<Line>,
    backward: Vec<Line>,
    spare: Vec<Line>,
}

#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, work: &Work<'_>, tolerance: f32, out: &mut TileSums) {
    let new = || lines(work.rows.width());
    let mut strip = Strip {
        tolerance,
        senders: new(),
        receivers: new(),
        shifted: Line([0.0; STRIP]),
        sending: new(),
        receiving: new(),
        forward: new(),
        backward: new(),
        spare: new(),
    };
    zeros(simd, work, &mut strip, out);
    listed(simd, work, &mut strip, out);
}

/// The bulk: one source against a strip of targets at a time.
#[inline(always)]
fn zeros<S: Simd>(simd: S, work: &Work<'_>, strip: &mut Strip, out: &mut TileSums) {
    let (tile, groups) = (work.tile, work.rows.width());
    let (words, strips) = (tile.zeros(work.layer), tile.strips());
    let potential = Potential::at(work, 0.0);
    let mut roles = LaneSums::new(simd, groups);
    let (mut opening, mut received) = (lines(groups), lines(groups));
    for column in 0..strips {
        let targets = column * STRIP..tile.targets.len().min((column + 1) * STRIP);
        transpose(work.rows, targets.clone().map(|q| tile.targets.start + q as u32), &mut strip.receivers);
        // The first half-round starts from a_q whatever the source, so its exponentials serve the whole column.
        strip.open(simd, &potential, &mut opening);
        for first in (0..tile.sources.len()).step_by(STRIPS_BETWEEN_DRAINS) {
            let mut any = false;
            for p in first..tile.sources.len().min(first + STRIPS_BETWEEN_DRAINS) {
                let word = words[p * strips + column];
                if word == 0 {
                    continue;
                }
                any = true;
                for (line, &share) in strip.senders.iter_mut().zip(work.rows.row(tile.sources.start as usize + p)) {
                    line.0 = [share; STRIP];
                }
                out.sums[0] += strip.settle(simd, &potential, &opening, word);
                roles.add_products(simd, &strip.sending, &strip.receiving);
                for (g, received) in received.iter_mut().enumerate() {
                    let mut sent = S::f32s::splat(simd, 0.0);
                    for lane in (0..STRIP).step_by(S::f32s::LEN) {
                        sent += S::f32s::load(simd, &strip.sending[g].0[lane..]);
                        S::f32s::load(simd, &strip.receiving[g].0[lane..]).add_to(simd, &mut received.0[lane..]);
                    }
                    out.sources[p * groups + g] += f64::from(sent.reduce_sum());
                }
            }
            if any {
                out.add_roles(work.layer.relation, [1.0, work.likelihood.shift(0.0)], &roles.drain(simd));
                scatter(&received, targets.clone(), &mut out.targets);
                flat_mut(&mut received).fill(0.0);
            }
        }
    }
}

/// Links and other listed pairs, gathered a strip at a time.
#[inline(always)]
fn listed<S: Simd>(simd: S, work: &Work<'_>, strip: &mut Strip, out: &mut TileSums) {
    let (layer, groups) = (work.layer, work.rows.width());
    let valued = !layer.values.is_empty();
    let potential = if valued { Potential::valued(work) } else { Potential::at(work, 1.0) };
    let (mut roles, mut weighted) = (LaneSums::new(simd, groups), LaneSums::new(simd, groups));
    let mut opening = lines(groups);
    for (index, pairs) in layer.listed.chunks(STRIP).enumerate() {
        strip.shifted = work.load(index * STRIP, pairs, &mut strip.senders, &mut strip.receivers);
        strip.open(simd, &potential, &mut opening);
        out.sums[0] += strip.settle(simd, &potential, &opening, first_lanes(pairs.len()));
        work.count(pairs, &strip.sending, &strip.receiving, out);
        roles.add_products(simd, &strip.sending, &strip.receiving);
        if valued {
            for line in &mut strip.sending {
                line.0.iter_mut().zip(strip.shifted.0).for_each(|(share, t)| *share *= t);
            }
            weighted.add_products(simd, &strip.sending, &strip.receiving);
        }
        if (index + 1) % STRIPS_BETWEEN_DRAINS == 0 || (index + 1) * STRIP >= layer.listed.len() {
            let value = if valued { 0.0 } else { work.likelihood.shift(1.0) };
            out.add_roles(layer.relation, [1.0, value], &roles.drain(simd));
            out.add_roles(layer.relation, [0.0, 1.0], &weighted.drain(simd));
        }
    }
}

/// The lanes that iterate together: two vectors, so that one slow pair holds back few others.
#[inline(always)]
fn span<S: Simd>() -> usize {
    2 * S::f32s::LEN
}

impl Strip {
    /// exp(L a_q), up to a factor in each lane.
    #[inline(always)]
    fn open<S: Simd>(&mut self, simd: S, potential: &Potential, opening: &mut [Line]) {
        for start in (0..STRIP).step_by(span::<S>()) {
            exponents(simd, potential, false, start, &self.receivers, &self.shifted, &mut self.spare, opening);
        }
        for lane in (0..STRIP).step_by(S::f32s::LEN) {
            lower(simd, opening, lane);
            for line in opening.iter_mut() {
                exp(S::f32s::load(simd, &line.0[lane..])).store(&mut line.0[lane..]);
            }
        }
    }

    /// Runs the inner loop for the lanes in `word`, zeroes φ in the others, and returns their part of the bound.
    #[inline(never)]
    fn settle<S: Simd>(&mut self, simd: S, potential: &Potential, opening: &[Line], word: u64) -> f64 {
        simd.vectorize(
            #[inline(always)]
            || {
                let mut bound = S::f32s::splat(simd, 0.0);
                for start in (0..STRIP).step_by(span::<S>()) {
                    let bits = word >> start;
                    if bits & first_lanes(span::<S>()) == 0 {
                        for line in self.sending.iter_mut().chain(&mut self.receiving) {
                            line.0[start..start + span::<S>()].fill(0.0);
                        }
                    } else {
                        bound += self.settle_span(simd, potential, opening, start, bits);
                    }
                }
                f64::from(bound.reduce_sum()) + potential.offset * f64::from(word.count_ones())
            },
        )
    }

    #[inline(always)]
    fn settle_span<S: Simd>(
        &mut self,
        simd: S,
        potential: &Potential,
        opening: &[Line],
        start: usize,
        bits: u64,
    ) -> S::f32s {
        let lanes = [start, start + S::f32s::LEN];
        let live = [weights(simd, bits), weights(simd, bits >> S::f32s::LEN)];
        let zero = S::f32s::splat(simd, 0.0);
        for (lane, live) in lanes.into_iter().zip(live) {
            let mut total = zero;
            for ((role, prior), factor) in self.sending.iter_mut().zip(&self.senders).zip(opening) {
                let weight = S::f32s::load(simd, &prior.0[lane..]) * S::f32s::load(simd, &factor.0[lane..]);
                weight.store(&mut role.0[lane..]);
                total += weight;
            }
            let scale = live / total;
            for role in &mut self.sending {
                (S::f32s::load(simd, &role.0[lane..]) * scale).store(&mut role.0[lane..]);
            }
        }
        let mut bound = zero;
        for _ in 0..MAX_ROUNDS {
            // With x = L φ← and y = L' φ→ as each was used, a pair's bound is ln Z→ + ln Z← − φ← · y.
            bound = zero;
            let mut moved = zero;
            exponents(simd, potential, true, start, &self.sending, &self.shifted, &mut self.spare, &mut self.backward);
            for (lane, live) in lanes.into_iter().zip(live) {
                let (total, _) = weigh(simd, potential, lane, &self.receivers, &mut self.backward, &mut self.receiving);
                let (scale, mut expected) = (live / total, zero);
                for (role, exponent) in self.receiving.iter_mut().zip(&self.backward) {
                    let share = normalise(simd, potential, &role.0[lane..], scale, live);
                    share.store(&mut role.0[lane..]);
                    expected = share.mul_add(S::f32s::load(simd, &exponent.0[lane..]), expected);
                }
                bound += ln(total) * live - expected;
            }
            exponents(
                simd,
                potential,
                false,
                start,
                &self.receiving,
                &self.shifted,
                &mut self.spare,
                &mut self.forward,
            );
            for (lane, live) in lanes.into_iter().zip(live) {
                let (total, lowered) = weigh(simd, potential, lane, &self.senders, &mut self.forward, &mut self.spare);
                let (scale, mut change) = (live / total, zero);
                for (role, weight) in self.sending.iter_mut().zip(&self.spare) {
                    let share = normalise(simd, potential, &weight.0[lane..], scale, live);
                    change += (share - S::f32s::load(simd, &role.0[lane..])).abs();
                    share.store(&mut role.0[lane..]);
                }
                moved = moved.max(change);
                bound += (ln(total) + lowered) * live;
            }
            if moved.reduce_max() * potential.coupling <= self.tolerance {
                break;
            }
        }
        bound
    }
}

/// L φ, or L' φ, for one span of lanes.
#[inline(always)]
#[expect(clippy::too_many_arguments, reason = "the buffers are borrowed from one strip, field by field")]
fn exponents<S: Simd>(
    simd: S,
    potential: &Potential,
    transposed: bool,
    start: usize,
    roles: &[Line],
    shifted: &Line,
    spare: &mut [Line],
    out: &mut [Line],
) {
    let groups = roles.len();
    let left = |cells| if transposed { Left::Transposed(cells, groups) } else { Left::Plain(cells, groups) };
    let (shape, right) = ([groups, groups, span::<S>()], (&flat(roles)[start..], STRIP));
    gemm::<S, S::f32s>(simd, shape, left(&potential.constant), right, Write::Set(&mut flat_mut(out)[start..], STRIP));
    if let Some(slope) = &potential.slope {
        gemm::<S, S::f32s>(simd, shape, left(slope), right, Write::Set(&mut flat_mut(spare)[start..], STRIP));
        for lane in [start, start + S::f32s::LEN] {
            let t = S::f32s::load(simd, &shifted.0[lane..]);
            for (line, sloped) in out.iter_mut().zip(spare.iter()) {
                (t * S::f32s::load(simd, &sloped.0[lane..])).add_to(simd, &mut line.0[lane..]);
            }
        }
    }
}

/// Takes each lane's largest exponent out of all of its exponents, and returns it.
#[inline(always)]
fn lower<S: Simd>(simd: S, exponents: &mut [Line], lane: usize) -> S::f32s {
    let mut largest = S::f32s::splat(simd, f32::MIN);
    for line in exponents.iter() {
        largest = largest.max(S::f32s::load(simd, &line.0[lane..]));
    }
    for line in exponents {
        (S::f32s::load(simd, &line.0[lane..]) - largest).max(LOWEST_EXPONENT).store(&mut line.0[lane..]);
    }
    largest
}

/// Writes a ⊙ exp(exponents) for one vector of lanes. Returns its sum, and what was taken out of the exponents.
#[inline(always)]
fn weigh<S: Simd>(
    simd: S,
    potential: &Potential,
    lane: usize,
    priors: &[Line],
    exponents: &mut [Line],
    out: &mut [Line],
) -> (S::f32s, S::f32s) {
    let mut total = S::f32s::splat(simd, 0.0);
    let lowered = if potential.small { total } else { lower(simd, exponents, lane) };
    for ((out, prior), exponent) in out.iter_mut().zip(priors).zip(exponents.iter()) {
        let x = S::f32s::load(simd, &exponent.0[lane..]);
        let weight = S::f32s::load(simd, &prior.0[lane..]) * if potential.small { exp_small(x) } else { exp(x) };
        weight.store(&mut out.0[lane..]);
        total += weight;
    }
    (total, lowered)
}

#[inline(always)]
fn normalise<S: Simd>(simd: S, potential: &Potential, weights: &[f32], scale: S::f32s, live: S::f32s) -> S::f32s {
    let share = S::f32s::load(simd, weights) * scale;
    if potential.small { share } else { share.max(live * AllPairs::FLOOR) }
}
