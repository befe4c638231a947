//! What degree correction misses in a dense group.
//!
//! Where nearly all pairs are linked, a busier node cannot have many more links. Its degree then
//! comes from its other links, which rise faster than the degree does. Rates in proportion to the
//! degrees fit neither kind, and would be mended by parting the busy nodes from the rest. So a group
//! is credited with what activities of the nodes' own would gain, to second order.

use crate::cell::Cell;
use crate::math::ln_1p;
use crate::table::Table;

/// Beyond this squared coefficient of variation of the degrees, the second order no longer holds.
const GREATEST_VARIATION: f64 = 0.25;
/// The sum below counts the links alone, and absent ones are evidence too. Chosen on the first day of
/// a primary school's contacts, where the exact gain is 1.5 times that sum, and confirmed on both days.
const WEIGHT: f64 = 2.0;
/// In a sparser cell, links rise in proportion to an activity.
const LEAST_DENSITY: f64 = 0.05;

/// Sums over the ends of a group's links of 1 − η and 1 − η², where η is the elasticity of a cell's
/// links in a node's activity: 1 in a sparse cell, and 0 in a full one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Saturation {
    first: f64,
    second: f64,
}

impl Saturation {
    #[inline]
    pub fn add(&mut self, cell: &Cell, ends: f64) {
        if cell.room <= 0.0 || cell.links < LEAST_DENSITY * cell.room {
            return;
        }
        // A link is any count above 0, so p = 1 − exp(−λ) and η = λ (1 − p)/p.
        let density = (cell.links / cell.room).min(1.0 - 1e-9);
        let elasticity = -ln_1p(-density) * (1.0 - density) / density;
        self.first += ends * (1.0 - elasticity);
        self.second += ends * (1.0 - elasticity * elasticity);
    }

    /// ½ v Σ (η/η̄ − 1)² over the ends of these groups as one, whose degrees have the squared
    /// coefficient of variation v.
    pub fn credit(&self, table: &Table, groups: &[usize]) -> f64 {
        if self.first == 0.0 || !table.form.degree_corrected {
            return 0.0;
        }
        let total = |of_group: &dyn Fn(usize) -> f64| {
            groups.iter().map(|&group| of_group(group)).sum::<f64>()
        };
        let mut squares = 0.0;
        let mut products = 0.0;
        for layer in 0..table.form.layers.len() {
            let mass = |is_incoming| {
                total(&|group| table.mass(group, table.form.side(layer, is_incoming) as usize))
            };
            squares += total(&|group| table.loops(group, layer));
            products += mass(false) * mass(true);
        }
        let variation = total(&|group| table.sizes[group]) * squares / products.max(1.0) - 1.0;

        // No more is credited than for ends that do not respond at all.
        let ends = total(&|group| table.volumes[group]);
        let mean = (1.0 - self.first / ends).max(1e-6);
        let spread = ((ends - self.second) / (mean * mean) - ends).clamp(0.0, ends);
        WEIGHT * variation.clamp(0.0, GREATEST_VARIATION) * spread / 2.0
    }
}
