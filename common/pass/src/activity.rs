//! How much each node links: the u and v of the degree-corrected model.

use mmsb_graph::{Direction, packed};
use serde::{Deserialize, Serialize};

/// How much each node links in one relation: its weighted degree, as if all of its pairs had been
/// observed once, over the mean of those.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Activity {
    /// The degree that an activity of 1 stands for.
    pub unit: f64,
    #[serde(with = "packed")]
    pub outgoing: Vec<f32>,
    /// Empty in an undirected network.
    #[serde(with = "packed")]
    pub incoming: Vec<f32>,
    /// The unit of the incoming ones, if they are those of a second mode.
    #[serde(default, skip_serializing_if = "packed::is_default")]
    pub target_unit: Option<f64>,
}

impl Activity {
    /// Added to each degree, so that a node with no links one way can still have some.
    pub const DEGREE_OFFSET: f64 = 0.5;

    /// The activity of a further node of this weighted degree.
    pub fn of_degree(&self, degree: f64, direction: Direction) -> f64 {
        let of_targets = self.target_unit.filter(|_| direction == Direction::In);
        (degree + Self::DEGREE_OFFSET) / of_targets.unwrap_or(self.unit)
    }

    pub fn side(&self, direction: Direction) -> &[f32] {
        if direction == Direction::In && !self.incoming.is_empty() {
            &self.incoming
        } else {
            &self.outgoing
        }
    }
}
