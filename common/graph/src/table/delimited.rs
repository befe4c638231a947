//! The rows of a text table, read block by block, on all threads where that pays.

use std::borrow::Cow;
use std::collections::VecDeque;

use rayon::prelude::*;

use super::dialect::{self, Dialect, Kind};
use super::{Record, SAMPLE, Visit, split};
use crate::error::{Result, refuse};
use crate::input::{Block, Lines, Text};
use crate::text::counted;
use crate::{ReadError, ReadOptions, Reading, limits};

pub struct Delimited {
    lines: Lines,
    /// Blocks read ahead. An error waits its turn, so the first fault in the file is the one reported.
    ahead: VecDeque<Result<Block>>,
    pub dialect: Dialect,
    oddities: Oddities,
}

/// Lines that another reader might have taken differently.
#[derive(Default)]
struct Oddities {
    comments: usize,
    doubtful_comment: Option<usize>,
    marked_rows: usize,
    spanning_row: Option<usize>,
}

/// The top of a text table.
pub struct Head {
    pub comments: Vec<String>,
    pub sample: Vec<Record>,
    pub complete: bool,
}

impl Delimited {
    pub fn open(text: Text, options: &ReadOptions, reading: &mut Reading) -> Result<(Self, Head)> {
        let mut lines = Lines::new(text);
        let (block, mut comments, ended) = top(&mut lines, options)?;
        let next = if ended {
            None
        } else {
            lines.next_block().transpose()
        };
        let dialect = Dialect::sniff(&block, options, reading);
        reading.separator = Some(dialect.separator.name());

        let hinted = block.text.lines().next().and_then(dialect::hint).is_some();
        let first = options
            .skip
            .unwrap_or(usize::from(hinted))
            .saturating_add(1);
        let mut sample = Vec::new();
        let mut keep = |line, cells: &[Cow<str>]| {
            if sample.len() < SAMPLE {
                sample.push(Record {
                    line,
                    cells: cells.iter().map(|cell| cell.to_string()).collect(),
                });
            }
            Ok(())
        };
        if let (_, Some(open)) = scan(&block, &dialect, first, &mut keep)?
            && (next.is_none() || sample.is_empty())
        {
            return Err(unclosed(&open));
        }
        let above = sample.first().map_or(0, |record| record.line - block.line);
        comments.extend(not_blank(&block.text, above));
        let head = Head {
            comments,
            complete: next.is_none() && sample.len() < SAMPLE,
            sample,
        };
        let ahead = [Ok(block)].into_iter().chain(next).collect();
        Ok((
            Self {
                lines,
                ahead,
                dialect,
                oddities: Oddities::default(),
            },
            head,
        ))
    }

    /// Visits the rows from line `first` on, in order.
    pub fn for_each(&mut self, first: usize, visit: &mut Visit) -> Result<()> {
        while let Some(block) = self
            .ahead
            .pop_front()
            .or_else(|| self.lines.next_block().transpose())
        {
            let (oddities, open) = scan(&block?, &self.dialect, first, visit)?;
            self.carry(oddities, open)?;
        }
        Ok(())
    }

    /// Gathers the rows of the next few blocks, each block into its own `start()`. `None` at the end.
    pub fn next_parts<P: Send>(
        &mut self,
        first: usize,
        start: impl Fn() -> P + Sync,
        visit: impl Fn(&mut P, usize, &[Cow<str>]) -> Result<()> + Sync,
    ) -> Result<Option<Vec<P>>> {
        let Self {
            lines,
            ahead,
            dialect,
            ..
        } = self;
        let count = 4 * rayon::current_num_threads();
        read_ahead(lines, ahead, count);
        let mut blocks: VecDeque<Result<Block>> = ahead.drain(..count.min(ahead.len())).collect();
        if blocks.is_empty() {
            return Ok(None);
        }
        let gather = |block: &Result<Block>| {
            let (block, mut part) = (block.as_ref().map_err(Clone::clone)?, start());
            scan(block, dialect, first, &mut |line, cells: &[Cow<str>]| {
                visit(&mut part, line, cells)
            })
            .map(|ending| (part, ending))
        };
        let (results, ()): (Vec<Result<_>>, ()) = rayon::join(
            || blocks.par_iter().map(gather).collect(),
            || read_ahead(lines, ahead, count),
        );
        let mut parts = Vec::new();
        for result in results {
            let (part, (oddities, open)) = result?;
            parts.push(part);
            blocks.pop_front();
            // Each block was read as if it began with a row. After one that ends inside quotes, that was wrong.
            let again = open.is_some();
            if again {
                blocks
                    .drain(..)
                    .rev()
                    .for_each(|block| self.ahead.push_front(block));
            }
            self.carry(oddities, open)?;
            if again {
                break;
            }
        }
        Ok(Some(parts))
    }

    /// Takes note of a block's end, and joins an unfinished row to the next block.
    fn carry(&mut self, more: Oddities, open: Option<Block>) -> Result<()> {
        let all = &mut self.oddities;
        all.comments += more.comments;
        all.marked_rows += more.marked_rows;
        all.doubtful_comment = all.doubtful_comment.or(more.doubtful_comment);
        all.spanning_row = all.spanning_row.or(more.spanning_row);
        let Some(mut open) = open else { return Ok(()) };
        match self
            .ahead
            .pop_front()
            .or_else(|| self.lines.next_block().transpose())
        {
            Some(next) if open.text.len() <= limits::LINE => open.text.push_str(&next?.text),
            _ => return Err(unclosed(&open)),
        }
        self.ahead.push_front(Ok(open));
        Ok(())
    }

    pub fn account(&self, reading: &mut Reading) {
        self.lines.text.account(reading);
        let Oddities {
            comments,
            doubtful_comment,
            marked_rows,
            spanning_row,
        } = self.oddities;
        if comments > 0 {
            reading.note(format!(
                "skipped {} among the rows",
                counted(comments, "comment line")
            ));
        }
        if let Some(line) = doubtful_comment {
            reading.warn(format!(
                "line {line} was skipped as a comment; if it is a link, give --comment none"
            ));
        }
        if marked_rows > 0 {
            let rows = counted(marked_rows, "row");
            reading
                .warn(format!("read # or % as part of a name at the start of {rows}; --comment '#%' skips such rows"));
        }
        if let Some(line) = spanning_row {
            reading.warn(format!(
                "a quoted field on line {line} runs over several lines; check that it is one row"
            ));
        }
    }
}

/// Enough of the start to judge the table by; the first comments, if so many lead that they were let go; and whether
/// the text has ended.
fn top(lines: &mut Lines, options: &ReadOptions) -> Result<(Block, Vec<String>, bool)> {
    const ENOUGH: usize = 1 << 20;
    let (mut block, mut comments, mut rows) = (
        Block {
            text: String::new(),
            line: 1,
        },
        Vec::new(),
        0,
    );
    while rows < SAMPLE
        && (block.text.len() < ENOUGH || (rows < 4 && block.text.len() < limits::LINE) || rows == 0)
    {
        let Some(next) = lines.next_block()? else {
            return Ok((block, comments, true));
        };
        if rows == 0 && block.text.len() >= ENOUGH {
            comments.extend(not_blank(&block.text, if block.line == 1 { 10 } else { 0 }));
            block = Block {
                text: String::new(),
                line: next.line,
            };
        }
        rows += dialect::likely_rows(&next, options).take(SAMPLE).count();
        block.text.push_str(&next.text);
    }
    Ok((block, comments, false))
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

fn unclosed(open: &Block) -> ReadError {
    ReadError::new(
        "a quote is opened and never closed; close it, or double it inside a quoted name",
    )
    .at(open.line)
}

/// Visits a block's rows from line `first` on. Also returns the rest of the block, if a quote in it is still open.
#[inline]
fn scan<V>(
    block: &Block,
    dialect: &Dialect,
    first: usize,
    visit: &mut V,
) -> Result<(Oddities, Option<Block>)>
where
    V: FnMut(usize, &[Cow<str>]) -> Result<()> + ?Sized,
{
    let text = block.text.as_str();
    let (mut at, mut line) = (0, block.line);
    let (mut cells, mut oddities) = (Vec::new(), Oddities::default());
    while at < text.len() {
        let kind = if line < first {
            Kind::Comment
        } else {
            dialect.kind(&text[at..])
        };
        if matches!(kind, Kind::Comment | Kind::DoubtfulComment) {
            oddities.comments += usize::from(line >= first);
            oddities.doubtful_comment = oddities
                .doubtful_comment
                .or((kind == Kind::DoubtfulComment).then_some(line));
            (at, line) = (split::line_end(text, at) + 1, line + 1);
            continue;
        }
        let Some((next, spans)) = split::row(text, at, dialect.separator, &mut cells) else {
            return Ok((
                oddities,
                Some(Block {
                    text: text[at..].to_owned(),
                    line,
                }),
            ));
        };
        if cells.len() > limits::COLUMNS {
            refuse!(at line, "the row has more than {} fields; check the file's format", limits::COLUMNS);
        }
        if cells.iter().any(|cell| !cell.is_empty()) {
            oddities.marked_rows += usize::from(kind == Kind::MarkedRow);
            visit(line, &cells).map_err(|error| error.at(line))?;
        }
        if spans {
            oddities.spanning_row.get_or_insert(line);
            line += text[at..next].lines().count() - 1;
        }
        (at, line) = (next, line + 1);
    }
    Ok((oddities, None))
}
