//! The nodes met so far, and their final numbering.
//!
//! Most large files name nodes by small whole numbers. Such a name is its own key and costs one bit; only other
//! names are hashed.

use std::fmt::Write;

use foldhash::HashMap;
use mmsb_team::Team;
use rayon::prelude::*;

use super::interner::Interner;
use super::rows::MUTUAL;
use super::shuffle::{sort_names, unite_bits};
use crate::error::{Result, refuse};
use crate::text::quoted;
use crate::{Names, ReadError, limits};

/// Keys from here up are interned names. Every number of up to eight digits, and 10⁸ itself, lies below.
pub const FIRST_TEXT: u32 = 1 << 27;
/// Any number of this many digits fits in a key.
const MOST_DIGITS: usize = 9;

const _: () = assert!(
    limits::DECLARED_NODES < FIRST_TEXT as usize,
    "a declared node's number is its key"
);
const _: () = assert!(
    FIRST_TEXT as usize + limits::MOST_NODES <= MUTUAL as usize,
    "a row has a use of its own for the top bit of a key, and of a node's number"
);

/// A node of one [`Builder`](super::Builder), before the nodes are sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(pub(super) u32);

/// The key of a name that is a small number, written in the one way that printing it gives back.
#[inline]
pub fn small_number(name: &str) -> Option<u32> {
    let bytes = name.as_bytes();
    if bytes.is_empty() || bytes.len() > MOST_DIGITS || (bytes[0] == b'0' && bytes.len() > 1) {
        return None;
    }

    let mut number = 0;
    for byte in bytes {
        if !byte.is_ascii_digit() {
            return None;
        }
        number = number * 10 + u32::from(byte - b'0');
    }
    (number < FIRST_TEXT).then_some(number)
}

#[inline]
pub fn check_count(count: usize, limit: usize) -> Result<()> {
    if count > limit {
        refuse!(
            "the network has more than {limit} nodes, which is the limit; \
             fit a part of it, such as the nodes with several links"
        );
    }
    Ok(())
}

pub struct Nodes {
    /// A bit for each small number.
    numbers: Vec<u64>,
    pub texts: Interner,
    labels: HashMap<u32, String>,
    limit: usize,
}

impl Nodes {
    pub fn new(limit: usize) -> Self {
        Self {
            numbers: Vec::new(),
            texts: Interner::default(),
            labels: HashMap::default(),
            limit: limit.min(limits::MOST_NODES),
        }
    }

    /// Refuses a network that is known to have `count` nodes or more, if that is too many.
    #[inline]
    pub fn check_count(&self, count: usize) -> Result<()> {
        check_count(count, self.limit)
    }

    /// Only interned names can run out of keys, so only they are counted here. [`Nodes::finish`] counts all.
    pub fn add(&mut self, name: &str) -> Result<u32> {
        if let Some(number) = small_number(name) {
            return Ok(self.add_number(number));
        }
        if let Some(known) = self.texts.find(name) {
            return Ok(FIRST_TEXT + known);
        }

        self.check_count(self.texts.len() + 1)?;
        Ok(FIRST_TEXT + self.texts.insert(name))
    }

    #[inline]
    pub fn add_number(&mut self, number: u32) -> u32 {
        let word = number as usize / 64;
        if word >= self.numbers.len() {
            self.numbers.resize(word + 1, 0);
        }
        self.numbers[word] |= 1 << (number % 64);
        number
    }

    pub fn label(&mut self, key: u32, label: String) {
        self.labels.insert(key, label);
    }

    /// The name that the input knew the node by, whatever its label.
    fn id(&self, key: u32) -> String {
        match key.checked_sub(FIRST_TEXT) {
            Some(text) => self.texts.get(text as usize).to_owned(),
            None => key.to_string(),
        }
    }

    /// The small numbers, in order.
    fn each_number(&self) -> impl Iterator<Item = u32> {
        let words = self.numbers.iter().zip((0..).step_by(64));
        words.flat_map(|(&word, base)| set_bits(word).map(move |bit| base + bit))
    }

    /// [`Nodes::finish`] in a team. A member gets a run of the names, and numbers in the whole network.
    pub fn finish_in(mut self, team: &dyn Team) -> Result<(Names, Numbering, Option<String>)> {
        if team.is_solo() {
            return self.finish();
        }
        if team.any(self.texts.len() > 0 || !self.labels.is_empty())? {
            let (names, mut numbering, warning) = ReadError::agree(team, self.finish())?;
            let (own, numbers) = sort_names(team, names)?;
            for place in &mut numbering.places {
                *place = numbers[*place as usize];
            }
            numbering.numbers_lead = false;
            return Ok((own, numbering, warning));
        }

        // Numbers need no sorting, and travel as bits.
        self.numbers = unite_bits(team, self.numbers)?;
        let (numbers_before, number_count) = self.count_numbers();
        let own = team.portion(team.rank(), number_count.into());
        let own = self
            .each_number()
            .take(own.end as usize)
            .skip(own.start as usize);
        let names = Names::from_sorted(own.map(|number| number.to_string()));
        let numbering = Numbering {
            numbers: self.numbers,
            numbers_before,
            number_count,
            places: Vec::new(),
            numbers_lead: true,
        };
        Ok((names, numbering, None))
    }

    /// How many small numbers precede each word of their bits, and how many there are.
    fn count_numbers(&self) -> (Vec<u32>, u32) {
        let mut before = Vec::with_capacity(self.numbers.len());
        let mut count = 0;
        for word in &self.numbers {
            before.push(count);
            count += word.count_ones();
        }
        (before, count)
    }

    /// Sorts the nodes. The warning says if labels had to be told apart.
    fn finish(mut self) -> Result<(Names, Numbering, Option<String>)> {
        self.texts.close();
        let (numbers_before, number_count) = self.count_numbers();
        let node_count = number_count as usize + self.texts.len();
        self.check_count(node_count)?;

        let mut places = vec![0; node_count];
        let (names, warning) = if self.labels.is_empty() {
            let names = self.merge_in_order(&mut places, number_count as usize);
            (names, None)
        } else {
            self.sort_labelled(&mut places)
        };

        let numbers_lead = (0..number_count).all(|rank| places[rank as usize] == rank);
        let numbering = Numbering {
            numbers: self.numbers,
            numbers_before,
            number_count,
            places,
            numbers_lead,
        };
        Ok((names, numbering, warning))
    }

    /// The numbers are in order already, so only the other names are sorted.
    fn merge_in_order(&self, places: &mut [u32], number_count: usize) -> Names {
        let mut texts: Vec<(&str, usize)> = (0..self.texts.len())
            .map(|at| (self.texts.get(at), number_count + at))
            .collect();
        texts.par_sort_unstable_by(|(a, _), (b, _)| Names::order(a, b));
        let mut texts = texts.into_iter().peekable();

        let mut names = Names::default();
        let mut place = |name: &str, slot: usize| {
            places[slot] = names.len() as u32;
            names.push(name);
        };

        let mut digits = String::new();
        for (rank, number) in self.each_number().enumerate() {
            digits.clear();
            write!(digits, "{number}").expect("a string accepts any text");

            let comes_first = |&(name, _): &(&str, usize)| Names::order(name, &digits).is_lt();
            while let Some((name, slot)) = texts.next_if(comes_first) {
                place(name, slot);
            }
            place(&digits, rank);
        }
        for (name, slot) in texts {
            place(name, slot);
        }
        names
    }

    fn sort_labelled(&mut self, places: &mut [u32]) -> (Names, Option<String>) {
        let mut labels = std::mem::take(&mut self.labels);
        let text_keys = (FIRST_TEXT..).take(self.texts.len());

        let mut nodes = Vec::with_capacity(places.len());
        for (slot, key) in self.each_number().chain(text_keys).enumerate() {
            let name = labels.remove(&key).unwrap_or_else(|| self.id(key));
            nodes.push(NamedNode { name, key, slot });
        }

        let warning = self.sort_apart(&mut nodes).map(|label| {
            format!("some nodes share a label, such as {label}; each has its id added in brackets")
        });

        for (node, place) in nodes.iter().zip(0..) {
            places[node.slot] = place;
        }
        let names = Names::from_sorted(nodes.iter().map(|node| &node.name));
        (names, warning)
    }

    /// Sorts by name. Nodes that share one stay apart: each gets its id added. Returns the first such name, quoted.
    fn sort_apart(&self, nodes: &mut [NamedNode]) -> Option<String> {
        let mut first_shared = None;
        loop {
            nodes.par_sort_unstable_by(|a, b| Names::order(&a.name, &b.name));

            let mut all_distinct = true;
            for alike in nodes.chunk_by_mut(|a, b| a.name == b.name) {
                if alike.len() == 1 {
                    continue;
                }
                all_distinct = false;
                first_shared.get_or_insert_with(|| quoted(&alike[0].name));
                for node in alike {
                    node.name = format!("{} ({})", node.name, self.id(node.key));
                }
            }

            if all_distinct {
                return first_shared;
            }
        }
    }
}

struct NamedNode {
    name: String,
    key: u32,
    /// Where its place goes in [`Numbering::places`].
    slot: usize,
}

/// The places of a word's set bits, lowest first.
fn set_bits(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        if word == 0 {
            return None;
        }
        let lowest = word.trailing_zeros();
        word &= word - 1;
        Some(lowest)
    })
}

/// Turns a key into its node's place among the sorted names.
pub struct Numbering {
    numbers: Vec<u64>,
    /// How many numbers precede each word of `numbers`.
    numbers_before: Vec<u32>,
    number_count: u32,
    /// The places of the numbers by rank, then of the other names.
    places: Vec<u32>,
    /// Whether a number's rank is its place, which saves a cache miss.
    numbers_lead: bool,
}

impl Numbering {
    #[inline]
    pub fn place(&self, key: u32) -> u32 {
        if key >= FIRST_TEXT {
            return self.places[(self.number_count + key - FIRST_TEXT) as usize];
        }

        let word = key as usize / 64;
        let smaller_in_word = self.numbers[word] & ((1 << (key % 64)) - 1);
        let rank = self.numbers_before[word] + smaller_in_word.count_ones();
        if self.numbers_lead {
            rank
        } else {
            self.places[rank as usize]
        }
    }
}
