//! How each end's φ bears on the other's.

use crate::Rows;
use crate::kernels::lanes::TileWork;
use crate::simd::{Columns, Line, SMALL_EXPONENT, Span, Width};

/// L = constant + t · slope for a pair of shifted value t, or the constant alone when all pairs have one value.
pub(in crate::kernels) struct Potential {
    /// L, which gives φ→'s exponents, and L', which gives φ←'s.
    pub(super) forward: ExponentMap,
    pub(super) backward: ExponentMap,
    /// What was taken out of each cell of the constant.
    pub(super) offset: f64,
    /// Every exponent is near 0, as on the non-links of a sparse network.
    pub(super) small: bool,
    /// At most the share of a change in one φ that reaches the other. The error left after an update is that much
    /// smaller than the update's change. A change d spreads the exponents by at most d times L's range, and a spread s
    /// moves a softmax by at most s/2.
    pub(super) coupling: f32,
}

/// Turns one end's φ into the other end's exponents. Each row holds a column of the matrix.
pub(super) struct ExponentMap {
    pub(super) constant: Rows,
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
    pub fn exponents<W: Width>(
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
