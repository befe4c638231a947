//! The nested engine's pass over a tile: each pair's inner φ loop, and the sums of the results.

use super::TileSums;
use super::inner_loop::{Potential, Strip};
use super::lanes::{TileWork, first_lanes, scatter, transpose};
use crate::simd::{Factors, LaneSums, Line, Width, lines};
use crate::tile::STRIP;

/// Sums in `f32` move to `f64` after this many strips.
const STRIPS_BETWEEN_DRAINS: usize = 128;

#[inline(always)]
pub(super) fn run<W: Width>(simd: W, work: &TileWork<'_>, tolerance: f32, out: &mut TileSums) {
    let mut strip = Strip::new(work.rows.width(), tolerance);
    zeros(simd, work, &mut strip, out);
    listed(simd, work, &mut strip, out);
}

/// The bulk: one source against a strip of targets at a time.
#[inline(always)]
fn zeros<W: Width>(simd: W, work: &TileWork<'_>, strip: &mut Strip, out: &mut TileSums) {
    let tile = work.tile;
    let groups = work.rows.width();
    let sources = tile.sources.len();
    let words = tile.zeros(work.layer);
    let potential = Potential::at(work, 0.0);

    let mut roles = LaneSums::new(simd, groups, groups);
    let mut received = lines(groups);
    for column in 0..tile.strips() {
        let targets = column * STRIP..tile.targets.len().min((column + 1) * STRIP);
        let target_nodes = targets.clone().map(|q| tile.targets.start + q as u32);
        transpose(work.rows, target_nodes, &mut strip.receivers);

        // The first half-round starts from a_q whatever the source, so its exponentials serve the whole column.
        strip.open(simd, &potential);

        for first in (0..sources).step_by(STRIPS_BETWEEN_DRAINS) {
            let mut has_pairs = false;
            for p in first..sources.min(first + STRIPS_BETWEEN_DRAINS) {
                let word = words[column * sources + p];
                if word == 0 {
                    continue;
                }
                has_pairs = true;

                let shares = work.rows.row(tile.sources.start as usize + p);
                out.sums[0] += strip.converge_from(simd, &potential, word, shares);

                add_role_products(simd, strip, targets.len(), &mut roles);
                count_roles(simd, strip, &mut out.sources[p * groups..], &mut received);
            }

            if has_pairs {
                let weights = [1.0, work.likelihood.shift(0.0)];
                out.add_roles(work.layer.relation, weights, &roles.drain(simd));
                scatter(&received, targets.clone(), &mut out.targets);
                received.fill(Line::ZERO);
            }
        }
    }
}

/// Adds Σ φ→ φ←' over the strip's first `lanes`.
#[inline(always)]
fn add_role_products<W: Width>(simd: W, strip: &Strip, lanes: usize, sums: &mut LaneSums<W>) {
    let factors = Factors {
        left: &strip.sending,
        right: &strip.receiving,
        lanes,
    };
    sums.add_products(simd, &[factors]);
}

/// For a strip with one source: adds Σ_q φ→ to that source's `counts`, and each φ← to its lane of `received`.
#[inline(always)]
fn count_roles<W: Width>(simd: W, strip: &Strip, counts: &mut [f64], received: &mut [Line]) {
    let roles = strip.sending.iter().zip(&strip.receiving);
    for (((sending, receiving), received), count) in roles.zip(received).zip(counts) {
        let mut sent = simd.splat(0.0);
        for lane in (0..STRIP).step_by(W::LEN) {
            sent += simd.load(&sending.0[lane..]);
            let sum = simd.load(&receiving.0[lane..]) + simd.load(&received.0[lane..]);
            sum.store(&mut received.0[lane..]);
        }
        *count += f64::from(sent.reduce_sum());
    }
}

/// Links and other listed pairs, gathered a strip at a time.
#[inline(always)]
fn listed<W: Width>(simd: W, work: &TileWork<'_>, strip: &mut Strip, out: &mut TileSums) {
    let layer = work.layer;
    let groups = work.rows.width();
    let valued = !layer.values.is_empty();
    let potential = if valued {
        Potential::valued(work)
    } else {
        Potential::at(work, 1.0)
    };

    // Pairs with values of their own have those summed in `weighted`.
    let common_value = if valued {
        0.0
    } else {
        work.likelihood.shift(1.0)
    };
    let mut roles = LaneSums::new(simd, groups, groups);
    let mut weighted = LaneSums::new(simd, groups, groups);

    for (index, pairs) in layer.listed.chunks(STRIP).enumerate() {
        let first = index * STRIP;
        strip.shifted = work.load(first, pairs, &mut strip.senders, &mut strip.receivers);
        strip.open(simd, &potential);
        out.sums[0] += strip.converge(simd, &potential, first_lanes(pairs.len()));

        work.count(pairs, &strip.sending, &strip.receiving, out);
        add_role_products(simd, strip, pairs.len(), &mut roles);
        if valued {
            for line in &mut strip.sending {
                for (share, t) in line.0.iter_mut().zip(&strip.shifted.0) {
                    *share *= t;
                }
            }
            add_role_products(simd, strip, pairs.len(), &mut weighted);
        }

        if work.ends_run(index, STRIPS_BETWEEN_DRAINS) {
            out.add_roles(layer.relation, [1.0, common_value], &roles.drain(simd));
            out.add_roles(layer.relation, [0.0, 1.0], &weighted.drain(simd));
        }
    }
}
