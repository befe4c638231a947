//! Draws that are the same on every platform. The usual crate for these calls the system's `exp` and
//! `log`, whose last bits vary, and one such bit can turn a rejection and so every later draw.

use std::sync::LazyLock;

use libm::{expf, logf};
use rand::RngExt;

use crate::math::{exp, ln, ln_gamma, scale_to};
use crate::random::Random;

/// A share whose logarithm lies this far below the largest one's is 0.
const NEGLIGIBLE_LOG: f32 = -40.0;
/// From this mean, a Poisson count is drawn by rejection and not event by event.
const MANY_EVENTS: f64 = 10.0;

/// Above 0, and at most 1.
pub(crate) fn positive_uniform(random: &mut Random) -> f32 {
    1.0 - random.random::<f32>()
}

/// The ziggurat of Marsaglia and Tsang (2000) covers the half bell with layers of one area. The lowest
/// includes the tail.
const LAYERS: usize = 128;
const LAYER_AREA: f64 = 9.912_563_035_262_17e-3;
const TAIL_START: f64 = 3.442_619_855_899;

/// From the bottom up, and then 0 for the peak.
static LAYER_WIDTHS: LazyLock<[f32; LAYERS + 1]> = LazyLock::new(|| {
    let bell = |x: f64| exp(-0.5 * x * x);
    let mut widths = [0.0; LAYERS + 1];
    widths[0] = LAYER_AREA / bell(TAIL_START);
    widths[1] = TAIL_START;
    for layer in 1..LAYERS - 1 {
        let top = bell(widths[layer]) + LAYER_AREA / widths[layer];
        widths[layer + 1] = (-2.0 * ln(top)).sqrt();
    }
    widths.map(|width| width as f32)
});

/// A point in a layer of the ziggurat, if it lies under the bell.
#[inline]
pub(crate) fn standard_normal(random: &mut Random) -> f32 {
    let widths = &*LAYER_WIDTHS;
    loop {
        // The low bits pick the layer, and the others a place between −1 and 1.
        let bits = random.random::<u32>();
        let layer = bits as usize % LAYERS;
        let place = (bits.cast_signed() >> 8) as f32 + 0.5;
        let x = place / (1 << 23) as f32 * widths[layer];
        if x.abs() < widths[layer + 1] {
            return x;
        }
        if layer == 0 {
            return normal_tail(random).copysign(x);
        }

        let bell = |x: f32| expf(-0.5 * x * x);
        let (bottom, top) = (bell(widths[layer]), bell(widths[layer + 1]));
        if bottom + random.random::<f32>() * (top - bottom) < bell(x) {
            return x;
        }
    }
}

#[cold]
fn normal_tail(random: &mut Random) -> f32 {
    let start = TAIL_START as f32;
    loop {
        let beyond = -logf(positive_uniform(random)) / start;
        if -2.0 * logf(positive_uniform(random)) > beyond * beyond {
            return start + beyond;
        }
    }
}

/// For a shape of at least 1, by the method of Marsaglia and Tsang (2000), in their notation.
#[derive(Clone, Copy, Debug)]
struct Gamma {
    d: f32,
    c: f32,
}

impl Gamma {
    fn new(shape: f32) -> Self {
        let d = shape - 1.0 / 3.0;
        Self {
            d,
            c: 1.0 / (9.0 * d).sqrt(),
        }
    }

    fn draw(self, random: &mut Random) -> f32 {
        loop {
            let x = standard_normal(random);
            let root = 1.0 + self.c * x;
            if root <= 0.0 {
                continue;
            }

            let v = root * root * root;
            let u = positive_uniform(random);
            let is_squeezed = u < 1.0 - 0.0331 * (x * x) * (x * x);
            if is_squeezed || logf(u) < 0.5 * x * x + self.d * (1.0 - v + logf(v)) {
                return self.d * v;
            }
        }
    }
}

/// Draws shares from a Dirichlet distribution, however small its parameters are.
#[derive(Clone, Debug)]
pub(crate) struct Dirichlet {
    /// For each group, Gamma(α + 1) and 1/α.
    parts: Vec<(Gamma, f32)>,
}

impl Dirichlet {
    /// Every α must be positive.
    pub fn new(alpha: &[f64]) -> Self {
        let part = |&alpha: &f64| (Gamma::new(alpha as f32 + 1.0), (1.0 / alpha) as f32);
        Self {
            parts: alpha.iter().map(part).collect(),
        }
    }

    /// A Gamma(α) draw is a Gamma(α + 1) draw times U^(1/α) for a uniform U. The powers are scaled
    /// together, so that they cannot all underflow.
    pub fn draw(&self, random: &mut Random, shares: &mut [f32]) {
        for (log, (_, inverse)) in shares.iter_mut().zip(&self.parts) {
            *log = logf(positive_uniform(random)) * inverse;
        }

        let largest = shares.iter().copied().fold(f32::MIN, f32::max);
        for (share, (gamma, _)) in shares.iter_mut().zip(&self.parts) {
            let log = *share - largest;
            *share = if log > NEGLIGIBLE_LOG {
                gamma.draw(random) * expf(log)
            } else {
                0.0
            };
        }
        scale_to(shares, 1.0);
    }
}

/// A Beta draw with this mean and a + b.
pub(crate) fn beta(mean: f64, concentration: f64, random: &mut Random) -> f64 {
    let alpha = [mean, 1.0 - mean].map(|part| concentration * part);
    if !alpha.iter().all(|&alpha| alpha >= 1e-30) {
        return mean;
    }

    let mut shares = [0.0; 2];
    Dirichlet::new(&alpha).draw(random, &mut shares);
    f64::from(shares[0].min(1.0))
}

/// 0 unless the mean is positive and finite.
pub(crate) fn poisson(mean: f64, random: &mut Random) -> f64 {
    if !(mean > 0.0 && mean.is_finite()) {
        return 0.0;
    }
    if mean >= MANY_EVENTS {
        return poisson_by_rejection(mean, random);
    }

    let limit = exp(-mean);
    let mut product = random.random::<f64>();
    let mut count = 0.0;
    while product > limit {
        product *= random.random::<f64>();
        count += 1.0;
    }
    count
}

/// The transformed rejection method of Hörmann (1993), in his notation and with his constants.
fn poisson_by_rejection(mean: f64, random: &mut Random) -> f64 {
    let b = 0.931 + 2.53 * mean.sqrt();
    let a = -0.059 + 0.02483 * b;
    let inverse_alpha = 1.1239 + 1.1328 / (b - 3.4);
    let v_r = 0.9277 - 3.6224 / (b - 2.0);

    loop {
        let u = random.random::<f64>() - 0.5;
        let v = random.random::<f64>();
        let u_s = 0.5 - u.abs();
        let count = ((2.0 * a / u_s + b) * u + mean + 0.43).floor();
        if u_s >= 0.07 && v <= v_r {
            return count;
        }
        if count < 0.0 || (u_s < 0.013 && v > u_s) {
            continue;
        }

        let log_hat = ln(v * inverse_alpha / (a / (u_s * u_s) + b));
        if log_hat <= count * ln(mean) - mean - ln_gamma(count + 1.0) {
            return count;
        }
    }
}

/// A place, drawn in proportion to its weight.
pub(crate) fn categorical(
    weights: impl Iterator<Item = f64> + Clone,
    random: &mut Random,
) -> usize {
    let mut rest = random.random::<f64>() * weights.clone().sum::<f64>();
    let mut last = 0;
    for (place, weight) in weights.enumerate().filter(|(_, weight)| *weight > 0.0) {
        last = place;
        rest -= weight;
        if rest < 0.0 {
            break;
        }
    }
    last
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::mean_and_deviation;
    use crate::random::stream;

    const DRAWS: usize = 100_000;

    fn draws(mut draw: impl FnMut(&mut Random) -> f64) -> Vec<f64> {
        let mut random = stream(1, "test", 0);
        (0..DRAWS).map(|_| draw(&mut random)).collect()
    }

    #[track_caller]
    fn assert_moments(draws: &[f64], mean: f64, variance: f64) {
        let (found, deviation) = mean_and_deviation(draws);
        let error = (variance / DRAWS as f64).sqrt();
        assert!((found - mean).abs() < 4.0 * error, "mean {found}, {mean}");
        let ratio = deviation * deviation / variance;
        assert!((ratio - 1.0).abs() < 0.04, "{ratio} of the variance");
    }

    #[test]
    fn normal_draws_follow_the_bell_into_both_tails() {
        let mut random = stream(1, "test", 0);
        let count = 20 * DRAWS;
        let normal: Vec<f32> = (0..count).map(|_| standard_normal(&mut random)).collect();

        for edge in [-3.8, -3.4, -2.0, -0.7, -0.1, 0.0, 0.1, 0.3, 1.0, 3.0, 3.6] {
            let chance = libm::erfc(f64::from(edge) / std::f64::consts::SQRT_2) / 2.0;
            let expected = count as f64 * chance;
            let error = (expected * (1.0 - chance)).sqrt();
            let beyond = normal.iter().filter(|&&x| x > edge).count() as f64;
            assert!((beyond - expected).abs() < 4.0 * error, "{edge}: {beyond}");
        }
    }

    #[test]
    fn dirichlet_and_beta_draws_have_their_moments() {
        for alpha in [[1e-20, 3e-20], [0.05, 0.2], [0.5, 0.5], [4.0, 30.0]] {
            let dirichlet = Dirichlet::new(&alpha);
            let shares = draws(|random| {
                let mut shares = [0.0; 2];
                dirichlet.draw(random, &mut shares);
                shares[0].into()
            });
            let total = alpha[0] + alpha[1];
            let mean = alpha[0] / total;
            assert_moments(&shares, mean, mean * (1.0 - mean) / (total + 1.0));
        }
        assert_moments(&draws(|random| beta(0.7, 10.0, random)), 0.7, 0.21 / 11.0);
        assert_eq!(draws(|random| beta(1.0, 10.0, random))[0], 1.0);
    }

    #[test]
    fn poisson_draws_have_its_moments_and_mass_by_either_method() {
        for mean in [0.3, 9.9, 10.0, 47.5, 1e7] {
            let counts = draws(|random| poisson(mean, random));
            assert_moments(&counts, mean, mean);

            let mode = mean.floor();
            let expected = DRAWS as f64 * exp(mode * ln(mean) - mean - ln_gamma(mode + 1.0));
            let found = counts.iter().filter(|&&count| count == mode).count() as f64;
            assert!((found - expected).abs() < 4.0 * expected.sqrt(), "{mean}");
        }
    }
}
