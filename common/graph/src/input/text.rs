//! Decodes bytes, piece by piece, to UTF-8 in which every line ends in a line feed alone.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::{Bytes, encoding};
use crate::Reading;
use crate::error::{Result, refuse};
use crate::text::quoted;

const PIECE: usize = 256 << 10;

pub struct Text {
    bytes: Bytes,
    /// `None` while all has been ASCII, which leaves the choice open until there is evidence.
    decoder: Option<Decoder>,
    /// A word as a guessed code page gave it, for the user to check.
    guessed_word: Option<String>,
    peeked: Option<String>,
    after_return: bool,
    lines: usize,
    ended: bool,
}

impl Text {
    pub fn new(bytes: Bytes, label: Option<&str>) -> Result<Self> {
        let decoder =
            encoding::stated(bytes.head(), label)?.map(Encoding::new_decoder_with_bom_removal);
        let mut text = Self {
            bytes,
            decoder,
            guessed_word: None,
            peeked: None,
            after_return: false,
            lines: 0,
            ended: false,
        };
        text.peeked = text
            .next_piece()?
            .map(|piece| piece.trim_start_matches('\u{feff}').to_owned());
        Ok(text)
    }

    /// The first piece, until it has been taken.
    pub fn head(&self) -> &str {
        self.peeked.as_deref().unwrap_or("")
    }

    pub fn next_piece(&mut self) -> Result<Option<String>> {
        if self.peeked.is_some() || self.ended {
            return Ok(self.peeked.take());
        }
        let mut raw = Vec::with_capacity(PIECE);
        self.fill(&mut raw)?;
        let undecided = self.decoder.is_none() && !raw.is_ascii();
        if undecided {
            // The first such byte may be the piece's last, which is too little to go on.
            self.fill(&mut raw)?;
            self.decoder =
                Some(encoding::guessed(&raw, self.ended).new_decoder_without_bom_handling());
        }
        let (piece, is_sound) = self.decode(raw);
        let mut piece = self.with_line_feeds(piece);
        if self.ended && piece.ends_with('\u{1a}') {
            piece.pop(); // The end-of-file mark of DOS.
        }
        let count_lines = |text: &str| memchr::memchr_iter(b'\n', text.as_bytes()).count();
        if let Some(at) = memchr::memchr(0, piece.as_bytes()) {
            let line = self.lines + count_lines(&piece[..at]) + 1;
            refuse!(at line, "a zero byte, so this is not text; export the network as CSV, or give --encoding");
        }
        self.lines += count_lines(&piece);
        if !is_sound {
            let name = self.encoding().name();
            refuse!(at self.lines + 1, "the text is not valid {name}; mend the line, or give --encoding");
        }
        if undecided && self.encoding() != UTF_8 {
            self.guessed_word = piece
                .split([',', ';', '\t', '\n', '"', ' '])
                .find(|word| !word.is_ascii())
                .map(quoted);
        }
        Ok(Some(piece))
    }

    fn fill(&mut self, raw: &mut Vec<u8>) -> Result<()> {
        self.ended = self.ended || self.bytes.by_ref().take(PIECE as u64).read_to_end(raw)? < PIECE;
        Ok(())
    }

    /// The text up to the first bad byte, and whether that is all of it.
    fn decode(&mut self, raw: Vec<u8>) -> (String, bool) {
        let Some(decoder) = &mut self.decoder else {
            return (
                String::from_utf8(raw).expect("there is a decoder unless all is ASCII"),
                true,
            );
        };
        let room = decoder
            .max_utf8_buffer_length_without_replacement(raw.len())
            .expect("a piece is small");
        let mut piece = String::with_capacity(room);
        let (result, _) =
            decoder.decode_to_string_without_replacement(&raw, &mut piece, self.ended);
        (piece, result == DecoderResult::InputEmpty)
    }

    fn with_line_feeds(&mut self, mut piece: String) -> String {
        if std::mem::replace(&mut self.after_return, piece.ends_with('\r'))
            && piece.starts_with('\n')
        {
            piece.remove(0);
        }
        if memchr::memchr(b'\r', piece.as_bytes()).is_none() {
            return piece;
        }
        let (mut plain, mut start) = (String::with_capacity(piece.len()), 0);
        for at in memchr::memchr_iter(b'\r', piece.as_bytes()) {
            plain.push_str(&piece[start..at]);
            plain.push('\n');
            start = at + 1 + usize::from(piece.as_bytes().get(at + 1) == Some(&b'\n'));
        }
        plain + &piece[start..]
    }

    fn encoding(&self) -> &'static Encoding {
        self.decoder.as_ref().map_or(UTF_8, Decoder::encoding)
    }

    /// Records the encoding, which is certain only once all has been read.
    pub fn account(&self, reading: &mut Reading) {
        let name = self.encoding().name();
        reading.encoding = Some(name.to_owned());
        if let Some(word) = &self.guessed_word {
            reading.warn(format!(
                "the text is not UTF-8 and was read as {name}; if {word} is wrong, give --encoding"
            ));
        }
    }
}
