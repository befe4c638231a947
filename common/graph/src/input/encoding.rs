//! Works out a text's encoding.

use std::collections::BTreeSet;

use encoding_rs::{Encoding, MACINTOSH, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Result, refuse};
use crate::text::quoted;

/// The words that a guess rests on. More would only take longer.
const SAMPLE_WORDS: usize = 2000;
/// In UTF-16, one side of the byte pairs has this many times the other's zeros,
const ZERO_IMBALANCE: usize = 4;
/// and a zero at least once in this many bytes.
const BYTES_PER_ZERO: usize = 40;

/// The encoding that the user or the start of the file states, if either does.
pub fn stated(head: &[u8], label: Option<&str>) -> Result<Option<&'static Encoding>> {
    if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
        refuse!("the text is UTF-32, which is not read; save it as UTF-8");
    }

    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let Some(label) = label else {
        let shown = marked.or_else(|| unmarked_utf16(head));
        return Ok(shown.or_else(|| of_xml(head)));
    };

    match by_label(label) {
        // "utf-16" says nothing of the byte order.
        Some(named) if named == UTF_16LE && marked == Some(UTF_16BE) => Ok(marked),
        Some(named) => Ok(Some(named)),
        None => refuse!(
            "--encoding {} is not known; try utf-8, utf-16le, windows-1252 or shift_jis",
            quoted(label)
        ),
    }
}

/// Also takes Python's spellings, such as `latin-1`, `mac_roman` and `utf-8-sig`.
fn by_label(label: &str) -> Option<&'static Encoding> {
    let label = label.to_ascii_lowercase();
    let alias = match label.replace(['-', '_'], "").as_str() {
        "macroman" => "macintosh",
        "utf8sig" => "utf-8",
        "utf16" | "utf16le" => "utf-16le",
        "utf16be" => "utf-16be",
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        _ => &label,
    };

    let spellings = [
        alias.to_owned(),
        alias.replace('_', "-"),
        alias.replace(['-', '_'], ""),
    ];
    spellings
        .iter()
        .find_map(|spelling| Encoding::for_label_no_replacement(spelling.as_bytes()))
}

/// Separators and line ends are ASCII in any language, so UTF-16 has zero bytes, mostly on one side.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let [even, odd] = [0, 1].map(|side| {
        let bytes = head.iter().skip(side).step_by(2);
        bytes.filter(|&&byte| byte == 0).count()
    });
    let prevails = |zeros: usize, others: usize| {
        zeros > ZERO_IMBALANCE * others && zeros * BYTES_PER_ZERO > head.len()
    };

    if prevails(odd, even) {
        Some(UTF_16LE)
    } else if prevails(even, odd) {
        Some(UTF_16BE)
    } else {
        None
    }
}

fn of_xml(head: &[u8]) -> Option<&'static Encoding> {
    let rest = head.strip_prefix(b"<?xml")?;
    let declaration = rest.split(|&byte| byte == b'>').next()?;
    let (_, value) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let label = value.split(['"', '\'']).nth(1)?;

    // An editor that saves in a code page leaves the word UTF-8 standing, so that much is checked against the text.
    by_label(label).filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8)
}

/// The likeliest encoding of the first bytes that are not all ASCII.
pub fn guessed(bytes: &[u8], is_last: bool) -> &'static Encoding {
    let Err(error) = str::from_utf8(bytes) else {
        return UTF_8;
    };
    let ends_inside_character = error.error_len().is_none();
    if ends_inside_character && !is_last {
        return UTF_8;
    }

    // Each word once: a hub's name on a thousand rows is no more evidence than on one.
    let words: BTreeSet<&[u8]> = bytes
        .split(|byte| b",;\t\r\n\" ".contains(byte))
        .filter(|word| !word.is_ascii())
        .collect();

    // UTF-8 with a damaged or pasted-in row is refused at that row, not read as a code page throughout.
    let valid = words.iter().filter(|word| str::from_utf8(word).is_ok());
    if 2 * valid.count() >= words.len() {
        return UTF_8;
    }

    let sample: Vec<&[u8]> = words.into_iter().take(SAMPLE_WORDS).collect();
    code_page(&sample)
}

fn code_page(words: &[&[u8]]) -> &'static Encoding {
    let mut detector = chardetng::EncodingDetector::new();
    for word in words {
        detector.feed(word, false);
        detector.feed(b" ", false);
    }
    detector.feed(b"", true);
    let detected = detector.guess(None, false);

    // The detector does not know Mac Roman, which Excel for the Mac wrote.
    let garbled = |encoding| words.iter().filter(|word| !is_word(word, encoding)).count();
    [detected, WINDOWS_1252, MACINTOSH]
        .into_iter()
        .min_by_key(|&encoding| garbled(encoding))
        .unwrap_or(detected)
}

/// Whether the bytes decode to something like a word: no symbols, and no accented capital after a small letter.
fn is_word(bytes: &[u8], encoding: &'static Encoding) -> bool {
    let (text, _) = encoding.decode_without_bom_handling(bytes);
    let previous = std::iter::once(' ').chain(text.chars());

    text.chars().zip(previous).all(|(character, previous)| {
        let is_punctuation = "‘’“”–—…€£°«»\u{a0}、。・（）".contains(character);
        let is_stray_capital = character.is_uppercase() && previous.is_lowercase();
        character.is_ascii() || is_punctuation || (character.is_alphabetic() && !is_stray_capital)
    })
}
