//! A text table's separator, and which of its lines are comments.

use super::record::commonest;
use super::wrapping::Wrapping;
use super::{number, separator, split};
use crate::input::Block;
use crate::{ReadOptions, Reading, Separator};

/// Each separator is tried on this many lines,
const SNIFFED_LINES: usize = 200;
/// or on about this many bytes and a few lines more: a wide matrix shows its separator in a few rows.
const SNIFFED_BYTES: usize = 1 << 18;
const EXTRA_LINES: usize = 3;
const COMMENT_MARKS: [char; 2] = ['#', '%'];

#[derive(Clone)]
pub struct Dialect {
    pub separator: Separator,
    pub wrapping: Wrapping,
    /// The characters that the user says start a comment.
    marks: Option<String>,
    /// The usual number of fields.
    width: usize,
    /// Whether rows start with a number, so that one starting with `#` cannot be a name.
    numeric: bool,
}

#[derive(PartialEq, Eq)]
pub enum LineKind {
    Row,
    /// It starts like a comment, but is shaped like a row and is read as one.
    MarkedRow,
    Comment,
    /// It is shaped like a row, but is skipped.
    DoubtfulComment,
}

impl Dialect {
    pub fn sniff(head: &Block, options: &ReadOptions, reading: &mut Reading) -> Self {
        let marks = stated_marks(options).map(str::to_owned);
        let mut lines: Vec<&str> = likely_rows(head, options).take(SNIFFED_LINES).collect();
        let hinted = lines.first().and_then(|line| hint(line));

        // Lines that may be comments are no evidence, unless there is hardly any other.
        let is_unmarked =
            |line: &str| marks.is_some() || !line.trim_start().starts_with(COMMENT_MARKS);
        let all_marked = lines.iter().filter(|line| is_unmarked(line)).count() < 2;
        lines.retain(|line| hint(line).is_none() && (all_marked || is_unmarked(line)));

        let line_length = lines.first().map_or(1, |line| line.len());
        lines.truncate(SNIFFED_BYTES / line_length + EXTRA_LINES);

        let mut wrapping = Wrapping::sniff(&lines);
        wrapping.has_arrow &= options.separator.is_none();
        lines
            .iter_mut()
            .for_each(|line| *line = wrapping.inside(line));

        let stated = options.separator.or(hinted).or(wrapping.separator());
        let separator = stated.unwrap_or_else(|| separator::choose(&lines, reading));

        let rows = split::lines(&lines, separator);
        let starts_with_number =
            |row: &Vec<String>| row.first().is_some_and(|cell| number::is_number(cell));
        Self {
            separator,
            wrapping,
            marks,
            width: commonest(rows.iter().map(Vec::len)),
            numeric: !all_marked && rows.iter().skip(1).all(starts_with_number),
        }
    }

    /// What the line at the start of `text` is.
    #[inline]
    pub fn kind(&self, text: &str) -> LineKind {
        // The space and all the usual marks come before the digits and letters.
        if self.marks.is_none() && text.as_bytes()[0] > b'/' && self.separator != Separator::PIPE {
            return LineKind::Row;
        }

        let line = text[..split::line_end(text, 0)].trim_start_matches(' ');
        match &self.marks {
            _ if self.separator == Separator::PIPE && is_rule(line) => LineKind::Comment,
            Some(marks) if starts_with_any(line, marks) => LineKind::Comment,
            None if line.starts_with(COMMENT_MARKS) || line.starts_with("// ") => {
                self.kind_of_marked(line)
            }
            _ => LineKind::Row,
        }
    }

    fn kind_of_marked(&self, line: &str) -> LineKind {
        let fits = !self.numeric && split::line(line, self.separator).len() == self.width;
        let mark_is_field =
            line.as_bytes().get(1) == Some(&self.separator.0) && self.separator != Separator::SPACE;

        if !fits {
            LineKind::Comment
        } else if is_prose(line) && !mark_is_field {
            LineKind::DoubtfulComment
        } else {
            LineKind::MarkedRow
        }
    }
}

/// The line below the header of a Markdown table.
fn is_rule(line: &str) -> bool {
    line.contains("--") && line.bytes().all(|byte| b"|-:+ ".contains(&byte))
}

fn stated_marks(options: &ReadOptions) -> Option<&str> {
    match options.comment.as_deref()? {
        "none" => Some(""),
        marks => Some(marks),
    }
}

/// The lines that are not skipped, blank or plainly comments.
pub fn likely_rows<'a>(
    block: &'a Block,
    options: &'a ReadOptions,
) -> impl Iterator<Item = &'a str> {
    let is_comment = |line: &str| match stated_marks(options) {
        Some(marks) => starts_with_any(line, marks),
        None => is_prose(line),
    };

    let skipped = options.skip.unwrap_or(0).saturating_sub(block.line - 1);
    let lines = block.text.lines().skip(skipped);
    lines.filter(move |line| !line.trim().is_empty() && !is_comment(line.trim_start()))
}

fn starts_with_any(line: &str, marks: &str) -> bool {
    line.starts_with(|first| marks.contains(first))
}

/// Comment marks and then a space or nothing. A hashtag has neither.
fn is_prose(line: &str) -> bool {
    let rest = line.trim_start_matches(COMMENT_MARKS);
    let is_marked = rest.len() < line.len();
    let is_set_apart = rest.is_empty() || rest.starts_with([' ', '\t']);
    line.starts_with("// ") || (is_marked && is_set_apart)
}

/// Excel's `sep=;` line.
pub fn hint(line: &str) -> Option<Separator> {
    let mark = line.trim_matches('"').strip_prefix("sep=")?;
    if mark.len() != 1 {
        return None;
    }
    mark.parse().ok()
}
