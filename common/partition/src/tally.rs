//! Adds up weights by key, for one node or group at a time.

/// A hash table that is cheap to empty. Its sums are in the order that their keys came.
#[derive(Default)]
pub(crate) struct Tally {
    slots: Vec<u32>,
    sums: Vec<(u64, u64)>,
}

impl Tally {
    /// Empties it, and makes room for so many different keys.
    #[inline]
    pub fn reset(&mut self, keys: usize) {
        self.slots.clear();
        self.slots
            .resize((3 * keys + 1).next_power_of_two(), u32::MAX);
        self.sums.clear();
    }

    /// Returns the key's place among the sums. They wrap, so they can stand for signed ones.
    #[inline]
    pub fn add(&mut self, key: u64, weight: u64) -> usize {
        let mask = self.slots.len() - 1;
        let mut slot = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as usize & mask;
        while let Some(sum) = self.sums.get_mut(self.slots[slot] as usize) {
            if sum.0 == key {
                sum.1 = sum.1.wrapping_add(weight);
                return self.slots[slot] as usize;
            }
            slot = (slot + 1) & mask;
        }

        self.slots[slot] = self.sums.len() as u32;
        self.sums.push((key, weight));
        self.sums.len() - 1
    }

    pub fn sums(&self) -> &[(u64, u64)] {
        &self.sums
    }
}

/// One key for a side and a group, which sorts by the side first.
#[inline]
pub(crate) fn key_of(side: u32, group: u32) -> u64 {
    u64::from(side) << 32 | u64::from(group)
}

#[inline]
pub(crate) fn side_and_group(key: u64) -> (usize, usize) {
    ((key >> 32) as usize, key as u32 as usize)
}
