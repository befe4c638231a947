//! The closed-form pair update for listed pairs that each have their own value, and so their own F.

use super::lanes::{Work, first_lanes, weights};
use super::{AllPairs, TileSums};
use crate::simd::{LaneSums, Width, lines};
use crate::tile::STRIP;

/// Keeps each φ_gh a normal number.
const LOWEST_EXPONENT: f32 = -45.0;
const STRIPS_BETWEEN_DRAINS: usize = 64;

#[inline(always)]
pub(super) fn run<W: Width>(simd: W, work: &Work<'_>, out: &mut TileSums) {
    let (layer, groups) = (work.layer, work.rows.width());
    let cells: Vec<(f32, f32)> = work
        .likelihood
        .base
        .iter()
        .zip(&work.likelihood.slope)
        .map(|(&base, &slope)| (base as f32, slope as f32))
        .collect();
    let zero = simd.splat(0.0);
    let (mut senders, mut receivers) = (lines(groups), lines(groups));
    let (mut roles, mut weighted) = (
        LaneSums::new(simd, groups, groups),
        LaneSums::new(simd, groups, groups),
    );
    let (mut joint, mut received) = (vec![zero; groups * groups], vec![zero; groups]);
    for (index, pairs) in layer.listed.chunks(STRIP).enumerate() {
        let shifted = work.load(index * STRIP, pairs, &mut senders, &mut receivers);
        for lane in (0..pairs.len()).step_by(W::LEN) {
            let (t, live) = (
                simd.load(&shifted.0[lane..]),
                weights(simd, first_lanes(pairs.len()) >> lane),
            );
            let mut largest = simd.splat(f32::MIN);
            for (exponent, &(base, slope)) in joint.iter_mut().zip(&cells) {
                *exponent = t.mul_add(slope, base);
                largest = largest.max(*exponent);
            }
            let mut total = zero;
            for (row, sender) in joint.chunks_exact_mut(groups).zip(&senders) {
                let sender = simd.load(&sender.0[lane..]);
                for (cell, receiver) in row.iter_mut().zip(&receivers) {
                    let prior = (sender * simd.load(&receiver.0[lane..])).max(AllPairs::FLOOR);
                    *cell = prior * (*cell - largest).max(LOWEST_EXPONENT).exp();
                    total += *cell;
                }
            }
            out.sums[0] += f64::from(((total.ln() + largest) * live).reduce_sum());
            let scale = live / total;
            received.fill(zero);
            for (g, sender) in senders.iter_mut().enumerate() {
                let (mut sent, row) = (zero, g * groups..(g + 1) * groups);
                let sums = roles.cells[row.clone()]
                    .iter_mut()
                    .zip(&mut weighted.cells[row.clone()]);
                for ((&cell, received), (role, weighted)) in
                    joint[row].iter().zip(&mut received).zip(sums)
                {
                    let share = cell * scale;
                    sent += share;
                    *received += share;
                    *role += share;
                    *weighted = share.mul_add(t, *weighted);
                }
                sent.store(&mut sender.0[lane..]);
            }
            for (receiver, received) in receivers.iter_mut().zip(&received) {
                received.store(&mut receiver.0[lane..]);
            }
        }
        work.count(pairs, &senders, &receivers, out);
        if (index + 1) % STRIPS_BETWEEN_DRAINS == 0 || (index + 1) * STRIP >= layer.listed.len() {
            out.add_roles(layer.relation, [1.0, 0.0], &roles.drain(simd));
            out.add_roles(layer.relation, [0.0, 1.0], &weighted.drain(simd));
        }
    }
}
