//! The nodes met so far, and their final numbering.
//!
//! Most large files name nodes by small whole numbers. Such a name is its own key and costs one bit; only other
//! names are hashed.

use std::fmt::Write;

use foldhash::HashMap;
use rayon::prelude::*;

use super::interner::Interner;
use crate::Names;
use crate::text::quoted;

/// Keys from here up are interned names. Every number of up to eight digits, and 10⁸ itself, lies below.
pub const FIRST_TEXT: u32 = 1 << 27;

/// A node of one [`Builder`](super::Builder), before the nodes are sorted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Node(pub(super) u32);

/// The key of a name that is a small number, written in the one way that printing it gives back.
#[inline]
pub fn small_number(name: &str) -> Option<u32> {
    let bytes = name.as_bytes();
    if bytes.is_empty() || bytes.len() > 9 || (bytes[0] == b'0' && bytes.len() > 1) {
        return None;
    }
    let digit = |number: u32, byte: &u8| {
        byte.is_ascii_digit()
            .then(|| number * 10 + u32::from(byte - b'0'))
    };
    bytes
        .iter()
        .try_fold(0, digit)
        .filter(|&number| number < FIRST_TEXT)
}

#[derive(Default)]
pub struct Nodes {
    numbers: Vec<u64>,
    pub texts: Interner,
    labels: HashMap<u32, String>,
}

impl Nodes {
    pub fn add(&mut self, name: &str) -> u32 {
        match small_number(name) {
            Some(number) => self.add_number(number),
            None => FIRST_TEXT + self.texts.intern(name),
        }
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

    pub fn name(&self, key: u32) -> String {
        key.checked_sub(FIRST_TEXT).map_or_else(
            || key.to_string(),
            |text| self.texts.get(text as usize).to_owned(),
        )
    }

    fn each_number(&self) -> impl Iterator<Item = u32> {
        self.numbers
            .iter()
            .zip((0..).step_by(64))
            .flat_map(|(&word, base)| {
                let nonzero = |word: u64| Some(word).filter(|&word| word != 0);
                std::iter::successors(nonzero(word), move |word| nonzero(word & (word - 1)))
                    .map(move |word| base + word.trailing_zeros())
            })
    }

    /// Sorts the nodes. The warning says if labels had to be told apart.
    pub fn finish(mut self) -> (Names, Numbering, Option<String>) {
        self.texts.close();
        let mut before = Vec::with_capacity(self.numbers.len());
        let count = self.numbers.iter().fold(0, |count, word| {
            before.push(count);
            count + word.count_ones()
        });
        let mut places = vec![0; count as usize + self.texts.len()];
        let (names, warning) = if self.labels.is_empty() {
            (self.merge_in_order(&mut places, count as usize), None)
        } else {
            self.sort_labelled(&mut places)
        };
        let numbers_lead = places[..count as usize]
            .iter()
            .zip(0..)
            .all(|(&place, rank)| place == rank);
        (
            names,
            Numbering {
                numbers: self.numbers,
                before,
                count,
                places,
                numbers_lead,
            },
            warning,
        )
    }

    /// The numbers are in order already, so only the other names are sorted.
    fn merge_in_order(&self, places: &mut [u32], count: usize) -> Names {
        let mut texts: Vec<(&str, usize)> = (0..self.texts.len())
            .map(|at| (self.texts.get(at), count + at))
            .collect();
        texts.par_sort_unstable_by(|a, b| Names::order(a.0, b.0));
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
            while let Some((name, slot)) =
                texts.next_if(|(name, _)| Names::order(name, &digits).is_lt())
            {
                place(name, slot);
            }
            place(&digits, rank);
        }
        texts.for_each(|(name, slot)| place(name, slot));
        names
    }

    /// Nodes that share a label stay apart: each gets its id added.
    fn sort_labelled(&mut self, places: &mut [u32]) -> (Names, Option<String>) {
        let mut labels = std::mem::take(&mut self.labels);
        let keys = self
            .each_number()
            .chain((FIRST_TEXT..).take(self.texts.len()));
        let named = |(slot, key)| {
            (
                labels.remove(&key).unwrap_or_else(|| self.name(key)),
                key,
                slot,
            )
        };
        let mut all: Vec<(String, u32, usize)> = keys.enumerate().map(named).collect();
        let mut warning = None;
        loop {
            all.par_sort_unstable_by(|a, b| Names::order(&a.0, &b.0));
            let mut distinct = true;
            for alike in all
                .chunk_by_mut(|a, b| a.0 == b.0)
                .filter(|alike| alike.len() > 1)
            {
                distinct = false;
                let label = quoted(&alike[0].0);
                warning.get_or_insert_with(|| {
                    format!("some nodes share a label, such as {label}; each has its id added in brackets")
                });
                alike
                    .iter_mut()
                    .for_each(|(name, key, _)| *name = format!("{name} ({})", self.name(*key)));
            }
            if distinct {
                break;
            }
        }
        all.iter()
            .zip(0..)
            .for_each(|(&(_, _, slot), place)| places[slot] = place);
        (
            Names::from_sorted(all.iter().map(|(name, ..)| name)),
            warning,
        )
    }
}

/// Turns a key into its node's place among the sorted names.
pub struct Numbering {
    numbers: Vec<u64>,
    /// How many numbers precede each word of `numbers`.
    before: Vec<u32>,
    count: u32,
    /// The places of the numbers by rank, then of the other names.
    places: Vec<u32>,
    /// Whether a number's rank is its place, which saves a cache miss.
    numbers_lead: bool,
}

impl Numbering {
    #[inline]
    pub fn place(&self, key: u32) -> u32 {
        if key >= FIRST_TEXT {
            return self.places[(self.count + key - FIRST_TEXT) as usize];
        }
        let word = key as usize / 64;
        let rank = self.before[word] + (self.numbers[word] & ((1 << (key % 64)) - 1)).count_ones();
        if self.numbers_lead {
            rank
        } else {
            self.places[rank as usize]
        }
    }
}
