//! Vectors of any width, for the kernels that put one pair in each lane.

use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Sub};

use fearless_simd::prelude::*;

use super::vector::Vector;

/// The bits of an `f32` below its exponent.
pub(super) const MANTISSA_BITS: u32 = f32::MANTISSA_DIGITS - 1;

/// Proof that the processor has vectors of some width, and what it can do with them.
pub(crate) trait Width: Copy {
    type Raw: Copy;
    /// For work on nodes' rows, which are padded to eight numbers.
    type Narrow: Simd;
    const LEN: usize;
    const REGISTERS: usize = 16;

    fn narrow(self) -> Self::Narrow;
    /// Enables the instructions for `work`, which must be inlined.
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R;

    fn splat(self, number: f32) -> Lanes<Self>;
    /// The vector at the start of `numbers`.
    fn load(self, numbers: &[f32]) -> Lanes<Self>;
    fn store(self, a: Self::Raw, numbers: &mut [f32]);
    fn binary(self, operation: Binary, a: Self::Raw, b: Self::Raw) -> Self::Raw;
    fn mul_add(self, a: Self::Raw, b: Self::Raw, c: Self::Raw) -> Self::Raw;
    /// `set` in each lane whose bit is set, and `clear` in the others.
    fn select(self, bits: u64, set: Lanes<Self>, clear: Lanes<Self>) -> Lanes<Self>;
    /// Shifts the bits up by the length of a mantissa, or down.
    fn shift(self, a: Self::Raw, up: bool) -> Self::Raw;
    fn sum(self, a: Self::Raw) -> f32;
    fn largest(self, a: Self::Raw) -> f32;
}

#[derive(Clone, Copy)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Max,
    AddBits,
    AndBits,
}

#[derive(Clone, Copy)]
pub(crate) struct Lanes<W: Width>(pub(super) W::Raw, pub(super) W);

/// A vector, or one number for all lanes.
pub(crate) trait Operand<W: Width> {
    fn raw(self, width: W) -> W::Raw;
}

impl<W: Width> Operand<W> for f32 {
    #[inline(always)]
    fn raw(self, width: W) -> W::Raw {
        width.splat(self).0
    }
}

impl<W: Width> Operand<W> for Lanes<W> {
    #[inline(always)]
    fn raw(self, _: W) -> W::Raw {
        self.0
    }
}

impl<W: Width> Lanes<W> {
    #[inline(always)]
    fn with(self, operation: Binary, other: impl Operand<W>) -> Self {
        Self(self.1.binary(operation, self.0, other.raw(self.1)), self.1)
    }

    #[inline(always)]
    pub fn store(self, numbers: &mut [f32]) {
        self.1.store(self.0, numbers);
    }

    #[inline(always)]
    pub fn mul_add(self, factor: impl Operand<W>, term: impl Operand<W>) -> Self {
        let Self(raw, width) = self;
        Self(
            width.mul_add(raw, factor.raw(width), term.raw(width)),
            width,
        )
    }

    #[inline(always)]
    pub fn max(self, other: impl Operand<W>) -> Self {
        self.with(Binary::Max, other)
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.with(Binary::AndBits, f32::from_bits(u32::MAX >> 1))
    }

    /// Adds the bits as integers.
    #[inline(always)]
    pub fn add_bits(self, other: impl Operand<W>) -> Self {
        self.with(Binary::AddBits, other)
    }

    /// The mantissa's bits alone.
    #[inline(always)]
    pub fn mantissa_bits(self) -> Self {
        self.with(Binary::AndBits, f32::from_bits((1 << MANTISSA_BITS) - 1))
    }

    /// The exponent's bits, moved to the bottom.
    #[inline(always)]
    pub fn exponent_bits(self) -> Self {
        Self(self.1.shift(self.0, false), self.1)
    }

    /// The bottom bits, moved to the exponent's place.
    #[inline(always)]
    pub fn bits_to_exponent(self) -> Self {
        Self(self.1.shift(self.0, true), self.1)
    }

    #[inline(always)]
    pub fn reduce_sum(self) -> f32 {
        self.1.sum(self.0)
    }

    #[inline(always)]
    pub fn reduce_max(self) -> f32 {
        self.1.largest(self.0)
    }
}

macro_rules! operators {
    ($($name:ident $method:ident $(, $assign:ident $assign_method:ident)?;)*) => {$(
        impl<W: Width, T: Operand<W>> $name<T> for Lanes<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: T) -> Self {
                self.with(Binary::$name, other)
            }
        }

        $(impl<W: Width> $assign for Lanes<W> {
            #[inline(always)]
            fn $assign_method(&mut self, other: Self) {
                *self = self.$method(other);
            }
        })?
    )*};
}
operators!(Add add, AddAssign add_assign; Sub sub; Mul mul, MulAssign mul_assign; Div div;);

/// The vectors `V` of `fearless_simd`; by default, an instruction set's own.
#[derive(Clone, Copy)]
pub(crate) struct Native<S: Simd, V = <S as Simd>::f32s>(pub(super) S, pub(super) PhantomData<V>);

impl<S: Simd> Native<S> {
    pub fn new(simd: S) -> Self {
        Self(simd, PhantomData)
    }
}

impl<S: Simd, V: Vector<S>> Width for Native<S, V> {
    type Raw = V;
    type Narrow = S;
    const LEN: usize = V::LEN;

    #[inline(always)]
    fn narrow(self) -> S {
        self.0
    }

    #[inline(always)]
    fn vectorize<R>(self, work: impl FnOnce() -> R) -> R {
        self.0.vectorize(work)
    }

    #[inline(always)]
    fn splat(self, number: f32) -> Lanes<Self> {
        Lanes(V::splat(self.0, number), self)
    }

    #[inline(always)]
    fn load(self, numbers: &[f32]) -> Lanes<Self> {
        Lanes(V::load(self.0, numbers), self)
    }

    #[inline(always)]
    fn store(self, a: V, numbers: &mut [f32]) {
        a.store(numbers);
    }

    #[inline(always)]
    fn binary(self, operation: Binary, a: V, b: V) -> V {
        match operation {
            Binary::Add => a + b,
            Binary::Sub => a - b,
            Binary::Mul => a * b,
            Binary::Div => a / b,
            Binary::Max => a.max(b),
            Binary::AddBits => V::from_bits(a.to_bits() + b.to_bits()),
            Binary::AndBits => V::from_bits(a.to_bits() & b.to_bits()),
        }
    }

    #[inline(always)]
    fn mul_add(self, a: V, b: V, c: V) -> V {
        a.mul_add(b, c)
    }

    #[inline(always)]
    fn select(self, bits: u64, set: Lanes<Self>, clear: Lanes<Self>) -> Lanes<Self> {
        let mask = V::Mask::from_bitmask(self.0, bits);
        Lanes(mask.select(set.0, clear.0), self)
    }

    #[inline(always)]
    fn shift(self, a: V, up: bool) -> V {
        if up {
            V::from_bits(a.to_bits() << MANTISSA_BITS)
        } else {
            V::from_bits(a.to_bits() >> MANTISSA_BITS)
        }
    }

    #[inline(always)]
    fn sum(self, a: V) -> f32 {
        a.reduce_sum()
    }

    #[inline(always)]
    fn largest(self, a: V) -> f32 {
        a.reduce_max()
    }
}
