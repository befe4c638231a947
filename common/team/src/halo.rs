//! The other members' nodes that a member reads, and where their values arrive.

use std::ops::Range;

use bytemuck::Pod;
use rayon::prelude::*;

use crate::error::{Result, TeamError};
use crate::team::{Parcel, Team, pack, unpack};

/// Values travel in rounds of about this many bytes to each member. They then stay in the cache on
/// their way, and are never in memory twice.
const ROUND_BYTES: usize = 1 << 20;

/// Gives each node that a member reads a place: first its own nodes, and then the others', both in
/// the order of their numbers. In a team of one, a node's place is its number.
#[derive(Clone, Debug)]
pub struct Halo {
    pub(crate) own: Range<u32>,
    /// A bit for each node of another member that is read, and the set bits before each word.
    read: Vec<(u64, u32)>,
    /// For each member, how many of its nodes are read.
    counts: Vec<usize>,
    /// For each member, a bit for each own node that it reads. The words are those of `read`.
    wanted_by: Vec<Vec<u64>>,
    /// The most of those that any member has.
    most_words: usize,
}

fn words_of(nodes: Range<u32>) -> Range<usize> {
    nodes.start as usize / 64..(nodes.end as usize).div_ceil(64)
}

/// The words of some nodes, without the bits of any others.
fn cut(bits: &[u64], nodes: Range<u32>) -> Vec<u64> {
    let mut words = bits[words_of(nodes.clone())].to_vec();
    if let Some(first) = words.first_mut() {
        *first &= u64::MAX << (nodes.start % 64);
    }
    if let Some(last) = words.last_mut() {
        *last &= u64::MAX >> (nodes.end.wrapping_neg() % 64);
    }
    words
}

/// Visits the places of the set bits.
#[inline]
fn for_each_bit(words: impl Iterator<Item = u64>, mut visit: impl FnMut(usize)) {
    for (index, mut word) in words.enumerate() {
        while word != 0 {
            visit(64 * index + word.trailing_zeros() as usize);
            word &= word - 1;
        }
    }
}

impl Halo {
    /// `read` may list nodes in any order, more than once, and own ones too. A team of one does not
    /// look at it.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn new(team: &dyn Team, own: Range<u32>, read: impl Iterator<Item = u32>) -> Result<Self> {
        let ranges = team.concat(vec![[own.start, own.end]])?;
        let ranges: Vec<Range<u32>> = ranges.into_iter().map(|[start, end]| start..end).collect();
        let most_words = ranges.iter().map(|nodes| words_of(nodes.clone()).len());
        let mut halo = Self {
            own,
            read: Vec::new(),
            counts: Vec::new(),
            wanted_by: Vec::new(),
            most_words: most_words.max().unwrap_or(0),
        };
        if team.is_solo() {
            return Ok(halo);
        }

        let mut bits = vec![0_u64; words_of(0..ranges[ranges.len() - 1].end).end];
        read.for_each(|node| bits[node as usize / 64] |= 1 << (node % 64));
        for node in halo.own.clone() {
            bits[node as usize / 64] &= !(1 << (node % 64));
        }

        let requests: Vec<_> = ranges.into_iter().map(|nodes| cut(&bits, nodes)).collect();
        let count = |words: &Vec<u64>| words.iter().map(|word| word.count_ones() as usize).sum();
        halo.counts = requests.iter().map(count).collect();
        for request in team.exchange(requests.into_iter().map(pack).collect())? {
            let words = unpack::<u64>(&request)?;
            if words.len() != words_of(halo.own.clone()).len() {
                return Err(TeamError::OutOfStep);
            }
            halo.wanted_by.push(words);
        }

        let mut before = 0;
        for word in bits {
            halo.read.push((word, before));
            before += word.count_ones();
        }
        Ok(halo)
    }

    /// How many nodes of other members it holds.
    pub fn others(&self) -> usize {
        self.counts.iter().sum()
    }

    /// The node must be one that this member reads.
    #[inline]
    pub fn place(&self, node: u32) -> usize {
        if self.own.contains(&node) {
            return (node - self.own.start) as usize;
        }
        let (word, before) = self.read[node as usize / 64];
        let earlier = word & !(u64::MAX << (node % 64));
        self.own.len() + (before + earlier.count_ones()) as usize
    }

    /// The node at each place; none where places are the nodes' numbers.
    pub fn nodes(&self) -> Vec<u32> {
        let mut nodes = Vec::new();
        if !self.read.is_empty() {
            nodes.reserve_exact(self.own.len() + self.others());
            nodes.extend(self.own.clone());
            self.for_each_other(|node| nodes.push(node));
        }
        nodes
    }

    /// Visits the nodes of other members that it holds, in order.
    #[inline]
    pub(crate) fn for_each_other(&self, mut visit: impl FnMut(u32)) {
        let words = self.read.iter().map(|&(word, _)| word);
        for_each_bit(words, |node| visit(node as u32));
    }

    /// Visits the places of the own nodes that a member reads, in order.
    #[inline]
    pub(crate) fn for_each_wanted(&self, rank: usize, mut visit: impl FnMut(usize)) {
        let skipped = self.own.start as usize % 64;
        for_each_bit(self.wanted_by[rank].iter().copied(), |bit| {
            visit(bit - skipped)
        });
    }

    /// `values` has `width` numbers for each place. Given the own nodes', this fills in the rest.
    ///
    /// # Errors
    /// If a member is lost, or out of step.
    pub fn fetch<T: Pod + Send + Sync>(
        &self,
        team: &dyn Team,
        width: usize,
        values: &mut [T],
    ) -> Result<()> {
        if team.is_solo() {
            return Ok(());
        }
        let (own, mut others) = values.split_at_mut(self.own.len() * width);
        let mut unfilled: Vec<&mut [u8]> = Vec::new();
        for count in &self.counts {
            let part = others.split_off_mut(..count * width);
            unfilled.push(bytemuck::cast_slice_mut(part.ok_or(TeamError::OutOfStep)?));
        }

        let step = (ROUND_BYTES / (64 * width * size_of::<T>())).max(1);
        for first in (0..self.most_words).step_by(step) {
            let parcel = |wanted: &Vec<u64>| self.parcel(wanted, first..first + step, own, width);
            let received = team.exchange(self.wanted_by.par_iter().map(parcel).collect())?;
            for (unfilled, parcel) in unfilled.iter_mut().zip(received) {
                let part = unfilled.split_off_mut(..parcel.len());
                part.ok_or(TeamError::OutOfStep)?.copy_from_slice(&parcel);
            }
        }
        match unfilled.iter().all(|part| part.is_empty()) {
            true => Ok(()),
            false => Err(TeamError::OutOfStep),
        }
    }

    /// The values of the own nodes whose bits are set in some of the words.
    fn parcel<T: Pod + Send>(
        &self,
        wanted: &[u64],
        words: Range<usize>,
        own: &[T],
        width: usize,
    ) -> Parcel {
        let first = 64 * words.start;
        let skipped = self.own.start as usize % 64;
        let words = wanted.iter().copied().take(words.end).skip(words.start);
        let count: u32 = words.clone().map(u64::count_ones).sum();

        let mut parcel = Vec::with_capacity(count as usize * width);
        for_each_bit(words, |bit| {
            let place = first + bit - skipped;
            match width {
                1 => parcel.push(own[place]),
                _ => parcel.extend_from_slice(&own[place * width..][..width]),
            }
        });
        pack(parcel)
    }
}
