//! What a user knows beforehand, matched to the network's nodes.

use mmsb_graph::Values;
use serde::{Deserialize, Serialize};

use super::choices::{Engine, Model};
use crate::matrices::Blocks;

/// A larger cell would overflow the kernels' single precision.
const LARGEST_CELL: f64 = 1e30;

/// The memberships to start from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Init {
    pub groups: usize,
    /// One for each group, or none.
    pub names: Vec<String>,
    /// (node, group, share), sorted. A node with no entry starts with equal shares.
    pub shares: Vec<(u32, u32, f32)>,
    /// Whether these are labels, which are softened so that a node can leave its group. If not,
    /// they are an earlier fit's.
    pub labels: bool,
    /// An earlier fit's B for each relation, which a run of the same model and engine takes up.
    pub blocks: Option<(Model, Engine, Vec<Blocks>)>,
    /// An earlier fit's α, if its shares include it; else empty.
    pub alpha: Vec<f64>,
}

/// Known memberships of some nodes, which add to their Dirichlet priors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Prior {
    /// The names of the first groups.
    pub labels: Vec<String>,
    /// (node, group, share), sorted; each node's shares sum to 1.
    pub shares: Vec<(u32, u32, f32)>,
    /// How many links a node's labels count for.
    pub strength: f64,
}

/// A block matrix that is given, not estimated.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FixedBlocks {
    pub names: Vec<String>,
    /// For each relation, K × K cells, row by row.
    pub matrices: Vec<Vec<f64>>,
}

/// Whether groups' names are only the numbers from 1 that a fit gives them.
pub(crate) fn is_numbering(names: &[String]) -> bool {
    let mut numbered = names.iter().zip(1_usize..);
    numbered.all(|(name, number)| *name == number.to_string())
}

impl FixedBlocks {
    /// What is wrong with a cell, given the cell across the diagonal. A rate may exceed 1 whatever
    /// the values are.
    pub(crate) fn fault(
        cell: f64,
        mirror: f64,
        values: Values,
        directed: bool,
        is_rate: bool,
    ) -> Option<String> {
        let is_probability = !is_rate && !matches!(values, Values::Count | Values::Real);
        let has_bad_sign = cell < 0.0 && values != Values::Real;
        if !cell.is_finite() || cell.abs() > LARGEST_CELL || has_bad_sign {
            return Some(format!(
                "{cell} is not a block's mean value; \
                 give a finite number, negative only for --values real"
            ));
        }
        if is_probability && cell > 1.0 {
            return Some(format!(
                "{cell} is not a probability; \
                 give cells from 0 to 1, or --model dc-mmsb for its rates"
            ));
        }
        if !directed && cell != mirror {
            return Some(format!(
                "{cell} differs from {mirror} across the diagonal; \
                 an undirected network needs a symmetric matrix"
            ));
        }
        None
    }
}
