//! Asks for memory ahead of its use.

use fearless_simd::prelude::*;

/// The numbers in a cache line.
#[cfg(target_arch = "x86_64")]
const LINE: usize = 16;
/// After this many lines of a row, the processor follows on by itself.
#[cfg(target_arch = "x86_64")]
const MOST_LINES: usize = 4;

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
        for line in 0..len.div_ceil(LINE).min(MOST_LINES) {
            let address = numbers.as_ptr().wrapping_add(start + LINE * line);
            prefetch_line(token, address.cast());
        }
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (simd, numbers, start, len);
}

/// The same for one item, outside the kernels.
#[inline(always)]
pub fn prefetch_item<T>(items: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(token) = fearless_simd::Level::baseline().as_sse2() {
        prefetch_line(token, items.as_ptr().wrapping_add(index).cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (items, index);
}
