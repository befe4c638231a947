//! What a coordinator reports to Prometheus.

use std::sync::atomic::AtomicU64;

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::{Metric, Registry};

pub struct Metrics {
    pub pass_seconds: Histogram,
    pub pairs: Counter,
    pub pairs_per_second: Gauge<f64, AtomicU64>,
    pub tasks: Counter,
    pub sent_bytes: Counter,
    pub received_bytes: Counter,
    pub sent_blocks: Counter,
    pub leases: Counter,
    pub leases_lost: Counter,
    pub answers_dropped: Counter,
    pub answers_rejected: Counter,
    pub teams: Counter,
    pub relayed_bytes: Counter,
    pub workers: Gauge,
    pub open_jobs: Gauge,
    pub failed_jobs: Counter,
    pub setbacks: Counter,
    pub state_bytes: Gauge,
    pub free_disk_bytes: Gauge,
    pub checkpoints: Counter,
    pub checkpoint_seconds: Counter<f64, AtomicU64>,
    pub write_failures: Counter,
}

impl Metrics {
    pub fn new(registry: &mut Registry) -> Self {
        // From a millisecond to about a quarter of an hour.
        let pass_seconds = Histogram::new(exponential_buckets(0.001, 4.0, 11));
        registry.register(
            "pass_seconds",
            "Time of a pass over all blocks",
            pass_seconds.clone(),
        );

        Self {
            pass_seconds,
            pairs: add(registry, "pairs", "Pairs visited by the all-pairs engines"),
            pairs_per_second: add(
                registry,
                "pairs_per_second",
                "The last pass's rate; 0 between jobs",
            ),
            tasks: add(registry, "tasks", "Whole runs done by workers"),
            sent_bytes: add(registry, "sent_bytes", "Bytes sent to workers"),
            received_bytes: add(registry, "received_bytes", "Bytes of results from workers"),
            sent_blocks: add(registry, "sent_blocks", "Blocks sent to workers"),
            leases: add(registry, "leases", "Leases granted"),
            leases_lost: add(
                registry,
                "leases_lost",
                "Leases whose worker went or missed the deadline",
            ),
            answers_dropped: add(
                registry,
                "answers_dropped",
                "Results that came late or twice",
            ),
            answers_rejected: add(
                registry,
                "answers_rejected",
                "Results of the wrong shape, or not finite",
            ),
            teams: add(
                registry,
                "teams",
                "Teams begun; each loss or gain of a member begins one",
            ),
            relayed_bytes: add(registry, "relayed_bytes", "Bytes passed on between workers"),
            workers: add(registry, "workers", "Workers connected"),
            open_jobs: add(registry, "open_jobs", "Jobs queued or running"),
            failed_jobs: add(registry, "failed_jobs", "Jobs that failed"),
            setbacks: add(
                registry,
                "setbacks",
                "Times that a job was set aside, to be tried again",
            ),
            state_bytes: add(registry, "state_bytes", "The size of the state directory"),
            free_disk_bytes: add(
                registry,
                "free_disk_bytes",
                "The room on the state directory's disk",
            ),
            checkpoints: add(registry, "checkpoints", "Checkpoints written"),
            checkpoint_seconds: add(
                registry,
                "checkpoint_seconds",
                "Time spent writing checkpoints",
            ),
            write_failures: add(
                registry,
                "write_failures",
                "Failed writes to the state directory",
            ),
        }
    }
}

fn add<M: Metric + Clone + Default>(registry: &mut Registry, name: &str, help: &str) -> M {
    let metric = M::default();
    registry.register(name, help, metric.clone());
    metric
}
