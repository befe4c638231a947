//! How much each node links: the u and v of the degree-corrected model.

use mmsb_graph::{Direction, Layer, Network, Pair, Relation, Unlisted, packed};
use serde::{Deserialize, Serialize};

/// Added to each degree, so that a node with no links one way can still have some.
const DEGREE_OFFSET: f32 = 0.5;

/// How much each node links in one relation: its weighted degree, as if all of its pairs had been observed once, over
/// the mean of those.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Activity {
    /// The degree that an activity of 1 stands for.
    pub unit: f64,
    #[serde(with = "packed")]
    pub outgoing: Vec<f32>,
    /// Empty in an undirected network.
    #[serde(with = "packed")]
    pub incoming: Vec<f32>,
}

impl Activity {
    pub fn of(network: &Network, relation: &Relation) -> Self {
        let one_way = |direction: Direction| {
            let nodes = network.nodes();
            let mut degrees = vec![0.0_f64; nodes];
            let mut exceptions = vec![0_u32; nodes];
            for layer in &relation.replicates {
                direction.add_up(
                    &layer.links,
                    |link| f64::from(layer.weight(link).abs()),
                    &mut degrees,
                );
                for pairs in exceptions_of(network, layer) {
                    direction.add_up(pairs, |_| 1, &mut exceptions);
                }
            }
            let others = nodes.saturating_sub(1).max(1) as f64;
            let scaled = degrees.iter().zip(exceptions).map(|(&degree, exceptions)| {
                let observed = match network.unlisted {
                    Unlisted::Missing => f64::from(exceptions),
                    _ => others * relation.replicates.len() as f64 - f64::from(exceptions),
                };
                ((degree + f64::from(DEGREE_OFFSET)) * others / observed.max(1.0)) as f32
            });
            scaled.collect()
        };
        let (mut outgoing, mut incoming): (Vec<f32>, Vec<f32>) = if network.directed {
            rayon::join(|| one_way(Direction::Out), || one_way(Direction::In))
        } else {
            (one_way(Direction::Both), Vec::new())
        };
        let unit = outgoing
            .iter()
            .map(|&degree| f64::from(degree))
            .sum::<f64>()
            / outgoing.len().max(1) as f64;
        outgoing
            .iter_mut()
            .chain(&mut incoming)
            .for_each(|degree| *degree = (f64::from(*degree) / unit) as f32);
        Self {
            unit,
            outgoing,
            incoming,
        }
    }

    /// The activity of a further node of this weighted degree.
    pub fn of_degree(&self, degree: f64) -> f64 {
        (degree + f64::from(DEGREE_OFFSET)) / self.unit
    }

    pub fn side(&self, direction: Direction) -> &[f32] {
        if direction == Direction::In && !self.incoming.is_empty() {
            &self.incoming
        } else {
            &self.outgoing
        }
    }
}

/// The lists of pairs that differ from the rest in being observed or not.
pub(crate) fn exceptions_of<'a>(network: &Network, layer: &'a Layer) -> [&'a [Pair]; 3] {
    [
        if network.unlisted == Unlisted::Missing {
            &layer.links
        } else {
            &[]
        },
        &layer.zeros,
        &layer.missing,
    ]
}
