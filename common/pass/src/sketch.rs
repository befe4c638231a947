//! A row of shares in sixteen bytes, which is how a large network's nodes see their neighbours.
//!
//! A node's links draw it to a few groups, and its other shares are those of the prior. So a sketch
//! has the eight largest that stand out, and one multiple of the prior's mix for all the rest.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f32x8, i32x8};
use rayon::prelude::*;

use crate::isa::{Isa, with_simd};
use crate::rows::Rows;
use crate::simd::Vector;

const PLACES: usize = 8;
const LANES: [i32; 8] = [0, 1, 2, 3, 4, 5, 6, 7];
/// A place that is not used has the level 0, and the group of its own number.
const UNUSED_GROUPS: u64 = u64::from_le_bytes([0, 1, 2, 3, 4, 5, 6, 7]);
/// A share stands out if it is so many times what the rest would give its group.
const STANDS_OUT: f32 = 1.25;
/// A level l stands for (l/255)⁴. Its steps are 2% of a share of a third, and 5% of a hundredth.
const TOP_LEVEL: f32 = 255.0;
/// Nodes that a thread takes at a time.
const TASK: usize = 4096;

/// The first group is the largest. It has all that the others leave, so that the sum is exactly 1,
/// and the first level is that of the mix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(16))]
pub struct Sketch {
    groups: [u8; PLACES],
    levels: [u8; PLACES],
}

/// A sketch for each row that a pass reads.
#[derive(Debug)]
pub struct Sketches {
    groups: usize,
    /// Sums to 1, and is padded as a row is.
    pub(crate) mix: Vec<f32>,
    /// Two sketches to a row. It is a matrix for the sake of its huge pages.
    storage: Rows,
    len: usize,
}

impl Sketch {
    /// Rows of more groups have no sketch. Those of up to eight need none.
    pub const MOST_GROUPS: usize = 256;

    pub(crate) const PLACES: usize = PLACES;

    pub fn suits(groups: usize) -> bool {
        (PLACES + 1..=Self::MOST_GROUPS).contains(&groups)
    }

    /// Few nodes use all places. So a sketch travels as the number that it does use, and then their
    /// groups and their levels.
    #[inline]
    pub fn write(self, bytes: &mut Vec<u8>) {
        let [groups, levels] = [self.groups, self.levels].map(u64::from_le_bytes);
        let unused = ((groups ^ UNUSED_GROUPS) | levels).leading_zeros() as usize / 8;
        bytes.push((PLACES - unused) as u8);
        for part in [self.groups, self.levels] {
            bytes.extend_from_slice(&part);
            bytes.truncate(bytes.len() - unused);
        }
    }

    /// Takes one that was written off the front of the bytes. `None` if they are cut short.
    #[inline]
    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let (&used, rest) = bytes.split_first()?;
        let used = usize::from(used).clamp(1, PLACES);
        let mask = u64::MAX >> (64 - 8 * used);
        *bytes = rest.get(2 * used..)?;
        Some(Self {
            groups: (first_word(rest) & mask | UNUSED_GROUPS & !mask).to_le_bytes(),
            levels: (first_word(&rest[used..]) & mask).to_le_bytes(),
        })
    }
}

/// Padded with zeros.
#[inline]
fn first_word(bytes: &[u8]) -> u64 {
    let padded = || std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0));
    u64::from_le_bytes(bytes.first_chunk().copied().unwrap_or_else(padded))
}

/// Eight sketches, with their levels as shares.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(32))]
pub(crate) struct Unpacked {
    groups: [u64; 8],
    /// By place, and then by sketch.
    shares: [[f32; 8]; PLACES],
    rests: [f32; 8],
}

/// One of them.
#[derive(Clone, Copy)]
pub(crate) struct UnpackedSketch<'a> {
    eight: &'a Unpacked,
    lane: usize,
    groups: u64,
}

impl UnpackedSketch<'_> {
    /// The multiple of the mix.
    #[inline(always)]
    pub fn rest(self) -> f32 {
        self.eight.rests[self.lane]
    }

    #[inline(always)]
    pub fn group(self, place: usize) -> usize {
        usize::from((self.groups >> (8 * place)) as u8)
    }

    /// What that group has beyond its part of the mix.
    #[inline(always)]
    pub fn share(self, place: usize) -> f32 {
        self.eight.shares[place][self.lane]
    }
}

impl Unpacked {
    /// From each half of the sketches' levels.
    #[inline(always)]
    fn set_shares<S: Simd>(&mut self, simd: S, halves: &[[i32; 8]; 2]) {
        let mut sum = f32x8::splat(simd, 0.0);
        for (half, words) in halves.iter().enumerate() {
            let words = i32x8::from_slice(simd, words);
            for byte in 0..4 {
                let level: f32x8<S> = ((words >> (8 * byte as u32)) & 0xff).to_float();
                let root = level * (1.0 / TOP_LEVEL);
                let share = (root * root) * (root * root);
                share.store(&mut self.shares[4 * half + byte]);
                sum += share;
            }
        }
        self.rests = self.shares[0];
        (f32x8::splat(simd, 1.0) - sum)
            .max(0.0)
            .store(&mut self.shares[0]);
    }

    #[inline(always)]
    pub fn get(&self, lane: usize) -> UnpackedSketch<'_> {
        UnpackedSketch {
            eight: self,
            lane,
            groups: self.groups[lane],
        }
    }
}

/// Makes sketches, one after another. Its vectors are padded as a row is.
struct Sketcher<'a> {
    mix: &'a [f32],
    /// What a share is multiplied by, and what is then added, for its ratio to the mix. That of the
    /// padding is huge.
    inverse_mix: Vec<f32>,
    padding: Vec<f32>,
    /// The bits of a share, with its group in the last byte. Positive numbers sort as their bits do.
    keys: [i32; Sketch::MOST_GROUPS],
    chosen: [i32; Sketch::MOST_GROUPS + 1],
}

/// Those of eight shares of a row.
#[inline(always)]
fn keys<S: Simd>(simd: S, row: &[f32], first: usize) -> i32x8<S> {
    let bits: i32x8<S> = f32x8::load(simd, &row[first..]).bitcast();
    (bits & !0xff) | (i32x8::from_slice(simd, &LANES) + first as i32)
}

#[inline(always)]
fn low_bytes<S: Simd>(numbers: i32x8<S>) -> [u8; PLACES] {
    let mut bytes = [0; PLACES];
    for (byte, number) in bytes.iter_mut().zip(numbers.to_array()) {
        *byte = number as u8;
    }
    bytes
}

impl<'a> Sketcher<'a> {
    fn new(mix: &'a [f32]) -> Self {
        let of_parts = |number: fn(f32) -> f32, of_padding: f32| {
            let of_part = |&part: &f32| if part > 0.0 { number(part) } else { of_padding };
            mix.iter().map(of_part).collect()
        };
        Self {
            mix,
            inverse_mix: of_parts(f32::recip, 0.0),
            padding: of_parts(|_| 0.0, f32::MAX),
            keys: [0; _],
            chosen: [0; _],
        }
    }

    /// Chooses the largest share, and then the largest that stand out. Returns how many there are.
    #[inline(always)]
    fn choose<S: Simd>(&mut self, simd: S, row: &[f32]) -> usize {
        let mut least = f32x8::splat(simd, f32::MAX);
        let mut largest = i32x8::splat(simd, 0);
        for at in (0..row.len()).step_by(8) {
            let [share, inverse, padding] = [row, &self.inverse_mix, &self.padding];
            let ratio = f32x8::load(simd, &share[at..]) * f32x8::load(simd, &inverse[at..]);
            least = least.min(ratio + f32x8::load(simd, &padding[at..]));
            largest = largest.max(keys(simd, row, at));
        }

        let (bar, largest) = (STANDS_OUT * least.reduce_min(), largest.reduce_max());
        for at in (0..row.len()).step_by(8) {
            let stands_out =
                f32x8::load(simd, &row[at..]).simd_gt(f32x8::load(simd, &self.mix[at..]) * bar);
            let is_other = stands_out & keys(simd, row, at).simd_lt(largest);
            is_other
                .select(keys(simd, row, at), i32x8::splat(simd, 0))
                .store_slice(&mut self.keys[at..][..8]);
        }

        self.chosen[0] = largest;
        let mut count = 1;
        for &key in &self.keys[..row.len()] {
            self.chosen[count] = key;
            count += usize::from(key != 0);
        }
        if count > PLACES {
            self.chosen[1..count].select_nth_unstable_by_key(PLACES - 1, |&key| !key);
        }
        count.min(PLACES)
    }

    /// Levels are rounded up or down by the node's number, so that sums over nodes have no bias.
    #[inline(always)]
    fn sketch<S: Simd>(&mut self, simd: S, node: u32, row: &[f32]) -> Sketch {
        let count = self.choose(simd, row);
        let places = i32x8::from_slice(simd, &LANES);
        let is_used = places.simd_lt(count as i32);
        let keys = is_used.select(i32x8::from_slice(simd, &self.chosen[..PLACES]), places);
        let groups = low_bytes(keys);

        let (zero, one) = (f32x8::splat(simd, 0.0), f32x8::splat(simd, 1.0));
        let shares: f32x8<S> = (keys & !0xff).bitcast();
        let mut mixes = [0.0; PLACES];
        for (mix, group) in mixes.iter_mut().zip(groups) {
            *mix = self.mix[usize::from(group)];
        }
        let mixes = f32x8::load(simd, &mixes);
        let least_ratio = is_used.select(shares / mixes, one).min(one).reduce_min();
        let mixes = is_used.select(mixes, zero);

        let left = |taken: f32| (1.0 - taken).max(f32::MIN_POSITIVE);
        let rest = (left(shares.reduce_sum()) / left(mixes.reduce_sum())).min(least_ratio);
        let excess = places.simd_eq(0).select(one * rest, shares - mixes * rest);

        let luck = places * 0x6a09_e667 + node.wrapping_mul(0x9e37_79b9).cast_signed();
        let rounding: f32x8<S> = ((luck >> 16) & 0xffff).to_float();
        let levels = excess.abs().sqrt().sqrt() * TOP_LEVEL + rounding * (1.0 / (1 << 16) as f32);
        let levels = levels.min(TOP_LEVEL).to_int::<i32x8<S>>();
        let mut levels = low_bytes(levels);
        levels[0] = levels[0].max(1);
        Sketch { groups, levels }
    }
}

impl Sketches {
    /// Of the rows, which are those of the nodes from `first` on, with room for so many `others`.
    /// The rows must [suit](Sketch::suits) sketches, and each group's `prior` be positive.
    pub fn new(rows: &Rows, first: u32, others: usize, prior: &[f32], isa: Isa) -> Self {
        let total: f32 = prior.iter().sum();
        let mut mix: Vec<f32> = prior.iter().map(|mass| mass / total).collect();
        mix.resize(rows.stride(), 0.0);
        let len = rows.nodes() + others;
        let mut sketches = Self {
            groups: prior.len(),
            mix: mix.clone(),
            storage: Rows::zeros(len.div_ceil(2), PLACES),
            len,
        };

        let fill = |(task, sketches): (usize, &mut [Sketch])| {
            let mut sketcher = Sketcher::new(&mix);
            let padded = rows.padded()[task * TASK * rows.stride()..].chunks_exact(rows.stride());
            let nodes = first + (task * TASK) as u32..;
            with_simd!(isa, simd => for ((sketch, row), node) in sketches.iter_mut().zip(padded).zip(nodes) {
                *sketch = sketcher.sketch(simd, node, row);
            });
        };
        let own = &mut sketches.all_mut()[..rows.nodes()];
        own.par_chunks_mut(TASK).enumerate().for_each(fill);
        sketches
    }

    pub fn all_mut(&mut self) -> &mut [Sketch] {
        &mut bytemuck::cast_slice_mut(self.storage.padded_mut())[..self.len]
    }

    #[inline]
    pub fn all(&self) -> &[Sketch] {
        &bytemuck::cast_slice(self.storage.padded())[..self.len]
    }

    /// Those at some places, eight to an item.
    #[inline(always)]
    pub(crate) fn unpack<S: Simd>(&self, simd: S, places: &[u32], out: &mut Vec<Unpacked>) {
        let all = self.all();
        out.resize(out.len().max(places.len().div_ceil(8)), Unpacked::zeroed());
        for (unpacked, places) in out.iter_mut().zip(places.chunks(8)) {
            let mut halves = [[0; 8]; 2];
            for (lane, &place) in places.iter().enumerate().take(8) {
                let Sketch { groups, levels } = all[place as usize];
                let levels = u64::from_le_bytes(levels);
                unpacked.groups[lane] = u64::from_le_bytes(groups);
                halves[0][lane] = levels as i32;
                halves[1][lane] = (levels >> 32) as i32;
            }
            unpacked.set_shares(simd, &halves);
        }
    }

    /// The shares that the sketch at a place stands for, in plain arithmetic.
    pub fn row(&self, place: usize) -> Vec<f32> {
        let Sketch { groups, levels } = self.all()[place];
        let mut shares = levels.map(|level| (f32::from(level) / TOP_LEVEL).powi(4));
        let first = (1.0 - shares.iter().sum::<f32>()).max(0.0);
        let rest = std::mem::replace(&mut shares[0], first);

        let mut row = Vec::from_iter(self.mix[..self.groups].iter().map(|part| rest * part));
        for (group, share) in groups.into_iter().zip(shares) {
            row[usize::from(group)] += share;
        }
        row
    }
}
