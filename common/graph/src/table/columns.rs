//! Decides which column of an edge list plays which role.

use std::borrow::Cow;
use std::ops::Range;

use super::column_set::ColumnSet;
use super::evidence::Ends;
use super::list::ListLayout;
use super::profile::Profile;
use super::{dictionary, doubts, ends, number, vocabulary};
use crate::error::Result;
use crate::text::listed;
use crate::{ColumnsRead, ReadOptions, Reading};

/// A column whose numbers all lie in one of these holds times: years, or seconds since 1970, from 1985 on.
const TIME_RANGES: [Range<u64>; 2] = [1900..2100, 500_000_000..u64::MAX];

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

    fn name(&self, list: &ListLayout) -> String {
        match self {
            Self::Column(column) => list.name(*column),
            Self::Key(_, key) => key.clone(),
        }
    }
}

pub struct Columns {
    pub source: usize,
    pub targets: ColumnSet,
    pub weight: Option<Place>,
    /// Whether the weight is a distance or a time, so that a row with 0 is a link too.
    pub zero_is_link: bool,
    pub relation: Option<Place>,
    pub replicate: Option<Place>,
    /// Gephi's `Type`, or a `directed` column of true and false.
    pub direction: Option<usize>,
    /// What a column of `->` or `--` between the ends declares.
    pub directed: Option<bool>,
}

/// Whether a row is an edge list's header, by its words or by the columns that the user names.
pub fn is_header(row: &[String], options: &ReadOptions) -> bool {
    // Columns that are given by number, as in `2..`, say nothing of a header.
    let is_in_row = |name: &String| {
        name.contains(char::is_alphabetic)
            && !number::is_value(name)
            && vocabulary::column(row, &[&vocabulary::plain(name)]).is_some()
    };
    let wanted = [
        &options.source,
        &options.target,
        &options.weight,
        &options.time,
    ];
    vocabulary::ends(row).is_some() || wanted.into_iter().flatten().any(is_in_row)
}

/// Whether a cell of the direction column says directed.
pub fn direction(cell: &str) -> Option<bool> {
    let is_any = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(cell));
    if is_any(&["directed", "true"]) {
        Some(true)
    } else if is_any(&["undirected", "mutual", "false"]) {
        Some(false)
    } else {
        None
    }
}

impl Columns {
    pub fn assign(list: &ListLayout, options: &ReadOptions, reading: &mut Reading) -> Result<Self> {
        let mut content = list.content();
        let time = options
            .time
            .as_ref()
            .and_then(|name| list.choose("--time", name).ok());
        content.retain(|&column| Some(column) != time);

        let (Ends { source, targets }, is_corrected) =
            ends::choose(list, &content, options, reading)?;
        let pair = [source, targets.first()];
        let arrow = arrow_between(list, pair);
        content.retain(|&column| column != source && !targets.contains(column));
        content.retain(|&column| arrow.is_none() || column != source + 1);
        let mut spare = SpareColumns::new(list, content);

        let relation = spare.find("--relation", &options.relation, &["relation"])?;
        let (layer_flag, layer_column) = options.layer_column();
        let replicate = spare.find(layer_flag, layer_column, &["replicate"])?;
        let mut weight = spare.find("--weight", &options.weight, vocabulary::WEIGHT)?;
        let direction = spare.find_direction();

        spare.remove(relation.as_ref().map(Place::column));
        spare.remove(replicate.as_ref().map(Place::column));
        spare.remove(direction);
        spare.remove(spare.dictionaries);

        let is_guessed = options.weight.is_none() && weight.is_none();
        if options.weight.is_none() && !targets.is_several() {
            // What stands before a link's ends is a time, an id or a layer.
            let has_moved = is_corrected || (list.header.is_none() && pair != [0, 1]);
            weight = spare.likely_weight(weight, if has_moved { pair[0].max(pair[1]) } else { 0 });
            if weight.is_none() && doubts::are_heeded(options) {
                doubts::check_not_all_pairs(list, pair, &spare.columns)?;
            }
        }
        let zero_is_link = match weight {
            Some(Place::Column(column)) if is_guessed => zero_is_link(list, column),
            _ => false,
        };
        spare.remove(weight.as_ref().map(Place::column));
        spare.report_unused(is_corrected || options.target.is_some(), reading);
        if options.time.is_none() && !options.is_excerpt {
            let unused: Vec<String> = spare
                .columns
                .iter()
                .map(|&column| list.name(column))
                .collect();
            reading.notes.extend(vocabulary::time_note(&unused));
        }

        reading.columns = ColumnsRead {
            source: Some(list.name(source)),
            target: Some(match targets.is_several() {
                true => format!("columns {targets}"),
                false => list.name(pair[1]),
            }),
            weight: weight.as_ref().map(|place| place.name(list)),
            relation: relation.as_ref().map(|place| place.name(list)),
            replicate: replicate.as_ref().map(|place| place.name(list)),
            time: None,
        };
        Ok(Self {
            source,
            targets,
            weight,
            zero_is_link,
            relation,
            replicate,
            direction,
            directed: arrow,
        })
    }

    /// The source, and the first target.
    pub fn ends(&self) -> [usize; 2] {
        [self.source, self.targets.first()]
    }
}

/// Whether the mark between the two ends has a direction, if there is one.
fn arrow_between(list: &ListLayout, [source, target]: [usize; 2]) -> Option<bool> {
    let all_are = |marks: &[&str]| list.column(source + 1).all(|cell| marks.contains(&cell));
    match target == source + 2 {
        true if all_are(&["->", "-->", "=>", "→", ">"]) => Some(true),
        true if all_are(&["--", "-", "<->", "↔"]) => Some(false),
        _ => None,
    }
}

/// For a column of numbers that is not named as a weight.
fn zero_is_link(list: &ListLayout, column: usize) -> bool {
    /// Sorted whole numbers of so many values are times or ranks.
    const MANY_VALUES: usize = 10;

    let profile = Profile::new(list.rows, column);
    let is_distance =
        list.header.is_some() && vocabulary::mentions(&list.name(column), vocabulary::DISTANCE);
    let counts_up =
        list.column(column).next() == Some("0") && profile.is_whole() && profile.is_sorted();
    is_distance || (counts_up && list.header.is_none() && profile.distinct() >= MANY_VALUES)
}

/// The columns that have no role yet.
struct SpareColumns<'a> {
    list: &'a ListLayout<'a>,
    columns: Vec<usize>,
    /// The column of networkx's dictionaries.
    dictionaries: Option<usize>,
}

impl<'a> SpareColumns<'a> {
    fn new(list: &'a ListLayout<'a>, columns: Vec<usize>) -> Self {
        let holds_dictionaries = |&column: &usize| {
            !list.rows.is_empty() && list.column(column).all(dictionary::is_dictionary)
        };
        Self {
            list,
            dictionaries: columns.iter().copied().find(holds_dictionaries),
            columns,
        }
    }

    fn remove(&mut self, taken: Option<usize>) {
        self.columns.retain(|&column| Some(column) != taken);
    }

    /// The place that the user's `option` names, or else the one that has one of these `words` for its name.
    fn find(&self, option: &str, wanted: &Option<String>, words: &[&str]) -> Result<Option<Place>> {
        match wanted.as_deref() {
            Some("none") => Ok(None),
            Some(wanted) => match self.find_key(&[&vocabulary::plain(wanted)]) {
                Some(key) => Ok(Some(key)),
                None => Ok(Some(Place::Column(self.list.choose(option, wanted)?))),
            },
            None => match self.list.named(words) {
                Some(column) if self.columns.contains(&column) => Ok(Some(Place::Column(column))),
                _ => Ok(self.find_key(words)),
            },
        }
    }

    /// The dictionaries' key that is the earliest of `words`.
    fn find_key(&self, words: &[&str]) -> Option<Place> {
        let column = self.dictionaries?;
        for word in words {
            let mut entries = self.list.column(column).flat_map(dictionary::entries);
            if let Some((key, _)) = entries.find(|(key, _)| vocabulary::plain(key) == *word) {
                return Some(Place::Key(column, key.to_owned()));
            }
        }
        None
    }

    fn find_direction(&self) -> Option<usize> {
        let says_direction = |cell: &str| direction(cell).is_some() && !number::is_value(cell);
        let by_content = || {
            let column = self.list.named(&["type", "direction"])?;
            let mut cells = self.list.column(column);
            cells.any(says_direction).then_some(column)
        };

        let column = self.list.named(&["directed"]).or_else(by_content)?;
        self.columns.contains(&column).then_some(column)
    }

    /// The weight by its name, unless it holds words; else the one further column, or the third, if it holds amounts.
    fn likely_weight(&self, named: Option<Place>, after: usize) -> Option<Place> {
        if let Some(Place::Column(column)) = named {
            let is_weight = self.has_value(column) || self.list.named(&["weight"]) == Some(column);
            return named.filter(|_| is_weight);
        }
        if named.is_some() {
            return named;
        }

        // The first weight may lie below the sample.
        if let Some(column) = self.dictionaries {
            return Some(Place::Key(column, "weight".to_owned()));
        }

        let mut candidates = self
            .columns
            .iter()
            .copied()
            .filter(|&column| column >= after);
        let column = candidates.next()?;
        let is_ambiguous = candidates.next().is_some() && self.list.header.is_some();
        (!is_ambiguous && self.holds_amounts(column)).then_some(Place::Column(column))
    }

    fn has_value(&self, column: usize) -> bool {
        let mut cells = self.list.column(column);
        cells.any(|cell| !number::is_absent(cell) && number::is_value(cell))
    }

    /// Whether the column is mostly numbers, and these are not ids or times.
    fn holds_amounts(&self, column: usize) -> bool {
        let cells = || self.list.column(column);
        let values = cells().filter(|cell| number::is_value(cell)).count();
        let lies_in = |range: &Range<u64>| {
            cells().all(|cell| cell.parse().is_ok_and(|number| range.contains(&number)))
        };

        self.has_value(column)
            && !vocabulary::is_bookkeeping(&self.list.name(column))
            && 2 * values > self.list.rows.len()
            && !TIME_RANGES.iter().any(lies_in)
    }

    fn report_unused(&self, are_ends_settled: bool, reading: &mut Reading) {
        if self.columns.is_empty() {
            return;
        }

        let names = listed(self.columns.iter().map(|&column| self.list.name(column)));
        let has_text = self.columns.iter().any(|&column| self.list.is_text(column));
        if has_text && self.list.header.is_none() && !are_ends_settled {
            reading.warn(format!(
                "not used: {names}; --source, --target and --relation choose columns by number"
            ));
        } else {
            reading.note(format!("not used: {names}"));
        }
    }
}
