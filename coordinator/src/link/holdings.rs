//! What one worker holds of one plan, so that it is sent each block once and only the rows that its blocks touch.

use std::collections::BTreeMap;
use std::ops::Range;

use mmsb_pass::Tile;

/// A block that the worker has not run for this many passes has found another home.
const IDLE_PASSES: u64 = 4;
/// The touched rows are counted again once more than one block has gone for this many that stay.
const BLOCKS_PER_DROPPED: usize = 4;
/// The words of one message's mask, so that scattered rows do not make a huge header.
const LONGEST_MASK: usize = 4096;

pub struct Holdings {
    passes: u64,
    /// The pass in which each block was last leased.
    blocks: BTreeMap<usize, u64>,
    dropped_since_recount: usize,
    /// A bit for each node.
    touched: Vec<u64>,
}

impl Holdings {
    pub fn new(nodes: usize) -> Self {
        Self {
            passes: 0,
            blocks: BTreeMap::new(),
            dropped_since_recount: 0,
            touched: vec![0; nodes.div_ceil(64)],
        }
    }

    /// Returns the blocks that the worker should drop, in order. `wanted` are about to be leased.
    pub fn begin_pass(&mut self, wanted: &[usize]) -> Vec<u32> {
        self.passes += 1;
        self.renew(wanted);

        let is_idle = |_: &usize, used: &mut u64| *used + IDLE_PASSES < self.passes;
        let idle = self.blocks.extract_if(.., is_idle);
        let idle: Vec<u32> = idle.map(|(index, _)| index as u32).collect();

        self.dropped_since_recount += idle.len();
        idle
    }

    /// Forgets the touched rows once enough blocks have gone, and returns the blocks to [`Holdings::touch`] again.
    pub fn begin_recount(&mut self) -> Vec<usize> {
        if BLOCKS_PER_DROPPED * self.dropped_since_recount <= self.blocks.len() {
            return Vec::new();
        }

        self.dropped_since_recount = 0;
        self.touched.fill(0);
        self.blocks.keys().copied().collect()
    }

    /// Keeps for longer those of these blocks that the worker holds, and returns the others.
    pub fn renew(&mut self, indices: &[usize]) -> Vec<usize> {
        let mut missing = Vec::new();
        for &index in indices {
            match self.blocks.get_mut(&index) {
                Some(used) => *used = self.passes,
                None => missing.push(index),
            }
        }
        missing
    }

    pub fn add(&mut self, index: usize, tile: &Tile) {
        self.blocks.insert(index, self.passes);
        self.touch(tile);
    }

    pub fn touch(&mut self, tile: &Tile) {
        set_bits(&mut self.touched, tile.sources.clone());
        set_bits(&mut self.touched, tile.targets.clone());
    }

    pub fn touched(&self) -> &[u64] {
        &self.touched
    }
}

#[inline]
fn set_bits(words: &mut [u64], Range { mut start, end }: Range<u32>) {
    while start < end {
        let offset = start % 64;
        let count = (64 - offset).min(end - start);
        let ones = u64::MAX >> (64 - count);

        words[start as usize / 64] |= ones << offset;
        start += count;
    }
}

/// The first run of words whose rows make at most `most` rows, or failing that, one word's.
pub fn next_run(words: &[u64], from: usize, most: usize) -> Option<Range<usize>> {
    let start = from + words[from..].iter().position(|&word| word != 0)?;
    let mut end = start + 1;
    let mut rows = words[start].count_ones() as usize;

    let reach = words.len().min(start + LONGEST_MASK);
    for (&word, index) in words[end..reach].iter().zip(end..) {
        rows += word.count_ones() as usize;
        if rows > most {
            break;
        }
        if word != 0 {
            end = index + 1;
        }
    }
    Some(start..end)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use mmsb_proto::parcel::masked_nodes;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn runs_carry_each_touched_row_once() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for most in [1, 63, 64, 200, 100_000] {
            let mut words = vec![0; 100];
            let mut expected = BTreeSet::new();
            for _ in 0..30 {
                let start = random.random_range(0..6200);
                let nodes = start..start + [0, 1, 64, 150][random.random_range(0..4)];
                expected.extend(nodes.clone().map(|node| node as usize));
                set_bits(&mut words, nodes);
            }
            let runs = std::iter::successors(next_run(&words, 0, most), |run| {
                next_run(&words, run.end, most)
            });
            let sent: Vec<Vec<_>> = runs
                .map(|run| masked_nodes(64 * run.start, &words[run]).collect())
                .collect();
            assert!(sent.iter().all(|rows| rows.len() <= most.max(64)));
            assert_eq!(sent.concat(), Vec::from_iter(expected));
        }
    }
}
