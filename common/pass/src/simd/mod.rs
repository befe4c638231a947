//! Vector building blocks, written once for every instruction set and vector width.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod functions;
mod gemm;
mod lines;
mod width;

use std::ops::Range;

use fearless_simd::prelude::*;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx512::Avx512;
pub(crate) use functions::{SMALL_EXPONENT, exp, ln};
pub(crate) use gemm::{Left, Write, gemm};
pub(crate) use lines::{Columns, Factors, LaneSums, Line, Span, lines, spans};
pub(crate) use width::{Lanes, Native, Width};

/// The rows of a product that are made at once. Six of two vectors, with their factors, fill the 16 registers of AVX2.
const PANEL: usize = 6;

/// Cuts `0..len` into runs of at most `longest`. The last two are even, since a short one would leave the processor idle.
#[inline(always)]
fn even_runs(len: usize, longest: usize) -> impl Iterator<Item = Range<usize>> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let (start, left) = (end, len - end);
        end += if left > longest {
            left.div_ceil(2).min(longest)
        } else {
            left
        };
        (left > 0).then_some(start..end)
    })
}

/// Takes a row off the front. Every row has one length, so checks on places within it move out of the loop.
#[inline(always)]
fn next_row<'a>(numbers: &mut &'a [f32], stride: usize) -> &'a [f32] {
    let row;
    (row, *numbers) = numbers.split_at(stride);
    row
}

/// A vector of `f32` from `fearless_simd`.
pub(crate) trait Vector<S: Simd>:
    SimdFloat<S, Element = f32, Bits: SimdInt<S, Element = u32>>
{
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
            prefetch_line(
                token,
                numbers.as_ptr().wrapping_add(start + 16 * line).cast(),
            );
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (simd, numbers, start, len);
}
