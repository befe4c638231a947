//! Sizes as people write them.

/// Reads a number of bytes such as `500M` or `1.5GiB`.
///
/// # Errors
/// If the text is not a size of at least one byte.
pub fn parse_size(text: &str) -> Result<u64, &'static str> {
    const HINT: &str = "give a size such as 500M, 16G or 2GiB";
    const PREFIXES: [&str; 5] = ["", "k", "m", "g", "t"];

    let unit_start = text.find(char::is_alphabetic).unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let number: f64 = number.trim().parse().map_err(|_| HINT)?;

    let unit = unit.to_ascii_lowercase();
    let unit = unit.strip_suffix('b').unwrap_or(&unit);
    let base: f64 = if unit.ends_with('i') { 1024.0 } else { 1000.0 };
    let prefix = unit.strip_suffix('i').unwrap_or(unit);
    let power = PREFIXES.iter().position(|&known| known == prefix);

    let bytes = number * base.powi(power.ok_or(HINT)? as i32);
    if bytes >= 1.0 {
        Ok(bytes as u64)
    } else {
        Err(HINT)
    }
}

#[cfg(test)]
mod tests {
    use super::parse_size;

    #[test]
    fn sizes_have_decimal_or_binary_units() {
        for (text, bytes) in [
            ("12", 12),
            ("2k", 2000),
            ("1.5 MB", 1_500_000),
            ("2GiB", 2 << 30),
            ("4Gi", 4 << 30),
        ] {
            assert_eq!(parse_size(text), Ok(bytes));
        }
        for text in ["", "G", "-1", "0", "3 pints", "nan"] {
            assert!(parse_size(text).is_err(), "{text}");
        }
    }
}
