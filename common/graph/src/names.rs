//! Node names, held in one buffer and in one canonical order.

use std::cmp::Ordering;
use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::packed::{self, is_default};
use crate::{Texts, text};

/// One of the two kinds of node in a two-mode network. In any other, all nodes count as sources.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    Sources,
    Targets,
}

impl Mode {
    pub const BOTH: [Self; 2] = [Self::Sources, Self::Targets];
}

/// Distinct node names, sorted by [`Names::order`]. A node's number is its place here, so a fit does not depend on
/// the order of a file's rows.
///
/// With two modes, the targets' names follow the sources', and may repeat them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Names {
    texts: Texts,
    targets: usize,
}

impl Names {
    /// Names that the caller has already sorted by [`Names::order`], with no repeats.
    pub fn from_sorted<S: AsRef<str>>(names: impl IntoIterator<Item = S>) -> Self {
        Self::of_modes(names.into_iter().collect(), 0)
    }

    /// The last so many are targets.
    pub fn of_modes(texts: Texts, targets: usize) -> Self {
        Self { texts, targets }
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
        self.texts.len()
    }

    pub fn is_empty(&self) -> bool {
        self.texts.is_empty()
    }

    pub fn texts(&self) -> &Texts {
        &self.texts
    }

    /// # Panics
    /// If there is no such node.
    #[inline]
    pub fn get(&self, node: usize) -> &str {
        self.texts.get(node)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &str> {
        self.texts.iter()
    }

    /// The nodes of one mode.
    pub fn of(&self, mode: Mode) -> Range<usize> {
        let sources = self.len() - self.targets;
        match mode {
            Mode::Sources => 0..sources,
            Mode::Targets => sources..self.len(),
        }
    }

    pub fn mode(&self, node: usize) -> Mode {
        match self.of(Mode::Sources).contains(&node) {
            true => Mode::Sources,
            false => Mode::Targets,
        }
    }

    /// The number of the node with exactly this name. A source goes before a target.
    pub fn find(&self, name: &str) -> Option<u32> {
        Mode::BOTH.iter().find_map(|&mode| self.find_in(mode, name))
    }

    pub fn find_in(&self, mode: Mode, name: &str) -> Option<u32> {
        let node = self.place_among(self.of(mode), name);
        (self.of(mode).contains(&node) && self.get(node) == name).then_some(node as u32)
    }

    /// The node that one of our own files means by `name`: the exact name, or else the name without the apostrophe
    /// that [`spreadsheet_safe`](crate::text::spreadsheet_safe) puts in front.
    pub fn resolve(&self, name: &str) -> Option<u32> {
        self.find(name).or_else(|| self.find(text::unguarded(name)))
    }

    pub fn resolve_in(&self, mode: Mode, name: &str) -> Option<u32> {
        let exact = self.find_in(mode, name);
        exact.or_else(|| self.find_in(mode, text::unguarded(name)))
    }

    /// How many names of a one-mode network come before this one.
    pub(crate) fn count_before(&self, name: &str) -> usize {
        self.place_among(0..self.len(), name)
    }

    fn place_among(&self, mut nodes: Range<usize>, name: &str) -> usize {
        while !nodes.is_empty() {
            let middle = nodes.start.midpoint(nodes.end);
            match Self::order(self.get(middle), name) {
                Ordering::Less => nodes.start = middle + 1,
                _ => nodes.end = middle,
            }
        }
        nodes.start
    }

    /// The names of some nodes, whose numbers rise.
    #[must_use]
    pub fn pick(&self, nodes: impl Iterator<Item = usize> + Clone) -> Self {
        let targets = nodes
            .clone()
            .filter(|&node| self.mode(node) == Mode::Targets);
        Self {
            targets: targets.count(),
            texts: nodes.map(|node| self.get(node)).collect(),
        }
    }

    /// Appends a name that follows all the others, in a network of one mode.
    pub fn push(&mut self, name: &str) {
        self.texts.push(name);
    }

    /// Appends the next nodes of the same network.
    pub fn append(&mut self, more: &Self) {
        self.texts.append(&more.texts);
        self.targets += more.targets;
    }

    /// Whether decoded names keep this type's invariants.
    pub fn is_sound(&self) -> bool {
        let is_sorted = |mode: Mode| {
            let names = self.of(mode).map(|node| self.get(node));
            names.is_sorted_by(|a, b| Self::order(a, b).is_lt())
        };
        self.texts.is_sound() && self.targets <= self.len() && Mode::BOTH.into_iter().all(is_sorted)
    }
}

// The stored form has the buffer's two fields at its top.

impl Serialize for Names {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Stored<'a> {
            text: &'a str,
            #[serde(with = "packed")]
            ends: &'a [u64],
            #[serde(skip_serializing_if = "is_default")]
            targets: usize,
        }

        let stored = Stored {
            text: &self.texts.text,
            ends: &self.texts.ends,
            targets: self.targets,
        };
        stored.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        struct Stored {
            text: String,
            #[serde(with = "packed")]
            ends: Vec<u64>,
            #[serde(default)]
            targets: usize,
        }

        let Stored {
            text,
            ends,
            targets,
        } = Stored::deserialize(deserializer)?;
        Ok(Self::of_modes(Texts { text, ends }, targets))
    }
}
