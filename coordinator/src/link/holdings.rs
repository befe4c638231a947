//! What one worker holds of one plan, so that it is sent each block once and only the rows that its blocks touch.

use std::collections::BTreeMap;
use std::ops::Range;

use mmsb_pass::Block;

/// A block that the worker has not run for this many passes has found another home.
const IDLE_PASSES: u64 = 4;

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
        wanted.iter().for_each(|&index| _ = self.renew(index));
        let idle = self
            .blocks
            .extract_if(.., |_, used| *used + IDLE_PASSES < self.passes);
        let idle: Vec<u32> = idle.map(|(index, _)| index as u32).collect();
        self.dropped_since_recount += idle.len();
        idle
    }

    /// Forgets the touched rows once enough blocks have gone, and returns the blocks to [`Holdings::touch`] again.
    /// That reads all of their links, which is too slow to do for each block that goes.
    pub fn begin_recount(&mut self) -> Vec<usize> {
        if 4 * self.dropped_since_recount <= self.blocks.len() {
            return Vec::new();
        }
        self.dropped_since_recount = 0;
        self.touched.fill(0);
        self.blocks.keys().copied().collect()
    }

    /// Whether the worker holds the block, which is then kept for longer.
    pub fn renew(&mut self, index: usize) -> bool {
        self.blocks
            .get_mut(&index)
            .map(|used| *used = self.passes)
            .is_some()
    }

    pub fn add(&mut self, index: usize, block: &Block) {
        self.blocks.insert(index, self.passes);
        self.touch(block);
    }

    pub fn touch(&mut self, block: &Block) {
        block.visit_nodes(|nodes| set_bits(&mut self.touched, nodes));
    }

    pub fn touched(&self) -> &[u64] {
        &self.touched
    }
}

#[inline]
fn set_bits(words: &mut [u64], Range { mut start, end }: Range<u32>) {
    while start < end {
        let count = (64 - start % 64).min(end - start);
        words[start as usize / 64] |= u64::MAX >> (64 - count) << (start % 64);
        start += count;
    }
}

/// The first run of words whose rows make at most `most` rows, or failing that, one word's.
pub fn next_run(words: &[u64], from: usize, most: usize) -> Option<Range<usize>> {
    const LONGEST_MASK: usize = 4096;
    let start = from + words[from..].iter().position(|&word| word != 0)?;
    let (mut end, mut rows) = (start + 1, words[start].count_ones() as usize);
    for (index, word) in words
        .iter()
        .enumerate()
        .take(start + LONGEST_MASK)
        .skip(end)
    {
        rows += word.count_ones() as usize;
        if rows > most {
            break;
        }
        end = if *word == 0 { end } else { index + 1 };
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
            let (mut words, mut expected) = (vec![0; 100], BTreeSet::new());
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
