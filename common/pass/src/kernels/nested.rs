//! The nested engine's pass over a tile: each pair's inner φ loop, and the sums of the results.

use super::TileSums;
use super::inner_loop::{Potential, Strip};
use super::lanes::{Work, first_lanes, scatter, transpose};
use crate::simd::{Factors, LaneSums, Line, Width, lines};
use crate::tile::STRIP;

/// Sums in `f32` move to `f64` after this many strips.
const STRIPS_BETWEEN_DRAINS: usize = 128;

#[inline(always)]
pub(super) fn run<W: Width>(simd: W, work: &Work<'_>, tolerance: f32, out: &mut TileSums) {
    let mut strip = Strip::new(work.rows.width(), tolerance);
    zeros(simd, work, &mut strip, out);
    listed(simd, work, &mut strip, out);
}

/// The bulk: one source against a strip of targets at a time.
#[inline(always)]
fn zeros<W: Width>(simd: W, work: &Work<'_>, strip: &mut Strip, out: &mut TileSums) {
    let (tile, groups) = (work.tile, work.rows.width());
    let (words, strips) = (tile.zeros(work.layer), tile.strips());
    let potential = Potential::at(work, 0.0);
    let (mut roles, mut received) = (LaneSums::new(simd, groups, groups), lines(groups));
    for column in 0..strips {
        let targets = column * STRIP..tile.targets.len().min((column + 1) * STRIP);
        transpose(
            work.rows,
            targets.clone().map(|q| tile.targets.start + q as u32),
            &mut strip.receivers,
        );
        // The first half-round starts from a_q whatever the source, so its exponentials serve the whole column.
        strip.open(simd, &potential);
        for first in (0..tile.sources.len()).step_by(STRIPS_BETWEEN_DRAINS) {
            let mut any = false;
            for p in first..tile.sources.len().min(first + STRIPS_BETWEEN_DRAINS) {
                let word = words[column * tile.sources.len() + p];
                if word == 0 {
                    continue;
                }
                any = true;
                for (line, &share) in strip
                    .senders
                    .iter_mut()
                    .zip(work.rows.row(tile.sources.start as usize + p))
                {
                    line.0 = [share; STRIP];
                }
                out.sums[0] += strip.settle(simd, &potential, word);
                roles.add_products(
                    simd,
                    &[Factors {
                        left: &strip.sending,
                        right: &strip.receiving,
                        lanes: targets.len(),
                    }],
                );
                let each = strip
                    .sending
                    .iter()
                    .zip(&strip.receiving)
                    .zip(&mut received);
                for (((sending, receiving), received), count) in
                    each.zip(&mut out.sources[p * groups..])
                {
                    let mut sent = simd.splat(0.0);
                    for lane in (0..STRIP).step_by(W::LEN) {
                        sent += simd.load(&sending.0[lane..]);
                        (simd.load(&receiving.0[lane..]) + simd.load(&received.0[lane..]))
                            .store(&mut received.0[lane..]);
                    }
                    *count += f64::from(sent.reduce_sum());
                }
            }
            if any {
                out.add_roles(
                    work.layer.relation,
                    [1.0, work.likelihood.shift(0.0)],
                    &roles.drain(simd),
                );
                scatter(&received, targets.clone(), &mut out.targets);
                received.fill(Line([0.0; STRIP]));
            }
        }
    }
}

/// Links and other listed pairs, gathered a strip at a time.
#[inline(always)]
fn listed<W: Width>(simd: W, work: &Work<'_>, strip: &mut Strip, out: &mut TileSums) {
    let (layer, groups) = (work.layer, work.rows.width());
    let valued = !layer.values.is_empty();
    let potential = if valued {
        Potential::valued(work)
    } else {
        Potential::at(work, 1.0)
    };
    let (mut roles, mut weighted) = (
        LaneSums::new(simd, groups, groups),
        LaneSums::new(simd, groups, groups),
    );
    for (index, pairs) in layer.listed.chunks(STRIP).enumerate() {
        strip.shifted = work.load(
            index * STRIP,
            pairs,
            &mut strip.senders,
            &mut strip.receivers,
        );
        strip.open(simd, &potential);
        out.sums[0] += strip.settle(simd, &potential, first_lanes(pairs.len()));
        work.count(pairs, &strip.sending, &strip.receiving, out);
        roles.add_products(
            simd,
            &[Factors {
                left: &strip.sending,
                right: &strip.receiving,
                lanes: pairs.len(),
            }],
        );
        if valued {
            for line in &mut strip.sending {
                line.0
                    .iter_mut()
                    .zip(strip.shifted.0)
                    .for_each(|(share, t)| *share *= t);
            }
            weighted.add_products(
                simd,
                &[Factors {
                    left: &strip.sending,
                    right: &strip.receiving,
                    lanes: pairs.len(),
                }],
            );
        }
        if (index + 1) % STRIPS_BETWEEN_DRAINS == 0 || (index + 1) * STRIP >= layer.listed.len() {
            let value = if valued {
                0.0
            } else {
                work.likelihood.shift(1.0)
            };
            out.add_roles(layer.relation, [1.0, value], &roles.drain(simd));
            out.add_roles(layer.relation, [0.0, 1.0], &weighted.drain(simd));
        }
    }
}
