//! A row of shares in sixteen bytes, which is how a large network's nodes see their neighbours.
//!
//! A node's links draw it to a few groups, and its other shares are those of the prior. So a sketch
//! has the eight largest that stand out, and one multiple of the prior's mix for all the rest.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::rows::Rows;

const PLACES: usize = 8;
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
    pub(crate) groups: [u8; PLACES],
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

    pub fn suits(groups: usize) -> bool {
        (PLACES + 1..=Self::MOST_GROUPS).contains(&groups)
    }

    /// The multiple of the mix, and what each of the groups has beyond that.
    #[inline(always)]
    pub(crate) fn shares(self) -> (f32, [f32; PLACES]) {
        let mut shares = self.levels.map(|level| {
            let root = f32::from(level) * (1.0 / TOP_LEVEL);
            (root * root) * (root * root)
        });
        let [rest, b, c, d, e, f, g, h] = shares;
        let first = 1.0 - (((rest + e) + (c + g)) + ((b + f) + (d + h)));
        shares[0] = if first > 0.0 { first } else { 0.0 };
        (rest, shares)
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

/// Makes sketches, one after another.
struct Sketcher<'a> {
    mix: &'a [f32],
    inverse_mix: Vec<f32>,
    /// The bits of a share, with its group in the last byte.
    keys: [u32; Sketch::MOST_GROUPS + 1],
}

impl Sketcher<'_> {
    /// Puts the groups that stand out first among the keys, the largest leading, and counts them.
    #[inline]
    fn select(&mut self, row: &[f32]) -> usize {
        // Positive numbers sort as their bits do, and those compile to vector code.
        let ratios = row.iter().zip(&self.inverse_mix);
        let least = ratios.map(|(share, inverse)| (share * inverse).to_bits());
        let bar = STANDS_OUT * f32::from_bits(least.min().unwrap_or(0));

        let key = |group: usize, share: f32| share.to_bits() & !0xff | group as u32;
        let mut count = 0;
        let mut largest = 0;
        for (group, (&share, mix)) in row.iter().zip(self.mix).enumerate() {
            self.keys[count] = key(group, share);
            largest = largest.max(key(group, share));
            count += usize::from(share > bar * mix);
        }

        self.keys[count] = largest;
        let place = self.keys.iter().position(|&key| key == largest);
        let place = place.unwrap_or(count);
        count += usize::from(place == count);
        self.keys.swap(0, place);
        if count > PLACES {
            self.keys[1..count].select_nth_unstable_by_key(PLACES - 1, |&key| !key);
        }
        count.min(PLACES)
    }

    /// Levels are rounded up or down by the node's number, so that sums over nodes have no bias.
    #[inline]
    fn sketch(&mut self, node: u32, row: &[f32]) -> Sketch {
        let count = self.select(row);
        let mut groups = UNUSED_GROUPS.to_le_bytes();
        let mut shares = [0.0; PLACES];
        let mut mixes = [0.0; PLACES];
        let mut least_ratio = 1.0_f32;
        for (place, &key) in self.keys[..count].iter().enumerate() {
            let group = usize::from(key as u8);
            groups[place] = key as u8;
            shares[place] = row[group];
            mixes[place] = self.mix[group];
            least_ratio = least_ratio.min(row[group] * self.inverse_mix[group]);
        }

        let left = |taken: [f32; PLACES]| (1.0 - taken.iter().sum::<f32>()).max(f32::MIN_POSITIVE);
        let rest = (left(shares) / left(mixes)).min(least_ratio);
        let mut excess: [f32; PLACES] = std::array::from_fn(|at| shares[at] - rest * mixes[at]);
        excess[0] = rest;

        let luck = node.wrapping_mul(0x9e37_79b9);
        let mut levels: [u8; PLACES] = std::array::from_fn(|place| {
            let luck = luck.wrapping_add(0x6a09_e667_u32.wrapping_mul(place as u32));
            let rounding = (luck >> 16) as f32 / (1 << 16) as f32;
            (TOP_LEVEL * excess[place].abs().sqrt().sqrt() + rounding) as u8
        });
        levels[0] = levels[0].max(1);
        Sketch { groups, levels }
    }
}

impl Sketches {
    /// Of the rows, which are those of the nodes from `first` on, with room for so many `others`.
    /// The rows must [suit](Sketch::suits) sketches, and each group's `prior` be positive.
    pub fn new(rows: &Rows, first: u32, others: usize, prior: &[f32]) -> Self {
        let total: f32 = prior.iter().sum();
        let mix: Vec<f32> = prior.iter().map(|mass| mass / total).collect();
        let len = rows.nodes() + others;
        let mut sketches = Self {
            groups: mix.len(),
            mix: [mix.clone(), vec![0.0; rows.stride() - mix.len()]].concat(),
            storage: Rows::zeros(len.div_ceil(2), PLACES),
            len,
        };

        let fill = |(task, sketches): (usize, &mut [Sketch])| {
            let mut sketcher = Sketcher {
                mix: &mix,
                inverse_mix: mix.iter().map(|part| 1.0 / part).collect(),
                keys: [0; _],
            };
            for (row, sketch) in (task * TASK..).zip(sketches) {
                *sketch = sketcher.sketch(first + row as u32, rows.row(row));
            }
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

    /// The shares that the sketch at a place stands for.
    pub fn row(&self, place: usize) -> Vec<f32> {
        let sketch = self.all()[place];
        let (rest, shares) = sketch.shares();
        let mut row: Vec<f32> = self.mix[..self.groups]
            .iter()
            .map(|part| rest * part)
            .collect();
        for (group, share) in sketch.groups.into_iter().zip(shares) {
            row[usize::from(group)] += share;
        }
        row
    }
}
