//! Rough costs of a fit. They depend on the problem alone, so the effort that they set is the same everywhere.

use mmsb_graph::{Network, Unlisted};

use crate::Engine;
use crate::spec::{DENSE_GROUPS, Spec};

/// Seconds for one pass on one core of about 35 Gflop/s, from the kernel benchmark.
pub(crate) fn pass_seconds(network: &Network, engine: Engine, groups: usize) -> f64 {
    let (nodes, links, k) = (
        network.nodes() as f64,
        network.edges() as f64,
        groups as f64,
    );
    let (relations, padded) = (
        network.relations.len() as f64,
        groups.next_multiple_of(8) as f64,
    );
    let zeros = if network.unlisted == Unlisted::Zero {
        network.pairs() * network.layers().count() as f64
    } else {
        0.0
    };
    let valued: usize = network
        .layers()
        .map(|(_, layer)| layer.weights.len() + layer.zeros.len())
        .sum();
    let updates = 300.0 * nodes * k + 80.0 * relations * k * k;
    let nanoseconds = match engine {
        Engine::Nested => {
            (zeros + 4.0 * links + 4.0 * valued as f64) * (0.2 * k * k + 2.0 * k + 4.0) + updates
        }
        Engine::Joint => {
            zeros * (0.2 * padded + 1.0)
                + links * (15.0 + padded)
                + valued as f64 * 1.5 * k * k
                + updates
        }
        Engine::Gibbs => nodes * (nodes * (0.1 * k + 1.0) + 60.0 * k),
        Engine::Sparse if groups > DENSE_GROUPS => 2.0 * links * 30.0 + nodes * relations * 400.0,
        Engine::Sparse => {
            let sides = relations * if network.directed { 2.0 } else { 1.0 };
            2.0 * links * (5.0 + 0.25 * padded)
                + nodes * (sides * 0.22 * k * padded + 6.0 * padded + 60.0)
                + 80.0 * relations * k * k
        }
    };
    (nanoseconds + 20_000.0) * 1e-9
}

/// About how many bytes a fit needs at its peak, beyond the network itself.
pub(crate) fn memory(network: &Network, engine: Engine, groups: usize, top_shares: bool) -> u64 {
    let (nodes, links, k) = (
        network.nodes() as f64,
        network.edges() as f64,
        groups as f64,
    );
    let (matrix, cells) = (
        4.0 * nodes * (k + 8.0),
        network.relations.len() as f64 * k * k,
    );
    let bytes = match engine {
        _ if top_shares => 200.0 * nodes + 48.0 * links,
        Engine::Sparse => 4.0 * matrix + 10.0 * links + 120.0 * cells,
        Engine::Nested | Engine::Joint => 10.0 * matrix + 20.0 * links + 320.0 * cells,
        Engine::Gibbs => 1000.0 * 4.0 * nodes * k + 20.0 * links,
    };
    bytes as u64
}

/// A text such as "40 s", "12 min" or "3 h".
pub(crate) fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => "under a second".into(),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.0} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}

impl Spec {
    pub fn pass_seconds(&self, network: &Network) -> f64 {
        pass_seconds(network, self.engine, self.groups)
    }
}
