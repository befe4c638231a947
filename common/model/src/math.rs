//! Scalar functions that give the same bits on every platform, which the system's own do not.

use pathfinding::kuhn_munkres::kuhn_munkres;
use pathfinding::matrix::Matrix;
use special::Gamma;

pub(crate) use libm::{exp, expm1, lgamma as ln_gamma, log as ln, log1p as ln_1p};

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
    if present > 0.0 {
        let scale = sum / present;
        row.iter_mut().for_each(|number| *number *= scale);
    } else {
        row.fill(sum / row.len() as f32);
    }
}

/// A sum in eight running parts, which compiles to vector code.
pub(crate) fn lane_sum(row: &[f32]) -> f32 {
    let (chunks, rest) = row.as_chunks::<8>();
    let mut parts = [0.0; 8];
    chunks.iter().for_each(|chunk| {
        parts
            .iter_mut()
            .zip(chunk)
            .for_each(|(part, number)| *part += number)
    });
    parts.iter().chain(rest).sum()
}

/// [`lane_sum`] of the products.
pub(crate) fn dot(a: &[f32], b: &[f32]) -> f32 {
    let ((a, a_rest), (b, b_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut parts = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        (0..8).for_each(|lane| parts[lane] += a[lane] * b[lane]);
    }
    parts.iter().sum::<f32>() + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// The mean and the sample standard deviation.
pub(crate) fn mean_and_deviation(numbers: &[f64]) -> (f64, f64) {
    let count = numbers.len() as f64;
    let mean = numbers.iter().sum::<f64>() / count;
    let squares: f64 = numbers
        .iter()
        .map(|number| (number - mean) * (number - mean))
        .sum();
    (mean, (squares / (count - 1.0).max(1.0)).sqrt())
}

/// A distinct column for each row, such that the sum of `gain` is largest. There are at least as many columns as rows.
pub(crate) fn best_matching(
    rows: usize,
    columns: usize,
    gain: impl Fn(usize, usize) -> f64,
) -> Vec<usize> {
    kuhn_munkres(&Matrix::from_fn(rows, columns, |(row, column)| {
        (gain(row, column) * 1024.0) as i64
    }))
    .1
}
