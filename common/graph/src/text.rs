//! Keeps users' text inert in a terminal and in a spreadsheet.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;

/// A message stays on a line or two: it shows this many characters of a name,
const LONGEST_QUOTE: usize = 60;
/// this many of another crate's error,
pub(crate) const LONGEST_CAUSE: usize = 150;
/// and this many items of a list.
const LONGEST_LIST: usize = 12;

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
    if !text.contains(acts_on_terminal) {
        return text.into();
    }

    let mut safe = String::new();
    for character in text.chars() {
        if acts_on_terminal(character) {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe.into()
}

fn acts_on_terminal(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Users' text for a message: in quotes, safe for a terminal, and cut short if it is long.
pub fn quoted(text: &str) -> String {
    format!("\"{}\"", shortened(text, LONGEST_QUOTE))
}

pub(crate) fn shortened(text: &str, length: usize) -> String {
    match text.char_indices().nth(length) {
        Some((end, _)) => format!("{}…", terminal_safe(&text[..end])),
        None => terminal_safe(text).into_owned(),
    }
}

/// The first few of `items`, quoted, with commas between.
pub(crate) fn listed<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    let mut shown = Vec::new();
    for item in items {
        if shown.len() == LONGEST_LIST {
            shown.push("…".to_owned());
            break;
        }
        shown.push(quoted(item.as_ref()));
    }
    shown.join(", ")
}

/// `1 link`, `2 links`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// One word for a POSIX shell.
pub fn shell_word(text: &str) -> String {
    let is_plain = |character: char| character.is_alphanumeric() || "_-./".contains(character);
    match !text.is_empty() && text.chars().all(is_plain) {
        true => text.to_owned(),
        false => format!("'{}'", text.replace('\'', r"'\''")),
    }
}

/// Without the differences that a reader hardly sees: case, spacing, and how an accent is encoded.
pub fn folded(name: &str) -> String {
    let words: Vec<&str> = name.split_whitespace().collect();
    match words.join(" ").to_lowercase() {
        lower if lower.is_ascii() => lower,
        lower => lower.nfc().collect(),
    }
}
