//! Vector `exp` and `ln`, to about the precision of `f32`.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::marker::PhantomData;

use fearless_simd::prelude::*;

use super::vector::Vector;
use super::width::{Lanes, Native, Width};

/// [`Lanes::exp_small`] holds from minus this to 0, which covers ln(1 − B) for any B up to ½.
pub(crate) const SMALL_EXPONENT: f32 = 0.7;
/// Adding this to a small number leaves the nearest integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;
/// What an `f32` adds to its exponent to store it.
const EXPONENT_BIAS: f32 = 127.0;

impl<W: Width> Lanes<W> {
    /// eˣ for −[`SMALL_EXPONENT`] ≤ x ≤ 0, as 1 + x + x² P(x) with P fitted at Chebyshev nodes.
    #[inline(always)]
    pub fn exp_small(self) -> Self {
        let x = self;
        let tail = x
            .mul_add(0.001_086_858_3, 0.008_157_087_5)
            .mul_add(x, 0.041_623_663)
            .mul_add(x, 0.166_662_96);
        tail.mul_add(x, 0.499_999_94)
            .mul_add(x, 1.0)
            .mul_add(x, 1.0)
    }

    /// eˣ for |x| ≤ 80, as 2ⁿ eʳ with |r| ≤ ½ ln 2.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let shifted = self.mul_add(LOG2_E, ROUNDER);
        let n = shifted - ROUNDER;
        let r = n.mul_add(-LN_2, self);

        let tail = r
            .mul_add(1.0 / 720.0, 1.0 / 120.0)
            .mul_add(r, 1.0 / 24.0)
            .mul_add(r, 1.0 / 6.0);
        let series = tail.mul_add(r, 0.5).mul_add(r, 1.0).mul_add(r, 1.0);

        series.add_bits(shifted.bits_to_exponent())
    }

    /// ln x for a positive normal x, as n ln 2 + 2 artanh((m − 1)/(m + 1)) with x = 2ⁿ m and m near 1.
    #[inline(always)]
    pub fn ln(self) -> Self {
        let centred = self.add_bits(f32::from_bits(1.0_f32.to_bits() - FRAC_1_SQRT_2.to_bits()));
        let n = centred.exponent_bits().add_bits(ROUNDER) - (ROUNDER + EXPONENT_BIAS);
        let m = centred.mantissa_bits().add_bits(FRAC_1_SQRT_2);

        let s = (m - 1.0) / (m + 1.0);
        let square = s * s;
        let series = square
            .mul_add(2.0 / 7.0, 2.0 / 5.0)
            .mul_add(square, 2.0 / 3.0)
            .mul_add(square, 2.0);

        n.mul_add(LN_2, s * series)
    }
}

#[inline(always)]
pub(crate) fn exp<S: Simd, V: Vector<S>>(x: V) -> V {
    Lanes(x, Native(x.token(), PhantomData::<V>)).exp().0
}

#[inline(always)]
pub(crate) fn ln<S: Simd, V: Vector<S>>(x: V) -> V {
    Lanes(x, Native(x.token(), PhantomData::<V>)).ln().0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Isa;
    use crate::isa::with_lanes;

    #[test]
    fn functions_match_the_standard_library() {
        for isa in Isa::ALL.into_iter().filter(|isa| isa.is_available()) {
            for step in -800..=800 {
                let x = step as f32 / 10.01;
                let small = (step - 800) as f32 * SMALL_EXPONENT / 1600.0;

                let large = with_lanes!(isa, simd => simd.splat(x).exp().reduce_max());
                let near = with_lanes!(isa, simd => simd.splat(small).exp_small().reduce_max());
                let back = with_lanes!(isa, simd => simd.splat(x.exp()).ln().reduce_max());

                assert!(
                    (large / x.exp() - 1.0).abs() < 3e-7 + 1e-7 * x.abs(),
                    "exp {x} on {isa}"
                );
                assert!(
                    (near / small.exp() - 1.0).abs() < 6e-7,
                    "exp_small {small} on {isa}"
                );
                assert!(
                    (back - x).abs() <= 2e-7 * x.abs().max(1.0),
                    "ln of exp {x} on {isa}"
                );
            }
        }
    }
}
