//! The groups that the two ends of one pair acted in.

use crate::math::softmax;

/// One pair, over the groups that its ends hold. A cell is a sender's group and a receiver's, row by
/// row.
pub(crate) struct PairCells {
    /// The log of each end's weight on each group before the pair is seen, up to a constant.
    pub sending: Vec<f64>,
    pub receiving: Vec<f64>,
    /// B in each cell.
    pub means: Vec<f64>,
}

/// The probability of each cell, given the pair's value.
pub(crate) type Roles<'a> = Box<dyn Fn(&PairCells, f64) -> Vec<f64> + Sync + 'a>;

impl PairCells {
    /// The probability of each cell, before the pair is seen.
    pub fn prior_roles(&self) -> Vec<f64> {
        let mut sending = self.sending.clone();
        let mut receiving = self.receiving.clone();
        softmax(&mut sending);
        softmax(&mut receiving);
        outer(&sending, &receiving)
    }
}

pub(crate) fn outer(left: &[f64], right: &[f64]) -> Vec<f64> {
    let mut cells = Vec::with_capacity(left.len() * right.len());
    for left in left {
        cells.extend(right.iter().map(|right| left * right));
    }
    cells
}
