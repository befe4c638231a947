//! Several columns in one role, as the friends that a row names.

use std::fmt;

/// Columns counted from 0. It is never empty.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ColumnSet {
    pub listed: Vec<usize>,
    /// Whether all columns after the last of those are in it too.
    pub is_open: bool,
}

impl ColumnSet {
    pub fn one(column: usize) -> Self {
        Self {
            listed: vec![column],
            is_open: false,
        }
    }

    pub fn onwards(first: usize) -> Self {
        Self {
            is_open: true,
            ..Self::one(first)
        }
    }

    pub fn first(&self) -> usize {
        self.listed[0]
    }

    pub fn is_several(&self) -> bool {
        self.is_open || self.listed.len() > 1
    }

    /// In a row of so many fields.
    pub fn within(&self, width: usize) -> impl Iterator<Item = usize> {
        let after = self
            .listed
            .last()
            .filter(|_| self.is_open)
            .map_or(width, |last| last + 1);
        self.listed.iter().copied().chain(after..width)
    }

    pub fn contains(&self, column: usize) -> bool {
        self.listed.contains(&column) || (self.is_open && self.listed.last() < Some(&column))
    }
}

/// As a flag takes it.
impl fmt::Display for ColumnSet {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let numbers: Vec<String> = self
            .listed
            .iter()
            .map(|column| (column + 1).to_string())
            .collect();
        write!(
            formatter,
            "{}{}",
            numbers.join(","),
            if self.is_open { ".." } else { "" }
        )
    }
}
