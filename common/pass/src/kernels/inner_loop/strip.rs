//! The loop for pairs of any values.

use super::potential::Potential;
use crate::kernels::all_pairs::AllPairs;
use crate::kernels::lanes::{first_lanes, weights};
use crate::simd::{Lanes, Line, Span, Width, lines, spans};

/// Ends the loop of a pair that converges too slowly to be worth waiting for.
pub(super) const MAX_HALF_ROUNDS: usize = 100;
/// Exponents stop here, so that their product with [`AllPairs::FLOOR`] stays a normal number.
const LOWEST_EXPONENT: f32 = -45.0;

/// One end's weights w = a ⊙ exp(x), summed over the groups.
#[derive(Clone, Copy)]
pub(super) struct WeightSums<W: Width> {
    /// Z = Σ w, and Σ w x.
    pub(super) total: Span<W>,
    moment: Span<W>,
}

impl<W: Width> WeightSums<W> {
    #[inline(always)]
    pub(super) fn new(simd: W) -> Self {
        let zero = [simd.splat(0.0); 2];
        Self {
            total: zero,
            moment: zero,
        }
    }

    /// Adds one group, and returns its weights.
    #[inline(always)]
    pub(super) fn add(&mut self, priors: Span<W>, exponents: Span<W>, powers: Span<W>) -> Span<W> {
        let weights = [priors[0] * powers[0], priors[1] * powers[1]];
        for half in 0..2 {
            self.total[half] += weights[half];
            self.moment[half] = weights[half].mul_add(exponents[half], self.moment[half]);
        }
        weights
    }
}

/// A strip of pairs, and the state of their inner loop.
pub(in crate::kernels) struct Strip {
    pub(super) tolerance: f32,
    /// a_p and a_q.
    pub senders: Vec<Line>,
    pub receivers: Vec<Line>,
    pub shifted: Line,
    /// φ→ and φ←.
    pub sending: Vec<Line>,
    pub receiving: Vec<Line>,
    /// L a_q less its largest, and the exponential of that.
    pub(super) opening: Vec<Line>,
    pub(super) opening_powers: Vec<Line>,
    /// An update's exponents, and then its weights.
    pub(super) spare: Vec<Line>,
}

impl Strip {
    pub fn new(groups: usize, tolerance: f32) -> Self {
        let new = || lines(groups);
        Self {
            tolerance,
            senders: new(),
            receivers: new(),
            shifted: Line::ZERO,
            sending: new(),
            receiving: new(),
            opening: new(),
            opening_powers: new(),
            spare: new(),
        }
    }

    /// Prepares the first φ→ for these receivers, whatever the senders will be.
    #[inline(never)]
    pub fn open<W: Width>(&mut self, simd: W, potential: &Potential) {
        simd.vectorize(
            #[inline(always)]
            || {
                for start in spans::<W>() {
                    potential.forward.exponents(
                        simd,
                        start,
                        &self.receivers,
                        &self.shifted,
                        &mut self.opening,
                    );
                    subtract_largest(simd, &mut self.opening, start);
                    for (powers, exponents) in self.opening_powers.iter_mut().zip(&self.opening) {
                        let [low, high] = exponents.span(simd, start);
                        powers.set(start, [low.exp(), high.exp()]);
                    }
                }
            },
        );
    }

    /// Runs the inner loop for the lanes in `word`, zeroes φ in the others, and returns their part of the bound.
    #[inline(always)]
    pub fn converge<W: Width>(&mut self, simd: W, potential: &Potential, word: u64) -> f64 {
        self.by_spans(
            simd,
            potential,
            word,
            #[inline(always)]
            |strip, start, live| strip.converge_span(simd, potential, start, live),
        )
    }

    /// Only the lanes of one span iterate together, so that a slow pair holds back few others.
    #[inline(never)]
    pub(super) fn by_spans<W: Width>(
        &mut self,
        simd: W,
        potential: &Potential,
        word: u64,
        converge: impl Fn(&mut Self, usize, Span<W>) -> Lanes<W>,
    ) -> f64 {
        simd.vectorize(
            #[inline(always)]
            || {
                let zero = simd.splat(0.0);
                let mut bound = zero;
                for start in spans::<W>() {
                    let bits = word >> start;
                    if bits & first_lanes(2 * W::LEN) == 0 {
                        for line in self.sending.iter_mut().chain(&mut self.receiving) {
                            line.set(start, [zero; 2]);
                        }
                    } else {
                        let live = [weights(simd, bits), weights(simd, bits >> W::LEN)];
                        bound += converge(self, start, live);
                    }
                }
                f64::from(bound.reduce_sum()) + potential.offset * f64::from(word.count_ones())
            },
        )
    }

    #[inline(always)]
    fn converge_span<W: Width>(
        &mut self,
        simd: W,
        potential: &Potential,
        start: usize,
        live: Span<W>,
    ) -> Lanes<W> {
        let mut earlier = self.begin(simd, start, live);

        for half_round in 1.. {
            let (map, others, priors, roles) = if half_round % 2 == 1 {
                (
                    &potential.backward,
                    &self.sending,
                    &self.receivers,
                    &mut self.receiving,
                )
            } else {
                (
                    &potential.forward,
                    &self.receiving,
                    &self.senders,
                    &mut self.sending,
                )
            };

            map.exponents(simd, start, others, &self.shifted, &mut self.spare);
            let (later, subtracted) = weigh(simd, start, priors, &mut self.spare);
            let moved = replace(simd, start, &self.spare, later.total, live, roles);

            if moved * potential.coupling <= self.tolerance || half_round == MAX_HALF_ROUNDS {
                return span_bound(simd, earlier, later, subtracted, live);
            }
            earlier = later;
        }
        unreachable!("the half-rounds are counted")
    }

    /// Sets φ← to a_q, and φ→ to what follows from that.
    #[inline(always)]
    fn begin<W: Width>(&mut self, simd: W, start: usize, live: Span<W>) -> WeightSums<W> {
        let mut sums = WeightSums::new(simd);
        let senders = self.sending.iter_mut().zip(&self.senders);
        let opening = self.opening.iter().zip(&self.opening_powers);
        for ((role, prior), (exponents, powers)) in senders.zip(opening) {
            let weights = sums.add(
                prior.span(simd, start),
                exponents.span(simd, start),
                powers.span(simd, start),
            );
            role.set(start, weights);
        }

        let scale = [live[0] / sums.total[0], live[1] / sums.total[1]];
        let roles = self.sending.iter_mut().zip(&mut self.receiving);
        for ((sending, receiving), prior) in roles.zip(&self.receivers) {
            let weights = sending.span(simd, start);
            let prior = prior.span(simd, start);
            sending.set(start, [weights[0] * scale[0], weights[1] * scale[1]]);
            receiving.set(start, [prior[0] * live[0], prior[1] * live[1]]);
        }
        sums
    }
}

/// A pair's bound is the later end's ln Z, less the earlier φ's divergence from its a: φ · x − ln Z.
#[inline(always)]
pub(super) fn span_bound<W: Width>(
    simd: W,
    earlier: WeightSums<W>,
    later: WeightSums<W>,
    subtracted: Span<W>,
    live: Span<W>,
) -> Lanes<W> {
    let mut bound = simd.splat(0.0);
    for half in 0..2 {
        let logs = (later.total[half] * earlier.total[half]).ln() + subtracted[half];
        bound += (logs - earlier.moment[half] / earlier.total[half]) * live[half];
    }
    bound
}

/// Takes each lane's largest exponent out of all of its exponents, and returns it.
#[inline(always)]
fn subtract_largest<W: Width>(simd: W, exponents: &mut [Line], start: usize) -> Span<W> {
    let mut largest = [simd.splat(f32::MIN); 2];
    for line in exponents.iter() {
        let [low, high] = line.span(simd, start);
        largest = [largest[0].max(low), largest[1].max(high)];
    }

    for line in exponents {
        let [low, high] = line.span(simd, start);
        let low = (low - largest[0]).max(LOWEST_EXPONENT);
        let high = (high - largest[1]).max(LOWEST_EXPONENT);
        line.set(start, [low, high]);
    }
    largest
}

/// Replaces exponents by a ⊙ exp(exponents). Returns their sums, and what was first taken out of the exponents.
#[inline(always)]
fn weigh<W: Width>(
    simd: W,
    start: usize,
    priors: &[Line],
    lines: &mut [Line],
) -> (WeightSums<W>, Span<W>) {
    let mut sums = WeightSums::new(simd);
    let subtracted = subtract_largest(simd, lines, start);

    for (line, prior) in lines.iter_mut().zip(priors) {
        let x = line.span(simd, start);
        let powers = [x[0].exp(), x[1].exp()];
        line.set(start, sums.add(prior.span(simd, start), x, powers));
    }
    (sums, subtracted)
}

/// Replaces `roles` by `weights` over their `total`, and returns the most that any lane moved.
#[inline(always)]
pub(super) fn replace<W: Width>(
    simd: W,
    start: usize,
    weights: &[Line],
    total: Span<W>,
    live: Span<W>,
    roles: &mut [Line],
) -> f32 {
    let scale = [live[0] / total[0], live[1] / total[1]];
    let mut moved = [simd.splat(0.0); 2];

    for (role, weights) in roles.iter_mut().zip(weights) {
        let mut shares = weights.span(simd, start);
        let before = role.span(simd, start);
        for half in 0..2 {
            shares[half] = (shares[half] * scale[half]).max(live[half] * AllPairs::FLOOR);
            moved[half] += (shares[half] - before[half]).abs();
        }
        role.set(start, shares);
    }
    moved[0].max(moved[1]).reduce_max()
}
