//! Numbers with six significant digits, as C's `%g` writes them. A large fit has hundreds of millions to write.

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

/// The text of each number below 1000, with its first digit in the lowest byte.
const TRIPLES: [u32; 1000] = {
    let mut triples = [0; 1000];
    let mut number = 0;
    while number < 1000 {
        let digits = (number / 100) | (number / 10 % 10) << 8 | (number % 10) << 16;
        triples[number as usize] = digits | 0x30_3030;
        number += 1;
    }
    triples
};

/// Up to sixteen bytes, with the first lowest. It is put together in registers, and copied whole.
#[derive(Clone, Copy, Default)]
struct Text {
    bytes: u128,
    len: usize,
}

impl Text {
    /// The first `len` bytes of a word, from 0 to 7.
    #[inline]
    fn of(word: u64, len: usize) -> Self {
        let bytes = (word & ((1 << (8 * len)) - 1)).into();
        Self { bytes, len }
    }

    #[inline]
    fn put(self, out: &mut Vec<u8>) {
        let end = out.len() + self.len;
        out.extend_from_slice(&self.bytes.to_le_bytes());
        out.truncate(end);
    }

    #[inline]
    fn then(self, more: Self) -> Self {
        Self {
            bytes: self.bytes | more.bytes << (8 * self.len),
            len: self.len + more.len,
        }
    }
}

/// A positive number's six leading digits, and the power of ten of the first.
#[inline]
fn leading_digits(number: f64) -> (u32, i32) {
    // log10(2) is about 1233/4096, so this is the exponent or one less.
    let binary_exponent = (number.to_bits() >> 52) as i32 - 1023;
    let estimate = (binary_exponent * 1233) >> 12;

    // Beyond this range, the scale that leaves six digits before the point is not among the exact powers.
    if !(-17..=4).contains(&estimate) {
        return leading_digits_slowly(number);
    }

    // Adding 2⁵² leaves the nearest integer in the low bits, sooner than a cast does.
    let scaled = |exponent: i32| number * POWERS[(5 - exponent) as usize];
    let exponent = estimate + i32::from(scaled(estimate) >= 999_999.5);
    (
        (scaled(exponent) + (1_u64 << 52) as f64).to_bits() as u32,
        exponent,
    )
}

#[cold]
fn leading_digits_slowly(number: f64) -> (u32, i32) {
    let text = format!("{number:.5e}").replace('.', "");
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    (
        digits.parse().unwrap_or_default(),
        exponent.parse().unwrap_or_default(),
    )
}

/// Each with a comma after it. Where a text goes depends on all before it, so some are made first and
/// then placed.
#[inline]
pub(super) fn push_all(out: &mut Vec<u8>, numbers: &[f32]) {
    let mut texts = [Text::default(); 16];
    for numbers in numbers.chunks(texts.len()) {
        for (text, &number) in texts.iter_mut().zip(numbers) {
            *text = text_of(number.into());
        }
        for &text in &texts[..numbers.len()] {
            text.put(out);
            out.push(b',');
        }
    }
}

#[inline]
pub(super) fn push(out: &mut Vec<u8>, number: f64) {
    text_of(number).put(out);
}

#[inline(always)]
fn text_of(number: f64) -> Text {
    if number > 0.0 && number < f64::INFINITY {
        positive(number)
    } else {
        not_positive(number)
    }
}

fn not_positive(number: f64) -> Text {
    if number == 0.0 {
        Text::of(b'0'.into(), 1)
    } else if number.is_finite() {
        Text::of(b'-'.into(), 1).then(positive(-number))
    } else {
        Text::of(u16::from_le_bytes(*b"NA").into(), 2)
    }
}

#[inline(always)]
fn positive(number: f64) -> Text {
    let (digits, exponent) = leading_digits(number);
    let [high, low] = [digits / 1000, digits % 1000].map(|half| u64::from(TRIPLES[half as usize]));
    let digits = high | low << 24;
    let used = 8 - (digits ^ 0x3030_3030_3030).leading_zeros() as usize / 8;

    match exponent {
        -4..0 => Text::of(u64::from_le_bytes(*b"0.000000"), (1 - exponent) as usize)
            .then(Text::of(digits, used)),
        0..6 => with_point(digits, exponent as usize + 1, used),
        _ => with_point(digits, 1, used).then(exponent_text(exponent)),
    }
}

/// The first `whole` digits, and after a point the rest of the first `used`.
#[inline]
fn with_point(digits: u64, whole: usize, used: usize) -> Text {
    let fraction = (digits >> (8 * whole)) << 8 | u64::from(b'.');
    let len = used.saturating_sub(whole) + usize::from(used > whole);
    Text::of(digits, whole).then(Text::of(fraction, len))
}

/// With a sign, and at least two digits.
#[inline]
fn exponent_text(exponent: i32) -> Text {
    let sign = if exponent < 0 { b'-' } else { b'+' };
    let size = exponent.unsigned_abs() as usize;
    let padding = usize::from(size < 100);
    let digits = Text::of(u64::from(TRIPLES[size]) >> (8 * padding), 3 - padding);
    Text::of(u16::from_le_bytes([b'e', sign]).into(), 2).then(digits)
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

    #[test]
    fn a_row_of_shares_reads_as_its_numbers_do_one_by_one() {
        let shares = Vec::from_iter((0..40).map(|at| (at % 7) as f32 / 3_f32.powi(at)));
        let mut row = Vec::new();
        super::push_all(&mut row, &shares);
        let each = shares.iter().map(|&share| significant(share.into()) + ",");
        assert_eq!(row, each.collect::<String>().into_bytes());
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
