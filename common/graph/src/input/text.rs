//! Decodes bytes, piece by piece, to UTF-8 in which every line ends in a line feed alone.

use std::io::Read;

use encoding_rs::{Decoder, DecoderResult, Encoding, UTF_8};

use super::bytes::Bytes;
use super::compression::Compression;
use super::encoding;
use crate::Reading;
use crate::error::{Result, refuse_at};
use crate::text::quoted;

/// The bytes decoded at once: a block of lines that is worth a thread's while, and stays in its cache.
const PIECE: usize = 256 << 10;
const BYTE_ORDER_MARK: char = '\u{feff}';
const DOS_END_OF_FILE: char = '\u{1a}';

fn count_lines(text: &str) -> usize {
    memchr::memchr_iter(b'\n', text.as_bytes()).count()
}

pub struct Text {
    bytes: Bytes,
    /// `None` while all has been ASCII, which leaves the choice open until there is evidence.
    decoder: Option<Decoder>,
    is_guessed: bool,
    /// A word as a guessed code page gave it, for the user to check.
    guessed_word: Option<String>,
    peeked: Option<String>,
    /// Whether the last piece ended in a carriage return.
    after_return: bool,
    lines: usize,
    ended: bool,
}

impl Text {
    pub fn new(bytes: Bytes, label: Option<&str>) -> Result<Self> {
        let stated = encoding::stated(bytes.head(), label)?;
        let mut text = Self::with(bytes, stated.map(Encoding::new_decoder_with_bom_removal));
        if let Some(piece) = text.next_piece()? {
            text.peeked = Some(piece.trim_start_matches(BYTE_ORDER_MARK).to_owned());
        }
        Ok(text)
    }

    /// Whole lines from the middle of a file whose start [can be cut](Text::can_be_cut).
    pub fn resumed(bytes: Bytes, start: &[u8], label: Option<&str>) -> Result<Self> {
        let stated = encoding::stated(start, label)?;
        Ok(Self::with(
            bytes,
            stated.map(Encoding::new_decoder_without_bom_handling),
        ))
    }

    /// Whether, by its start, a file's lines can be read from any line feed on.
    pub fn can_be_cut(start: &[u8], label: Option<&str>) -> bool {
        let is_plain = |stated: Option<&'static Encoding>| {
            stated.is_none_or(|stated| stated == UTF_8 || stated.is_single_byte())
        };
        Compression::of(start).is_none() && encoding::stated(start, label).is_ok_and(is_plain)
    }

    fn with(bytes: Bytes, decoder: Option<Decoder>) -> Self {
        Self {
            bytes,
            decoder,
            is_guessed: false,
            guessed_word: None,
            peeked: None,
            after_return: false,
            lines: 0,
            ended: false,
        }
    }

    /// Whether the encoding is a code page that was guessed from the text so far.
    pub fn is_in_guessed_code_page(&self) -> bool {
        self.is_guessed && self.encoding() != UTF_8
    }

    /// The line feeds so far.
    pub fn lines(&self) -> usize {
        self.lines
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
        let must_guess = self.decoder.is_none() && !raw.is_ascii();
        if must_guess {
            // The first such byte may be the piece's last, which is too little to go on.
            self.fill(&mut raw)?;
            let guessed = encoding::guessed(&raw, self.ended);
            self.is_guessed = true;
            self.decoder = Some(guessed.new_decoder_without_bom_handling());
        }

        let (piece, is_whole) = self.decode(raw);
        let mut piece = self.with_line_feeds(piece);
        if self.ended && piece.ends_with(DOS_END_OF_FILE) {
            piece.pop();
        }

        self.check_no_zero(&piece)?;
        self.lines += count_lines(&piece);
        if !is_whole {
            let name = self.encoding().name();
            refuse_at!(
                self.lines + 1,
                "the text is not valid {name}; mend the line, or give --encoding"
            );
        }

        if must_guess && self.encoding() != UTF_8 {
            let mut words = piece.split([',', ';', '\t', '\n', '"', ' ']);
            self.guessed_word = words.find(|word| !word.is_ascii()).map(quoted);
        }
        Ok(Some(piece))
    }

    fn check_no_zero(&self, piece: &str) -> Result<()> {
        if let Some(at) = memchr::memchr(0, piece.as_bytes()) {
            refuse_at!(
                self.lines + count_lines(&piece[..at]) + 1,
                "a zero byte, so this is not text; export the network as CSV, or give --encoding"
            );
        }
        Ok(())
    }

    fn fill(&mut self, raw: &mut Vec<u8>) -> Result<()> {
        if !self.ended {
            let length = self.bytes.by_ref().take(PIECE as u64).read_to_end(raw)?;
            self.ended = length < PIECE;
        }
        Ok(())
    }

    /// The text up to the first bad byte, and whether that is all of it.
    fn decode(&mut self, raw: Vec<u8>) -> (String, bool) {
        let Some(decoder) = &mut self.decoder else {
            let ascii = String::from_utf8(raw).expect("there is a decoder unless all is ASCII");
            return (ascii, true);
        };

        let room = decoder.max_utf8_buffer_length_without_replacement(raw.len());
        let mut piece = String::with_capacity(room.expect("a piece is small"));
        let (result, _) =
            decoder.decode_to_string_without_replacement(&raw, &mut piece, self.ended);
        (piece, result == DecoderResult::InputEmpty)
    }

    fn with_line_feeds(&mut self, mut piece: String) -> String {
        // A CR LF may be split between two pieces.
        let completes_return = self.after_return && piece.starts_with('\n');
        self.after_return = piece.ends_with('\r');
        if completes_return {
            piece.remove(0);
        }
        if memchr::memchr(b'\r', piece.as_bytes()).is_none() {
            return piece;
        }

        let mut plain = String::with_capacity(piece.len());
        let mut start = 0;
        for at in memchr::memchr_iter(b'\r', piece.as_bytes()) {
            plain.push_str(&piece[start..at]);
            plain.push('\n');

            let has_line_feed = piece.as_bytes().get(at + 1) == Some(&b'\n');
            start = at + 1 + usize::from(has_line_feed);
        }
        plain + &piece[start..]
    }

    fn encoding(&self) -> &'static Encoding {
        self.decoder.as_ref().map_or(UTF_8, Decoder::encoding)
    }

    /// Records the encoding, which is certain only once all has been read.
    pub fn report(&self, reading: &mut Reading) {
        let name = self.encoding().name();
        reading.encoding = Some(name.to_owned());
        if let Some(word) = &self.guessed_word {
            reading.warn(format!(
                "the text is not UTF-8 and was read as {name}; if {word} is wrong, give --encoding"
            ));
        }
    }
}
