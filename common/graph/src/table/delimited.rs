//! The rows of a text table, read block by block, on all threads where that pays.

use std::borrow::Cow;
use std::cell::RefCell;
use std::collections::VecDeque;

use rayon::prelude::*;

use super::dialect::{self, Dialect, LineKind};
use super::record::{Record, SAMPLE_ROWS, Visit};
use super::split;
use crate::error::{Result, refuse_at};
use crate::input::{Block, Lines, Text};
use crate::text::counted;
use crate::{ReadError, ReadOptions, Reading, limits};

/// Several blocks for each thread, so that none waits long for the slowest.
const BLOCKS_PER_THREAD: usize = 4;
/// A table is judged by about this many bytes,
const SAMPLE_BYTES: usize = 1 << 20;
/// but by this many rows however long they are.
const LEAST_SAMPLE_ROWS: usize = 4;
/// Of more leading comments than the sample holds, the first are kept: they are what declares anything.
const KEPT_COMMENT_LINES: usize = 10;

pub struct Delimited {
    lines: Lines,
    /// Blocks read ahead. An error waits its turn, so the first fault in the file is the one reported.
    ahead: VecDeque<Result<Block>>,
    pub dialect: Dialect,
    pub ambiguous: AmbiguousLines,
    /// Whether the text has ended inside quotes.
    pub is_left_open: bool,
}

/// The top of a text table.
pub struct Head {
    pub comments: Vec<String>,
    pub sample: Vec<Record>,
    pub complete: bool,
}

/// Lines that another reader might have taken differently.
#[derive(Clone, Copy, Default)]
pub struct AmbiguousLines {
    pub comments: usize,
    pub first_doubtful_comment: Option<usize>,
    pub marked_rows: usize,
    pub first_spanning_row: Option<usize>,
}

/// What a block leaves once its rows have been visited.
struct Scanned {
    ambiguous: AmbiguousLines,
    /// The rest of the block, if a quote in it is still open.
    unfinished: Option<Block>,
}

impl Delimited {
    pub fn open(text: Text, options: &ReadOptions, reading: &mut Reading) -> Result<(Self, Head)> {
        let mut lines = Lines::new(text);
        let mut comments = Vec::new();
        let (block, has_ended) = read_top(&mut lines, options, &mut comments)?;
        let next = if has_ended {
            None
        } else {
            lines.next_block().transpose()
        };

        let dialect = Dialect::sniff(&block, options, reading);
        reading.separator = Some(dialect.separator.name());

        let sample = read_sample(&block, &dialect, options, next.is_none())?;
        let lines_above = sample.first().map_or(0, |row| row.line - block.line);
        comments.extend(not_blank(&block.text, lines_above));
        let head = Head {
            comments,
            complete: next.is_none() && sample.len() < SAMPLE_ROWS,
            sample,
        };

        let mut ahead = VecDeque::from([Ok(block)]);
        ahead.extend(next);
        Ok((
            Self {
                ahead,
                ..Self::resume(lines, dialect)
            },
            head,
        ))
    }

    /// Rows in a dialect that is known already.
    pub fn resume(lines: Lines, dialect: Dialect) -> Self {
        Self {
            lines,
            ahead: VecDeque::new(),
            dialect,
            ambiguous: AmbiguousLines::default(),
            is_left_open: false,
        }
    }

    pub fn text(&self) -> &Text {
        &self.lines.text
    }

    fn next_block(&mut self) -> Option<Result<Block>> {
        let waiting = self.ahead.pop_front();
        waiting.or_else(|| self.lines.next_block().transpose())
    }

    /// Visits the rows from line `first` on, in order.
    pub fn for_each(&mut self, first: usize, visit: &mut Visit) -> Result<()> {
        while let Some(block) = self.next_block() {
            let scanned = scan(&block?, &self.dialect, first, |_| (0, 0), visit)?;
            self.end_block(scanned)?;
        }
        Ok(())
    }

    /// Gathers the rows of the next few blocks, each block into its own `start()`. `None` at the end.
    /// `take_plain` is first offered the text from each row on. It may take whole lines that need none of
    /// the dialect's rules, and returns their bytes and their number.
    pub fn next_batches<B: Send>(
        &mut self,
        first: usize,
        start: impl Fn() -> B + Sync,
        take_plain: impl Fn(&mut B, &str) -> (usize, usize) + Sync,
        visit: impl Fn(&mut B, &[Cow<str>]) -> Result<()> + Sync,
    ) -> Result<Option<Vec<B>>> {
        let count = BLOCKS_PER_THREAD * rayon::current_num_threads();
        read_ahead(&mut self.lines, &mut self.ahead, count);
        let ready = count.min(self.ahead.len());
        let mut blocks: VecDeque<Result<Block>> = self.ahead.drain(..ready).collect();
        if blocks.is_empty() {
            return Ok(None);
        }

        let gather = |block: &Result<Block>| -> Result<(B, Scanned)> {
            let block = block.as_ref().map_err(Clone::clone)?;
            let batch = RefCell::new(start());
            let mut add_row = |_, cells: &[Cow<str>]| visit(&mut batch.borrow_mut(), cells);
            let take_plain = |text: &str| take_plain(&mut batch.borrow_mut(), text);
            let scanned = scan(block, &self.dialect, first, take_plain, &mut add_row)?;
            Ok((batch.into_inner(), scanned))
        };
        let (results, ()) = rayon::join(
            || blocks.par_iter().map(gather).collect::<Vec<_>>(),
            || read_ahead(&mut self.lines, &mut self.ahead, count),
        );

        let mut batches = Vec::new();
        for result in results {
            let (batch, scanned) = result?;
            batches.push(batch);
            blocks.pop_front();

            // Each block was read as if it began with a row. After one that ends inside quotes, that was wrong.
            if scanned.unfinished.is_some() {
                for block in blocks.into_iter().rev() {
                    self.ahead.push_front(block);
                }
                self.end_block(scanned)?;
                break;
            }
            self.end_block(scanned)?;
        }
        Ok(Some(batches))
    }

    /// Takes note of a block's end, and joins an unfinished row to the next block.
    fn end_block(&mut self, scanned: Scanned) -> Result<()> {
        self.ambiguous.append(scanned.ambiguous);
        let Some(mut unfinished) = scanned.unfinished else {
            return Ok(());
        };

        match self.next_block() {
            Some(next) if unfinished.text.len() <= limits::LINE => unfinished.text += &next?.text,
            next => {
                self.is_left_open = next.is_none();
                return Err(unclosed(&unfinished));
            }
        }
        self.ahead.push_front(Ok(unfinished));
        Ok(())
    }

    /// Says how the text was read, once all of it has been.
    pub fn report(&self, reading: &mut Reading) {
        self.lines.text.report(reading);
        self.ambiguous.report(reading);
    }
}

impl AmbiguousLines {
    pub fn append(&mut self, later: Self) {
        self.comments += later.comments;
        self.marked_rows += later.marked_rows;
        self.first_doubtful_comment = self.first_doubtful_comment.or(later.first_doubtful_comment);
        self.first_spanning_row = self.first_spanning_row.or(later.first_spanning_row);
    }

    pub fn report(&self, reading: &mut Reading) {
        if self.comments > 0 {
            let lines = counted(self.comments, "comment line");
            reading.note(format!("skipped {lines} among the rows"));
        }
        if let Some(line) = self.first_doubtful_comment {
            reading.warn(format!(
                "line {line} was skipped as a comment; if it is a link, give --comment none"
            ));
        }
        if self.marked_rows > 0 {
            let rows = counted(self.marked_rows, "row");
            reading.warn(format!(
                "read # or % as part of a name at the start of {rows}; \
                 --comment '#%' skips such rows"
            ));
        }
        if let Some(line) = self.first_spanning_row {
            reading.warn(format!(
                "a quoted field on line {line} runs over several lines; check that it is one row"
            ));
        }
    }
}

/// Enough of the start to judge the table by, and whether the text has ended. If so many comments lead that they are
/// let go, the first are added to `comments`.
fn read_top(
    lines: &mut Lines,
    options: &ReadOptions,
    comments: &mut Vec<String>,
) -> Result<(Block, bool)> {
    let mut block = Block {
        text: String::new(),
        line: 1,
    };
    let mut rows = 0;

    while wants_more(rows, block.text.len()) {
        let Some(next) = lines.next_block()? else {
            return Ok((block, true));
        };

        if rows == 0 && block.text.len() >= SAMPLE_BYTES {
            if block.line == 1 {
                comments.extend(not_blank(&block.text, KEPT_COMMENT_LINES));
            }
            block.text.clear();
            block.line = next.line;
        }

        let likely_rows = dialect::likely_rows(&next, options);
        rows += likely_rows.take(SAMPLE_ROWS).count();
        block.text.push_str(&next.text);
    }
    Ok((block, false))
}

fn wants_more(rows: usize, bytes: usize) -> bool {
    match rows {
        0 => true,
        1..LEAST_SAMPLE_ROWS => bytes < limits::LINE,
        _ => rows < SAMPLE_ROWS && bytes < SAMPLE_BYTES,
    }
}

/// The first rows of the first block.
fn read_sample(
    block: &Block,
    dialect: &Dialect,
    options: &ReadOptions,
    is_last_block: bool,
) -> Result<Vec<Record>> {
    let has_hint = block.text.lines().next().and_then(dialect::hint).is_some();
    let skipped = options.skip.unwrap_or(usize::from(has_hint));

    let mut sample = Vec::new();
    let mut keep = |line, cells: &[Cow<str>]| {
        if sample.len() < SAMPLE_ROWS {
            let cells = cells.iter().map(|cell| cell.to_string()).collect();
            sample.push(Record { line, cells });
        }
        Ok(())
    };
    let scanned = scan(
        block,
        dialect,
        skipped.saturating_add(1),
        |_| (0, 0),
        &mut keep,
    )?;

    match scanned.unfinished {
        Some(unfinished) if is_last_block || sample.is_empty() => Err(unclosed(&unfinished)),
        _ => Ok(sample),
    }
}

fn not_blank(text: &str, lines: usize) -> impl Iterator<Item = String> {
    text.lines()
        .take(lines)
        .filter(|line| !line.trim().is_empty())
        .map(str::to_owned)
}

fn read_ahead(lines: &mut Lines, ahead: &mut VecDeque<Result<Block>>, count: usize) {
    while ahead.len() < count && ahead.back().is_none_or(Result::is_ok) {
        let Some(block) = lines.next_block().transpose() else {
            break;
        };
        ahead.push_back(block);
    }
}

fn unclosed(unfinished: &Block) -> ReadError {
    let cause = "a quote is opened and never closed; close it, or double it inside a quoted name";
    ReadError::new(cause).at(unfinished.line)
}

/// Visits a block's rows from line `first` on.
#[inline]
fn scan<V>(
    block: &Block,
    dialect: &Dialect,
    first: usize,
    take_plain: impl Fn(&str) -> (usize, usize),
    visit: &mut V,
) -> Result<Scanned>
where
    V: FnMut(usize, &[Cow<str>]) -> Result<()> + ?Sized,
{
    let text = block.text.as_str();
    let mut ambiguous = AmbiguousLines::default();
    let mut unfinished = None;
    let mut cells = Vec::new();

    let mut at = 0;
    let mut line = block.line;
    while at < text.len() {
        if line >= first
            && let (bytes @ 1.., lines) = take_plain(&text[at..])
        {
            at += bytes;
            line += lines;
            continue;
        }

        let kind = if line < first {
            LineKind::Comment
        } else {
            dialect.kind(&text[at..])
        };
        if matches!(kind, LineKind::Comment | LineKind::DoubtfulComment) {
            ambiguous.comments += usize::from(line >= first);
            if kind == LineKind::DoubtfulComment {
                ambiguous.first_doubtful_comment.get_or_insert(line);
            }
            at = split::line_end(text, at) + 1;
            line += 1;
            continue;
        }

        let Some((next, spans_lines)) = split::row(text, at, dialect.separator, &mut cells) else {
            let text = text[at..].to_owned();
            unfinished = Some(Block { text, line });
            break;
        };
        if cells.len() > limits::COLUMNS {
            refuse_at!(
                line,
                "the row has more than {} fields; check the file's format",
                limits::COLUMNS
            );
        }

        if !dialect.wrapping.is_plain() {
            dialect.wrapping.remove(text, &mut cells);
        }
        if cells.iter().any(|cell| !cell.is_empty()) {
            ambiguous.marked_rows += usize::from(kind == LineKind::MarkedRow);
            visit(line, &cells).map_err(|error| error.at(line))?;
        }

        if spans_lines {
            ambiguous.first_spanning_row.get_or_insert(line);
            line += text[at..next].lines().count() - 1;
        }
        at = next;
        line += 1;
    }

    Ok(Scanned {
        ambiguous,
        unfinished,
    })
}
