//! The Python dictionaries that networkx writes after each link.

use super::wrapping::unquoted;

pub fn is_dictionary(cell: &str) -> bool {
    cell == "{}" || ((cell.starts_with("{'") || cell.starts_with("{\"")) && cell.ends_with('}'))
}

/// The keys and values at the top level, without quotes, and without NumPy's wrapping as in `np.float64(0.5)`.
pub fn entries(cell: &str) -> impl Iterator<Item = (&str, &str)> + Clone {
    let inside = cell
        .strip_prefix('{')
        .and_then(|cell| cell.strip_suffix('}'));
    let mut rest = inside.unwrap_or("");

    std::iter::from_fn(move || {
        let (key, after_key) = until(rest, b':');
        let (value, after_value) = until(after_key?, b',');
        rest = after_value.unwrap_or("");
        Some((unquoted(key.trim()), unquoted(without_numpy(value.trim()))))
    })
}

/// `0.5` for `np.float64(0.5)`, and `True` for `np.True_`.
fn without_numpy(value: &str) -> &str {
    let Some(wrapped) = value.strip_prefix("np.") else {
        return value;
    };

    if let Some(call) = wrapped.strip_suffix(')')
        && let Some((_, argument)) = call.split_once('(')
    {
        return argument;
    }
    wrapped.trim_end_matches('_')
}

/// Splits at the first `stop` outside quotes and brackets.
fn until(text: &str, stop: u8) -> (&str, Option<&str>) {
    let mut depth = 0_usize;
    let mut quote = None;
    let mut escaped = false;

    for (at, byte) in text.bytes().enumerate() {
        match (quote, byte) {
            _ if escaped => escaped = false,
            (Some(_), b'\\') => escaped = true,
            (Some(open), _) => quote = (byte != open).then_some(open),
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            (None, _) if byte == stop && depth == 0 => return (&text[..at], Some(&text[at + 1..])),
            _ => {}
        }
    }
    (text, None)
}
