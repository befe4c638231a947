//! The Python dictionaries that networkx writes after each link.

pub fn is_dictionary(cell: &str) -> bool {
    cell == "{}" || ((cell.starts_with("{'") || cell.starts_with("{\"")) && cell.ends_with('}'))
}

/// The keys and values at the top level, without quotes, and without NumPy's wrapping as in `np.float64(0.5)`.
pub fn entries(cell: &str) -> impl Iterator<Item = (&str, &str)> + Clone {
    let mut rest = cell
        .strip_prefix('{')
        .and_then(|cell| cell.strip_suffix('}'))
        .unwrap_or("");
    std::iter::from_fn(move || {
        let (key, after) = until(rest, b':');
        let (value, after) = until(after?, b',');
        rest = after.unwrap_or("");
        let value = value.trim();
        let wrapped = value
            .strip_suffix(')')
            .and_then(|call| call.split_once('('))
            .filter(|_| value.starts_with("np."));
        let value = match wrapped {
            Some((_, inside)) => inside,
            None => value
                .strip_prefix("np.")
                .map_or(value, |truth| truth.trim_end_matches('_')),
        };
        Some((unquoted(key.trim()), unquoted(value)))
    })
}

fn unquoted(text: &str) -> &str {
    ['\'', '"']
        .into_iter()
        .find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
        .unwrap_or(text)
}

/// Splits at the first `stop` outside quotes and brackets.
fn until(text: &str, stop: u8) -> (&str, Option<&str>) {
    let (mut depth, mut quote, mut escaped) = (0usize, None, false);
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
