//! Numbers as a terminal shows them.

/// A matrix is multiplied by thousands until its largest cell reaches this.
const LEAST_LARGEST_CELL: f64 = 0.1;
/// By a billion at most: a greater factor is harder to read than an exponent.
const MOST_THOUSANDS: u32 = 3;

/// The power of 1,000 that makes a matrix of these cells readable.
pub fn factor(cells: impl Iterator<Item = f64>) -> usize {
    let largest = cells.map(f64::abs).fold(0.0, f64::max);
    let mut factors = (0..=MOST_THOUSANDS).map(|power| 1000_usize.pow(power));
    factors
        .find(|&factor| largest * factor as f64 >= LEAST_LARGEST_CELL)
        .unwrap_or(1)
}

/// In about eight characters, with the decimals that suit the `largest` of its kind.
pub fn cell(value: f64, largest: f64) -> String {
    let decimals = match largest {
        _ if value.is_nan() => return "-".to_owned(),
        0.0 | 0.01..10.0 => 4,
        1e-4..0.01 => 6,
        10.0..1e4 => 2,
        1e4..1e8 => 0,
        _ => return format!("{value:.1e}"),
    };
    format!("{value:.decimals$}")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_written_as_people_do() {
        let factors = [0.3, 0.009, 2.3e-4, 4e-7, 0.0, 1e-30]
            .map(|largest| factor([f64::NAN, largest].into_iter()));
        assert_eq!(factors, [1, 1000, 1000, 1_000_000, 1, 1]);

        let cells = [
            (6e-5, 0.3),
            (2.3e-4, 0.002),
            (0.271, 21.4),
            (12_345.6, 2e4),
            (f64::NAN, 1.0),
            (2e-30, 3e-30),
        ];
        let written = cells.map(|(value, largest)| cell(value, largest));
        assert_eq!(
            written,
            ["0.0001", "0.000230", "0.27", "12346", "-", "2.0e-30"]
        );
    }
}
