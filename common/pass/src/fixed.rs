//! Fixed-point numbers, whose sums do not depend on the order of adding.

const SUM_UNIT: f64 = (1_u64 << 40) as f64;
/// Leaves room to add 2^30 blocks.
const SUM_LIMIT: f64 = (1_u128 << 96) as f64;
/// A node's group counts are many and small, so they take 64 bits. They are most of what a worker sends,
/// so they keep no more than the kernels' precision on one pair's roles.
const COUNT_UNIT: f64 = (1_u64 << 20) as f64;

/// Whether a number is finite, and small enough for [`from_sum`].
pub(crate) fn can_hold(sum: f64) -> bool {
    sum.abs() * SUM_UNIT < SUM_LIMIT
}

#[inline]
pub fn from_sum(sum: f64) -> i128 {
    let scaled = sum * SUM_UNIT + 0.5_f64.copysign(sum);
    // The processor converts to 64 bits directly, and nearly every sum fits.
    if scaled.abs() < 9e18 {
        i128::from(scaled as i64)
    } else {
        scaled as i128
    }
}

#[inline]
pub fn to_sum(fixed: i128) -> f64 {
    i64::try_from(fixed).map_or_else(|_| fixed as f64, |small| small as f64) / SUM_UNIT
}

/// `None` if any count is not finite.
pub(crate) fn from_counts(counts: &[f64]) -> Option<Vec<i64>> {
    // Adding this to a smaller number leaves the nearest integer in the low bits. Unlike a cast, it
    // is vector code.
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
    let round = |count: &f64| (count * COUNT_UNIT).round_ties_even() as i64;
    all_below(f64::INFINITY).then(|| counts.iter().map(round).collect())
}

#[inline]
pub(crate) fn to_count(fixed: i64) -> f32 {
    (fixed as f64 / COUNT_UNIT) as f32
}

pub(crate) fn add_sums(totals: &mut [i128], terms: &[i128]) {
    for (total, &term) in totals.iter_mut().zip(terms) {
        *total = total.wrapping_add(term);
    }
}

pub(crate) fn add_counts(totals: &mut [i64], terms: &[i64]) {
    for (total, &term) in totals.iter_mut().zip(terms) {
        *total = total.wrapping_add(term);
    }
}
