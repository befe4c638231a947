//! Names and numbers as the page shows them.

use mmsb_graph::text::terminal_safe;
use serde::Serialize;

use crate::counts::with_thousands;

/// Longer names are cut short, so that the page's size is bounded.
const LONGEST_NAME: usize = 100;
/// What such a name takes in Chinese. Markup, once escaped, would take twice as much.
pub const NAME_BYTES: usize = 3 * LONGEST_NAME;
/// The same for a note, which may quote names.
const LONGEST_NOTE: usize = 1000;

/// Text that is safe in an HTML element and in a quoted attribute.
pub fn escaped(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        match character {
            '&' => safe.push_str("&amp;"),
            '<' => safe.push_str("&lt;"),
            '>' => safe.push_str("&gt;"),
            '"' => safe.push_str("&quot;"),
            '\t' | '\n' | '\r' => safe.push_str(&format!("&#{};", u32::from(character))),
            // HTML does not allow these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => safe.extend(character.escape_default()),
            _ => safe.push(character),
        }
    }
    safe
}

/// JSON that is safe in a script element. Only `<` can end or confuse one, and in JSON it occurs only inside strings.
pub fn script_json(value: &impl Serialize) -> String {
    let json = serde_json::to_string(value).expect("the page's data has only text for keys");
    json.replace('<', "\\u003c")
}

pub fn shown_name(name: &str) -> String {
    name_within(name, NAME_BYTES)
}

/// A name that is cut short if it would take more than so many bytes of [`script_json`].
pub fn name_within(name: &str, bytes: usize) -> String {
    let name = terminal_safe(name);
    let mut used = 0;
    for (shown, (end, character)) in name.char_indices().enumerate() {
        used += match character {
            '<' => r"\u003c".len(),
            '"' | '\\' => 2,
            _ => character.len_utf8(),
        };
        if shown == LONGEST_NAME || used > bytes {
            return format!("{}…", &name[..end]);
        }
    }
    name.into_owned()
}

/// A note with a capital and a full stop.
pub fn as_sentence(note: &str) -> String {
    let safe = terminal_safe(note);
    let mut characters = safe.chars().take(LONGEST_NOTE);

    let mut sentence = String::new();
    if let Some(first) = characters.next() {
        sentence.extend(first.to_uppercase());
    }
    sentence.extend(characters);
    if !note.ends_with(['.', '?']) {
        sentence.push('.');
    }
    sentence
}

/// Three significant digits are all that a picture can show.
pub fn rounded(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// For a number that the page writes out. It keeps the tables' six digits: rounded to three and then to two, 0.3349
/// would become 0.34.
pub fn precise(value: f64) -> f64 {
    format!("{value:.5e}").parse().unwrap_or(value)
}

/// `−12,345.68`.
pub fn with_hundredths(value: f64) -> String {
    let plain = format!("{:.2}", value.abs());
    let sign = if value < 0.0 { "−" } else { "" };
    let grouped = plain.split_once('.').and_then(|(whole, hundredths)| {
        Some(format!(
            "{}.{hundredths}",
            with_thousands(whole.parse().ok()?)
        ))
    });
    format!("{sign}{}", grouped.unwrap_or(plain))
}

pub fn percent(part: f64) -> String {
    if part > 0.0 && part < 0.01 {
        "under 1%".to_owned()
    } else {
        format!("{:.0}%", 100.0 * part)
    }
}
