//! The instruction set that the kernels run on, chosen at run time.

use std::fmt;
use std::str::FromStr;

use fearless_simd::Level;
use serde::{Deserialize, Serialize};

/// Results repeat to the byte on one instruction set, and to rounding error across them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Isa {
    Avx512,
    Avx2,
    Sse2,
    Neon,
    /// No vector instructions, on processors that are neither x86-64 nor AArch64.
    Portable,
}

impl Isa {
    /// Fastest first.
    pub const ALL: [Self; 5] = [
        Self::Avx512,
        Self::Avx2,
        Self::Sse2,
        Self::Neon,
        Self::Portable,
    ];

    pub fn best() -> Self {
        Self::ALL
            .into_iter()
            .find(|isa| isa.is_available())
            .unwrap_or(Self::Portable)
    }

    pub fn is_available(self) -> bool {
        let level = Level::new();
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512 => crate::simd::Avx512::detect().is_some(),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => level.as_avx2().is_some(),
            #[cfg(target_arch = "x86_64")]
            Self::Sse2 => level.as_sse2().is_some(),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => level.as_neon().is_some(),
            Self::Portable => !cfg!(any(target_arch = "x86_64", target_arch = "aarch64")),
            _ => false,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Avx512 => "avx512",
            Self::Avx2 => "avx2",
            Self::Sse2 => "sse2",
            Self::Neon => "neon",
            Self::Portable => "portable",
        }
    }
}

impl fmt::Display for Isa {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name())
    }
}

impl FromStr for Isa {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|isa| isa.name() == name);
        found.ok_or_else(|| {
            format!("unknown instruction set {name:?}; use avx512, avx2, sse2, neon or portable")
        })
    }
}

/// Evaluates `$body` with `$simd` bound to the token of `$isa`, and with that set's instructions enabled.
/// Panics if this processor lacks the set. Rows are padded to eight numbers, so AVX-512 works on them as AVX2 does.
macro_rules! with_simd {
    ($isa:expr, $simd:ident => $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        let result = match $isa {
            $crate::Isa::Avx512 | $crate::Isa::Avx2 => $crate::isa::with_simd!(@token as_avx2, $simd => $body),
            _ => $crate::isa::with_simd!(@token as_sse2, $simd => $body),
        };
        #[cfg(target_arch = "aarch64")]
        let result = { let _ = $isa; $crate::isa::with_simd!(@token as_neon, $simd => $body) };
        #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
        let result = { let _ = $isa; fearless_simd::dispatch!(fearless_simd::Level::new(), $simd => $body) };
        result
    }};
    (@token $method:ident, $simd:ident => $body:expr) => {{
        let $simd = fearless_simd::Level::new().$method().expect("the instruction set was checked to be available");
        fearless_simd::Simd::vectorize($simd, #[inline(always)] || $body)
    }};
}
pub(crate) use with_simd;

/// The same, with `$simd` bound to the set's widest [`Width`](crate::simd::Width).
macro_rules! with_lanes {
    ($isa:expr, $simd:ident => $body:expr) => {
        match $isa {
            #[cfg(target_arch = "x86_64")]
            $crate::Isa::Avx512 => {
                let $simd = $crate::simd::Avx512::detect().expect("the instruction set was checked to be available");
                $crate::simd::Width::vectorize($simd, #[inline(always)] || $body)
            }
            isa => $crate::isa::with_simd!(isa, $simd => {
                let $simd = $crate::simd::Native::new($simd);
                $body
            }),
        }
    };
}
pub(crate) use with_lanes;
