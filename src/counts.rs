//! Counts as people write them.

/// As in `1,234,567`.
pub fn with_thousands(count: usize) -> String {
    match count {
        ..1000 => count.to_string(),
        _ => format!("{},{:03}", with_thousands(count / 1000), count % 1000),
    }
}

/// As in `1 link` or `1,234 links`.
pub fn counted(count: usize, noun: &str) -> String {
    let plural = if count == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", with_thousands(count))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_have_separators_and_agree_with_their_nouns() {
        let written = [0, 1, 1000, 12_003_045].map(|count| counted(count, "link"));
        assert_eq!(
            written,
            ["0 links", "1 link", "1,000 links", "12,003,045 links"]
        );
    }
}
