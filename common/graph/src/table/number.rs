//! Numbers as people and their spreadsheets write them.

use crate::error::{Result, refuse};
use crate::text::quoted;

/// Whether a value cell says that nothing was observed.
pub fn is_absent(cell: &str) -> bool {
    const MARKS: [&str; 11] = [
        "", "na", "n/a", "nan", "null", "none", "<na>", "#n/a", "\\n", ".", "?",
    ];
    MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// Whether the cell is a number in digits, with either decimal mark.
pub fn is_number(cell: &str) -> bool {
    cell.bytes().any(|byte| byte.is_ascii_digit()) && value(cell, Some('.')).is_ok()
}

/// Whether [`value`] can read the cell.
pub fn is_value(cell: &str) -> bool {
    value(cell, Some('.')).is_ok()
}

/// The decimal mark that `cells` show beyond doubt, if they show one.
pub fn decimal_mark<'a>(cells: impl Iterator<Item = &'a str>) -> Option<char> {
    cells.filter(|cell| is_number(cell)).find_map(|cell| {
        let last = cell.chars().rfind(|mark| matches!(mark, '.' | ','))?;
        let other = if last == '.' { ',' } else { '.' };
        match cell.matches(last).count() {
            1 => (cell.contains(other) || !is_grouped(cell, last)).then_some(last),
            _ => Some(other),
        }
    })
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

fn spelled(cell: &str, decimal: Option<char>) -> Result<f64> {
    let is = |words: [&str; 2]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    if is_absent(cell) {
        return Ok(f64::NAN);
    } else if is(["true", "yes"]) || is(["false", "no"]) {
        return Ok(f64::from(u8::from(is(["true", "yes"]))));
    }
    let (digits, scale) = cell
        .strip_suffix('%')
        .map_or((cell, 1.0), |digits| (digits.trim_end(), 100.0));
    let mut digits = digits.replace('−', "-");
    if decimal.is_none()
        && is_grouped(&digits, ',')
        && digits.matches(',').count() == 1
        && !digits.contains('.')
    {
        refuse!(
            "the comma in {} may mark decimals or thousands; give --decimal , or --decimal .",
            quoted(cell)
        );
    }
    for mark in [' ', '\u{a0}', '\u{202f}', '\'', '’', ',', '.'] {
        let is_decimal = || {
            digits.matches(mark).count() == 1
                && decimal.unwrap_or('.') == mark
                && digits.rfind(['.', ',']) == digits.rfind(mark)
        };
        if is_grouped(&digits, mark) && !is_decimal() {
            digits = digits.replace(mark, "");
            break;
        }
    }
    match digits.replace(',', ".").parse::<f64>() {
        Ok(value) => Ok(value / scale),
        Err(_) => refuse!(
            "the value {} is not a number; correct it, or write NA if it is unknown",
            quoted(cell)
        ),
    }
}

/// Whether `mark` could be separating thousands.
fn is_grouped(cell: &str, mark: char) -> bool {
    let whole = cell
        .trim_start_matches(['-', '+'])
        .split(|c| c != mark && matches!(c, '.' | ','))
        .next()
        .unwrap_or("");
    let Some((first, rest)) = whole.split_once(mark) else {
        return false;
    };
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && rest
            .split(mark)
            .all(|group| group.len() == 3 && digits(group))
}
