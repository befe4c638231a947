//! Gives each distinct piece of text a number.

use std::hash::BuildHasher;

use foldhash::fast::RandomState;
use hashbrown::HashTable;

#[derive(Default)]
pub struct Interner {
    table: HashTable<Slot>,
    hasher: RandomState,
    text: String,
    ends: Vec<usize>,
}

/// A lookup is bound by cache misses, so a slot holds short text itself and points straight at the rest.
#[derive(Clone, Copy)]
struct Slot {
    inline_or_start: u64,
    length: u32,
    number: u32,
}

/// The bytes as one word, if they fit in one.
fn inline(bytes: &[u8]) -> Option<u64> {
    if bytes.len() > size_of::<u64>() {
        return None;
    }

    let mut word = 0;
    for &byte in bytes {
        word = word << 8 | u64::from(byte);
    }
    Some(word)
}

impl Interner {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, number: usize) -> &str {
        piece(&self.text, &self.ends, number)
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        let bytes = name.as_bytes();
        let short = inline(bytes);
        let holds_name = |slot: &Slot| {
            if slot.length as usize != bytes.len() {
                return false;
            }
            match short {
                Some(word) => word == slot.inline_or_start,
                None => self.text.as_bytes()[slot.inline_or_start as usize..].starts_with(bytes),
            }
        };

        let slot = self.table.find(self.hasher.hash_one(name), holds_name)?;
        Some(slot.number)
    }

    /// Adds a name that [`Interner::find`] does not know. The caller keeps their count within a `u32`.
    pub fn insert(&mut self, name: &str) -> u32 {
        let slot = Slot {
            inline_or_start: inline(name.as_bytes()).unwrap_or(self.text.len() as u64),
            length: name.len() as u32,
            number: self.ends.len() as u32,
        };
        self.text.push_str(name);
        self.ends.push(self.text.len());

        let hash = self.hasher.hash_one(name);
        self.table.insert_unique(hash, slot, |other| {
            let name = piece(&self.text, &self.ends, other.number as usize);
            self.hasher.hash_one(name)
        });
        slot.number
    }

    /// Frees the index. Only [`Interner::get`] and [`Interner::len`] are of use afterwards.
    pub fn close(&mut self) {
        self.table = HashTable::new();
    }
}

fn piece<'a>(text: &'a str, ends: &[usize], number: usize) -> &'a str {
    let start = if number == 0 { 0 } else { ends[number - 1] };
    &text[start..ends[number]]
}
