//! The M step for the shares is that of the Poisson blockmodel, with each of a node's steps s
//! counted f^|t − s| times at step t:
//!
//! π_ptk = (Σ_s f^|t−s| L_psk + a_k) / (Σ_s f^|t−s| c_psk − τ D_pt ln π_ptk + μ_pt), with D_pt the degrees so summed.

use mmsb_pass::{Rows, simplex};
use rayon::prelude::*;

use crate::em::LEAST_SHARE;
use crate::math::scale_to;
use crate::problem::Presence;

const SUM_TOLERANCE: f32 = 1e-4;
/// So many nodes are updated by one thread.
const NODES_A_TASK: usize = 256;

/// All that the M step for one node's shares reads.
pub(super) struct ShareStep<'a> {
    pub presence: &'a Presence,
    pub shares: &'a Rows,
    pub sides: Vec<(&'a [f32], Vec<Vec<f32>>)>,
    pub degrees: Vec<f32>,
    pub prior: Vec<f32>,
    pub mixing_cost: f32,
    pub smoothness: f32,
}

impl ShareStep<'_> {
    /// Turns each row's gradient into its next shares.
    pub fn update(&self, nodes: usize, gradients: &mut Rows) {
        let stride = gradients.stride();
        let mut rest = gradients.padded_mut();
        let mut tasks = Vec::new();
        for first in (0..nodes).step_by(NODES_A_TASK) {
            let nodes = first..nodes.min(first + NODES_A_TASK);
            let rows =
                self.presence.rows_of(nodes.end - 1).end - self.presence.rows_of(first).start;
            tasks.extend(rest.split_off_mut(..rows * stride).map(|out| (nodes, out)));
        }

        tasks.into_par_iter().for_each(|(nodes, mut rest)| {
            let mut scratch = [Vec::new(), Vec::new()];
            for rows in nodes.map(|node| self.presence.rows_of(node)) {
                let out = rest
                    .split_off_mut(..rows.len() * stride)
                    .unwrap_or_default();
                self.update_node(rows, out, &mut scratch);
            }
        });
    }

    /// `out` has the padded gradients of the node's `rows`.
    fn update_node(
        &self,
        rows: std::ops::Range<usize>,
        out: &mut [f32],
        [sums, later]: &mut [Vec<f32>; 2],
    ) {
        let (groups, stride) = (self.prior.len(), self.shares.stride());
        let width = 2 * groups + 1;

        // Each row's L, c and degree, side by side.
        sums.clear();
        for (row, gradient) in rows.clone().zip(out.chunks_exact(stride)) {
            sums.extend(
                self.shares
                    .row(row)
                    .iter()
                    .zip(gradient)
                    .map(|(share, gradient)| share * gradient),
            );
            let start = sums.len();
            sums.resize(start + groups, 0.0);
            for (activities, by_step) in &self.sides {
                let expected = sums[start..]
                    .iter_mut()
                    .zip(&by_step[self.presence.step(row)]);
                expected.for_each(|(sum, links)| *sum += activities[row] * links);
            }
            sums.push(self.degrees[row]);
        }

        let fading = |place: usize| {
            let gap =
                self.presence.step(rows.start + place + 1) - self.presence.step(rows.start + place);
            libm::powf(self.smoothness, gap as f32)
        };
        add_faded(sums, later, width, fading);

        for ((row, sums), next) in rows
            .clone()
            .zip(sums.chunks_exact_mut(width))
            .zip(out.chunks_exact_mut(stride))
        {
            let charge = self.mixing_cost * sums[2 * groups];
            let (counts, costs) = sums[..2 * groups].split_at_mut(groups);
            for (group, share) in self.shares.row(row).iter().enumerate() {
                counts[group] += self.prior[group];
                costs[group] -= charge * libm::logf(share.max(LEAST_SHARE));
            }
            simplex::solve(counts, costs, SUM_TOLERANCE, &mut next[..groups]);
            scale_to(&mut next[..groups], 1.0);
        }
    }
}

/// Adds to each row all the others, each times the product of the `fading` across the gaps between. `later` is
/// only room to work in.
fn add_faded(rows: &mut [f32], later: &mut Vec<f32>, width: usize, fading: impl Fn(usize) -> f32) {
    let gaps = (rows.len() / width).saturating_sub(1);
    later.clear();
    later.resize(rows.len(), 0.0);

    for gap in (0..gaps).rev() {
        let factor = fading(gap);
        for at in gap * width..(gap + 1) * width {
            later[at] = factor * (rows[at + width] + later[at + width]);
        }
    }
    for gap in 0..gaps {
        let factor = fading(gap);
        for at in gap * width..(gap + 1) * width {
            rows[at + width] += factor * rows[at];
        }
    }
    rows.iter_mut()
        .zip(&*later)
        .for_each(|(sum, later)| *sum += later);
}
