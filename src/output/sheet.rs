//! Writes CSV. Long tables are formatted on all threads, and users' text stays text in a spreadsheet.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::{self, Write};
use std::ops::Range;

use mmsb_graph::text::{spreadsheet_safe, terminal_safe};
use mmsb_model::RowWriter;
use mmsb_team::{Team, TeamError};
use rayon::prelude::*;

use super::number;

/// The cells that one thread formats at a time: enough that handing them out costs nothing.
const PIECE_CELLS: usize = 1 << 14;
/// A batch has this many pieces for each thread, up to a number that already outruns any disk.
const PIECES_A_THREAD: usize = 4;
const MOST_PIECES: usize = 64;

/// What a row is sorted by.
pub(super) type Key = [u32; 3];

fn pieces() -> usize {
    (PIECES_A_THREAD * rayon::current_num_threads()).min(MOST_PIECES)
}

/// The most cells of one table that are in memory at once.
pub(super) fn buffered_cells() -> usize {
    2 * pieces() * PIECE_CELLS
}

pub struct Sheet<W> {
    writer: W,
    blank: Cells,
    guarded: bool,
    is_continued: bool,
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
    #[inline]
    pub fn name(&mut self, name: &str) {
        if name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
            self.bytes.extend_from_slice(name.as_bytes());
            self.bytes.push(b',');
        } else {
            self.marked_name(name);
        }
    }

    fn marked_name(&mut self, name: &str) {
        let mut safe = spreadsheet_safe(name);
        self.guarded |= safe.len() != name.len();
        if self.raw_names {
            safe = Cow::Borrowed(name);
        }

        let text = if self.on_terminal {
            terminal_safe(&safe)
        } else {
            Cow::Borrowed(&*safe)
        };
        if needs_quotes(&text) {
            let doubled = text.replace('"', "\"\"");
            self.bytes.push(b'"');
            self.bytes.extend_from_slice(doubled.as_bytes());
            self.bytes.push(b'"');
        } else {
            self.bytes.extend_from_slice(text.as_bytes());
        }
        self.bytes.push(b',');
    }

    pub fn names<S: AsRef<str>>(&mut self, names: impl IntoIterator<Item = S>) {
        for name in names {
            self.name(name.as_ref());
        }
    }

    /// With six significant digits.
    #[inline]
    pub fn number(&mut self, number: impl Into<f64>) {
        number::push(&mut self.bytes, number.into());
        self.bytes.push(b',');
    }

    pub fn numbers<N: Into<f64>>(&mut self, numbers: impl IntoIterator<Item = N>) {
        for number in numbers {
            self.number(number);
        }
    }

    /// The same, and quicker.
    pub(super) fn shares(&mut self, shares: &[f32]) {
        number::push_all(&mut self.bytes, shares);
    }

    /// The same, for numbers that mostly repeat the one before.
    pub fn repeating_numbers(&mut self, numbers: &[f64]) {
        for same in numbers.chunk_by(|a, b| a.to_bits() == b.to_bits()) {
            let start = self.bytes.len();
            self.number(same[0]);
            let end = self.bytes.len();
            let whole = start + same.len() * (end - start);
            while self.bytes.len() < whole {
                let copied = (self.bytes.len() - start).min(whole - self.bytes.len());
                self.bytes.extend_from_within(start..start + copied);
            }
        }
    }

    #[inline]
    pub(super) fn zeros(&mut self, count: usize) {
        const RUN: [[u8; 2]; 64] = [*b"0,"; 64];
        for done in (0..count).step_by(RUN.len()) {
            let run = &RUN[..RUN.len().min(count - done)];
            self.bytes.extend_from_slice(run.as_flattened());
        }
    }

    /// [`Cells::exact`], and quicker.
    #[inline]
    pub(super) fn whole(&mut self, number: u32) {
        match number {
            ..1_000_000 => self.number(number),
            _ => self.exact(number),
        }
    }

    /// With all of its digits.
    pub fn exact(&mut self, number: impl Display) {
        write!(self.bytes, "{number},").expect("a vector takes any bytes");
    }

    /// Ends the row.
    pub fn end(&mut self) {
        self.bytes.pop();
        self.bytes.push(b'\n');
    }
}

impl RowWriter for Cells {
    fn name(&mut self, name: &str) {
        Self::name(self, name);
    }

    fn number(&mut self, number: f64) {
        Self::number(self, number);
    }

    fn end_row(&mut self) {
        self.end();
    }
}

/// Readers trim spaces, take a leading # for a comment, and guess the separator from the marks that they see.
fn needs_quotes(text: &str) -> bool {
    let is_special = |byte: u8| matches!(byte, b',' | b'"' | b'\n' | b'\r' | b';' | b'\t');
    text.bytes().any(is_special) || text.trim().len() != text.len() || text.starts_with(['#', '%'])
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
            is_continued: false,
        }
    }

    /// Escapes control characters too.
    #[must_use]
    pub fn on_terminal(mut self, on_terminal: bool) -> Self {
        self.blank.on_terminal = on_terminal;
        self
    }

    /// For a later piece of a table, which has no header.
    pub(super) fn continued(mut self, is_continued: bool) -> Self {
        self.is_continued = is_continued;
        self
    }

    pub fn header<S: AsRef<str>>(&mut self, names: impl IntoIterator<Item = S>) -> io::Result<()> {
        if self.is_continued {
            return Ok(());
        }
        let mut cells = self.blank.clone();
        cells.names(names);
        cells.end();
        self.put(&[cells])
    }

    /// Writes the rows, of about `width` cells in all, that `item` makes for each number below `count`.
    pub fn rows(
        &mut self,
        count: usize,
        width: usize,
        item: impl Fn(usize, &mut Cells) + Sync,
    ) -> io::Result<()> {
        let piece_items = (PIECE_CELLS / width).max(1);
        let mut making = vec![self.blank.clone(); pieces()];
        let mut made = making.clone();

        for batch_start in (0..count).step_by(piece_items * making.len()) {
            let make = |(piece, cells): (usize, &mut Cells)| {
                let start = batch_start + piece * piece_items;
                cells.bytes.clear();
                for index in start..count.min(start + piece_items) {
                    item(index, cells);
                }
            };

            // One batch is written while the next is made.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| making.par_iter_mut().enumerate().for_each(make));
                self.put(&made)
            })?;
            std::mem::swap(&mut making, &mut made);
        }

        self.put(&made)?;
        self.writer.flush()
    }

    /// This member's piece of a table that the whole team's rows make, in the order of their keys. The own
    /// `keys` are sorted, and `row` makes the row of one of them.
    pub(super) fn ranked_rows(
        &mut self,
        team: &dyn Team,
        keys: impl ExactSizeIterator<Item = Key>,
        width: usize,
        row: impl Fn(usize, &mut Cells) + Sync,
    ) -> io::Result<()> {
        if team.is_solo() {
            return self.rows(keys.len(), width, row);
        }
        let keys: Vec<Key> = keys.collect();
        let mut samples = team.concat(team.samples(keys.len()).map(|at| keys[at]).collect())?;
        samples.sort_unstable();
        let cuts = team.cuts(keys.len(), &samples, |sample| {
            keys.partition_point(|key| key < sample)
        });

        let make = |cut: Range<usize>| {
            let mut cells = self.blank.clone();
            let mut heads = Vec::with_capacity(cut.len());
            for index in cut {
                let start = cells.bytes.len();
                row(index, &mut cells);
                let [a, b, c] = keys[index];
                heads.push([a, b, c, (cells.bytes.len() - start) as u32]);
            }
            (heads, cells)
        };
        let (heads, made): (Vec<_>, Vec<_>) = cuts.into_iter().map(make).unzip();
        self.guarded |= made.iter().any(|cells| cells.guarded);
        let heads = team.deal_rows(heads)?;
        let text = team.deal_and_join(made.into_iter().map(|cells| cells.bytes).collect())?;

        let mut rest = &text[..];
        let mut rows = Vec::with_capacity(heads.len());
        for [a, b, c, length] in heads {
            rows.push((
                [a, b, c],
                rest.split_off(..length as usize)
                    .ok_or(TeamError::OutOfStep)?,
            ));
        }
        rows.sort_by_key(|&(key, _)| key);
        self.rows(rows.len(), width, |index, cells| {
            cells.bytes.extend_from_slice(rows[index].1)
        })
    }

    fn put(&mut self, pieces: &[Cells]) -> io::Result<()> {
        for cells in pieces {
            self.guarded |= cells.guarded;
            self.writer.write_all(&cells.bytes)?;
        }
        Ok(())
    }

    /// Whether any name got a leading apostrophe.
    pub fn guarded(&self) -> bool {
        self.guarded && !self.blank.raw_names
    }

    /// Whether any name would, but for `raw_names`.
    pub(super) fn has_formulas(&self) -> bool {
        self.guarded
    }
}
