//! The part of a DL file above `data:`.

use crate::error::{Result, refuse};
use crate::formats::whole_number;
use crate::limits;
use crate::text::quoted;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Layout {
    #[default]
    Full,
    Upper,
    Lower,
    EdgeList,
    NodeList,
}

#[derive(Clone, Copy)]
enum List {
    Rows,
    Columns,
    Matrices,
}

#[derive(Default)]
pub struct Header {
    pub rows: usize,
    /// Only where the columns are other nodes than the rows.
    pub columns: Option<usize>,
    pub matrices: usize,
    pub layout: Layout,
    pub no_diagonal: bool,
    /// Whether the data names rows, and columns.
    pub embedded: [bool; 2],
    /// The lines of each [`List`].
    lists: [Vec<String>; 3],
    open: Option<List>,
    /// The words of the settings, which may run over several lines.
    settings: Vec<String>,
}

/// Words between spaces, commas and semicolons; double or single quotes keep one together.
pub fn words(line: &str) -> impl Iterator<Item = &str> {
    const GAPS: [char; 4] = [' ', '\t', ',', ';'];
    let mut rest = line;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(GAPS);
        let quoted = ['"', '\'']
            .into_iter()
            .find_map(|quote| rest.strip_prefix(quote)?.split_once(quote));
        let (word, after) = quoted
            .or_else(|| rest.split_once(GAPS))
            .or((!rest.is_empty()).then_some((rest, "")))?;
        rest = after;
        Some(word)
    })
}

impl Header {
    /// Takes one line. Once `data:` is reached, returns the rest of that line.
    pub fn line<'a>(&mut self, line: &'a str) -> Result<Option<&'a str>> {
        let (before, after) = line
            .split_once(':')
            .map_or((line, None), |(before, after)| (before, Some(after)));
        let before = before.to_ascii_lowercase();
        let mut keys: Vec<&str> = before
            .split([' ', '\t', ',', '='])
            .filter(|word| !word.is_empty())
            .collect();
        let is_heading =
            after.is_some() && matches!(keys.last(), Some(&("data" | "labels" | "embedded")));
        let is_setting = matches!(keys[..], ["labels", "embedded"] | [_, "labels", "embedded"])
            || (before.contains('=')
                && matches!(keys.first(), Some(&("format" | "diagonal" | "nm"))));
        if let Some(list) = self.open.filter(|_| !is_heading && !is_setting) {
            self.lists[list as usize].push(line.to_owned());
            return Ok(None);
        }
        let rest = after.unwrap_or("");
        let is_data = keys.pop_if(|key| *key == "data").is_some();
        self.open = None;
        if keys.pop_if(|key| *key == "labels").is_some() {
            let list = match keys
                .pop_if(|key| ["row", "col", "column", "matrix", "level"].contains(key))
            {
                Some("col" | "column") => List::Columns,
                Some("matrix" | "level") => List::Matrices,
                _ => List::Rows,
            };
            self.open = Some(list);
            self.lists[list as usize]
                .extend(Some(rest.to_owned()).filter(|rest| !rest.trim().is_empty()));
        }
        self.settings.extend(keys.into_iter().map(str::to_owned));
        if self.settings.len() > 100 {
            refuse!("expected `data:` by now; if this is not UCINET DL, give --format");
        }
        if is_data {
            self.settle()?;
        }
        Ok(is_data.then_some(rest))
    }

    fn settle(&mut self) -> Result<()> {
        let settings = std::mem::take(&mut self.settings);
        let mut words = settings.iter().map(String::as_str);
        let (mut sides, mut one_mode) = ([true; 2], false);
        self.matrices = 1;
        while let Some(word) = words.next() {
            let mut number = || whole_number(words.next().unwrap_or(""));
            match word {
                "dl" | "format" | "labels" | "diagonal" | "present" => {}
                "n" | "nr" => self.rows = number()?,
                "nc" => self.columns = Some(number()?),
                "nm" => self.matrices = number()?,
                "row" => sides = [true, false],
                "col" | "column" => sides = [false, true],
                "embedded" => {
                    self.embedded = [self.embedded[0] || sides[0], self.embedded[1] || sides[1]];
                    sides = [true; 2];
                }
                "absent" => self.no_diagonal = true,
                "fullmatrix" | "fm" => self.layout = Layout::Full,
                "upperhalf" | "uh" => (self.layout, one_mode) = (Layout::Upper, true),
                "lowerhalf" | "lh" => (self.layout, one_mode) = (Layout::Lower, true),
                "edgelist1" | "el1" | "edgelist" => {
                    (self.layout, one_mode) = (Layout::EdgeList, true)
                }
                "nodelist1" | "nl1" | "nodelist" => {
                    (self.layout, one_mode) = (Layout::NodeList, true)
                }
                "edgelist2" | "el2" => self.layout = Layout::EdgeList,
                "nodelist2" | "nl2" => self.layout = Layout::NodeList,
                _ => refuse!(
                    "the DL setting {} is not read; save a full matrix, an edge list or a node list",
                    quoted(word)
                ),
            }
        }
        let same_labels = self.lists[1].is_empty() || self.lists[0] == self.lists[1];
        if one_mode
            || (self.columns == Some(self.rows) && same_labels && self.layout == Layout::Full)
        {
            self.columns = None;
        }
        if self.rows == 0
            || self.columns == Some(0)
            || !(1..=limits::LAYERS).contains(&self.matrices)
        {
            refuse!(
                "the header needs n, the number of nodes, and at most {} matrices",
                limits::LAYERS
            );
        }
        Ok(())
    }

    pub fn row_labels(&self) -> Result<Vec<String>> {
        let has_own = self.columns.is_some() || !self.lists[0].is_empty();
        self.labels(if has_own { List::Rows } else { List::Columns }, self.rows)
    }

    pub fn column_labels(&self) -> Result<Vec<String>> {
        self.columns.map_or(Ok(Vec::new()), |columns| {
            self.labels(List::Columns, columns)
        })
    }

    pub fn matrix_labels(&self) -> Result<Vec<String>> {
        self.labels(List::Matrices, self.matrices)
    }

    /// Labels with spaces are often left unquoted, so the split that gives the declared number is the one meant.
    fn labels(&self, list: List, count: usize) -> Result<Vec<String>> {
        let lines = || self.lists[list as usize].iter().map(|line| line.trim());
        let by_word: Vec<&str> = lines().flat_map(words).collect();
        let by_comma = lines()
            .flat_map(|line| line.split(','))
            .map(str::trim)
            .filter(|label| !label.is_empty());
        let found = by_word.len();
        match [by_word, by_comma.collect(), lines().collect()]
            .into_iter()
            .find(|labels| labels.len() == count)
        {
            Some(labels) => Ok(labels.into_iter().map(str::to_owned).collect()),
            None if found == 0 => Ok(Vec::new()),
            None => refuse!(
                "there are {found} labels above, not {count}; put quotes around those with spaces"
            ),
        }
    }
}
