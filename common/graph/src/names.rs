//! Node names, held in one buffer and in one canonical order.

use std::cmp::Ordering;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{packed, text};

/// Distinct node names, sorted by [`Names::order`]. A node's number is its place here, so a fit does not depend on
/// the order of a file's rows.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Names {
    text: String,
    #[serde(with = "packed")]
    ends: Vec<u64>,
}

impl Names {
    /// Names that the caller has already sorted by [`Names::order`], with no repeats.
    pub fn from_sorted<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Self {
        let mut all = Self::default();
        for name in names {
            all.push(name.as_ref());
        }
        all
    }

    /// The names `1` to `count`.
    pub fn numbered(count: usize) -> Self {
        Self::from_sorted((1..=count).map(|number| number.to_string()))
    }

    /// Names made of digits alone come first, shortest first, so that 2 precedes 10; the rest follow in byte order.
    pub fn order(a: &str, b: &str) -> Ordering {
        let rank = |name: &str| {
            if name.bytes().all(|byte| byte.is_ascii_digit()) {
                name.len()
            } else {
                usize::MAX
            }
        };
        rank(a).cmp(&rank(b)).then_with(|| a.cmp(b))
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// # Panics
    /// If there is no such node.
    #[inline]
    pub fn get(&self, node: usize) -> &str {
        let start = node.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[node] as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        (0..self.len()).map(|node| self.get(node))
    }

    /// The number of the node with exactly this name.
    pub fn find(&self, name: &str) -> Option<u32> {
        let node = self.count_before(name);
        (node < self.len() && self.get(node) == name).then_some(node as u32)
    }

    /// The node that one of our own files means by `name`: the exact name, or else the name without the apostrophe
    /// that [`spreadsheet_safe`](crate::text::spreadsheet_safe) puts in front.
    pub fn resolve(&self, name: &str) -> Option<u32> {
        self.find(name).or_else(|| self.find(text::unguarded(name)))
    }

    #[must_use]
    pub fn slice(&self, nodes: Range<usize>) -> Self {
        Self::from_sorted(nodes.map(|node| self.get(node)))
    }

    /// How many names come before this one.
    pub(crate) fn count_before(&self, name: &str) -> usize {
        let mut range = 0..self.len();
        while !range.is_empty() {
            let middle = range.start.midpoint(range.end);
            match Self::order(self.get(middle), name) {
                Ordering::Less => range.start = middle + 1,
                _ => range.end = middle,
            }
        }
        range.start
    }

    /// Appends a name that follows all the others.
    pub fn push(&mut self, name: &str) {
        self.text.push_str(name);
        self.ends.push(self.text.len() as u64);
    }

    /// Whether decoded names keep this type's invariants.
    pub fn is_sound(&self) -> bool {
        let is_boundary = |&end: &u64| self.text.is_char_boundary(end as usize);
        if !self.ends.is_sorted() || !self.ends.iter().all(is_boundary) {
            return false;
        }
        self.iter().is_sorted_by(|a, b| Self::order(a, b).is_lt())
    }
}
