//! The layout that the all-pairs kernels share: one pair in each SIMD lane, one line of lanes for each group.

use mmsb_graph::Pair;

use super::{Likelihood, TileSums};
use crate::simd::{Lanes, Line, Width};
use crate::tile::{STRIP, TileLayer};
use crate::{Rows, Tile};

/// One layer of one tile.
pub(super) struct TileWork<'a> {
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
        if let Some(node) = nodes.next() {
            for (line, &share) in out.iter_mut().zip(rows.row(node as usize)) {
                line.0[lane] = share;
            }
        } else {
            for line in out.iter_mut() {
                line.0[lane] = even;
            }
        }
    }
}

/// Adds lane i of `lines` to the `places[i]`th row of `counts`.
#[inline(always)]
pub(super) fn scatter(lines: &[Line], places: impl Iterator<Item = usize>, counts: &mut [f64]) {
    for (lane, place) in places.take(STRIP).enumerate() {
        let row = &mut counts[place * lines.len()..];
        for (count, line) in row.iter_mut().zip(lines) {
            *count += f64::from(line.0[lane]);
        }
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

impl TileWork<'_> {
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

        let mut shifted = Line::ZERO;
        let values = self.layer.values.iter().skip(first);
        for (t, &value) in shifted.0.iter_mut().zip(values) {
            *t = self.likelihood.shift(value) as f32;
        }
        shifted
    }

    /// Adds a strip of listed pairs' roles to their nodes' counts.
    #[inline(always)]
    pub fn count(&self, pairs: &[Pair], senders: &[Line], receivers: &[Line], out: &mut TileSums) {
        let first_source = self.tile.sources.start;
        let sources = pairs.iter().map(|pair| (pair[0] - first_source) as usize);
        scatter(senders, sources, &mut out.sources);

        let first_target = self.tile.targets.start;
        let targets = pairs.iter().map(|pair| (pair[1] - first_target) as usize);
        scatter(receivers, targets, &mut out.targets);
    }

    /// Whether the strip of listed pairs at `index` ends a run of `strips`, or is the last.
    #[inline(always)]
    pub fn ends_run(&self, index: usize, strips: usize) -> bool {
        let done = index + 1;
        done.is_multiple_of(strips) || done * STRIP >= self.layer.listed.len()
    }
}
