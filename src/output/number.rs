//! Numbers with six significant digits, as C's `%g` writes them. A large fit has hundreds of millions to write.

use std::io::Write;

/// Every power of ten that an `f64` holds exactly.
const POWERS: [f64; 23] = {
    let (mut powers, mut exponent) = ([1.0; 23], 1);
    while exponent < powers.len() {
        powers[exponent] = 10.0 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// The text of each number below 1000.
const TRIPLES: [[u8; 3]; 1000] = {
    let (mut triples, mut number) = ([[0; 3]; 1000], 0);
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
fn digits(number: f64) -> (u32, i32) {
    // log10(2) is about 1233/4096, so this is the exponent or one less.
    let estimate = (((number.to_bits() >> 52) as i32 - 1023) * 1233) >> 12;
    if !(-17..=4).contains(&estimate) {
        let text = format!("{number:.5e}").replace('.', "");
        let (digits, exponent) = text.split_once('e').unwrap_or_default();
        return (
            digits.parse().unwrap_or_default(),
            exponent.parse().unwrap_or_default(),
        );
    }
    let rounded = |exponent: i32| (number * POWERS[(5 - exponent) as usize] + 0.5) as u32;
    match rounded(estimate) {
        digits @ ..1_000_000 => (digits, estimate),
        _ => (rounded(estimate + 1), estimate + 1),
    }
}

pub(super) fn push(out: &mut Vec<u8>, number: f64) {
    if number == 0.0 || !number.is_finite() {
        return out.extend_from_slice(if number == 0.0 { b"0" } else { b"NA" });
    }
    if number < 0.0 {
        out.push(b'-');
    }
    let (digits, exponent) = digits(number.abs());
    let text = [
        TRIPLES[digits as usize / 1000],
        TRIPLES[digits as usize % 1000],
    ];
    let text = text.as_flattened();
    let used = 6 - text
        .iter()
        .rev()
        .take_while(|&&digit| digit == b'0')
        .count();
    if (-4..0).contains(&exponent) {
        out.extend_from_slice(&b"0.000"[..(1 - exponent) as usize]);
        return out.extend_from_slice(&text[..used]);
    }
    let is_plain = (0..6).contains(&exponent);
    let whole = if is_plain { exponent as usize + 1 } else { 1 };
    out.extend_from_slice(&text[..whole]);
    if used > whole {
        out.push(b'.');
        out.extend_from_slice(&text[whole..used]);
    }
    match exponent {
        _ if is_plain => {}
        -99..0 => out.extend_from_slice(&[
            b'e',
            b'-',
            b'0' + (-exponent / 10) as u8,
            b'0' + (-exponent % 10) as u8,
        ]),
        _ => write!(out, "e{exponent:+03}").expect("a vector takes any bytes"),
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

    proptest! {
        #![proptest_config(ProptestConfig { cases: 5000, rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn six_digits_survive(mantissa in 1.0..10.0_f64, exponent in -40..40) {
            let number = mantissa * 10_f64.powi(exponent);
            let expected: f64 = format!("{number:.5e}").parse().unwrap();
            prop_assert_eq!(significant(number).parse::<f64>().unwrap(), expected);
        }
    }
}
