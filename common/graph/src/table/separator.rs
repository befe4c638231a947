//! Works out what stands between the fields of a text table.

use std::cmp::Reverse;

use super::record::{TITLE_ROWS, commonest};
use super::{number, split, vocabulary};
use crate::{Reading, Separator};

/// Of those that fit equally well, the one that is rarest inside a name comes first.
const MARKS: [Separator; 4] = [
    Separator::TAB,
    Separator::SEMICOLON,
    Separator::COMMA,
    Separator::PIPE,
];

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
        let rows = split::lines(lines, separator);
        let split_widths = || rows.iter().map(Vec::len).filter(|&width| width > 1);
        let width = commonest(split_widths());
        let regular = split_widths().filter(|&other| other == width).count();

        Self {
            separator,
            rows,
            width,
            regular,
        }
    }

    fn cells(&self) -> impl Iterator<Item = &str> {
        self.rows.iter().flatten().map(String::as_str)
    }

    fn is_all_regular(&self) -> bool {
        self.regular == self.rows.len()
    }

    fn has_header(&self) -> bool {
        let mut top_rows = self.rows.iter().take(TITLE_ROWS);
        top_rows.any(|row| row.len() + 1 >= self.width && vocabulary::is_header(row))
    }

    /// Whether every `mark` below the first row is part of a number.
    fn only_in_numbers(&self, mark: char) -> bool {
        let mut cells = self.rows.iter().skip(1).flatten();
        cells.all(|cell| !cell.contains(mark) || number::is_number(cell))
    }
}

pub fn choose(lines: &[&str], reading: &mut Reading) -> Separator {
    if let Some(separator) = lines.first().and_then(|line| before_dictionary(line)) {
        return separator;
    }

    let spaces = Trial::new(lines, Separator::SPACE);
    let mut trials = Vec::from(MARKS.map(|mark| Trial::new(lines, mark)));
    trials.retain(|trial| trial.width > 1);
    trials.sort_by_key(|trial| Reverse(trial.regular));

    if let Some(headed) = trials.iter().find(|trial| trial.has_header()) {
        let tabs_only_align = headed.separator == Separator::TAB
            && spaces.is_all_regular()
            && !headed.is_all_regular();
        return if tabs_only_align {
            Separator::SPACE
        } else {
            headed.separator
        };
    }

    let Some((best, others)) = trials.split_first() else {
        return Separator::SPACE;
    };
    if spaces_win(&spaces, best) {
        return Separator::SPACE;
    }

    if let Some(rival) = others.iter().find(|other| fits_as_well(other, best)) {
        reading.warn(format!(
            "rows were split at each {}, but --separator {} would fit them too",
            best.separator.name(),
            rival.separator.name()
        ));
    }
    best.separator
}

/// Whether runs of spaces explain the lines better than the `best` of the marks.
fn spaces_win(spaces: &Trial, best: &Trial) -> bool {
    if spaces.regular > 2 * best.regular {
        return true;
    }
    if spaces.regular < best.regular {
        return false;
    }
    if best.separator == Separator::TAB {
        return spaces_beat_tabs(spaces, best);
    }

    let mark = char::from(best.separator.0);
    let is_in_numbers = mark == ',' && spaces.width > 2 && spaces.only_in_numbers(mark);
    // Such as sp|P69905|HBA_HUMAN.
    let is_in_ids = mark == '|' && best.width > 3 && spaces.cells().all(|cell| cell != "|");

    // Names that now and then hold the mark, but never start or end with it.
    let has_mark_at_edge = |cell: &str| cell.starts_with(mark) || cell.ends_with(mark);
    let is_in_names = spaces.is_all_regular()
        && best.regular + 1 < best.rows.len()
        && !spaces.cells().any(has_mark_at_edge);

    spaces.has_header() || is_in_numbers || is_in_ids || is_in_names
}

fn spaces_beat_tabs(spaces: &Trial, tabs: &Trial) -> bool {
    let has_blank_second = |row: &Vec<String>| row.get(1).is_some_and(String::is_empty);
    let tabs_only_pad = spaces.width < tabs.width && tabs.rows.iter().all(has_blank_second);
    let splits_more_numbers = spaces.width > tabs.width && spaces.cells().all(number::is_number);

    spaces.regular > tabs.regular || tabs_only_pad || splits_more_numbers
}

fn fits_as_well(other: &Trial, best: &Trial) -> bool {
    let breaks_quotes = other.cells().any(|cell| cell.contains('"'));
    other.regular == best.regular
        && !breaks_quotes
        && !best.only_in_numbers(char::from(other.separator.0))
}

/// The separator that stands before networkx's dictionary at a line's end.
fn before_dictionary(line: &str) -> Option<Separator> {
    if !line.trim_end().ends_with('}') {
        return None;
    }

    let start = line.find("{'").or_else(|| line.find("{}"))?;
    let mark = *line.as_bytes()[..start].last()?;
    b" \t,;|".contains(&mark).then_some(Separator(mark))
}
