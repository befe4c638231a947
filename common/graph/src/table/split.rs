//! Splits delimited text into rows and fields.
//!
//! The `csv` crate is not used here: it cannot split on runs of spaces, keep a dictionary whole, or tell a comment
//! from a name that starts with `#`, and it reads on past an unclosed quote without a word.

use std::borrow::Cow;

use crate::{Separator, limits};

pub type Cells<'a> = Vec<Cow<'a, str>>;

/// Reads the row that starts at `start` into `cells`. `text` ends in a line feed.
///
/// Returns where the next row starts, and whether this one spans lines; `None` if a quote is still open at the end.
#[inline]
pub fn row<'a>(
    text: &'a str,
    start: usize,
    separator: Separator,
    cells: &mut Cells<'a>,
) -> Option<(usize, bool)> {
    let bytes = text.as_bytes();
    let spaced = separator == Separator::SPACE;
    let other_separator = if spaced { b'\t' } else { separator.0 };

    let mut at = start;
    let mut spans_lines = false;
    cells.clear();
    loop {
        while is_padding(bytes[at], separator) {
            at += 1;
        }
        if cells.len() > limits::COLUMNS {
            // The caller refuses the row; the rest of it is not worth the memory.
            return Some((line_end(text, at) + 1, spans_lines));
        }
        if spaced && bytes[at] == b'\n' {
            return Some((at + 1, spans_lines));
        }

        let special = match bytes[at] {
            b'"' => quoted(text, at, separator)?,
            b'{' if (2..=4).contains(&cells.len()) => dictionary(text, at),
            // A comment after a link.
            b'#' if spaced && cells.len() >= 2 && bytes[at + 1] == b' ' => {
                return Some((line_end(text, at) + 1, spans_lines));
            }
            _ => None,
        };

        if let Some((cell, end)) = special {
            spans_lines |= cell.contains('\n');
            cells.push(cell);
            at = end;
        } else {
            let first = at;
            while bytes[at] != separator.0 && bytes[at] != b'\n' && bytes[at] != other_separator {
                at += 1;
            }
            cells.push(Cow::Borrowed(trimmed(&text[first..at])));
        }

        at += 1;
        if bytes[at - 1] == b'\n' {
            return Some((at, spans_lines));
        }
    }
}

/// The fields of one line; none if it leaves a quote open.
pub fn line(line: &str, separator: Separator) -> Vec<String> {
    let text = format!("{line}\n");
    let mut cells = Vec::new();
    match row(&text, 0, separator, &mut cells) {
        Some(_) => cells.into_iter().map(Cow::into_owned).collect(),
        None => Vec::new(),
    }
}

/// The fields of each line.
pub fn lines(lines: &[&str], separator: Separator) -> Vec<Vec<String>> {
    lines.iter().map(|text| line(text, separator)).collect()
}

/// Without the spaces around it, the no-break kind among them.
#[inline]
pub fn trimmed(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] => cell,
        _ => cell.trim_matches([' ', '\t', '\u{a0}', '\u{feff}']),
    }
}

pub fn line_end(text: &str, at: usize) -> usize {
    memchr::memchr(b'\n', &text.as_bytes()[at..]).map_or(text.len(), |length| at + length)
}

#[inline]
fn is_padding(byte: u8, separator: Separator) -> bool {
    byte == b' ' || (byte == b'\t' && separator != Separator::TAB)
}

/// A field and the place of the separator after it.
type Field<'a> = (Cow<'a, str>, usize);

/// networkx ends a row with a Python dictionary, unquoted whatever it holds.
fn dictionary(text: &str, at: usize) -> Option<Field<'_>> {
    if !matches!(text.as_bytes()[at + 1], b'\'' | b'"' | b'}') {
        return None;
    }
    let end = line_end(text, at);
    let cell = text[at..end].trim_end();
    cell.ends_with('}').then_some((cell.into(), end))
}

enum Closing {
    /// The closing quote, and the separator after it.
    At(usize, usize),
    /// A lone quote with more text after it.
    Stray(usize),
    Never,
}

/// `None` if the quote is never closed; `Some(None)` if it is just the first character of a name.
fn quoted(text: &str, open: usize, separator: Separator) -> Option<Option<Field<'_>>> {
    let unescaped = |close: usize, escape: &str| {
        let inside = &text[open + 1..close];
        if inside.contains('"') {
            inside.replace(escape, "\"").into()
        } else {
            Cow::Borrowed(inside)
        }
    };

    let reach = match closing(text.as_bytes(), open, separator, b'"') {
        Closing::At(close, end) => return Some(Some((unescaped(close, "\"\""), end))),
        Closing::Stray(at) => at,
        Closing::Never => text.len(),
    };

    // R's write.table puts a backslash before a quote.
    if let Closing::At(close, end) = closing(text.as_bytes(), open, separator, b'\\')
        && !text[open..close].contains('\n')
    {
        return Some(Some((unescaped(close, "\\\""), end)));
    }

    let is_on_one_line = !text[open..reach].contains('\n');
    is_on_one_line.then_some(None)
}

fn closing(bytes: &[u8], open: usize, separator: Separator, escape: u8) -> Closing {
    let mut at = open + 1;
    while let Some(length) = memchr::memchr2(b'"', escape, &bytes[at..]) {
        at += length;
        if bytes[at] == escape && bytes[at + 1] == b'"' {
            at += 2;
        } else if bytes[at] != b'"' {
            at += 1;
        } else {
            return match field_end(bytes, at + 1, separator) {
                Some(end) => Closing::At(at, end),
                None => Closing::Stray(at),
            };
        }
    }
    Closing::Never
}

/// The place of the next separator or line feed, if only padding comes before it.
#[inline]
fn field_end(bytes: &[u8], from: usize, separator: Separator) -> Option<usize> {
    for (at, &byte) in (from..).zip(&bytes[from..]) {
        let is_tab_gap = separator == Separator::SPACE && byte == b'\t';
        if byte == b'\n' || byte == separator.0 || is_tab_gap {
            return Some(at);
        }
        if !is_padding(byte, separator) {
            break;
        }
    }
    None
}
