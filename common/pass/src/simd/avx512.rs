//! Sixteen lanes on any processor with AVX-512F. `fearless_simd` offers them only from Ice Lake on, which leaves out the
//! Skylake and Cascade Lake servers of many clusters.

#![expect(
    unsafe_code,
    reason = "twice the lanes make the all-pairs kernels about 1.4 times as fast"
)]

use std::arch::x86_64::*;

use fearless_simd::{Avx2, Level};

use super::width::{Binary, Lanes, MANTISSA_BITS, Width};

/// Exists only on a processor that has AVX-512F, and all that [`Avx2`] stands for.
#[derive(Clone, Copy)]
pub(crate) struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        Level::new()
            .as_avx2()
            .filter(|_| is_x86_feature_detected!("avx512f"))
            .map(Self)
    }
}

/// Runs AVX-512F intrinsics that touch no memory.
macro_rules! proven {
    ($token:ident, $intrinsics:expr) => {{
        let _: Avx512 = $token;
        // SAFETY: the token proves that the processor has these instructions, which is all that they need.
        unsafe { $intrinsics }
    }};
}

impl Width for Avx512 {
    type Raw = __m512;
    type Narrow = Avx2;
    const LEN: usize = 16;
    const REGISTERS: usize = 32;

    #[inline(always)]
    fn narrow(self) -> Avx2 {
        self.0
    }

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(
            enable = "avx512f,avx2,bmi1,bmi2,cmpxchg16b,f16c,fma,fxsr,lzcnt,movbe,popcnt,xsave"
        )]
        fn enabled<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `detect` found AVX-512F, and the other features are those that `Avx2` proves.
        unsafe { enabled(work) }
    }

    #[inline(always)]
    fn splat(self, number: f32) -> Lanes<Self> {
        Lanes(proven!(self, _mm512_set1_ps(number)), self)
    }

    #[inline(always)]
    fn load(self, numbers: &[f32]) -> Lanes<Self> {
        let numbers = &numbers[..Self::LEN];
        // SAFETY: the token proves the instruction, and it reads these 16 numbers at any alignment.
        Lanes(unsafe { _mm512_loadu_ps(numbers.as_ptr()) }, self)
    }

    #[inline(always)]
    fn store(self, a: __m512, numbers: &mut [f32]) {
        let numbers = &mut numbers[..Self::LEN];
        // SAFETY: the token proves the instruction, and it writes these 16 numbers at any alignment.
        unsafe { _mm512_storeu_ps(numbers.as_mut_ptr(), a) }
    }

    #[inline(always)]
    fn binary(self, operation: Binary, a: __m512, b: __m512) -> __m512 {
        let x = proven!(self, _mm512_castps_si512(a));
        let y = proven!(self, _mm512_castps_si512(b));
        match operation {
            Binary::Add => proven!(self, _mm512_add_ps(a, b)),
            Binary::Sub => proven!(self, _mm512_sub_ps(a, b)),
            Binary::Mul => proven!(self, _mm512_mul_ps(a, b)),
            Binary::Div => proven!(self, _mm512_div_ps(a, b)),
            Binary::Max => proven!(self, _mm512_max_ps(a, b)),
            Binary::AddBits => proven!(self, _mm512_castsi512_ps(_mm512_add_epi32(x, y))),
            Binary::AndBits => proven!(self, _mm512_castsi512_ps(_mm512_and_si512(x, y))),
        }
    }

    #[inline(always)]
    fn mul_add(self, a: __m512, b: __m512, c: __m512) -> __m512 {
        proven!(self, _mm512_fmadd_ps(a, b, c))
    }

    #[inline(always)]
    fn select(self, bits: u64, set: Lanes<Self>, clear: Lanes<Self>) -> Lanes<Self> {
        let blend = proven!(self, _mm512_mask_blend_ps(bits as u16, clear.0, set.0));
        Lanes(blend, self)
    }

    #[inline(always)]
    fn shift(self, a: __m512, up: bool) -> __m512 {
        let bits = proven!(self, _mm512_castps_si512(a));
        let shifted = if up {
            proven!(self, _mm512_slli_epi32::<MANTISSA_BITS>(bits))
        } else {
            proven!(self, _mm512_srli_epi32::<MANTISSA_BITS>(bits))
        };
        proven!(self, _mm512_castsi512_ps(shifted))
    }

    #[inline(always)]
    fn sum(self, a: __m512) -> f32 {
        proven!(self, _mm512_reduce_add_ps(a))
    }

    #[inline(always)]
    fn largest(self, a: __m512) -> f32 {
        proven!(self, _mm512_reduce_max_ps(a))
    }
}
