//! The activities at the other ends of a band's links. To look each up in a pass would double its waits
//! for memory, so each link keeps its own. They follow from degrees, and so have few values: a link keeps
//! the number of one, in two bytes.

use std::sync::{Arc, OnceLock};

use foldhash::HashMap;

/// The code of an activity that found no room among the values.
const RARE: u16 = u16::MAX;

/// Those of all nodes that a member reads.
#[derive(Debug, PartialEq)]
pub(crate) struct Coded {
    values: Vec<f32>,
    /// By place.
    codes: Vec<u16>,
    /// By place too, or empty if none is rare.
    all: Vec<f32>,
}

impl Coded {
    pub fn new(activities: &[f32]) -> Self {
        let mut values = Vec::new();
        let mut known = HashMap::default();
        let mut code_of = |activity: f32| match known.get(&activity.to_bits()) {
            Some(&code) => code,
            None if values.len() == usize::from(RARE) => RARE,
            None => {
                known.insert(activity.to_bits(), values.len() as u16);
                values.push(activity);
                values.len() as u16 - 1
            }
        };
        let codes = Vec::from_iter(activities.iter().map(|&activity| code_of(activity)));
        let all = match codes.contains(&RARE) {
            true => activities.to_vec(),
            false => Vec::new(),
        };
        Self { values, codes, all }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Partners {
    coded: Arc<Coded>,
    /// By entry. They are listed at the first asking, so the search for a partition has their room.
    codes: OnceLock<Vec<u16>>,
}

/// Those of one list of links.
#[derive(Clone, Copy)]
pub(crate) struct ByEntry<'a> {
    codes: &'a [u16],
    values: &'a [f32],
    all: &'a [f32],
    neighbours: &'a [u32],
}

impl Partners {
    pub fn new(coded: &Arc<Coded>) -> Self {
        Self {
            coded: Arc::clone(coded),
            codes: OnceLock::new(),
        }
    }

    /// It must always be given the same list.
    #[inline]
    pub fn of<'a>(&'a self, neighbours: &'a [u32]) -> ByEntry<'a> {
        let code = |&place: &u32| self.coded.codes[place as usize];
        ByEntry {
            codes: self
                .codes
                .get_or_init(|| neighbours.iter().map(code).collect()),
            values: &self.coded.values,
            all: &self.coded.all,
            neighbours,
        }
    }
}

impl ByEntry<'_> {
    #[inline(always)]
    pub fn get(&self, entry: usize) -> f32 {
        match self.values.get(usize::from(self.codes[entry])) {
            Some(&activity) => activity,
            None => self.all[self.neighbours[entry] as usize],
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_activity_comes_back_exactly_however_many_values_there_are() {
        for values in [7, 70_000] {
            let activities = Vec::from_iter((0..100_000).map(|node| (node % values) as f32 / 3.0));
            let neighbours = Vec::from_iter((0..100_000).rev());
            let partners = Partners::new(&Arc::new(Coded::new(&activities)));
            let by_entry = partners.of(&neighbours);
            let found = (0..neighbours.len()).map(|entry| by_entry.get(entry));
            assert!(found.eq(activities.iter().rev().copied()));
        }
    }
}
