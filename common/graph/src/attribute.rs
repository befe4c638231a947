//! What is known of the nodes beside their links.

use std::str::FromStr;

use foldhash::{HashMap, HashSet};
use mmsb_team::{Team, TeamError};
use serde::{Deserialize, Serialize};

use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::{Names, ReadError, Texts};

/// An attribute with more values than this is not one of categories.
pub(crate) const MOST_CATEGORIES: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum AttributeKind {
    Category,
    Number,
    /// Such as a label that each node has for itself. It is only kept.
    Text,
}

impl FromStr for AttributeKind {
    type Err = ReadError;

    fn from_str(text: &str) -> Result<Self> {
        match text.trim() {
            "category" => Ok(Self::Category),
            "number" => Ok(Self::Number),
            "text" => Ok(Self::Text),
            _ => refuse!("{} is not one of category, number, text", quoted(text)),
        }
    }
}

/// Its fields are part of the stored model format.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attribute {
    pub name: String,
    pub kind: AttributeKind,
    /// One for each node, as it was written, but with a point in a number. A gap is empty.
    pub cells: Texts,
}

/// An attribute's categories, and each own node's.
#[derive(Clone, Debug)]
pub struct Categories {
    /// Those of the whole team, sorted as names are.
    pub levels: Vec<String>,
    pub codes: Vec<Option<u16>>,
}

impl Attribute {
    /// `None` for a gap.
    #[inline]
    pub fn number(&self, node: usize) -> Option<f64> {
        let number = self.cells.get(node).parse().ok();
        number.filter(|number: &f64| number.is_finite())
    }

    /// # Errors
    /// If a member is lost.
    pub fn categories(&self, team: &dyn Team) -> Result<Categories, TeamError> {
        let mut levels = distinct(team, &self.cells)?;
        levels.truncate(MOST_CATEGORIES);

        let numbers: HashMap<&str, u16> = levels.iter().map(String::as_str).zip(0..).collect();
        let codes = self.cells.iter().map(|cell| numbers.get(cell).copied());
        Ok(Categories {
            codes: codes.collect(),
            levels,
        })
    }

    /// The same attribute, of other nodes.
    #[must_use]
    pub fn with_cells(&self, cells: Texts) -> Self {
        Self {
            name: self.name.clone(),
            kind: self.kind,
            cells,
        }
    }
}

/// The whole team's values, sorted: all of them, or else more than [`MOST_CATEGORIES`].
pub(crate) fn distinct(team: &dyn Team, cells: &Texts) -> Result<Vec<String>, TeamError> {
    let mut own = HashSet::default();
    for cell in cells.iter().filter(|cell| !cell.is_empty()) {
        if own.insert(cell) && own.len() > MOST_CATEGORIES {
            break;
        }
    }

    let mut all = team.gather_texts(&Vec::from_iter(own))?.concat();
    all.sort_by(|a, b| Names::order(a, b));
    all.dedup();
    Ok(all)
}
