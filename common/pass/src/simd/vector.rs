//! Loading and storing the vectors of `fearless_simd`.

use fearless_simd::prelude::*;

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
