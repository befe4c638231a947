//! Vector building blocks, written once for every instruction set and vector width.

#[cfg(target_arch = "x86_64")]
mod avx512;
mod functions;
mod gemm;
mod lines;
mod panels;
mod prefetching;
mod vector;
mod width;

#[cfg(target_arch = "x86_64")]
pub(crate) use avx512::Avx512;
pub(crate) use functions::{SMALL_EXPONENT, exp, ln};
pub(crate) use gemm::{Left, Write, gemm};
pub(crate) use lines::{Columns, Factors, LaneSums, Line, Span, lines, spans};
pub(crate) use prefetching::prefetch;
pub use prefetching::prefetch_item;
pub(crate) use vector::Vector;
pub(crate) use width::{Lanes, Native, Width};
