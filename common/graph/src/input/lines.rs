//! Cuts text into blocks of whole lines.

use super::Text;
use crate::error::{Result, refuse_at};
use crate::limits;

/// Whole lines, each with its line feed.
#[derive(Default)]
pub struct Block {
    pub text: String,
    /// The number of the first, counted from 1.
    pub line: usize,
}

pub struct Lines {
    pub text: Text,
    unfinished: String,
    line: usize,
}

impl Lines {
    pub fn new(text: Text) -> Self {
        Self {
            text,
            unfinished: String::new(),
            line: 1,
        }
    }

    pub fn next_block(&mut self) -> Result<Option<Block>> {
        let line = self.line;
        let mut text = std::mem::take(&mut self.unfinished);

        while let Some(piece) = self.text.next_piece()? {
            let first_line = text.len() + piece.find('\n').unwrap_or(piece.len());
            if first_line > limits::LINE {
                refuse_at!(
                    line,
                    "the line is longer than {} MiB; check the file's format",
                    limits::LINE_MIB
                );
            }

            let Some(end) = piece.rfind('\n') else {
                text.push_str(&piece);
                continue;
            };
            text.push_str(&piece[..=end]);
            piece[end + 1..].clone_into(&mut self.unfinished);

            self.line += memchr::memchr_iter(b'\n', text.as_bytes()).count();
            return Ok(Some(Block { text, line }));
        }

        if text.is_empty() {
            return Ok(None);
        }
        text.push('\n');
        Ok(Some(Block { text, line }))
    }

    /// Visits each line that is not blank. An error from `visit` is given that line's number.
    pub fn for_each(&mut self, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        self.for_all(|line| {
            if line.trim_ascii().is_empty() {
                Ok(())
            } else {
                visit(line)
            }
        })
    }

    /// The same with the blank ones.
    pub fn for_all(&mut self, mut visit: impl FnMut(&str) -> Result<()>) -> Result<()> {
        while let Some(block) = self.next_block()? {
            for (line, number) in block.text.lines().zip(block.line..) {
                visit(line).map_err(|error| error.at(number))?;
            }
        }
        Ok(())
    }
}
