//! Scalar functions that give the same bits on every platform, which the system's own do not.

use pathfinding::kuhn_munkres::kuhn_munkres;
use pathfinding::matrix::Matrix;
use special::Gamma;

pub(crate) use libm::{exp, expm1, lgamma as ln_gamma, log as ln, log1p as ln_1p};

/// The matching algorithm takes integers, so gains are counted in this unit.
pub(crate) const MATCHING_UNIT: f64 = 1.0 / 1024.0;

pub(crate) fn digamma(x: f64) -> f64 {
    Gamma::digamma(x)
}

pub(crate) fn trigamma(x: f64) -> f64 {
    Gamma::trigamma(&x)
}

/// x ln y, and 0 when x is 0.
pub(crate) fn x_ln_y(x: f64, y: f64) -> f64 {
    if x > 0.0 { x * ln(y) } else { 0.0 }
}

/// The mean of a Poisson count that exceeds 0 with this probability, short of certainty.
pub(crate) fn rate_of(probability: f64) -> f64 {
    -ln_1p(-probability.min(1.0 - 1e-9))
}

/// Replaces logarithms by shares that sum to 1, and returns the logarithm of their former sum.
pub(crate) fn softmax(logs: &mut [f64]) -> f64 {
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    let mut total = 0.0;
    for log in logs.iter_mut() {
        *log = exp(*log - largest);
        total += *log;
    }

    for share in logs {
        *share /= total;
    }
    largest + ln(total)
}

/// The place of the first largest number.
pub(crate) fn argmax<T: PartialOrd + Copy>(numbers: impl IntoIterator<Item = T>) -> usize {
    let mut best: Option<(usize, T)> = None;
    for (place, number) in numbers.into_iter().enumerate() {
        if best.is_none_or(|(_, largest)| number > largest) {
            best = Some((place, number));
        }
    }
    best.map_or(0, |(place, _)| place)
}

/// Scales a row of non-negative numbers to this sum; a row of zeros becomes even.
pub(crate) fn scale_to(row: &mut [f32], sum: f32) {
    let present = lane_sum(row);
    if present <= 0.0 {
        row.fill(sum / row.len() as f32);
        return;
    }

    let scale = sum / present;
    for number in row {
        *number *= scale;
    }
}

/// A sum in eight running parts, which compiles to vector code.
pub(crate) fn lane_sum(row: &[f32]) -> f32 {
    let (chunks, rest) = row.as_chunks::<8>();
    let mut parts = [0.0; 8];
    for chunk in chunks {
        for lane in 0..8 {
            parts[lane] += chunk[lane];
        }
    }
    parts.iter().chain(rest).sum()
}

/// [`lane_sum`] of the products.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let (a_chunks, a_rest) = a.as_chunks::<8>();
    let (b_chunks, b_rest) = b.as_chunks::<8>();
    let mut parts = [0.0; 8];
    for (a, b) in a_chunks.iter().zip(b_chunks) {
        for lane in 0..8 {
            parts[lane] += a[lane] * b[lane];
        }
    }

    let rest: f32 = a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum();
    parts.iter().sum::<f32>() + rest
}

/// Adds `scale` times a row to sums of higher precision.
#[inline]
pub(crate) fn add_scaled(sums: &mut [f64], row: &[f32], scale: f32) {
    for (sum, number) in sums.iter_mut().zip(row) {
        *sum += f64::from(number * scale);
    }
}

pub(crate) fn narrow(numbers: &[f64]) -> Vec<f32> {
    numbers.iter().map(|&number| number as f32).collect()
}

/// The mean and the sample standard deviation.
pub(crate) fn mean_and_deviation(numbers: &[f64]) -> (f64, f64) {
    let count = numbers.len() as f64;
    let mean = numbers.iter().sum::<f64>() / count;
    let squares: f64 = numbers.iter().map(|x| (x - mean) * (x - mean)).sum();
    (mean, (squares / (count - 1.0).max(1.0)).sqrt())
}

/// A distinct column for each row, such that the sum of `gain` is largest. There are at least as
/// many columns as rows.
pub(crate) fn best_matching(
    rows: usize,
    columns: usize,
    gain: impl Fn(usize, usize) -> f64,
) -> Vec<usize> {
    let whole_gain = |(row, column)| (gain(row, column) / MATCHING_UNIT) as i64;
    kuhn_munkres(&Matrix::from_fn(rows, columns, whole_gain)).1
}
