//! The layout that the all-pairs kernels share: one pair in each SIMD lane, one line of lanes for each group.

use mmsb_graph::Pair;

use super::{Likelihood, TileSums};
use crate::simd::{Lanes, Line, Width};
use crate::tile::{STRIP, TileLayer};
use crate::{Rows, Tile};

/// One layer of one tile.
pub(super) struct Work<'a> {
    pub tile: &'a Tile,
    pub layer: &'a TileLayer,
    pub rows: &'a Rows,
    pub likelihood: &'a Likelihood,
}

/// Puts each node's row in one lane. Spare lanes get equal shares, which keeps their arithmetic finite.
#[inline(always)]
pub(super) fn transpose(rows: &Rows, mut nodes: impl Iterator<Item = u32>, out: &mut [Line]) {
    let even = 1.0 / out.len() as f32;
    for lane in 0..STRIP {
        match nodes.next() {
            Some(node) => out
                .iter_mut()
                .zip(rows.row(node as usize))
                .for_each(|(line, &share)| line.0[lane] = share),
            None => out.iter_mut().for_each(|line| line.0[lane] = even),
        }
    }
}

/// Adds lane i of `lines` to the `places[i]`th row of `counts`.
#[inline(always)]
pub(super) fn scatter(lines: &[Line], places: impl Iterator<Item = usize>, counts: &mut [f64]) {
    for (lane, place) in places.take(STRIP).enumerate() {
        let row = &mut counts[place * lines.len()..];
        row.iter_mut()
            .zip(lines)
            .for_each(|(count, line)| *count += f64::from(line.0[lane]));
    }
}

/// 1 in the lanes whose bit is set, else 0.
#[inline(always)]
pub(super) fn weights<W: Width>(simd: W, bits: u64) -> Lanes<W> {
    simd.select(bits, simd.splat(1.0), simd.splat(0.0))
}

/// The word with a bit for each of the first `count` lanes, at least one.
pub(super) fn first_lanes(count: usize) -> u64 {
    u64::MAX >> (STRIP - count)
}

impl Work<'_> {
    /// Loads a strip of listed pairs, starting at `first`, and their shifted values if the layer has values.
    #[inline(always)]
    pub fn load(
        &self,
        first: usize,
        pairs: &[Pair],
        senders: &mut [Line],
        receivers: &mut [Line],
    ) -> Line {
        transpose(self.rows, pairs.iter().map(|pair| pair[0]), senders);
        transpose(self.rows, pairs.iter().map(|pair| pair[1]), receivers);
        let mut shifted = Line([0.0; STRIP]);
        for (t, &value) in shifted
            .0
            .iter_mut()
            .zip(self.layer.values.iter().skip(first))
        {
            *t = self.likelihood.shift(value) as f32;
        }
        shifted
    }

    /// Adds a strip of listed pairs' roles to their nodes' counts.
    #[inline(always)]
    pub fn count(&self, pairs: &[Pair], senders: &[Line], receivers: &[Line], out: &mut TileSums) {
        scatter(
            senders,
            pairs
                .iter()
                .map(|pair| (pair[0] - self.tile.sources.start) as usize),
            &mut out.sources,
        );
        scatter(
            receivers,
            pairs
                .iter()
                .map(|pair| (pair[1] - self.tile.targets.start) as usize),
            &mut out.targets,
        );
    }
}
