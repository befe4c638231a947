//! Works out a text table's separator, and which of its lines are comments.

use super::{modal, number, split, vocabulary};
use crate::input::Block;
use crate::{ReadOptions, Reading, Separator};

const SAMPLE: usize = 200;
const MARKS: [char; 2] = ['#', '%'];

pub struct Dialect {
    pub separator: Separator,
    /// The characters that the user says start a comment.
    marks: Option<String>,
    /// The usual number of fields.
    width: usize,
    /// Whether rows start with a number, so that one starting with `#` cannot be a name.
    numeric: bool,
}

#[derive(PartialEq, Eq)]
pub enum Kind {
    Row,
    /// It starts like a comment, but is shaped like a row and is read as one.
    MarkedRow,
    Comment,
    /// It is shaped like a row, but is skipped.
    DoubtfulComment,
}

impl Dialect {
    pub fn sniff(head: &Block, options: &ReadOptions, reading: &mut Reading) -> Self {
        let marks = marks(options).map(str::to_owned);
        let mut lines: Vec<&str> = likely_rows(head, options).take(SAMPLE).collect();
        let hinted = lines.first().and_then(|line| hint(line));
        let unmarked = |line: &&str| marks.is_some() || !line.trim_start().starts_with(MARKS);
        let all_marked = lines.iter().copied().filter(unmarked).count() < 2;
        lines.retain(|line| hint(line).is_none() && (all_marked || unmarked(line)));
        // A wide matrix shows its separator in a few rows.
        lines.truncate((1 << 18) / lines.first().map_or(1, |line| line.len()) + 3);

        let separator = options
            .separator
            .or(hinted)
            .unwrap_or_else(|| choose(&lines, reading));
        let rows: Vec<Vec<String>> = lines
            .iter()
            .map(|line| split::line(line, separator))
            .collect();
        let starts_with_number =
            |row: &Vec<String>| row.first().is_some_and(|cell| number::is_number(cell));
        let numeric = !all_marked && rows.iter().skip(1).all(starts_with_number);
        Self {
            separator,
            marks,
            width: modal(rows.iter().map(Vec::len)).unwrap_or(0),
            numeric,
        }
    }

    /// What the line at the start of `text` is.
    #[inline]
    pub fn kind(&self, text: &str) -> Kind {
        if self.marks.is_none() && text.as_bytes()[0] > b'/' {
            return Kind::Row;
        }
        let line = text[..split::line_end(text, 0)].trim_start_matches(' ');
        if let Some(marks) = &self.marks {
            return if starts_with_any(line, marks) {
                Kind::Comment
            } else {
                Kind::Row
            };
        }
        if !line.starts_with(MARKS) && !line.starts_with("// ") {
            return Kind::Row;
        }
        let fits = !self.numeric && split::line(line, self.separator).len() == self.width;
        let lone_mark =
            line.as_bytes().get(1) == Some(&self.separator.0) && self.separator != Separator::SPACE;
        match (fits, is_prose(line) && !lone_mark) {
            (true, false) => Kind::MarkedRow,
            (true, true) => Kind::DoubtfulComment,
            (false, _) => Kind::Comment,
        }
    }
}

fn marks(options: &ReadOptions) -> Option<&str> {
    options
        .comment
        .as_deref()
        .map(|marks| if marks == "none" { "" } else { marks })
}

/// The lines that are not skipped, blank or plainly comments.
pub fn likely_rows<'a>(
    block: &'a Block,
    options: &'a ReadOptions,
) -> impl Iterator<Item = &'a str> {
    let is_comment = |line: &str| {
        marks(options).map_or_else(|| is_prose(line), |marks| starts_with_any(line, marks))
    };
    let lines = block
        .text
        .lines()
        .skip(options.skip.unwrap_or(0).saturating_sub(block.line - 1));
    lines.filter(move |line| !line.trim().is_empty() && !is_comment(line.trim_start()))
}

fn starts_with_any(line: &str, marks: &str) -> bool {
    line.starts_with(|first| marks.contains(first))
}

/// Comment marks and then a space or nothing. A hashtag has neither.
fn is_prose(line: &str) -> bool {
    let rest = line.trim_start_matches(MARKS);
    line.starts_with("// ")
        || (rest.len() < line.len() && (rest.is_empty() || rest.starts_with([' ', '\t'])))
}

/// Excel's `sep=;` line.
pub fn hint(line: &str) -> Option<Separator> {
    line.trim_matches('"')
        .strip_prefix("sep=")
        .filter(|rest| rest.len() == 1)?
        .parse()
        .ok()
}

/// How well one separator explains the lines.
struct Trial {
    separator: Separator,
    rows: Vec<Vec<String>>,
    width: usize,
    /// The rows of that width.
    regular: usize,
}

impl Trial {
    fn new(lines: &[&str], separator: Separator) -> Self {
        let rows: Vec<Vec<String>> = lines
            .iter()
            .map(|line| split::line(line, separator))
            .collect();
        let width = modal(rows.iter().map(Vec::len).filter(|&width| width > 1)).unwrap_or(0);
        let regular = rows
            .iter()
            .filter(|row| width > 0 && row.len() == width)
            .count();
        Self {
            separator,
            rows,
            width,
            regular,
        }
    }

    fn has_header(&self) -> bool {
        self.rows
            .iter()
            .take(super::TITLE_ROWS)
            .any(|row| row.len() + 1 >= self.width && vocabulary::is_header(row))
    }

    /// Whether every `mark` below the first row is part of a number.
    fn only_in_numbers(&self, mark: char) -> bool {
        self.rows
            .iter()
            .skip(1)
            .flatten()
            .all(|cell| !cell.contains(mark) || number::is_number(cell))
    }
}

fn choose(lines: &[&str], reading: &mut Reading) -> Separator {
    if let Some(separator) = lines.first().and_then(|line| before_dictionary(line)) {
        return separator;
    }
    let spaces = Trial::new(lines, Separator::SPACE);
    let marks = [
        Separator::TAB,
        Separator::SEMICOLON,
        Separator::COMMA,
        Separator::PIPE,
    ];
    let mut trials: Vec<Trial> = marks
        .into_iter()
        .map(|separator| Trial::new(lines, separator))
        .collect();
    trials.retain(|trial| trial.width > 1);
    trials.sort_by_key(|trial| std::cmp::Reverse(trial.regular));
    if let Some(headed) = trials.iter().find(|trial| trial.has_header()) {
        let aligned = headed.separator == Separator::TAB
            && spaces.regular == lines.len()
            && headed.regular < lines.len();
        return if aligned {
            Separator::SPACE
        } else {
            headed.separator
        };
    }
    let Some(best) = trials
        .first()
        .filter(|best| 2 * best.regular >= spaces.regular)
    else {
        return Separator::SPACE;
    };
    let spaces_win = spaces.regular >= best.regular
        && match best.separator {
            Separator::TAB => {
                let all_numbers = spaces
                    .rows
                    .iter()
                    .flatten()
                    .all(|cell| number::is_number(cell));
                let padded = spaces.width < best.width
                    && best
                        .rows
                        .iter()
                        .all(|row| row[1..].starts_with(&[String::new()]));
                spaces.regular > best.regular
                    || padded
                    || (all_numbers && spaces.width > best.width)
            }
            _ if spaces.has_header() => true,
            Separator::COMMA if spaces.width > 2 && spaces.only_in_numbers(',') => true,
            // Identifiers such as sp|P69905|HBA_HUMAN.
            Separator::PIPE
                if best.width > 3 && spaces.rows.iter().flatten().all(|cell| cell != "|") =>
            {
                true
            }
            // Names that now and then hold the mark, but never start or end with it.
            mark => {
                let edge = |cell: &String| {
                    cell.starts_with(char::from(mark.0)) || cell.ends_with(char::from(mark.0))
                };
                spaces.regular == lines.len()
                    && best.regular + 1 < lines.len()
                    && !spaces.rows.iter().flatten().any(edge)
            }
        };
    if spaces_win {
        return Separator::SPACE;
    }
    let rivals = |other: &&Trial| {
        let breaks_quotes = other.rows.iter().flatten().any(|cell| cell.contains('"'));
        other.regular == best.regular
            && !breaks_quotes
            && !best.only_in_numbers(char::from(other.separator.0))
    };
    if let Some(rival) = trials.iter().skip(1).find(rivals) {
        let (chosen, other) = (best.separator.name(), rival.separator.name());
        reading.warn(format!(
            "rows were split at each {chosen}, but --separator {other} would fit them too"
        ));
    }
    best.separator
}

fn before_dictionary(line: &str) -> Option<Separator> {
    let start = line
        .find("{'")
        .or_else(|| line.find("{}"))
        .filter(|_| line.trim_end().ends_with('}'))?;
    let mark = *line.as_bytes()[..start].last()?;
    b" \t,;|".contains(&mark).then_some(Separator(mark))
}
