//! Cuts Rust source into words and marks, without its comments, literal text and test modules.

/// `::` is one token, and every other mark is its own.
pub fn of(source: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while !rest.is_empty() {
        let length = ignored_length(rest).unwrap_or_else(|| {
            let length = token_length(rest);
            tokens.push(&rest[..length]);
            length
        });
        rest = rest[length..].trim_start();
    }
    without_test_modules(&tokens)
}

pub fn is_word(token: &str) -> bool {
    token.starts_with(is_in_word)
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_'
}

fn token_length(text: &str) -> usize {
    if text.starts_with("::") {
        2
    } else if is_word(text) {
        text.find(|next| !is_in_word(next)).unwrap_or(text.len())
    } else {
        text.ceil_char_boundary(1)
    }
}

/// The length of the comment, string or character that starts the text.
fn ignored_length(text: &str) -> Option<usize> {
    if text.starts_with("//") {
        return Some(text.find('\n').unwrap_or(text.len()));
    }
    if text.starts_with("/*") {
        return block_comment_length(text);
    }

    // A lifetime starts like a character, but is not closed.
    let is_character = text.starts_with("'\\") || text.chars().nth(2) == Some('\'');
    if text.starts_with('"') || (text.starts_with('\'') && is_character) {
        return quoted_length(text);
    }
    raw_string_length(text)
}

fn block_comment_length(text: &str) -> Option<usize> {
    let mut depth = 0;
    let mut at = 0;
    loop {
        match text.as_bytes().get(at..at + 2)? {
            b"/*" => depth += 1,
            b"*/" => depth -= 1,
            _ => {
                at += 1;
                continue;
            }
        }
        at += 2;
        if depth == 0 {
            return Some(at);
        }
    }
}

fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut at = 1;
    while *bytes.get(at)? != bytes[0] {
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    Some(at + 1)
}

fn raw_string_length(text: &str) -> Option<usize> {
    let fenced = text.strip_prefix('r').or(text.strip_prefix("br"))?;
    let quoted = fenced.trim_start_matches('#');
    let closing = format!("\"{}", &fenced[..fenced.len() - quoted.len()]);

    let (_, rest) = quoted.strip_prefix('"')?.split_once(&closing)?;
    Some(text.len() - rest.len())
}

fn without_test_modules<'a>(mut tokens: &[&'a str]) -> Vec<&'a str> {
    let mut kept = Vec::new();
    while let Some((&first, rest)) = tokens.split_first() {
        let test_item = tokens.strip_prefix(&["#", "[", "cfg", "(", "test", ")", "]"]);
        tokens = match test_item.map(without_visibility) {
            Some(["mod", _, ";", rest @ ..]) => rest,
            Some(["mod", _, body @ ..]) => &body[block_length(body)..],
            _ => {
                kept.push(first);
                rest
            }
        };
    }
    kept
}

fn without_visibility<'a, 'b>(item: &'a [&'b str]) -> &'a [&'b str] {
    match item {
        ["pub", "(", _, ")", rest @ ..] | ["pub", rest @ ..] => rest,
        _ => item,
    }
}

/// The number of tokens from an opening brace to its closing one, with both.
pub fn block_length(tokens: &[&str]) -> usize {
    let mut depth = 0;
    for (at, &token) in tokens.iter().enumerate() {
        match token {
            "{" => depth += 1,
            "}" if depth == 1 => return at + 1,
            "}" => depth -= 1,
            _ => {}
        }
    }
    panic!("a brace is never closed");
}
