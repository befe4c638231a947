//! The closed-form pair update for listed pairs that each have their own value, and so their own F.

use super::lanes::{TileWork, first_lanes, weights};
use super::{AllPairs, TileSums};
use crate::simd::{Lanes, Line, Width, lines};
use crate::tile::STRIP;

/// Keeps each φ_gh a normal number.
const LOWEST_EXPONENT: f32 = -45.0;
/// Sums in `f32` move to `f64` after this many strips.
const STRIPS_BETWEEN_DRAINS: usize = 64;

#[inline(always)]
pub(super) fn run<W: Width>(simd: W, work: &TileWork<'_>, out: &mut TileSums) {
    let layer = work.layer;
    let groups = work.rows.width();
    let cells = narrowed_cells(work);

    let zero = simd.splat(0.0);
    let mut senders = lines(groups);
    let mut receivers = lines(groups);
    let mut joint = vec![zero; groups * groups];
    let mut received = vec![zero; groups];
    let mut roles = joint.clone();
    let mut weighted = joint.clone();

    for (index, pairs) in layer.listed.chunks(STRIP).enumerate() {
        let shifted = work.load(index * STRIP, pairs, &mut senders, &mut receivers);

        for lane in (0..pairs.len()).step_by(W::LEN) {
            let t = simd.load(&shifted.0[lane..]);
            let live = weights(simd, first_lanes(pairs.len()) >> lane);

            let largest = set_exponents(simd, t, &cells, &mut joint);
            let total = weigh(simd, lane, &senders, &receivers, largest, &mut joint);
            out.sums[0] += f64::from(((total.ln() + largest) * live).reduce_sum());

            // Each end's shares give way to its roles: the sums of φ's rows, and of its columns.
            let scale = live / total;
            received.fill(zero);
            for (g, sender) in senders.iter_mut().enumerate() {
                let row = g * groups..(g + 1) * groups;
                let role_sums = roles[row.clone()].iter_mut();
                let sums = role_sums.zip(&mut weighted[row.clone()]);
                let row_cells = joint[row].iter().zip(&mut received);

                let mut sent = zero;
                for ((&cell, received), (role, weighted)) in row_cells.zip(sums) {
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
        if work.ends_run(index, STRIPS_BETWEEN_DRAINS) {
            out.add_roles(layer.relation, [1.0, 0.0], &drain(simd, &mut roles));
            out.add_roles(layer.relation, [0.0, 1.0], &drain(simd, &mut weighted));
        }
    }
}

/// Each cell's sum over its lanes, which start again from zero.
#[inline(always)]
fn drain<W: Width>(simd: W, cells: &mut [Lanes<W>]) -> Vec<f64> {
    let mut sums = Vec::with_capacity(cells.len());
    for cell in cells {
        sums.push(f64::from(
            std::mem::replace(cell, simd.splat(0.0)).reduce_sum(),
        ));
    }
    sums
}

/// Each cell's base and slope.
fn narrowed_cells(work: &TileWork<'_>) -> Vec<(f32, f32)> {
    let cells = work.likelihood.base.iter().zip(&work.likelihood.slope);
    cells
        .map(|(&base, &slope)| (base as f32, slope as f32))
        .collect()
}

/// Sets `joint` to ln F_gh for pairs of shifted value `t`, and returns each pair's largest.
#[inline(always)]
fn set_exponents<W: Width>(
    simd: W,
    t: Lanes<W>,
    cells: &[(f32, f32)],
    joint: &mut [Lanes<W>],
) -> Lanes<W> {
    let mut largest = simd.splat(f32::MIN);
    for (exponent, &(base, slope)) in joint.iter_mut().zip(cells) {
        *exponent = t.mul_add(slope, base);
        largest = largest.max(*exponent);
    }
    largest
}

/// Replaces ln F_gh by a_pg a_qh F_gh, over F's `largest` cell, and returns each pair's sum Z.
#[inline(always)]
fn weigh<W: Width>(
    simd: W,
    lane: usize,
    senders: &[Line],
    receivers: &[Line],
    largest: Lanes<W>,
    joint: &mut [Lanes<W>],
) -> Lanes<W> {
    let mut total = simd.splat(0.0);
    for (row, sender) in joint.chunks_exact_mut(senders.len()).zip(senders) {
        let sender = simd.load(&sender.0[lane..]);
        for (cell, receiver) in row.iter_mut().zip(receivers) {
            let prior = (sender * simd.load(&receiver.0[lane..])).max(AllPairs::FLOOR);
            *cell = prior * (*cell - largest).max(LOWEST_EXPONENT).exp();
            total += *cell;
        }
    }
    total
}
