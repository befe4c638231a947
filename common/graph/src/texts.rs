//! Many short texts in one buffer.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::packed;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Texts {
    pub(crate) text: String,
    #[serde(with = "packed")]
    pub(crate) ends: Vec<u64>,
}

impl Texts {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// # Panics
    /// If there are not so many.
    #[inline]
    pub fn get(&self, index: usize) -> &str {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start as usize..self.ends[index] as usize]
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn push(&mut self, text: &str) {
        self.text.push_str(text);
        self.ends.push(self.text.len() as u64);
    }

    pub fn append(&mut self, more: &Self) {
        let before = self.text.len() as u64;
        self.text.push_str(&more.text);
        self.ends.extend(more.ends.iter().map(|end| before + end));
    }

    #[must_use]
    pub fn slice(&self, indices: Range<usize>) -> Self {
        indices.map(|index| self.get(index)).collect()
    }

    /// Whether decoded ends lie in order within the buffer, and the last at its end.
    pub fn is_sound(&self) -> bool {
        let is_boundary = |&end: &u64| self.text.is_char_boundary(end as usize);
        self.ends.is_sorted()
            && self.ends.iter().all(is_boundary)
            && self.ends.last().copied().unwrap_or(0) == self.text.len() as u64
    }
}

impl<S: AsRef<str>> FromIterator<S> for Texts {
    fn from_iter<I: IntoIterator<Item = S>>(texts: I) -> Self {
        let mut all = Self::default();
        for text in texts {
            all.push(text.as_ref());
        }
        all
    }
}
