//! Adds up weights by key, for one node or group at a time.

/// Up to this many slots, a table has eight for each key. Larger ones would leave the cache, and have
/// three.
const ROOMY_SLOTS: usize = 1 << 12;
const FEWEST_SLOTS: usize = 1 << 9;

/// A hash table that is cheap to empty. It is kept nearly empty, since a collision is the only thing
/// in [`Tally::add`] that branches.
#[derive(Default)]
pub(crate) struct Tally {
    /// One more than a key, or 0; and its sum.
    slots: Vec<(u64, u64)>,
    /// The slots in use, in the order that their keys came, and then spare room.
    used: Vec<u32>,
    len: usize,
    /// The table has 2 to this power of the slots.
    bits: u32,
}

impl Tally {
    /// Empties it, and makes room for so many different keys.
    #[inline(always)]
    pub fn reset(&mut self, keys: usize) {
        for &slot in &self.used[..self.len] {
            self.slots[slot as usize] = (0, 0);
        }
        self.len = 0;

        let slots = (8 * keys).clamp(FEWEST_SLOTS, ROOMY_SLOTS).max(3 * keys);
        self.bits = slots.next_power_of_two().ilog2();
        if self.slots.len() < 1 << self.bits {
            self.slots.resize(1 << self.bits, (0, 0));
            self.used.resize(1 << (self.bits - 1), 0);
        }
    }

    /// Adds each (key, weight). Sums wrap, so they can stand for signed ones.
    #[inline]
    pub fn add(&mut self, terms: impl IntoIterator<Item = (u64, u64)>) {
        let (slots, used) = (&mut self.slots[..], &mut self.used[..]);
        let mut len = self.len;
        for (key, weight) in terms {
            let slot = find(slots, self.bits, key);
            let (held, sum) = slots[slot];
            slots[slot] = (key + 1, sum.wrapping_add(weight));
            used[len] = slot as u32;
            len += usize::from(held == 0);
        }
        self.len = len;
    }

    #[inline]
    pub fn sum(&self, key: u64) -> u64 {
        self.slots[find(&self.slots, self.bits, key)].1
    }

    /// Each (key, sum), in the order that the keys came.
    #[inline]
    pub fn sums(&self) -> impl ExactSizeIterator<Item = (u64, u64)> + Clone {
        self.used[..self.len].iter().map(|&slot| {
            let (held, sum) = self.slots[slot as usize];
            (held - 1, sum)
        })
    }
}

/// The slot that has the key, or else the empty one that it would take.
#[inline]
fn find(slots: &[(u64, u64)], bits: u32, key: u64) -> usize {
    let mut slot = (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (u64::BITS - bits)) as usize;
    // One test for both, since whether the slot is empty cannot be predicted. The compiler would make
    // it two again.
    while std::hint::black_box(slots[slot].0.min(slots[slot].0 ^ (key + 1))) != 0 {
        slot = (slot + 1) & ((1 << bits) - 1);
    }
    slot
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::scramble;

    #[test]
    fn sums_are_those_of_a_plain_list_as_the_table_grows_and_shrinks() {
        let mut tally = Tally::default();
        for keys in [1, 60, 3000, 170, 5] {
            let key = |at: u64| key_of((at % 3) as u32, (scramble(7, at) % 5000) as u32);
            let terms = (0..3 * keys).map(|at| (key(scramble(1, at) % keys), at));
            let mut expected: Vec<(u64, u64)> = Vec::new();
            for (key, weight) in terms.clone() {
                match expected.iter_mut().find(|sum| sum.0 == key) {
                    Some(sum) => sum.1 += weight,
                    None => expected.push((key, weight)),
                }
            }

            tally.reset(keys as usize);
            tally.add(terms);
            assert_eq!(Vec::from_iter(tally.sums()), expected);
            assert!(expected.iter().all(|&(key, sum)| tally.sum(key) == sum));
            assert_eq!(tally.sum(key_of(9, 0)), 0);
        }
    }
}
