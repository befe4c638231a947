//! Removes results that are too old or too many, if the operator said so, and measures the disk.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use mmsb_service::free_disk_bytes;

use super::registry::JobRegistry;
use super::results::JobResult;
use crate::settings::Retention;
use crate::state::{JobId, Stage, seconds_since_1970, tree_bytes};

/// A result stays this long after it ended or was read, since a client may be about to ask for more.
const GRACE: Duration = Duration::from_secs(10);

pub struct Housekeeping {
    registry: Arc<JobRegistry>,
    retention: Retention,
    /// A result never changes, so it is measured once.
    sizes: BTreeMap<JobId, u64>,
}

/// A job that is done or cancelled. A failed one is kept for `retry`.
struct Ended {
    id: JobId,
    is_done: bool,
    /// When it ended, and then its place in the order of submission.
    order: (u64, u64),
    is_in_use: bool,
}

impl Housekeeping {
    pub fn new(registry: Arc<JobRegistry>, retention: Retention) -> Self {
        Self {
            registry,
            retention,
            sizes: BTreeMap::new(),
        }
    }

    pub fn measure_disk(&self) {
        let JobRegistry { state, metrics, .. } = &*self.registry;
        metrics.state_bytes.set(tree_bytes(&state.root) as i64);
        if let Some(free) = free_disk_bytes(&state.root) {
            metrics.free_disk_bytes.set(free as i64);
        }
    }

    /// The newest result stays whatever its size.
    pub fn remove_old_results(&mut self) {
        let Retention { age, bytes } = self.retention;
        if age.is_none() && bytes.is_none() {
            return;
        }

        let now = seconds_since_1970();
        let mut newer_bytes = 0;
        let mut sizes = BTreeMap::new();
        for job in self.newest_first() {
            let is_old = age.is_some_and(|age| now.saturating_sub(job.order.0) > age.as_secs());
            let mut is_surplus = false;
            if let Some(limit) = bytes.filter(|_| job.is_done)
                && let Some(size) = self.size_of(job.id)
            {
                is_surplus = newer_bytes > 0 && newer_bytes + size > limit;
                newer_bytes += size;
                sizes.insert(job.id, size);
            }

            if (is_old || is_surplus) && !job.is_in_use {
                let limit = if is_old { "--keep-for" } else { "--keep-size" };
                match self.registry.delete(job.id) {
                    Ok(_) => tracing::info!(job = %job.id, "it was past {limit}"),
                    Err(failure) => tracing::warn!("{}", failure.message()),
                }
            }
        }
        self.sizes = sizes;
    }

    fn size_of(&self, id: JobId) -> Option<u64> {
        let measure = || Some(JobResult::open(&self.registry, id).ok()?.bytes());
        self.sizes.get(&id).copied().or_else(measure)
    }

    fn newest_first(&self) -> Vec<Ended> {
        let mut jobs = Vec::new();
        for (&id, entry) in &self.registry.table().entries {
            let record = &entry.record;
            if matches!(record.stage, Stage::Done | Stage::Cancelled) && entry.run.is_none() {
                jobs.push(Ended {
                    id,
                    is_done: record.stage == Stage::Done,
                    order: (record.ended.max(record.submitted), record.sequence),
                    is_in_use: entry.last_use.is_some_and(|time| time.elapsed() < GRACE),
                });
            }
        }
        jobs.sort_by_key(|job| std::cmp::Reverse(job.order));
        jobs
    }
}
