//! Vector building blocks, written once for every instruction set and vector width.

mod functions;
mod gemm;

use fearless_simd::prelude::*;

pub(crate) use functions::{SMALL_EXPONENT, exp, exp_small, ln};
pub(crate) use gemm::{Left, Write, gemm};

/// A vector of `f32` of any width.
pub(crate) trait Vector<S: Simd>: SimdFloat<S, Element = f32, Bits: SimdInt<S, Element = u32>> {
    /// The vector at the start of `numbers`.
    #[inline(always)]
    fn load(simd: S, numbers: &[f32]) -> Self {
        Self::from_slice(simd, &numbers[..Self::LEN])
    }

    #[inline(always)]
    fn store(self, numbers: &mut [f32]) {
        self.store_slice(&mut numbers[..Self::LEN]);
    }

    #[inline(always)]
    fn add_to(self, simd: S, numbers: &mut [f32]) {
        (self + Self::load(simd, numbers)).store(numbers);
    }
}

impl<S: Simd, V: SimdFloat<S, Element = f32, Bits: SimdInt<S, Element = u32>>> Vector<S> for V {}

#[cfg(target_arch = "x86_64")]
fearless_simd::kernel!(
    #[inline(always)]
    fn prefetch_line(_token: Sse2, address: *const i8) {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address);
    }
);

/// Asks for `numbers[start..start + len]` ahead of its use. A hint alone: the range need not exist.
#[inline(always)]
pub(crate) fn prefetch<S: Simd>(simd: S, numbers: &[f32], start: usize, len: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(token) = simd.level().as_sse2() {
        for line in 0..len.div_ceil(16).min(4) {
            prefetch_line(token, numbers.as_ptr().wrapping_add(start + 16 * line).cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (simd, numbers, start, len);
}
