//! The part of a DL file above `data:`.

use crate::error::{Result, refuse};
use crate::limits;
use crate::table::number::whole_number;
use crate::text::quoted;

/// A real header has about a dozen words of settings.
const MOST_SETTING_WORDS: usize = 100;
const GAPS: [char; 4] = [' ', '\t', ',', ';'];

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum DataFormat {
    #[default]
    FullMatrix,
    UpperHalf,
    LowerHalf,
    EdgeList,
    NodeList,
}

impl DataFormat {
    /// The format that a setting names, and whether it is for one mode only.
    fn named(word: &str) -> Option<(Self, bool)> {
        Some(match word {
            "fullmatrix" | "fm" => (Self::FullMatrix, false),
            "upperhalf" | "uh" => (Self::UpperHalf, true),
            "lowerhalf" | "lh" => (Self::LowerHalf, true),
            "edgelist1" | "el1" | "edgelist" => (Self::EdgeList, true),
            "nodelist1" | "nl1" | "nodelist" => (Self::NodeList, true),
            "edgelist2" | "el2" => (Self::EdgeList, false),
            "nodelist2" | "nl2" => (Self::NodeList, false),
            _ => return None,
        })
    }

    pub fn is_list(self) -> bool {
        matches!(self, Self::EdgeList | Self::NodeList)
    }
}

/// What a list of labels names.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Labelled {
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
    pub format: DataFormat,
    pub no_diagonal: bool,
    /// Whether the data itself names the rows, and the columns.
    pub rows_embedded: bool,
    pub columns_embedded: bool,
    /// The lines of each list of labels.
    row_lines: Vec<String>,
    column_lines: Vec<String>,
    matrix_lines: Vec<String>,
    open_list: Option<Labelled>,
    /// The words of the settings, which may run over several lines.
    settings: Vec<String>,
}

/// Words between spaces, commas and semicolons; double or single quotes keep one together.
pub fn words(line: &str) -> impl Iterator<Item = &str> {
    let mut rest = line;
    std::iter::from_fn(move || {
        let (word, after) = split_word(rest.trim_start_matches(GAPS))?;
        rest = after;
        Some(word)
    })
}

/// The word that starts the text, and what follows it.
fn split_word(text: &str) -> Option<(&str, &str)> {
    if text.is_empty() {
        return None;
    }

    for quote in ['"', '\''] {
        if let Some(inside) = text.strip_prefix(quote)
            && let Some(split) = inside.split_once(quote)
        {
            return Some(split);
        }
    }
    Some(text.split_once(GAPS).unwrap_or((text, "")))
}

impl Header {
    /// Takes one line. Once `data:` is reached, returns the rest of that line.
    pub fn read_line<'a>(&mut self, line: &'a str) -> Result<Option<&'a str>> {
        let (before, rest) = line.split_once(':').unwrap_or((line, ""));
        let before = before.to_ascii_lowercase();
        let mut keys: Vec<&str> = before
            .split([' ', '\t', ',', '='])
            .filter(|word| !word.is_empty())
            .collect();

        if let Some(list) = self.open_list
            && !ends_labels(&keys, line.contains(':'), before.contains('='))
        {
            self.lines_of(list).push(line.to_owned());
            return Ok(None);
        }

        let is_data = keys.pop_if(|key| *key == "data").is_some();
        self.open_list = pop_labels_heading(&mut keys);
        if let Some(list) = self.open_list
            && !rest.trim().is_empty()
        {
            self.lines_of(list).push(rest.to_owned());
        }

        self.settings.extend(keys.into_iter().map(str::to_owned));
        if self.settings.len() > MOST_SETTING_WORDS {
            refuse!("expected `data:` by now; if this is not UCINET DL, give --format");
        }

        if !is_data {
            return Ok(None);
        }
        self.apply_settings()?;
        self.check_sizes()?;
        Ok(Some(rest))
    }

    fn lines_of(&mut self, list: Labelled) -> &mut Vec<String> {
        match list {
            Labelled::Rows => &mut self.row_lines,
            Labelled::Columns => &mut self.column_lines,
            Labelled::Matrices => &mut self.matrix_lines,
        }
    }

    fn apply_settings(&mut self) -> Result<()> {
        self.matrices = 1;
        let mut is_one_mode = false;
        // What the next `embedded` is about, if not both rows and columns.
        let mut side = None;

        let mut words = self.settings.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let mut number = || whole_number(words.next().unwrap_or(""));
            match word {
                "dl" | "format" | "labels" | "diagonal" | "present" => {}
                "n" | "nr" => self.rows = number()?,
                "nc" => self.columns = Some(number()?),
                "nm" => self.matrices = number()?,
                "row" => side = Some(Labelled::Rows),
                "col" | "column" => side = Some(Labelled::Columns),
                "embedded" => {
                    self.rows_embedded |= side != Some(Labelled::Columns);
                    self.columns_embedded |= side != Some(Labelled::Rows);
                    side = None;
                }
                "absent" => self.no_diagonal = true,
                _ => {
                    let Some((format, one_mode_only)) = DataFormat::named(word) else {
                        refuse!(
                            "the DL setting {} is not read; \
                             save a full matrix, an edge list or a node list",
                            quoted(word)
                        );
                    };
                    self.format = format;
                    is_one_mode |= one_mode_only;
                }
            }
        }

        let is_square = self.format == DataFormat::FullMatrix && self.columns == Some(self.rows);
        let has_same_labels = self.column_lines.is_empty() || self.column_lines == self.row_lines;
        if is_one_mode || (is_square && has_same_labels) {
            self.columns = None;
        }
        Ok(())
    }

    fn check_sizes(&self) -> Result<()> {
        let has_nodes = self.rows > 0 && self.columns != Some(0);
        if !has_nodes || !(1..=limits::LAYERS).contains(&self.matrices) {
            refuse!(
                "the header needs n, the number of nodes, and at most {} matrices",
                limits::LAYERS
            );
        }
        Ok(())
    }

    /// With one mode, the columns' labels will do for the rows.
    pub fn row_labels(&self) -> Result<Vec<String>> {
        if self.columns.is_none() && self.row_lines.is_empty() {
            labels(&self.column_lines, self.rows)
        } else {
            labels(&self.row_lines, self.rows)
        }
    }

    pub fn column_labels(&self, columns: usize) -> Result<Vec<String>> {
        labels(&self.column_lines, columns)
    }

    /// The matrices' labels, or else their numbers.
    pub fn matrix_names(&self) -> Result<Vec<String>> {
        let mut names = labels(&self.matrix_lines, self.matrices)?;
        if names.is_empty() {
            names.extend((1..=self.matrices).map(|number| number.to_string()));
        }
        Ok(names)
    }
}

/// Whether a line below a list's heading is another heading or a setting, and not more labels.
fn ends_labels(keys: &[&str], has_colon: bool, has_equals: bool) -> bool {
    match keys {
        [.., "data" | "labels" | "embedded"] if has_colon => true,
        ["format" | "diagonal" | "nm", ..] if has_equals => true,
        ["labels", "embedded"] | [_, "labels", "embedded"] => true,
        _ => false,
    }
}

/// Takes `labels`, `row labels` or the like off the end of a line's keys.
fn pop_labels_heading(keys: &mut Vec<&str>) -> Option<Labelled> {
    keys.pop_if(|key| *key == "labels")?;

    let list = match keys.last().copied() {
        Some("row") => Labelled::Rows,
        Some("col" | "column") => Labelled::Columns,
        Some("matrix" | "level") => Labelled::Matrices,
        _ => return Some(Labelled::Rows),
    };
    keys.pop();
    Some(list)
}

/// Labels with spaces are often left unquoted, so the split that gives the declared number is the one meant.
fn labels(lines: &[String], count: usize) -> Result<Vec<String>> {
    let by_line: Vec<&str> = lines.iter().map(|line| line.trim()).collect();
    let by_word: Vec<&str> = by_line.iter().flat_map(|line| words(line)).collect();
    let by_comma: Vec<&str> = by_line
        .iter()
        .flat_map(|line| line.split(','))
        .map(str::trim)
        .filter(|label| !label.is_empty())
        .collect();

    let found = by_word.len();
    for labels in [by_word, by_comma, by_line] {
        if labels.len() == count {
            return Ok(labels.into_iter().map(str::to_owned).collect());
        }
    }

    if found > 0 {
        refuse!("there are {found} labels above, not {count}; put quotes around those with spaces");
    }
    Ok(Vec::new())
}
