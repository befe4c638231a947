//! Users' text inside HTML or XML.

use std::fmt::{self, Write};

/// Displays as text that is safe in an element and in a quoted attribute.
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|character| match character {
            '&' => out.write_str("&amp;"),
            '<' => out.write_str("&lt;"),
            '>' => out.write_str("&gt;"),
            '"' => out.write_str("&quot;"),
            '\t' | '\n' | '\r' => write!(out, "&#{};", u32::from(character)),
            // XML 1.0 has no way to hold these.
            '\0'..' ' | '\u{fffe}' | '\u{ffff}' => write!(out, "{}", character.escape_default()),
            _ => out.write_char(character),
        })
    }
}
