//! What the user says about a file, in place of the reader's guesses.

use std::path::PathBuf;
use std::str::FromStr;

use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::{ReadError, Unlisted, Values};

/// How to read a network. Whatever is `None` is worked out from the file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    pub directed: Option<bool>,
    pub values: Families,
    pub unlisted: Unlisted,
    /// A table of pairs that were not observed.
    pub missing: Option<PathBuf>,
    pub format: Option<Format>,
    /// A label of the WHATWG Encoding Standard, such as `windows-1250`.
    pub encoding: Option<String>,
    pub separator: Option<Separator>,
    /// Whether the table's first row names its columns.
    pub header: Option<bool>,
    /// Lines to pass over at the top of a table.
    pub skip: Option<usize>,
    /// The characters that start a comment line in a table, or `none`.
    pub comment: Option<String>,
    /// The decimal mark, `.` or `,`.
    pub decimal: Option<char>,
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<String>,
    /// A column, by name or by number from 1.
    pub source: Option<String>,
    /// A column, by name or by number from 1; or several, as in `2,4`, `2..5` or `2..`.
    pub target: Option<String>,
    /// A column or a link attribute, or `none`.
    pub weight: Option<String>,
    /// A column or a link attribute, or `none`.
    pub relation: Option<String>,
    /// A column or a link attribute, or `none`.
    pub replicate: Option<String>,
    /// The node attribute that holds the names, or `id`.
    pub node_names: Option<String>,
    /// Whether sources and targets are different nodes, even where their names are equal.
    pub two_mode: Option<bool>,
    /// Whether a list's rows may differ in length.
    pub ragged: Option<bool>,
    /// What stands at a link's end where there is no node: some text, `blank`, or `none`.
    pub no_node: Option<String>,
    /// The file to read in an archive.
    pub member: Option<String>,
    /// A table of the nodes' attributes, with each node's name first.
    pub nodes: Option<PathBuf>,
    /// The same for the targets of a two-mode network. `nodes` is then for its sources alone.
    pub target_nodes: Option<PathBuf>,
    /// What some attributes are, as in `office=category,age=number`.
    pub attribute_kinds: Option<String>,
    /// The column or the link attribute that holds each link's time.
    pub time: Option<String>,
    /// The length of a step in time, such as `10`, `1h` or `2w`.
    pub window: Option<String>,
    /// `day-first` or `month-first`; or the times' names in their order, with commas between.
    pub time_order: Option<String>,
    /// Whether the rows are only some of a network's, so that their shape is no evidence.
    #[doc(hidden)]
    pub is_excerpt: bool,
}

impl ReadOptions {
    /// The flag that names the column of a link's replicate or time, and what it names.
    pub(crate) fn layer_column(&self) -> (&'static str, &Option<String>) {
        match self.time {
            Some(_) => ("--time", &self.time),
            None => ("--replicate", &self.replicate),
        }
    }
}

/// The value family of each relation: `count`, or `likes=binary,mails=count`, or `count,likes=binary`.
#[derive(Clone, Debug, Default)]
pub struct Families {
    /// That of the relations that are not named, if it was given.
    rest: Option<Values>,
    named: Vec<(String, Values)>,
}

impl PartialEq for Families {
    fn eq(&self, other: &Self) -> bool {
        self.rest.unwrap_or_default() == other.rest.unwrap_or_default() && self.named == other.named
    }
}

impl Eq for Families {}

impl Families {
    /// Gives one relation a family of its own.
    #[must_use]
    pub fn with(mut self, relation: &str, values: Values) -> Self {
        self.named.push((relation.to_owned(), values));
        self
    }

    pub fn of(&self, relation: &str) -> Values {
        self.given(relation).unwrap_or_default()
    }

    /// `None` if the user left it open.
    pub(crate) fn given(&self, relation: &str) -> Option<Values> {
        match self.named.iter().rfind(|(name, _)| name == relation) {
            Some(&(_, values)) => Some(values),
            None => self.rest,
        }
    }

    pub(crate) fn named(&self) -> impl Iterator<Item = &str> {
        self.named.iter().map(|(name, _)| name.as_str())
    }
}

impl From<Values> for Families {
    fn from(rest: Values) -> Self {
        Self {
            rest: Some(rest),
            named: Vec::new(),
        }
    }
}

impl FromStr for Families {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        let mut families = Self::default();
        for part in text.split(',') {
            match part.rsplit_once('=') {
                Some((name, family)) => families = families.with(name.trim(), family.parse()?),
                None => families.rest = Some(part.parse()?),
            }
        }
        Ok(families)
    }
}

fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<T> {
    for &(name, choice) in choices {
        if name.eq_ignore_ascii_case(text.trim()) {
            return Ok(choice);
        }
    }

    let names: Vec<&str> = choices.iter().map(|&(name, _)| name).collect();
    refuse!("{} is not one of {}", quoted(text), names.join(", "))
}

impl FromStr for Values {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        let choices = [
            ("binary", Self::Binary),
            ("probability", Self::Probability),
            ("count", Self::Count),
            ("real", Self::Real),
            ("strength", Self::Strength),
        ];
        choose(text, &choices)
    }
}

impl FromStr for Unlisted {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        choose(text, &[("zero", Self::Zero), ("missing", Self::Missing)])
    }
}

/// A file format. `Edges` and `Matrix` give a table's layout, whether it is text, Excel or Parquet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    Edges,
    Matrix,
    Excel,
    Parquet,
    MatrixMarket,
    GraphMl,
    Gexf,
    Gml,
    Pajek,
    Dl,
    Sif,
    Ncol,
    AdjacencyList,
    Json,
    Xgmml,
    Dot,
    Gdf,
    Npz,
    Metis,
    Dimacs,
    Tgf,
    Lgl,
}

impl FromStr for Format {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        let choices = [
            ("edges", Self::Edges),
            ("matrix", Self::Matrix),
            ("excel", Self::Excel),
            ("parquet", Self::Parquet),
            ("mtx", Self::MatrixMarket),
            ("graphml", Self::GraphMl),
            ("gexf", Self::Gexf),
            ("gml", Self::Gml),
            ("pajek", Self::Pajek),
            ("dl", Self::Dl),
            ("sif", Self::Sif),
            ("ncol", Self::Ncol),
            ("adjlist", Self::AdjacencyList),
            ("json", Self::Json),
            ("xgmml", Self::Xgmml),
            ("dot", Self::Dot),
            ("gdf", Self::Gdf),
            ("npz", Self::Npz),
            ("metis", Self::Metis),
            ("dimacs", Self::Dimacs),
            ("tgf", Self::Tgf),
            ("lgl", Self::Lgl),
        ];
        choose(text, &choices)
    }
}

/// What stands between a row's fields: one ASCII character, or any run of spaces and tabs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Separator(pub(crate) u8);

impl Separator {
    pub(crate) const SPACE: Self = Self(b' ');
    pub(crate) const TAB: Self = Self(b'\t');
    pub(crate) const COMMA: Self = Self(b',');
    pub(crate) const SEMICOLON: Self = Self(b';');
    pub(crate) const PIPE: Self = Self(b'|');
    const NAMED: [(&str, Self); 5] = [
        ("comma", Self::COMMA),
        ("tab", Self::TAB),
        ("semicolon", Self::SEMICOLON),
        ("pipe", Self::PIPE),
        ("space", Self::SPACE),
    ];

    pub(crate) fn name(self) -> String {
        match Self::NAMED.iter().find(|&&(_, named)| named == self) {
            Some(&(name, _)) => name.to_owned(),
            None => char::from(self.0).to_string(),
        }
    }
}

impl FromStr for Separator {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        match *text.as_bytes() {
            [b'\\', b't'] => Ok(Self::TAB),
            [byte] if !b"\"\r\n".contains(&byte) => Ok(Self(byte)),
            _ => choose(text, &Self::NAMED)
                .map_err(|error| ReadError::new(format!("{error}, or one character"))),
        }
    }
}
