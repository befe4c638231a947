//! Options written as their flags take them, so that a stored fit can say how to repeat it.

use std::fmt;

use crate::{Format, Separator};

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MatrixMarket => formatter.write_str("mtx"),
            Self::AdjacencyList => formatter.write_str("adjlist"),
            other => formatter.write_str(&format!("{other:?}").to_lowercase()),
        }
    }
}

impl fmt::Display for Separator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.name())
    }
}
