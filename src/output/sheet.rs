//! Writes CSV. Long tables are formatted on all threads, and users' text stays text in a spreadsheet.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};

use mmsb_graph::text::{spreadsheet_safe, terminal_safe};
use rayon::prelude::*;

use super::number;

/// Cells formatted by one thread at a time, and such pieces in a batch.
const PIECE_CELLS: usize = 1 << 16;
const PIECES: usize = 32;

pub struct Sheet<W> {
    writer: W,
    blank: Cells,
    guarded: bool,
}

/// Rows under construction.
#[derive(Clone, Debug, Default)]
pub struct Cells {
    bytes: Vec<u8>,
    raw_names: bool,
    on_terminal: bool,
    guarded: bool,
}

impl Cells {
    /// A user's text.
    pub fn name(&mut self, name: &str) -> &mut Self {
        let safe = if self.raw_names {
            Cow::Borrowed(name)
        } else {
            spreadsheet_safe(name)
        };
        self.guarded |= safe.len() != name.len();
        let text = if self.on_terminal {
            terminal_safe(&safe)
        } else {
            Cow::Borrowed(&*safe)
        };
        // Readers trim spaces, take a leading # for a comment, and guess the separator from the marks that they see.
        let is_special = |byte: u8| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t');
        if text.bytes().any(is_special)
            || text.trim().len() != text.len()
            || text.starts_with(['#', '%'])
        {
            self.bytes.push(b'"');
            self.bytes
                .extend_from_slice(text.replace('"', "\"\"").as_bytes());
            self.bytes.push(b'"');
        } else {
            self.bytes.extend_from_slice(text.as_bytes());
        }
        self.bytes.push(b',');
        self
    }

    pub fn names<S: AsRef<str>>(&mut self, names: impl IntoIterator<Item = S>) -> &mut Self {
        names
            .into_iter()
            .fold(self, |cells, name| cells.name(name.as_ref()))
    }

    /// With six significant digits.
    #[inline]
    pub fn number(&mut self, number: impl Into<f64>) -> &mut Self {
        number::push(&mut self.bytes, number.into());
        self.bytes.push(b',');
        self
    }

    pub fn numbers<N: Into<f64>>(&mut self, numbers: impl IntoIterator<Item = N>) -> &mut Self {
        numbers.into_iter().fold(self, Self::number)
    }

    /// With all of its digits.
    pub fn exact(&mut self, number: impl Display) -> &mut Self {
        write!(self.bytes, "{number},").expect("a vector takes any bytes");
        self
    }

    pub fn end(&mut self) {
        self.bytes.pop();
        self.bytes.push(b'\n');
    }
}

impl<W: Write> Sheet<W> {
    /// With `raw_names`, no name is guarded against spreadsheets.
    pub fn new(writer: W, raw_names: bool) -> Self {
        Self {
            writer,
            blank: Cells {
                raw_names,
                ..Cells::default()
            },
            guarded: false,
        }
    }

    /// Escapes control characters too.
    #[must_use]
    pub fn on_terminal(mut self, on_terminal: bool) -> Self {
        self.blank.on_terminal = on_terminal;
        self
    }

    pub fn header<S: AsRef<str>>(&mut self, names: impl IntoIterator<Item = S>) -> io::Result<()> {
        let mut cells = self.blank.clone();
        cells.names(names).end();
        self.put(&cells)
    }

    /// Writes the rows, of about `width` cells in all, that `item` makes for each number below `count`.
    pub fn rows(
        &mut self,
        count: usize,
        width: usize,
        item: impl Fn(usize, &mut Cells) + Sync,
    ) -> io::Result<()> {
        let step = (PIECE_CELLS / width).max(1);
        let (mut making, mut made) = (
            vec![self.blank.clone(); PIECES],
            vec![self.blank.clone(); PIECES],
        );
        for first in (0..count).step_by(step * PIECES) {
            let make = |(piece, cells): (usize, &mut Cells)| {
                cells.bytes.clear();
                (first + piece * step..count.min(first + (piece + 1) * step))
                    .for_each(|index| item(index, cells));
            };
            // One batch is written while the next is made.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| making.par_iter_mut().enumerate().for_each(make));
                made.iter().try_for_each(|cells| self.put(cells))
            })?;
            std::mem::swap(&mut making, &mut made);
        }
        made.iter().try_for_each(|cells| self.put(cells))?;
        self.writer.flush()
    }

    fn put(&mut self, cells: &Cells) -> io::Result<()> {
        self.guarded |= cells.guarded;
        self.writer.write_all(&cells.bytes)
    }

    /// Whether any name got a leading apostrophe.
    pub fn guarded(&self) -> bool {
        self.guarded
    }

    /// For a file that is not a table.
    pub(crate) fn raw(&mut self) -> &mut W {
        &mut self.writer
    }
}
