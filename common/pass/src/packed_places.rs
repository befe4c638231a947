//! How nodes that keep a few shares see their neighbours: each place in one word, with the group in its
//! low bits and the share in all others. At 4,096 groups, a share is exact to a millionth.

use bytemuck::{Pod, Zeroable};
use fearless_simd::prelude::*;
use fearless_simd::{f32x4, i32x4, u32x4};
use rayon::prelude::*;

use crate::rows::Rows;

/// A node has so many places at least, and they come in multiples of this.
pub const FEWEST_PLACES: usize = 4;
/// Nodes that a thread takes at a time.
const TASK: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(16))]
pub struct FourPlaces([u32; FEWEST_PLACES]);

impl FourPlaces {
    #[inline]
    pub fn write(self, bytes: &mut Vec<u8>) {
        bytes.extend_from_slice(self.0.map(u32::to_le_bytes).as_flattened());
    }

    /// Takes one that was written off the front of the bytes. `None` if they are cut short.
    #[inline]
    pub fn read(bytes: &mut &[u8]) -> Option<Self> {
        let words = bytes.split_off(..size_of::<Self>())?.as_chunks().0;
        Some(Self(
            <[_; _]>::try_from(words).ok()?.map(u32::from_le_bytes),
        ))
    }

    #[inline(always)]
    pub(crate) fn is_empty(self) -> bool {
        self.0[0] == 0
    }
}

/// The places of each row that a pass reads. One layer has every node's first four, the next their
/// second four, and so on.
#[derive(Debug)]
pub struct PackedPlaces {
    /// They are matrices for the sake of their huge pages.
    layers: Vec<Rows>,
    len: usize,
    pub(crate) packing: Packing,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Packing {
    group_bits: u32,
    /// The share that the lowest of the other bits stands for.
    unit: f32,
}

impl Packing {
    fn new(groups: usize) -> Self {
        // With fewer, a share would have more bits than an `f32` holds.
        let group_bits = groups.next_power_of_two().ilog2().max(9);
        Self {
            group_bits,
            unit: 1.0 / (u32::MAX >> group_bits) as f32,
        }
    }

    /// A place that is in use is never 0.
    #[inline]
    fn pack(self, group: f32, share: f32) -> u32 {
        let level = ((share / self.unit + 0.5) as u32).clamp(1, u32::MAX >> self.group_bits);
        (level << self.group_bits | group as u32) * u32::from(share > 0.0)
    }

    /// The groups, and their shares.
    #[inline(always)]
    pub fn unpack<S: Simd>(self, simd: S, places: &FourPlaces) -> ([u32; 4], [f32; 4]) {
        let words = u32x4::from_slice(simd, &places.0);
        let levels: i32x4<S> = (words >> self.group_bits).bitcast();
        let levels: f32x4<S> = levels.to_float();
        let groups = words & ((1 << self.group_bits) - 1);
        (groups.to_array(), (levels * self.unit).to_array())
    }
}

impl PackedPlaces {
    /// Of rows as [`Top`](crate::Top) has them, with room for so many `others`.
    pub fn new(rows: &Rows, others: usize, groups: usize) -> Self {
        let places = rows.width() / 2;
        let len = rows.nodes() + others;
        let packing = Packing::new(groups);
        let layer = |_| Rows::zeros(len.div_ceil(2), 2 * FEWEST_PLACES);
        let mut packed = Self {
            layers: (0..places / FEWEST_PLACES).map(layer).collect(),
            len,
            packing,
        };

        for (first, layer) in (0..).step_by(FEWEST_PLACES).zip(packed.layers_mut()) {
            let own = layer[..rows.nodes()].par_iter_mut().with_min_len(TASK);
            own.enumerate().for_each(|(node, FourPlaces(words))| {
                let row = &rows.row(node)[first..];
                for (place, word) in words.iter_mut().enumerate() {
                    *word = packing.pack(row[place], row[places + place]);
                }
            });
        }
        packed
    }

    pub fn layers_mut(&mut self) -> impl Iterator<Item = &mut [FourPlaces]> {
        let layers = self.layers.iter_mut();
        layers.map(|layer| &mut bytemuck::cast_slice_mut(layer.padded_mut())[..self.len])
    }

    pub fn layers(&self) -> impl Iterator<Item = &[FourPlaces]> {
        let layers = self.layers.iter();
        layers.map(|layer| &bytemuck::cast_slice(layer.padded())[..self.len])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::isa::{Isa, with_simd};

    #[test]
    fn places_come_back_over_the_wire_with_their_groups_and_nearly_their_shares() {
        for groups in [3, 512, 513, 40_000] {
            let held = [groups - 1, 0, 1, 0];
            let shares = [1.0, 0.123_456, 1e-12, 0.0];
            let rows = Rows::build(1, 8, |_, row| {
                row.copy_from_slice(&[held.map(|group| group as f32), shares].concat());
            });
            let packed = PackedPlaces::new(&rows, 0, groups as usize);

            let mut bytes = Vec::new();
            packed.layers().for_each(|layer| layer[0].write(&mut bytes));
            assert_eq!(FourPlaces::read(&mut &bytes[1..]), None);
            let read = FourPlaces::read(&mut &bytes[..]).unwrap();
            let found = with_simd!(Isa::best(), simd => packed.packing.unpack(simd, &read));

            assert_eq!(found.0, held);
            for (found, share) in found.1.into_iter().zip(shares) {
                assert_eq!(found > 0.0, share > 0.0);
                assert!((found - share).abs() <= groups.max(512) as f32 * 5e-10);
            }
        }
    }
}
