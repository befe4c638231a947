//! What a worker reports to Prometheus.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

#[derive(Clone, Default)]
pub struct Metrics {
    pub connected: Gauge,
    pub held_blocks: Gauge,
    pub blocks: Counter,
    pub tasks: Counter,
    pub teams: Counter,
    pub peer_bytes: Counter,
    pub busy_seconds: Counter<f64, AtomicU64>,
}

impl Metrics {
    pub fn new() -> (Self, Registry) {
        let metrics = Self::default();
        let mut registry = Registry::with_prefix("mmsb_worker");

        registry.register(
            "connected",
            "1 while the coordinator is reached",
            metrics.connected.clone(),
        );
        registry.register(
            "held_blocks",
            "Blocks in memory",
            metrics.held_blocks.clone(),
        );
        registry.register("blocks", "Blocks computed", metrics.blocks.clone());
        registry.register("tasks", "Whole runs computed", metrics.tasks.clone());
        registry.register(
            "busy_seconds",
            "Time spent computing, summed over threads",
            metrics.busy_seconds.clone(),
        );
        registry.register("teams", "Teams joined", metrics.teams.clone());
        registry.register(
            "peer_bytes",
            "Bytes sent to other members",
            metrics.peer_bytes.clone(),
        );
        (metrics, registry)
    }
}
