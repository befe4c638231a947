//! The likelihood of one node's pairs in the cosine model of Ouyang, Dey and Zhang, with one pair
//! in each SIMD lane.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::isa::{Isa, with_simd};
use crate::rows::Rows;
use crate::simd::{Vector, ln};

/// 1 − cos is not resolved below this in `f32`.
const LEAST_PROBABILITY: f32 = 1e-7;

/// Every node's memberships, scaled to unit length, so that a link's probability is a dot product.
#[derive(Clone, Debug)]
pub struct UnitRows {
    isa: Isa,
    /// One row for each group.
    columns: Rows,
    /// A pair's probability is offset + sign · cos: a non-link has (1, −1), a link (0, 1), and any
    /// other pair (1, 0).
    offsets: Vec<f32>,
    signs: Vec<f32>,
}

impl UnitRows {
    pub fn new(isa: Isa, nodes: usize, groups: usize) -> Self {
        let columns = Rows::zeros(groups, nodes);
        let mut signs = vec![-1.0; nodes];
        signs.resize(columns.stride(), 0.0);
        Self {
            isa,
            offsets: vec![1.0; columns.stride()],
            signs,
            columns,
        }
    }

    pub fn set(&mut self, node: usize, unit: &[f32]) {
        for (group, &part) in unit.iter().enumerate() {
            self.columns.row_mut(group)[node] = part;
        }
    }

    /// ln p(pairs | proposed) − ln p(pairs | present) by the paper's equation 2, for a node with
    /// the given links and unobserved pairs; without `present`, the first term alone.
    pub fn log_ratio(
        &mut self,
        links: &[u32],
        unobserved: &[u32],
        proposed: &[f32],
        present: Option<&[f32]>,
    ) -> f64 {
        self.mark(links, 0.0, 1.0);
        self.mark(unobserved, 1.0, 0.0);
        let ratio = with_simd!(self.isa, simd => self.sum(simd, proposed, present));

        self.mark(links, 1.0, -1.0);
        self.mark(unobserved, 1.0, -1.0);
        ratio
    }

    fn mark(&mut self, nodes: &[u32], offset: f32, sign: f32) {
        for &node in nodes {
            self.offsets[node as usize] = offset;
            self.signs[node as usize] = sign;
        }
    }

    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, proposed: &[f32], present: Option<&[f32]>) -> f64 {
        let columns = self.columns.padded();
        let stride = self.columns.stride();
        let zero = f32x8::splat(simd, 0.0);

        let mut total = zero;
        let vectors = self.offsets.chunks_exact(8).zip(self.signs.chunks_exact(8));
        for (index, (offsets, signs)) in vectors.enumerate() {
            let mut new = zero;
            let mut old = zero;
            let parts = proposed.iter().zip(present.unwrap_or(proposed));
            for (group, (&to, &from)) in parts.enumerate() {
                let others = f32x8::load(simd, &columns[group * stride + 8 * index..]);
                new = others.mul_add(to, new);
                old = others.mul_add(from, old);
            }

            let offset = f32x8::load(simd, offsets);
            let sign = f32x8::load(simd, signs);
            let new = new.mul_add(sign, offset).max(LEAST_PROBABILITY);
            let old = old.mul_add(sign, offset).max(LEAST_PROBABILITY);
            total += ln(if present.is_some() { new / old } else { new });
        }
        f64::from(total.reduce_sum())
    }
}
