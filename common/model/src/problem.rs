//! A network with all that fits derive from it, each part made when it is first needed.

use std::sync::{Arc, OnceLock};

use mmsb_graph::{Network, Relation, Unlisted, Values};
use mmsb_pass::{Activity, Band, Direction, Plan};
use rayon::prelude::*;

use crate::math::{ln, ln_gamma};

#[derive(Debug)]
pub struct Problem {
    network: Arc<Network>,
    observed: OnceLock<Vec<Observed>>,
    activities: OnceLock<Arc<Vec<Activity>>>,
    log_activity: OnceLock<f64>,
    tiles: OnceLock<Arc<Plan>>,
    bands: OnceLock<Arc<Plan>>,
}

/// One relation's observed pairs, over all of its replicates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Observed {
    pub values: Values,
    pub pairs: f64,
    pub links: f64,
    /// Σ y, Σ |y|, Σ (y − mean)² and, for counts, Σ ln y!.
    pub sum: f64,
    pub magnitude: f64,
    pub squares: f64,
    pub log_factorials: f64,
}

impl Observed {
    pub fn of(network: &Network, relation: &Relation) -> Self {
        let layers = &relation.replicates;
        let links = layers
            .iter()
            .map(|layer| layer.links.len() as f64)
            .sum::<f64>();
        let pairs: f64 = match network.unlisted {
            Unlisted::Missing => {
                links
                    + layers
                        .iter()
                        .map(|layer| layer.zeros.len() as f64)
                        .sum::<f64>()
            }
            _ => layers
                .iter()
                .map(|layer| network.pairs() - layer.missing.len() as f64)
                .sum(),
        };
        let total = |term: &dyn Fn(f64) -> f64| match relation.values {
            Values::Binary => links * term(1.0),
            _ => layers
                .iter()
                .flat_map(|layer| &layer.weights)
                .map(|&weight| term(f64::from(weight)))
                .sum(),
        };
        let sum = total(&|y| y);
        let mean = sum / pairs.max(1.0);
        let squares = total(&|y| (y - mean) * (y - mean)) + (pairs - links) * mean * mean;
        let log_factorials = if relation.values == Values::Count {
            total(&|y| ln_gamma(y + 1.0))
        } else {
            0.0
        };
        Self {
            values: relation.values,
            pairs,
            links,
            sum,
            magnitude: total(&f64::abs),
            squares,
            log_factorials,
        }
    }

    pub fn mean(&self) -> f64 {
        self.sum / self.pairs.max(1.0)
    }

    /// A positive rate to measure others against, even where there are no links.
    pub fn typical_rate(&self) -> f64 {
        if self.magnitude > 0.0 {
            self.magnitude / self.pairs
        } else {
            0.5 / self.pairs.max(1.0)
        }
    }

    /// What makes a typical link's value 1, so that relations in different units can be pooled.
    pub fn link_scale(&self) -> f64 {
        if self.magnitude > 0.0 {
            self.links / self.magnitude
        } else {
            1.0
        }
    }
}

/// Like `get_or_init`, but never waits: `make` uses the thread pool, whose threads may be asking for the same value.
fn cached<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}

impl Problem {
    pub fn new(network: Arc<Network>) -> Self {
        Self {
            network,
            observed: OnceLock::new(),
            activities: OnceLock::new(),
            log_activity: OnceLock::new(),
            tiles: OnceLock::new(),
            bands: OnceLock::new(),
        }
    }

    pub fn network(&self) -> &Arc<Network> {
        &self.network
    }

    pub(crate) fn nodes(&self) -> usize {
        self.network.nodes()
    }

    pub(crate) fn observed(&self) -> &[Observed] {
        let network = &self.network;
        cached(&self.observed, || {
            network
                .relations
                .iter()
                .map(|relation| Observed::of(network, relation))
                .collect::<Vec<_>>()
        })
        .as_slice()
    }

    pub(crate) fn activities(&self) -> &Arc<Vec<Activity>> {
        let network = &self.network;
        cached(&self.activities, || {
            Arc::new(
                network
                    .relations
                    .iter()
                    .map(|relation| Activity::of(network, relation))
                    .collect(),
            )
        })
    }

    pub(crate) fn tiles(&self) -> &Arc<Plan> {
        cached(&self.tiles, || Arc::new(Plan::tiles(&self.network)))
    }

    pub(crate) fn bands(&self) -> &Arc<Plan> {
        cached(&self.bands, || {
            Arc::new(Plan::bands(&self.network, self.activities()))
        })
    }

    /// Σ y_pq ln(u_p v_q): the part of a degree-corrected likelihood that no parameter changes.
    pub(crate) fn log_activity(&self) -> f64 {
        *cached(&self.log_activity, || {
            let band = |band: &Band| {
                let mut total = 0.0;
                for (relation, direction, links) in band.links() {
                    let activities = self.activities()[relation].side(direction);
                    for (index, node) in band.nodes.clone().enumerate() {
                        let degree: f64 =
                            links.of(index).map(|(_, weight)| f64::from(weight)).sum();
                        total += degree * ln(f64::from(activities[node as usize]));
                    }
                }
                total
            };
            Vec::from_iter(self.bands().as_bands())
                .into_par_iter()
                .map(band)
                .collect::<Vec<f64>>()
                .iter()
                .sum()
        })
    }

    pub(crate) fn directions(&self) -> &'static [Direction] {
        Direction::of(&self.network)
    }

    /// Whether every pair of every layer was observed.
    pub(crate) fn is_complete(&self) -> bool {
        self.network.unlisted == Unlisted::Zero
            && self
                .network
                .layers()
                .all(|(_, layer)| layer.missing.is_empty())
    }

    pub(crate) fn has(&self, values: Values) -> bool {
        self.network
            .relations
            .iter()
            .any(|relation| relation.values == values)
    }
}
