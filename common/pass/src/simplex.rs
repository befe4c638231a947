//! The shares that maximise Σ n_k ln π_k − Σ c_k π_k on the simplex. The sparse kernel has a SIMD
//! form of this for whole rows.

/// Far more than are needed: the method converges quadratically.
const NEWTON_STEPS: usize = 30;

/// Writes π_k = n_k/(c_k + μ), with μ such that they sum to between 1 and 1 + `tolerance`. Newton's
/// method on the reciprocal of that sum, which is concave in μ, climbs to the root from any point
/// below it. Every n must be positive.
#[inline(always)]
pub fn solve(counts: &[f32], costs: &[f32], tolerance: f32, shares: &mut [f32]) {
    let least = costs.iter().copied().fold(f32::MAX, f32::min);
    let terms = counts
        .iter()
        .zip(costs)
        .map(|(&count, cost)| (count, cost - least));

    // No share exceeds 1.
    let bounds = terms.clone().map(|(count, cost)| count - cost);
    let mut root = bounds.fold(0.0, f32::max);
    for _ in 0..NEWTON_STEPS {
        let mut sum = 0.0;
        let mut slope = 0.0;
        for (share, (count, cost)) in shares.iter_mut().zip(terms.clone()) {
            let inverse = 1.0 / (cost + root);
            *share = count * inverse;
            sum += *share;
            slope += *share * inverse;
        }
        if sum < 1.0 + tolerance {
            break;
        }
        root += sum * (sum - 1.0) / slope;
    }
}
