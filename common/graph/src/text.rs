//! Keeps users' text inert in a terminal and in a spreadsheet.

use std::borrow::Cow;

/// Puts an apostrophe before text that a spreadsheet would run as a formula. `@handle` and `-5` stay as they are.
///
/// Text that already looks guarded gets one more apostrophe, so that no two names are written alike.
pub fn spreadsheet_safe(text: &str) -> Cow<'_, str> {
    if is_formula(text.trim_start_matches('\'')) {
        format!("'{text}").into()
    } else {
        text.into()
    }
}

/// Undoes [`spreadsheet_safe`].
pub fn unguarded(text: &str) -> &str {
    text.strip_prefix('\'')
        .filter(|rest| is_formula(rest.trim_start_matches('\'')))
        .unwrap_or(text)
}

fn is_formula(text: &str) -> bool {
    // Spreadsheets skip a leading tab or carriage return.
    let text = text.trim_start_matches(['\t', '\r']);
    text.starts_with('=') || (text.starts_with(['+', '-', '@']) && text.contains(['(', '|', '!']))
}

/// Writes control characters, and those that reorder a line, as escapes such as `\n` and `\u{1b}`.
pub fn terminal_safe(text: &str) -> Cow<'_, str> {
    let acts =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(acts) {
        return text.into();
    }
    let mut safe = String::new();
    for c in text.chars() {
        if acts(c) {
            safe.extend(c.escape_default())
        } else {
            safe.push(c)
        }
    }
    safe.into()
}

/// Users' text for a message: in quotes, safe for a terminal, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", shortened(text, 60))
}

pub(crate) fn shortened(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}…", terminal_safe(&text[..end])),
        None => terminal_safe(text).into_owned(),
    }
}

/// The first few of `items`, quoted, with commas between.
pub(crate) fn listed<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    let mut items = items.into_iter();
    let first: Vec<String> = items
        .by_ref()
        .take(12)
        .map(|item| quoted(item.as_ref()))
        .collect();
    first.join(", ") + if items.next().is_some() { ", …" } else { "" }
}

/// `1 link`, `2 links`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
