//! What an iteration over all pairs costs on a cluster, worked out from the size of the job and a few measured rates.

use std::collections::BTreeSet;

use crate::workload::Workload;

/// Measured, in seconds.
#[derive(Clone, Copy, Debug)]
pub struct Rates {
    /// A pair on one thread.
    pub kernel: f64,
    /// The global update of one node's share of one group, on one core.
    pub update: f64,
}

/// What a group count takes on the wire, as measured at K=16.
const COUNT_BYTES: f64 = 3.5;
/// The seconds of a byte through one worker's connection, as measured on gigabytes of rows.
const CONNECTION_BYTE: f64 = 2.1e-9;

#[derive(Clone, Copy, Debug)]
pub struct Cluster {
    pub workers: usize,
    pub threads_each: usize,
    pub coordinator_cores: usize,
    /// A byte through the coordinator's network link, which all workers share.
    pub link_byte: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Cost {
    pub bytes_out: f64,
    pub bytes_back: f64,
    pub computing: f64,
    pub seconds: f64,
    pub worker_memory: f64,
}

pub fn units(workload: Workload) -> f64 {
    (workload.nodes as f64).powi(2)
}

/// The rows go out, then answers come back while the workers compute, and then the coordinator updates.
pub fn cost(workload: Workload, rates: Rates, cluster: Cluster) -> Cost {
    let (nodes, links, groups) = (
        workload.nodes as f64,
        workload.links as f64,
        workload.groups as f64,
    );
    let workers = cluster.workers as f64;
    let (out, back) = tile_rows(workload, rates, cluster);
    let [bytes_out, bytes_back] = [out * 4.0 * groups, back * COUNT_BYTES * groups];
    let worker_memory = (bytes_out + 8.0 * links) / workers;
    let byte = cluster
        .link_byte
        .max(CONNECTION_BYTE / workers.min(cluster.coordinator_cores as f64));
    let computing = rates.kernel * units(workload) / (workers * cluster.threads_each as f64);
    let update = rates.update * nodes * groups / cluster.coordinator_cores as f64;
    let seconds = byte * bytes_out + computing.max(byte * bytes_back) + update;
    Cost {
        bytes_out,
        bytes_back,
        computing,
        seconds,
        worker_memory,
    }
}

/// Rows out and back, if each worker has one run of the tiles in Z order, and none takes from another.
fn tile_rows(workload: Workload, rates: Rates, cluster: Cluster) -> (f64, f64) {
    let nodes = workload.nodes as usize;
    let side = nodes.div_ceil(12).next_multiple_of(64).clamp(128, 4096);
    let count = nodes.div_ceil(side);
    let odd_bits = |code: usize| {
        (0..16)
            .map(|bit| (code >> (2 * bit) & 1) << bit)
            .sum::<usize>()
    };
    let codes = 0..count.next_power_of_two().pow(2);
    let tiles = Vec::from_iter(
        codes
            .map(|code| [odd_bits(code >> 1), odd_bits(code)])
            .filter(|&[p, q]| p.max(q) < count),
    );
    let rows = |tiles: &[[usize; 2]]| -> f64 {
        BTreeSet::from_iter(tiles.iter().flatten())
            .into_iter()
            .map(|span| side.min(nodes - span * side) as f64)
            .sum()
    };
    let in_a_second = cluster.threads_each as f64 / (rates.kernel * (side * side) as f64);
    let most = (32 << 20) / (side * 8 * workload.groups as usize);
    let (mut out, mut back) = (0.0, 0.0);
    for mut run in tiles.chunks(tiles.len().div_ceil(cluster.workers)) {
        out += rows(run);
        while !run.is_empty() {
            let wanted = (run.len() as f64 / 4.0)
                .clamp(0.002 * in_a_second, in_a_second)
                .ceil() as usize;
            back += rows(
                run.split_off(..wanted.min(most).max(cluster.threads_each).min(run.len()))
                    .unwrap(),
            );
        }
    }
    (out, back)
}
