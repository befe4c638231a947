//! Cuts DOT into names and marks.

use std::io::BufRead;

use crate::error::{Result, refuse};
use crate::input::Stream;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Token {
    Word(String),
    /// In quotes or angle brackets, and so no keyword.
    Quoted(String),
    /// `->` or `--`.
    Link,
    Mark(u8),
    End,
}

fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | 0x80..)
}

fn peek(stream: &mut Stream) -> Result<Option<u8>> {
    Ok(stream.available()?.first().copied())
}

fn take(stream: &mut Stream) -> Result<u8> {
    let Some(byte) = peek(stream)? else {
        refuse!(
            "the file ends inside a name or a comment; it is cut short, or a quote is left open"
        );
    };
    stream.consume(1);
    Ok(byte)
}

fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn next(stream: &mut Stream) -> Result<Token> {
    loop {
        stream.begin_token();
        if stream
            .take_while(|byte| byte.is_ascii_whitespace(), None)?
            .is_none()
        {
            return Ok(Token::End);
        }
        let first = take(stream)?;
        match (first, peek(stream)?) {
            (b'#', _) | (b'/', Some(b'/')) => _ = stream.take_while(|byte| byte != b'\n', None)?,
            (b'/', Some(b'*')) => {
                stream.consume(1);
                while take(stream)? != b'*' || peek(stream)? != Some(b'/') {}
                stream.consume(1);
            }
            (b'-', Some(b'-' | b'>')) => return take(stream).map(|_| Token::Link),
            (b'"', _) => return quoted(stream),
            (b'<', _) => return markup(stream),
            _ if first == b'-' || is_in_word(first) => {
                let mut word = vec![first];
                stream.take_while(is_in_word, Some(&mut word))?;
                return Ok(Token::Word(text(&word)));
            }
            _ => return Ok(Token::Mark(first)),
        }
    }
}

fn quoted(stream: &mut Stream) -> Result<Token> {
    let mut name = Vec::new();
    loop {
        match take(stream)? {
            b'"' => return Ok(Token::Quoted(text(&name))),
            b'\\' => match take(stream)? {
                b'"' => name.push(b'"'),
                b'\n' => {}
                other => name.extend([b'\\', other]),
            },
            other => name.push(other),
        }
    }
}

fn markup(stream: &mut Stream) -> Result<Token> {
    let mut name = Vec::new();
    let mut depth = 0_usize;
    loop {
        match take(stream)? {
            b'>' if depth == 0 => return Ok(Token::Quoted(text(&name))),
            byte => {
                depth = depth + usize::from(byte == b'<') - usize::from(byte == b'>');
                name.push(byte);
            }
        }
    }
}
