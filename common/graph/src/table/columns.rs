//! Decides which column of an edge list plays which part.

use std::borrow::Cow;

use super::header::Frame;
use super::{dictionary, number, vocabulary};
use crate::error::{Result, refuse};
use crate::text::{listed, quoted};
use crate::{ReadOptions, Reading};

/// Where in a row a value is found.
pub enum Place {
    Column(usize),
    /// Under a key of the dictionary in a column.
    Key(usize, String),
}

impl Place {
    #[inline]
    pub fn get<'a>(&self, cells: &'a [Cow<str>]) -> Option<&'a str> {
        match self {
            Self::Column(column) => cells.get(*column).map(AsRef::as_ref),
            Self::Key(column, wanted) => dictionary::entries(cells.get(*column)?)
                .find(|(key, _)| key == wanted)
                .map(|(_, value)| value),
        }
    }

    pub fn column(&self) -> usize {
        let (Self::Column(column) | Self::Key(column, _)) = self;
        *column
    }
}

pub struct Columns {
    pub source: usize,
    pub target: usize,
    pub weight: Option<Place>,
    pub relation: Option<Place>,
    pub replicate: Option<Place>,
    /// Gephi's `Type`, or a `directed` column of true and false.
    pub direction: Option<usize>,
}

/// Whether a row is an edge list's header, by its words or by the columns that the user names.
pub fn is_header(row: &[String], options: &ReadOptions) -> bool {
    let mut wanted = [&options.source, &options.target, &options.weight]
        .into_iter()
        .flatten();
    vocabulary::ends(row).is_some()
        || wanted.any(|name| {
            !number::is_value(name)
                && vocabulary::column(row, &[&vocabulary::plain(name)]).is_some()
        })
}

/// Whether a cell of the direction column says directed.
pub fn direction(cell: &str) -> Option<bool> {
    let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    if is(&["directed", "true"]) {
        Some(true)
    } else {
        is(&["undirected", "mutual", "false"]).then_some(false)
    }
}

impl Columns {
    pub fn assign(frame: &Frame, options: &ReadOptions, reading: &mut Reading) -> Result<Self> {
        let content = frame.content();
        let (source, target) = ends(frame, &content, options, reading)?;
        let mut spare: Vec<usize> = content
            .into_iter()
            .filter(|column| ![source, target].contains(column))
            .collect();
        let holds_dictionaries =
            |&column: &usize| frame.column(column).all(dictionary::is_dictionary);
        let dictionaries = spare
            .iter()
            .copied()
            .find(holds_dictionaries)
            .filter(|_| !frame.rows.is_empty());
        let place =
            |option: &str, wanted: &Option<String>, words: &[&str]| -> Result<Option<Place>> {
                let key = |words: &[&str]| {
                    let column = dictionaries?;
                    let keys = frame
                        .column(column)
                        .flat_map(dictionary::entries)
                        .map(|(key, _)| key);
                    let found = words
                        .iter()
                        .find_map(|word| keys.clone().find(|key| vocabulary::plain(key) == *word));
                    found.map(|key| Place::Key(column, key.to_owned()))
                };
                Ok(match wanted.as_deref() {
                    Some("none") => None,
                    Some(wanted) => match key(&[&vocabulary::plain(wanted)]) {
                        Some(place) => Some(place),
                        None => Some(Place::Column(frame.choose(option, wanted)?)),
                    },
                    None => frame
                        .named(words)
                        .filter(|column| spare.contains(column))
                        .map(Place::Column)
                        .or(key(words)),
                })
            };
        let relation = place("--relation", &options.relation, &["relation"])?;
        let replicate = place("--replicate", &options.replicate, &["replicate"])?;
        let mut weight = place("--weight", &options.weight, vocabulary::WEIGHT)?;
        let direction = frame.named(&["directed"]).or_else(|| {
            let is_way = |cell: &str| direction(cell).is_some() && !number::is_value(cell);
            frame
                .named(&["type", "direction"])
                .filter(|&column| frame.column(column).any(is_way))
        });
        let direction = direction.filter(|column| spare.contains(column));
        let taken = [
            relation.as_ref().map(Place::column),
            replicate.as_ref().map(Place::column),
            direction,
        ];
        spare.retain(|&column| !taken.contains(&Some(column)) && Some(column) != dictionaries);
        if options.weight.is_none() {
            weight = likely_weight(frame, weight, &spare, dictionaries);
        }
        spare.retain(|&column| Some(column) != weight.as_ref().map(Place::column));
        if !spare.is_empty() {
            let unused = format!(
                "not used: {}",
                listed(spare.iter().map(|&column| frame.name(column)))
            );
            let is_text = |&column: &usize| !frame.column(column).any(number::is_value);
            if frame.header.is_none() && options.target.is_none() && spare.iter().any(is_text) {
                reading
                    .warn(unused + "; --source, --target and --relation choose columns by number");
            } else {
                reading.note(unused);
            }
        }
        let columns = Self {
            source,
            target,
            weight,
            relation,
            replicate,
            direction,
        };
        columns.account(frame, reading);
        Ok(columns)
    }

    fn account(&self, frame: &Frame, reading: &mut Reading) {
        let name = |place: &Option<Place>| match place.as_ref()? {
            Place::Column(column) => Some(frame.name(*column)),
            Place::Key(_, key) => Some(key.clone()),
        };
        let read = &mut reading.columns;
        (read.source, read.target) = (Some(frame.name(self.source)), Some(frame.name(self.target)));
        (read.weight, read.relation, read.replicate) = (
            name(&self.weight),
            name(&self.relation),
            name(&self.replicate),
        );
    }
}

fn ends(
    frame: &Frame,
    content: &[usize],
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<(usize, usize)> {
    let chosen = |option, wanted: &Option<String>| {
        wanted
            .as_deref()
            .map(|name| frame.choose(option, name))
            .transpose()
    };
    let (source, target) = (
        chosen("--source", &options.source)?,
        chosen("--target", &options.target)?,
    );
    let named = frame
        .header
        .as_deref()
        .and_then(|header| vocabulary::ends(header).or_else(|| vocabulary::twins(header)));
    let mut content = content.to_vec();
    if named.is_none() && frame.header.is_some() {
        let has_other_part = |column: usize| {
            let name = frame.name(column);
            let is_number = frame.column(column).all(number::is_value);
            let word = vocabulary::plain(&name);
            ["relation", "replicate"].contains(&word.as_str())
                || (is_number && vocabulary::WEIGHT.contains(&word.as_str()))
                || ["year", "date", "time", "timestamp"].contains(&word.as_str())
        };
        let others: Vec<usize> = content
            .iter()
            .copied()
            .filter(|&column| !has_other_part(column))
            .collect();
        content = if others.len() >= 2 { others } else { content };
    }
    let likely = named
        .into_iter()
        .flat_map(|(source, target)| [source, target])
        .chain(content.iter().copied());
    let mut free = likely.filter(|&column| Some(column) != source && Some(column) != target);
    let (Some(first), Some(second)) = (
        source.or_else(|| free.next()),
        target.or_else(|| free.next()),
    ) else {
        refuse!(
            "there is only one column, and a link needs two; if the fields are not being split, give --separator"
        );
    };
    if first == second {
        refuse!(
            "--source and --target are both {}; name two columns",
            quoted(&frame.name(first))
        );
    }
    if named.is_none() && target.is_none() && frame.named(&["weight"]) == Some(second) {
        refuse!(
            "there is a weight but only one column of nodes; add the other, or give --source and --target"
        );
    }
    if named.is_none() && source.is_none() && content.len() > 2 {
        let is_bit = |column: usize| frame.column(column).all(|cell| cell == "0" || cell == "1");
        if frame.rows.len() > 4
            && options.format.is_none()
            && (is_bit(first) || is_bit(second))
            && content.len() > 4
        {
            refuse!(
                "this looks like a matrix with a column too many or out of place; leave only its names, first, and its values, or give --source and --target"
            );
        }
        if frame.rows.len() > 5 && frame.counts_rows(first) {
            reading
                .warn("the first column may be row numbers; if it is, give --source 2 --target 3");
        } else if frame.header.is_some() && content.len() > 3 {
            reading.warn("the header does not say which columns are a link's ends; --source and --target choose them");
        }
    }
    Ok((first, second))
}

/// The weight by its name, unless it holds words; else the one further column, or the third, if it holds amounts.
fn likely_weight(
    frame: &Frame,
    named: Option<Place>,
    spare: &[usize],
    dictionaries: Option<usize>,
) -> Option<Place> {
    let is_numeric = |column: usize| {
        frame
            .column(column)
            .any(|cell| !number::is_absent(cell) && number::is_value(cell))
    };
    match (named, dictionaries) {
        (Some(Place::Column(column)), _)
            if !is_numeric(column) && frame.named(&["weight"]) != Some(column) =>
        {
            None
        }
        (Some(place), _) => Some(place),
        // The first weight may lie below the sample.
        (None, Some(column)) => Some(Place::Key(column, "weight".to_owned())),
        (None, None) => {
            let measures = |&column: &usize| {
                is_numeric(column) && !vocabulary::is_bookkeeping(&frame.name(column))
            };
            let column = match spare {
                [only] => Some(*only),
                _ => spare.first().copied().filter(|_| frame.header.is_none()),
            };
            let numbers = |column: usize| {
                frame
                    .column(column)
                    .filter(|cell| number::is_value(cell))
                    .count()
            };
            let within = |column: usize, range: std::ops::Range<u64>| {
                frame
                    .column(column)
                    .all(|cell| cell.parse().is_ok_and(|number| range.contains(&number)))
            };
            let is_time =
                |column: usize| within(column, 1900..2100) || within(column, 500_000_000..u64::MAX);
            column
                .filter(measures)
                .filter(|&c| 2 * numbers(c) > frame.rows.len() && !is_time(c))
                .map(Place::Column)
        }
    }
}
