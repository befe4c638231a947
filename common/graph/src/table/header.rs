//! Finds where a list's rows begin, below any title and header, and how many fields each must have.

use super::{Record, TITLE_ROWS, Table, distinct, filled, modal, number, split, vocabulary};
use crate::error::{Result, refuse};
use crate::text::{counted, listed, quoted};
use crate::{ReadOptions, Reading, Separator};

pub struct Frame<'a> {
    /// One name a column.
    pub header: Option<Vec<String>>,
    /// The sample's rows below the header.
    pub rows: &'a [Record],
    /// The first line to read.
    pub first: usize,
    pub width: Width,
}

/// A row has at least `least` fields, and none but blank ones past `most`.
#[derive(Clone, Copy)]
pub struct Width {
    pub least: usize,
    pub most: usize,
}

impl Width {
    #[inline]
    pub fn check<S: AsRef<str>>(self, cells: &[S]) -> Result<()> {
        if cells.len() < self.least || (cells.len() > self.most && filled(cells) > self.most) {
            refuse!(
                "the row has {}, not {}; mend it, put quotes around a name that holds the separator, or give --separator",
                counted(cells.len(), "field"),
                self.least
            );
        }
        Ok(())
    }
}

impl<'a> Frame<'a> {
    /// `is_known` recognises a header by its words.
    pub fn find(
        table: &'a Table,
        options: &ReadOptions,
        is_known: &dyn Fn(&[String]) -> bool,
        reading: &mut Reading,
    ) -> Self {
        let sample = &table.sample[..];
        let usual = modal(sample.iter().map(|record| record.cells.len())).unwrap_or(0);
        let reach = if options.skip.is_some() || table.headed {
            1
        } else {
            TITLE_ROWS
        };
        let known = (0..sample.len().min(reach))
            .filter(|_| options.header != Some(false))
            .find(|&at| {
                let (above, row, below) = (&sample[..at], &sample[at], &sample[at + 1..]);
                // A word network may hold the link "from to". A title is set apart by its shape, or stands alone.
                let titles = above.iter().all(|title| !recurs(title, &sample[at..]))
                    && (at < 4
                        || above
                            .iter()
                            .filter(|title| filled(&title.cells) == filled(&row.cells))
                            .count()
                            < 2);
                let fits = row.cells.len() + 1 >= usual
                    || below
                        .first()
                        .is_none_or(|next| next.cells.len() == row.cells.len());
                is_known(&row.cells) && titles && fits && !is_link_of_twins(row, below)
            });
        let top = known.unwrap_or_else(|| if reach == 1 { 0 } else { titles(sample, usual) });
        if top > 0 {
            let title = sample[0]
                .cells
                .iter()
                .filter(|cell| !cell.is_empty())
                .cloned()
                .collect::<Vec<_>>()
                .join(" ");
            let skipped = format!(
                "skipped {} above the table, from {}",
                counted(top, "title row"),
                quoted(&title)
            );
            if known.is_some() {
                reading.note(skipped)
            } else {
                reading.warn(skipped + "; --skip 0 reads them")
            }
        }
        let (row, below) = (&sample[top], &sample[top + 1..]);
        let commented = in_comment(table, usual, is_known)
            .filter(|_| known.is_none() && options.header.is_none());
        let has_header = options.header.unwrap_or_else(|| {
            table.headed || known.is_some() || (commented.is_none() && stands_out(row, below))
        });
        reading.header = Some(has_header || commented.is_some());
        if !has_header {
            if options.header.is_none() && commented.is_none() && is_known(&row.cells) {
                reading.warn(format!(
                    "line {} was read as a link; if it is a header, give --header",
                    row.line
                ));
            }
            let rows = &sample[top..];
            let regular = rows.iter().filter(|record| record.cells.len() == usual);
            let least = regular
                .map(|record| filled(&record.cells))
                .max()
                .unwrap_or(usual);
            return Self {
                header: commented,
                rows,
                first: row.line,
                width: Width { least, most: usual },
            };
        }
        if known.is_none() && options.header.is_none() && !table.headed {
            reading.note(format!(
                "line {} is taken for a header (--no-header reads it as a link)",
                row.line
            ));
        }
        let mut header = row.cells.clone();
        if has_row_names(&header, below) {
            header.insert(0, String::new());
        }
        let width = Width {
            least: filled(&header),
            most: header.len(),
        };
        let first = below.first().map_or(row.line + 1, |record| record.line);
        Self {
            header: Some(header),
            rows: below,
            first,
            width,
        }
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = &'a str> + Clone + use<'a> {
        self.rows.iter().map(move |record| record.cell(column))
    }

    /// The column's name in the header, or else its number.
    pub fn name(&self, column: usize) -> String {
        let named = self
            .header
            .as_ref()
            .and_then(|header| header.get(column))
            .filter(|name| !name.is_empty());
        named
            .cloned()
            .unwrap_or_else(|| format!("column {}", column + 1))
    }

    pub fn named(&self, words: &[&str]) -> Option<usize> {
        vocabulary::column(self.header.as_deref()?, words)
    }

    /// The column that the user means, by name or by number.
    pub fn choose(&self, option: &str, wanted: &str) -> Result<usize> {
        let header = self.header.as_deref().unwrap_or(&[]);
        let by_name = header
            .iter()
            .position(|name| name == wanted)
            .or_else(|| self.named(&[&vocabulary::plain(wanted)]));
        let by_number = wanted
            .parse::<usize>()
            .ok()
            .filter(|number| (1..=self.width.most).contains(number));
        match by_number.map(|number| number - 1).or(by_name) {
            Some(column) => Ok(column),
            None if header.is_empty() => {
                refuse!(
                    "{option} {} is no column; give a number from 1 to {}, or --header",
                    quoted(wanted),
                    self.width.most
                )
            }
            None => refuse!(
                "{option} {} is no column; there are {}",
                quoted(wanted),
                listed(header)
            ),
        }
    }

    /// The columns that hold something, but for leading row numbers.
    pub fn content(&self) -> Vec<usize> {
        let has_content = |&column: &usize| {
            self.rows.is_empty() || self.column(column).any(|cell| !cell.is_empty())
        };
        let mut columns: Vec<usize> = (0..self.width.most).filter(has_content).collect();
        while columns.len() > 2 && self.is_index(columns[0], &columns[1..3]) {
            columns.remove(0);
        }
        columns
    }

    fn is_index(&self, column: usize, next: &[usize]) -> bool {
        let is_text = |&column: &usize| !self.column(column).any(number::is_value);
        match self.header.as_ref().and_then(|header| header.get(column)) {
            Some(name) if name.is_empty() || name.starts_with("Unnamed: ") => true,
            Some(name) => vocabulary::is_index(name) && self.counts_rows(column),
            None => self.counts_rows(column) && next.iter().all(is_text),
        }
    }

    /// Whether the column runs 0, 1, 2 or 1, 2, 3.
    pub fn counts_rows(&self, column: usize) -> bool {
        (0..=1).any(|start| {
            self.column(column)
                .zip(start..)
                .all(|(cell, row): (_, usize)| cell.parse() == Ok(row))
        })
    }
}

/// `node1,node2` heads a list of other names, but is a link among `node3` and `node4`.
fn is_link_of_twins(row: &Record, below: &[Record]) -> bool {
    let stem = |cell: &str| {
        let word = vocabulary::plain(cell);
        let unnumbered = word.trim_end_matches(|c: char| c.is_ascii_digit());
        let unlettered = || {
            word.strip_suffix(|c: char| c.is_alphabetic())
                .unwrap_or(&word)
        };
        if unnumbered.len() < word.len() {
            unnumbered
        } else {
            unlettered()
        }
        .to_owned()
    };
    !tops_numbers(row, below)
        && vocabulary::twins(&row.cells).is_some_and(|(first, _)| {
            let (own, mut others) = (
                stem(row.cell(first)),
                below.iter().filter(|other| other.cells != row.cells),
            );
            others.any(|other| {
                !number::is_number(other.cell(first)) && stem(other.cell(first)) == own
            })
        })
}

/// Whether the row has a word, and no number, above a column of numbers.
fn tops_numbers(row: &Record, below: &[Record]) -> bool {
    let is_word_above_numbers = |(column, name): (usize, &String)| {
        let mut cells = below
            .iter()
            .filter(|other| other.cells != row.cells)
            .map(|other| other.cell(column));
        // In a link's ends, a row or two of numbers may be chance.
        (column > 1 || below.len() > 2)
            && !number::is_value(name)
            && cells.clone().any(number::is_number)
            && cells.all(number::is_value)
    };
    !row.cells.iter().any(|cell| number::is_number(cell))
        && row
            .cells
            .iter()
            .enumerate()
            .take(100)
            .any(is_word_above_numbers)
}

/// Whether one of the row's words turns up again, as a node's name would.
fn recurs(row: &Record, below: &[Record]) -> bool {
    let mut words = row
        .cells
        .iter()
        .filter(|cell| !number::is_value(cell))
        .take(8);
    words.any(|word| {
        below
            .iter()
            .any(|other| other.cells != row.cells && other.cells.iter().take(8).any(|c| c == word))
    })
}

/// The number of title rows above a table whose header, if it has one, is not in known words.
pub fn titles(sample: &[Record], usual: usize) -> usize {
    let is_title = |at: usize| {
        let (row, below) = (&sample[at], &sample[at + 1..]);
        let words = row.cells.iter().filter(|cell| !cell.is_empty()).count();
        let odd_shape =
            words == 1 || (row.cells.len() != usual && !has_row_names(&row.cells, below));
        usual > 1
            && odd_shape
            && !row.cells.iter().all(|cell| number::is_value(cell))
            && !recurs(row, below)
    };
    let count = (0..sample.len().saturating_sub(2).min(TITLE_ROWS))
        .take_while(|&at| is_title(at))
        .count();
    if is_title(count) { 0 } else { count }
}

/// R's `write.table` gives the row names no header.
pub fn has_row_names(header: &[String], below: &[Record]) -> bool {
    let wider = below
        .iter()
        .filter(|record| filled(&record.cells) == header.len() + 1)
        .count();
    let usual = modal(below.iter().map(|record| record.cells.len()));
    usual == Some(header.len() + 1)
        && 2 * wider > below.len()
        && distinct(below.iter().map(|record| record.cell(0)))
}

/// Whether a row of unknown words is a header: words above a column of numbers, or a pair such as `city_a,city_b`.
fn stands_out(row: &Record, below: &[Record]) -> bool {
    let words: Vec<&str> = row
        .cells
        .iter()
        .map(String::as_str)
        .filter(|cell| !cell.is_empty())
        .collect();
    // pandas numbers the columns of a frame that has no names for them.
    let default_names = words.len() > 1
        && words
            .iter()
            .zip(0..)
            .all(|(word, at): (_, usize)| word.parse() == Ok(at));
    if default_names {
        let all_text = |column: usize| {
            below
                .iter()
                .all(|record| !number::is_number(record.cell(column)))
        };
        return row.cell(0).is_empty() || (below.len() > 1 && all_text(0) && all_text(1));
    }
    if words.iter().any(|word| number::is_number(word)) {
        return false;
    }
    let over_index = row.cell(0).is_empty()
        && row.cells.len() > 1
        && distinct(below.iter().map(|record| record.cell(0)));

    let names_weight =
        row.cells.len() > 2 && vocabulary::column(&row.cells[2..], vocabulary::WEIGHT).is_some();
    let names_twins =
        below.len() > 1 && vocabulary::twins(&row.cells).is_some() && !is_link_of_twins(row, below);
    let tops_numbers = tops_numbers(row, below);
    has_row_names(&row.cells, below)
        || over_index
        || (names_weight && tops_numbers)
        || ((names_weight || tops_numbers || names_twins) && !recurs(row, below))
}

/// A header written as the last comment, as by SNAP and NumPy.
fn in_comment(
    table: &Table,
    width: usize,
    is_known: &dyn Fn(&[String]) -> bool,
) -> Option<Vec<String>> {
    let text = table.comments.last()?.trim_start_matches(['#', '%', ' ']);
    let mut splits = [table.separator()?, Separator::SPACE]
        .into_iter()
        .map(|separator| split::line(text, separator));
    splits.find(|names| names.len() == width && is_known(names))
}
