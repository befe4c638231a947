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

fn inline(bytes: &[u8]) -> Option<u64> {
    (bytes.len() <= 8).then(|| {
        bytes
            .iter()
            .fold(0, |word, &byte| word << 8 | u64::from(byte))
    })
}

impl Interner {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, number: usize) -> &str {
        piece(&self.text, &self.ends, number)
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        let short = inline(name.as_bytes());
        let same = |slot: &Slot| {
            slot.length as usize == name.len()
                && match short {
                    Some(word) => word == slot.inline_or_start,
                    None => self.text.as_bytes()[slot.inline_or_start as usize..]
                        .starts_with(name.as_bytes()),
                }
        };
        self.table
            .find(self.hasher.hash_one(name), same)
            .map(|slot| slot.number)
    }

    pub fn intern(&mut self, name: &str) -> u32 {
        self.find(name).unwrap_or_else(|| {
            let Self {
                table,
                hasher,
                text,
                ends,
            } = self;
            let inline_or_start = inline(name.as_bytes()).unwrap_or(text.len() as u64);
            let slot = Slot {
                inline_or_start,
                length: name.len() as u32,
                number: ends.len() as u32,
            };
            text.push_str(name);
            ends.push(text.len());
            let rehash = |slot: &Slot| hasher.hash_one(piece(text, ends, slot.number as usize));
            table.insert_unique(hasher.hash_one(name), slot, rehash);
            slot.number
        })
    }

    /// Frees the index. Only [`Interner::get`] and [`Interner::len`] are of use afterwards.
    pub fn close(&mut self) {
        self.table = HashTable::new();
    }
}

fn piece<'a>(text: &'a str, ends: &[usize], number: usize) -> &'a str {
    &text[number.checked_sub(1).map_or(0, |before| ends[before])..ends[number]]
}
