//! The inner φ loop of Airoldi et al. (2008, figure 5), with one pair in each SIMD lane.
//!
//! φ→ ∝ a_p ⊙ exp(L φ←) and φ← ∝ a_q ⊙ exp(L' φ→) alternate from φ← = a_q, where L_gh = ln f(y | g, h).

use super::AllPairs;
use super::lanes::{TileWork, first_lanes, weights};
use crate::Rows;
use crate::simd::{Columns, Lanes, Line, SMALL_EXPONENT, Span, Width, lines, spans};

/// Ends the loop of a pair that converges too slowly to be worth waiting for.
const MAX_HALF_ROUNDS: usize = 100;
/// Exponents stop here, so that their product with [`AllPairs::FLOOR`] stays a normal number.
const LOWEST_EXPONENT: f32 = -45.0;

/// L = constant + t · slope for a pair of shifted value t, or the constant alone when all pairs have one value.
pub(super) struct Potential {
    /// L, which gives φ→'s exponents, and L', which gives φ←'s.
    forward: ExponentMap,
    backward: ExponentMap,
    /// What was taken out of each cell of the constant.
    offset: f64,
    /// Every exponent is near 0, as on the non-links of a sparse network.
    small: bool,
    /// At most the share of a change in one φ that reaches the other. The error left after an update is that much
    /// smaller than the update's change. A change d spreads the exponents by at most d times L's range, and a spread s
    /// moves a softmax by at most s/2.
    coupling: f32,
}

/// Turns one end's φ into the other end's exponents. Each row holds a column of the matrix.
struct ExponentMap {
    constant: Rows,
    slope: Option<Rows>,
}

impl Potential {
    /// For pairs that all have this value.
    pub fn at(work: &TileWork<'_>, value: f32) -> Self {
        let (constant, offset) = work.likelihood.at(value);
        let depths = constant.iter().map(|cell| -cell);
        let range = depths.fold(0.0, f32::max);

        Self {
            offset,
            small: range <= SMALL_EXPONENT,
            coupling: (range / 2.0).min(1.0),
            ..Self::new(work, &constant, None)
        }
    }

    /// For pairs that each have their own value.
    pub fn valued(work: &TileWork<'_>) -> Self {
        let narrow = |cells: &[f64]| Vec::from_iter(cells.iter().map(|&cell| cell as f32));
        let constant = narrow(&work.likelihood.base);
        let slope = narrow(&work.likelihood.slope);
        Self::new(work, &constant, Some(&slope))
    }

    fn new(work: &TileWork<'_>, constant: &[f32], slope: Option<&[f32]>) -> Self {
        let groups = work.rows.width();
        let (constant, constant_transposed) = Rows::square_and_transpose(groups, constant);
        let (slope, slope_transposed) = slope
            .map(|slope| Rows::square_and_transpose(groups, slope))
            .unzip();

        Self {
            forward: ExponentMap {
                constant: constant_transposed,
                slope: slope_transposed,
            },
            backward: ExponentMap { constant, slope },
            offset: 0.0,
            small: false,
            coupling: 1.0,
        }
    }
}

impl ExponentMap {
    /// The exponents that the other end's `roles` give, for one span of lanes.
    #[inline(always)]
    fn exponents<W: Width>(
        &self,
        simd: W,
        start: usize,
        roles: &[Line],
        shifted: &Line,
        out: &mut [Line],
    ) {
        Columns::of_rows(&self.constant, 0).times(
            simd,
            roles,
            start,
            #[inline(always)]
            |g, sums| out[g].set(start, sums),
        );
        if let Some(slope) = &self.slope {
            add_sloped(simd, slope, start, roles, shifted, out);
        }
    }
}

#[inline(never)]
fn add_sloped<W: Width>(
    simd: W,
    slope: &Rows,
    start: usize,
    roles: &[Line],
    shifted: &Line,
    out: &mut [Line],
) {
    simd.vectorize(
        #[inline(always)]
        || {
            Columns::of_rows(slope, 0).times(
                simd,
                roles,
                start,
                #[inline(always)]
                |g, sums: Span<W>| {
                    let t = shifted.span(simd, start);
                    let constant = out[g].span(simd, start);
                    let low = t[0].mul_add(sums[0], constant[0]);
                    let high = t[1].mul_add(sums[1], constant[1]);
                    out[g].set(start, [low, high]);
                },
            );
        },
    );
}

/// One end's weights w = a ⊙ exp(x), summed over the groups.
#[derive(Clone, Copy)]
struct WeightSums<W: Width> {
    /// Z = Σ w, and Σ w x.
    total: Span<W>,
    moment: Span<W>,
}

impl<W: Width> WeightSums<W> {
    #[inline(always)]
    fn new(simd: W) -> Self {
        let zero = [simd.splat(0.0); 2];
        Self {
            total: zero,
            moment: zero,
        }
    }

    /// Adds one group, and returns its weights.
    #[inline(always)]
    fn add(&mut self, priors: Span<W>, exponents: Span<W>, powers: Span<W>) -> Span<W> {
        let weights = [priors[0] * powers[0], priors[1] * powers[1]];
        for half in 0..2 {
            self.total[half] += weights[half];
            self.moment[half] = weights[half].mul_add(exponents[half], self.moment[half]);
        }
        weights
    }
}

/// A strip of pairs, and the state of their inner loop.
pub(super) struct Strip {
    tolerance: f32,
    /// a_p and a_q.
    pub senders: Vec<Line>,
    pub receivers: Vec<Line>,
    pub shifted: Line,
    /// φ→ and φ←.
    pub sending: Vec<Line>,
    pub receiving: Vec<Line>,
    /// L a_q less its largest, and the exponential of that.
    opening: Vec<Line>,
    opening_powers: Vec<Line>,
    /// An update's exponents, and then its weights.
    spare: Vec<Line>,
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

    /// Runs the inner loop for the lanes in `word`, zeroes φ in the others, and returns their part of the bound. Only
    /// the lanes of one span iterate together, so that a slow pair holds back few others.
    #[inline(never)]
    pub fn converge<W: Width>(&mut self, simd: W, potential: &Potential, word: u64) -> f64 {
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
                        bound += self.converge_span(simd, potential, start, live);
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
        let small = potential.small;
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
            let (later, subtracted) = weigh(simd, small, start, priors, &mut self.spare);
            let moved = replace(simd, small, start, &self.spare, later.total, live, roles);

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
fn span_bound<W: Width>(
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
    small: bool,
    start: usize,
    priors: &[Line],
    lines: &mut [Line],
) -> (WeightSums<W>, Span<W>) {
    let mut sums = WeightSums::new(simd);
    let subtracted = if small {
        [simd.splat(0.0); 2]
    } else {
        subtract_largest(simd, lines, start)
    };

    for (line, prior) in lines.iter_mut().zip(priors) {
        let x = line.span(simd, start);
        let powers = if small {
            [x[0].exp_small(), x[1].exp_small()]
        } else {
            [x[0].exp(), x[1].exp()]
        };
        line.set(start, sums.add(prior.span(simd, start), x, powers));
    }
    (sums, subtracted)
}

/// Replaces `roles` by `weights` over their `total`, and returns the most that any lane moved.
#[inline(always)]
fn replace<W: Width>(
    simd: W,
    small: bool,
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
            shares[half] *= scale[half];
            if !small {
                shares[half] = shares[half].max(live[half] * AllPairs::FLOOR);
            }
            moved[half] += (shares[half] - before[half]).abs();
        }
        role.set(start, shares);
    }
    moved[0].max(moved[1]).reduce_max()
}
