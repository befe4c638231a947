//! The signs that tell a title or a header from a row of data.

use super::record::{Record, TITLE_ROWS, column_of, distinct, filled, usual_width};
use super::{number, vocabulary};

/// In a wide table, the first columns are evidence enough: this many for a word above numbers,
const NUMBER_COLUMNS: usize = 100;
/// and this many for a word that turns up again.
const NAME_COLUMNS: usize = 8;
/// Where every other node's number is at least this, a first row `0,1` is no link.
const FAR_FROM_DEFAULTS: f64 = 10.0;
/// Among so many words that all turn up again, one that does not stands out.
const FAMILIAR_ROWS: usize = 20;
/// Fewer rows than this above a header may have any shape.
const SHORT_TITLE_ROWS: usize = 4;

/// Whether the sample's row `at`, which has a header's words, also stands where a header would.
pub fn is_placed_as_header(sample: &[Record], at: usize, usual_width: usize) -> bool {
    let above = &sample[..at];
    let row = &sample[at];
    let below = &sample[at + 1..];

    // A word network may hold the link "from to". A title is set apart by its shape, or stands alone.
    let has_same_shape = |title: &&Record| filled(&title.cells) == filled(&row.cells);
    let are_titles = above.iter().all(|title| !recurs(title, &sample[at..]))
        && (at < SHORT_TITLE_ROWS || above.iter().filter(has_same_shape).count() < 2);

    let width = row.cells.len();
    let fits_next = below.first().is_none_or(|next| next.cells.len() == width);
    let fits = width + 1 >= usual_width || fits_next;

    are_titles && fits && !is_link_of_twins(row, below)
}

/// The number of title rows above a table whose header, if it has one, is not in known words.
pub fn title_rows(sample: &[Record], usual_width: usize) -> usize {
    let is_title = |at: usize| {
        let row = &sample[at];
        let below = &sample[at + 1..];
        let has_odd_width = row.cells.len() != usual_width && !has_row_names(&row.cells, below);
        let has_word = row.cells.iter().any(|cell| !number::is_value(cell));

        usual_width > 1
            && (row.words().count() == 1 || has_odd_width)
            && has_word
            && !recurs(row, below)
    };

    // If they go on as far as is looked, they are the table.
    let reach = sample.len().saturating_sub(2).min(TITLE_ROWS);
    (0..=reach).find(|&at| !is_title(at)).unwrap_or(0)
}

/// R's `write.table` gives the row names no header.
pub fn has_row_names(header: &[String], below: &[Record]) -> bool {
    let width = header.len() + 1;
    let wider = below.iter().filter(|row| filled(&row.cells) == width);

    usual_width(below) == width && 2 * wider.count() > below.len() && distinct(column_of(below, 0))
}

/// Whether a row of unknown words is a header: words above a column of numbers, or a pair such as `city_a,city_b`.
pub fn stands_out(row: &Record, below: &[Record]) -> bool {
    let has_blank_corner = row.cell(0).is_empty();
    if has_default_names(row) {
        let is_text = |column| !column_of(below, column).any(number::is_number);
        let is_large = |cell: &str| {
            cell.parse()
                .is_ok_and(|number: f64| number >= FAR_FROM_DEFAULTS)
        };
        let is_far = |column| below.len() > 3 && column_of(below, column).all(is_large);
        return has_blank_corner
            || (below.len() > 1 && is_text(0) && is_text(1))
            || (is_far(0) && is_far(1));
    }
    if row.words().any(number::is_number) {
        return false;
    }

    let tops_index = has_blank_corner && row.cells.len() > 1 && distinct(column_of(below, 0));
    if tops_index || has_row_names(&row.cells, below) {
        return true;
    }

    let names_weight =
        row.cells.len() > 2 && vocabulary::column(&row.cells[2..], vocabulary::WEIGHT).is_some();
    let names_twins =
        below.len() > 1 && vocabulary::twins(&row.cells).is_some() && !is_link_of_twins(row, below);
    let tops_numbers = tops_numbers(row, below);

    // Two signs outweigh a word that turns up again, and one does not.
    if names_weight && tops_numbers {
        return true;
    }
    let names_nodes = below.len() > 1 && vocabulary::plain(row.cell(0)) == "name";
    (names_weight || tops_numbers || names_twins || names_nodes || tops_familiar_words(row, below))
        && !recurs(row, below)
}

/// Whether there is a column, past a link's ends, in which every word below turns up again.
fn tops_familiar_words(row: &Record, below: &[Record]) -> bool {
    let mut counts = foldhash::HashMap::<&str, usize>::default();
    for cell in below
        .iter()
        .flat_map(|other| other.cells.iter().take(NAME_COLUMNS))
    {
        *counts.entry(cell).or_default() += 1;
    }
    let is_familiar = |column| {
        let mut words = column_of(below, column).filter(|cell| !cell.is_empty());
        !number::is_value(row.cell(column))
            && words.clone().count() >= FAMILIAR_ROWS
            && words.all(|word| counts[word] > 1)
    };
    (2..row.cells.len().min(NAME_COLUMNS)).any(is_familiar)
}

/// Whether a first row `0,1` is the only one with a 0, as pandas' header is above nodes that count from 1.
pub fn may_be_default_names(row: &Record, below: &[Record]) -> bool {
    has_default_names(row)
        && below.len() >= FAMILIAR_ROWS
        && below
            .iter()
            .all(|other| other.cell(0) != "0" && other.cell(1) != "0")
}

/// pandas numbers the columns of a frame that has no names for them.
fn has_default_names(row: &Record) -> bool {
    let mut words = row.words().enumerate();
    row.words().count() > 1 && words.all(|(at, word)| word.parse() == Ok(at))
}

/// The rows below that do not repeat this one, as a header is repeated in files joined end to end.
fn others<'a>(row: &'a Record, below: &'a [Record]) -> impl Iterator<Item = &'a Record> + Clone {
    below.iter().filter(|other| other.cells != row.cells)
}

/// `node1,node2` heads a list of other names, but is a link among `node3` and `node4`.
fn is_link_of_twins(row: &Record, below: &[Record]) -> bool {
    if tops_numbers(row, below) {
        return false;
    }
    let Some((column, _)) = vocabulary::twins(&row.cells) else {
        return false;
    };

    let own_stem = stem(row.cell(column));
    let mut names = others(row, below).map(|other| other.cell(column));
    names.any(|name| !number::is_number(name) && stem(name) == own_stem)
}

/// The word without its closing number, or failing that, without its last letter.
fn stem(cell: &str) -> String {
    let word = vocabulary::plain(cell);
    let unnumbered = word.trim_end_matches(|last: char| last.is_ascii_digit());
    if unnumbered.len() < word.len() {
        return unnumbered.to_owned();
    }

    let unlettered = word.strip_suffix(char::is_alphabetic);
    unlettered.unwrap_or(&word).to_owned()
}

/// Whether the row has a word, and no number, above a column of numbers.
fn tops_numbers(row: &Record, below: &[Record]) -> bool {
    if row.words().any(number::is_number) {
        return false;
    }

    (0..row.cells.len().min(NUMBER_COLUMNS)).any(|column| {
        // In a link's ends, a row or two of numbers may be chance.
        let is_evidence = column > 1 || below.len() > 2;
        let mut cells = others(row, below).map(|other| other.cell(column));

        is_evidence
            && !number::is_value(row.cell(column))
            && cells.clone().any(number::is_number)
            && cells.all(number::is_value)
    })
}

/// Whether one of the row's words turns up again, as a node's name would.
fn recurs(row: &Record, below: &[Record]) -> bool {
    let is_below = |word: &String| {
        let mut cells = others(row, below).flat_map(|other| other.cells.iter().take(NAME_COLUMNS));
        cells.any(|cell| cell == word)
    };

    let words = row.cells.iter().filter(|cell| !number::is_value(cell));
    words.take(NAME_COLUMNS).any(is_below)
}

/// Whether the row begins with words for two kinds of node, as in `woman,event`, which no other row has.
pub fn names_two_kinds(top: &Record, below: &[Record]) -> bool {
    let is = |column: usize, words: &[&str]| {
        words.contains(&vocabulary::plain(top.cell(column)).as_str())
    };
    let are_kinds = [[0, 1], [1, 0]]
        .iter()
        .any(|&[actor, item]| is(actor, vocabulary::ACTOR) && is(item, vocabulary::ITEM));
    let names_one = |row: &Record| row.cells.iter().any(|cell| top.cells[..2].contains(cell));
    are_kinds && !below.is_empty() && !below.iter().any(names_one)
}
