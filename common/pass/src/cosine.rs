//! The likelihood of one node's pairs in the cosine model of Ouyang, Dey and Zhang, with one pair in each SIMD lane.

use fearless_simd::f32x8;
use fearless_simd::prelude::*;

use crate::isa::with_simd;
use crate::simd::{Vector, ln};
use crate::{Isa, Rows};

/// 1 − cos is not resolved below this in `f32`.
const LEAST_PROBABILITY: f32 = 1e-7;

/// Every node's memberships, scaled to unit length, so that a link's probability is a dot product.
#[derive(Clone, Debug)]
pub struct Directions {
    isa: Isa,
    /// One row for each group.
    columns: Rows,
    /// A pair's probability is offset + sign · cos: a non-link has (1, −1), a link (0, 1), any other pair (1, 0).
    offsets: Vec<f32>,
    signs: Vec<f32>,
}

impl Directions {
    pub fn new(isa: Isa, nodes: usize, groups: usize) -> Self {
        let columns = Rows::zeros(groups, nodes);
        let signs = (0..columns.stride())
            .map(|node| if node < nodes { -1.0 } else { 0.0 })
            .collect();
        Self {
            isa,
            offsets: vec![1.0; columns.stride()],
            signs,
            columns,
        }
    }

    pub fn set(&mut self, node: usize, direction: &[f32]) {
        direction
            .iter()
            .enumerate()
            .for_each(|(group, &part)| self.columns.row_mut(group)[node] = part);
    }

    /// ln p(pairs | proposed) − ln p(pairs | present), for a node with the given links and unobserved pairs; without
    /// `present`, the first term alone.
    pub fn log_ratio(
        &mut self,
        links: &[u32],
        unobserved: &[u32],
        proposed: &[f32],
        present: Option<&[f32]>,
    ) -> f64 {
        links.iter().for_each(|&node| {
            (self.offsets[node as usize], self.signs[node as usize]) = (0.0, 1.0)
        });
        unobserved
            .iter()
            .for_each(|&node| self.signs[node as usize] = 0.0);
        let ratio = with_simd!(self.isa, simd => self.sum(simd, proposed, present));
        for &node in links.iter().chain(unobserved) {
            (self.offsets[node as usize], self.signs[node as usize]) = (1.0, -1.0);
        }
        ratio
    }

    #[inline(always)]
    fn sum<S: Simd>(&self, simd: S, proposed: &[f32], present: Option<&[f32]>) -> f64 {
        let (columns, stride, zero) = (
            self.columns.padded(),
            self.columns.stride(),
            f32x8::splat(simd, 0.0),
        );
        let mut total = zero;
        for (index, (offsets, signs)) in self
            .offsets
            .chunks_exact(8)
            .zip(self.signs.chunks_exact(8))
            .enumerate()
        {
            let (mut new, mut old) = (zero, zero);
            for (group, (&to, &from)) in
                proposed.iter().zip(present.unwrap_or(proposed)).enumerate()
            {
                let others = f32x8::load(simd, &columns[group * stride + 8 * index..]);
                (new, old) = (others.mul_add(to, new), others.mul_add(from, old));
            }
            let (offset, sign) = (f32x8::load(simd, offsets), f32x8::load(simd, signs));
            let new = new.mul_add(sign, offset).max(LEAST_PROBABILITY);
            let old = old.mul_add(sign, offset).max(LEAST_PROBABILITY);
            total += ln(if present.is_some() { new / old } else { new });
        }
        f64::from(total.reduce_sum())
    }
}
