//! Numbers with six significant digits, as C's `%g` writes them. A large fit has hundreds of millions to write.

use std::io::Write;

/// Every power of ten that an `f64` holds exactly.
const POWERS: [f64; 23] = {
    let mut powers = [1.0; 23];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = 10.0 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// The text of each number below 1000.
const TRIPLES: [[u8; 3]; 1000] = {
    let mut triples = [[0; 3]; 1000];
    let mut number = 0;
    while number < triples.len() {
        triples[number] = [
            b'0' + (number / 100) as u8,
            b'0' + (number / 10 % 10) as u8,
            b'0' + (number % 10) as u8,
        ];
        number += 1;
    }
    triples
};

/// A positive number's six leading digits, and the power of ten of the first.
fn leading_digits(number: f64) -> (u32, i32) {
    // log10(2) is about 1233/4096, so this is the exponent or one less.
    let binary_exponent = (number.to_bits() >> 52) as i32 - 1023;
    let estimate = (binary_exponent * 1233) >> 12;

    // Beyond this range, the scale that leaves six digits before the point is not among the exact powers.
    if !(-17..=4).contains(&estimate) {
        return leading_digits_slowly(number);
    }

    let rounded = |exponent: i32| (number * POWERS[(5 - exponent) as usize] + 0.5) as u32;
    match rounded(estimate) {
        digits @ ..1_000_000 => (digits, estimate),
        _ => (rounded(estimate + 1), estimate + 1),
    }
}

fn leading_digits_slowly(number: f64) -> (u32, i32) {
    let text = format!("{number:.5e}").replace('.', "");
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    (
        digits.parse().unwrap_or_default(),
        exponent.parse().unwrap_or_default(),
    )
}

pub(super) fn push(out: &mut Vec<u8>, number: f64) {
    if number == 0.0 {
        return out.push(b'0');
    }
    if !number.is_finite() {
        return out.extend_from_slice(b"NA");
    }
    if number < 0.0 {
        out.push(b'-');
    }

    let (digits, exponent) = leading_digits(number.abs());
    let halves = [
        TRIPLES[digits as usize / 1000],
        TRIPLES[digits as usize % 1000],
    ];
    let text = halves.as_flattened();
    let trailing_zeros = text.iter().rev().take_while(|&&digit| digit == b'0');
    let used = text.len() - trailing_zeros.count();

    match exponent {
        -4..0 => {
            out.extend_from_slice(&b"0.000"[..(1 - exponent) as usize]);
            out.extend_from_slice(&text[..used]);
        }
        0..6 => push_with_point(out, text, exponent as usize + 1, used),
        _ => {
            push_with_point(out, text, 1, used);
            push_exponent(out, exponent);
        }
    }
}

/// The first `whole` digits, and after a point the rest of the first `used`.
#[inline]
fn push_with_point(out: &mut Vec<u8>, digits: &[u8], whole: usize, used: usize) {
    out.extend_from_slice(&digits[..whole]);
    if used > whole {
        out.push(b'.');
        out.extend_from_slice(&digits[whole..used]);
    }
}

#[inline]
fn push_exponent(out: &mut Vec<u8>, exponent: i32) {
    // Most shares of a large fit are tiny, and `write!` is too slow for them.
    if (-99..0).contains(&exponent) {
        let [_, tens, ones] = TRIPLES[-exponent as usize];
        out.extend_from_slice(&[b'e', b'-', tens, ones]);
    } else {
        write!(out, "e{exponent:+03}").expect("a vector takes any bytes");
    }
}

/// The number as the output files write it.
pub fn significant(number: f64) -> String {
    let mut bytes = Vec::new();
    push(&mut bytes, number);
    bytes.into_iter().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::significant;

    #[test]
    fn numbers_look_as_printf_writes_them() {
        let cases = [
            (0.0, "0"),
            (1.0, "1"),
            (0.5, "0.5"),
            (0.9999996, "1"),
            (0.099999996, "0.1"),
            (0.000123456789, "0.000123457"),
            (0.0000123456789, "1.23457e-05"),
            (-42.25, "-42.25"),
            (100000.0, "100000"),
            (123456.7, "123457"),
            (1234567.0, "1.23457e+06"),
            (3e-300, "3e-300"),
        ];
        for (number, text) in cases {
            assert_eq!(significant(number), text);
        }
    }

    fn config() -> ProptestConfig {
        ProptestConfig {
            cases: 5000,
            rng_seed: RngSeed::Fixed(1),
            ..ProptestConfig::default()
        }
    }

    proptest! {
        #![proptest_config(config())]

        #[test]
        fn six_digits_survive(mantissa in 1.0..10.0_f64, exponent in -40..40) {
            let number = mantissa * 10_f64.powi(exponent);
            let expected: f64 = format!("{number:.5e}").parse().unwrap();
            prop_assert_eq!(significant(number).parse::<f64>().unwrap(), expected);
        }
    }
}
