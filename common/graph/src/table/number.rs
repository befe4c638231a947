//! Numbers as people and their spreadsheets write them.

use crate::error::{Result, refuse};
use crate::text::quoted;

/// What programs write for a value that was not observed.
const ABSENT_MARKS: [&str; 11] = [
    "", "na", "n/a", "nan", "null", "none", "<na>", "#n/a", "\\n", ".", "?",
];
/// What may stand between the thousands of a number.
const GROUP_MARKS: [char; 7] = [' ', '\u{a0}', '\u{202f}', '\'', '’', ',', '.'];

fn is_any(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

/// Whether a value cell says that nothing was observed.
pub fn is_absent(cell: &str) -> bool {
    is_any(cell, &ABSENT_MARKS)
}

/// Whether the cell is a number in digits, with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    cell.bytes().any(|byte| byte.is_ascii_digit()) && value(cell, Some('.')).is_ok()
}

/// A size or a node's number.
pub fn whole_number(word: &str) -> Result<usize> {
    let Ok(number) = word.parse() else {
        let word = quoted(word);
        refuse!("{word} is not a whole number, or is far too large; correct it");
    };
    Ok(number)
}

/// A link's value in a format that fixes the decimal point; 1 if it gives none.
pub fn weight(word: Option<&str>) -> Result<f64> {
    match word {
        Some(word) => value(word, Some('.')),
        None => Ok(1.0),
    }
}

/// Whether [`value`] can read the cell.
pub fn is_value(cell: &str) -> bool {
    value(cell, Some('.')).is_ok()
}

/// The decimal mark that `cells` show beyond doubt, if they show one.
pub fn decimal_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<char> {
    cells.filter(|cell| is_number(cell)).find_map(shown_mark)
}

fn shown_mark(number: &str) -> Option<char> {
    let last = number.chars().rfind(|mark| matches!(mark, '.' | ','))?;
    let other = if last == '.' { ',' } else { '.' };

    if number.matches(last).count() > 1 {
        Some(other)
    } else if number.contains(other) || !is_grouped(number, last) {
        Some(last)
    } else {
        None
    }
}

/// A cell's value, NaN if it is absent. `decimal` settles what `1,234` and `1.234` mean.
#[inline]
pub fn value(cell: &str, decimal: Option<char>) -> Result<f64> {
    if let [digit @ b'0'..=b'9'] = cell.as_bytes() {
        return Ok(f64::from(digit - b'0'));
    }
    match cell.parse() {
        Ok(value) if decimal != Some(',') || !is_grouped(cell, '.') => Ok(value),
        _ => spelled(cell.trim(), decimal),
    }
}

/// A value that Rust does not parse as it stands.
fn spelled(cell: &str, decimal: Option<char>) -> Result<f64> {
    if is_absent(cell) {
        return Ok(f64::NAN);
    }
    if is_any(cell, &["true", "yes"]) {
        return Ok(1.0);
    }
    if is_any(cell, &["false", "no"]) {
        return Ok(0.0);
    }

    let (digits, scale) = match cell.strip_suffix('%') {
        Some(digits) => (digits.trim_end(), 100.0),
        None => (cell, 1.0),
    };
    let digits = digits.replace('−', "-");

    let has_lone_comma = digits.matches(',').count() == 1 && !digits.contains('.');
    if decimal.is_none() && has_lone_comma && is_grouped(&digits, ',') {
        refuse!(
            "the comma in {} may mark decimals or thousands; give --decimal , or --decimal .",
            quoted(cell)
        );
    }

    let digits = without_grouping(digits, decimal.unwrap_or('.'));
    match digits.replace(',', ".").parse::<f64>() {
        Ok(value) => Ok(value / scale),
        Err(_) => refuse!(
            "the value {} is not a number; correct it, or write NA if it is unknown",
            quoted(cell)
        ),
    }
}

fn without_grouping(digits: String, decimal: char) -> String {
    let is_decimal = |mark: char| {
        mark == decimal
            && digits.matches(mark).count() == 1
            && digits.rfind(['.', ',']) == digits.rfind(mark)
    };

    for mark in GROUP_MARKS {
        if is_grouped(&digits, mark) && !is_decimal(mark) {
            return digits.replace(mark, "");
        }
    }
    digits
}

/// Whether `mark` could be separating thousands.
fn is_grouped(cell: &str, mark: char) -> bool {
    let unsigned = cell.trim_start_matches(['-', '+']);
    let fraction = unsigned.find(|other| other != mark && matches!(other, '.' | ','));
    let whole = &unsigned[..fraction.unwrap_or(unsigned.len())];
    let Some((first, rest)) = whole.split_once(mark) else {
        return false;
    };

    let is_digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let is_thousands = |group: &str| group.len() == 3 && is_digits(group);
    (1..=3).contains(&first.len())
        && is_digits(first)
        && !first.starts_with('0')
        && rest.split(mark).all(is_thousands)
}
