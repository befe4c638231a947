//! Every job's state. A change of stage is on disk before anyone can see it.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mmsb_pass::Isa;
use mmsb_proto::jobs::Job;
use tempfile::TempDir;
use tokio::sync::watch;
use tonic::Status;

use super::entry::{Entry, Run};
use crate::metrics::Metrics;
use crate::state::{Course, JobId, Record, Remark, Stage, StateDir};

/// A job that has been running at this many of the coordinator's deaths may be their cause, so others go first.
const SUSPICIOUS_RUNS: u32 = 3;

#[derive(Default)]
struct Inner {
    entries: BTreeMap<JobId, Entry>,
    /// All workers, and those with each instruction set.
    workers: (usize, HashMap<Isa, usize>),
    closing: bool,
}

impl Inner {
    fn entry(&mut self, id: JobId) -> Result<&mut Entry, Status> {
        self.entries
            .get_mut(&id)
            .ok_or_else(|| unknown(&id.to_string()))
    }

    /// The open jobs, in the order that they get their turn.
    fn queue(&self) -> Vec<JobId> {
        let open = self
            .entries
            .iter()
            .filter(|(_, entry)| entry.record.stage == Stage::Open);
        let turn = |Entry { record, run }: &Entry| {
            (
                run.is_none(),
                record.unfinished_runs / SUSPICIOUS_RUNS,
                record.sequence,
            )
        };
        let mut open: Vec<_> = open.map(|(&id, entry)| (turn(entry), id)).collect();
        open.sort_unstable();
        open.into_iter().map(|(_, id)| id).collect()
    }

    fn describe(&self, id: JobId, queue: &[JobId]) -> Result<Job, Status> {
        let entry = self
            .entries
            .get(&id)
            .ok_or_else(|| unknown(&id.to_string()))?;
        let workers = match entry.record.isa.filter(|_| entry.record.pinned) {
            Some(isa) => self.workers.1.get(&isa).copied().unwrap_or(0),
            None => self.workers.0,
        };
        Ok(entry.describe(
            id,
            workers,
            queue.iter().position(|&other| other == id).unwrap_or(0),
        ))
    }
}

pub fn unknown(id: &str) -> Status {
    Status::not_found(format!("there is no job {id:?}; `mmsb jobs` lists them"))
}

/// A job whose turn has come.
pub struct Start {
    pub id: JobId,
    pub isa: Isa,
    pub stop: Arc<AtomicBool>,
}

pub struct Board {
    pub state: StateDir,
    pub metrics: Arc<Metrics>,
    most_open: usize,
    inner: Mutex<Inner>,
    /// Held across each write, so that `inner` never is.
    writing: Mutex<()>,
    endings: watch::Sender<()>,
}

impl Board {
    pub fn new(
        state: StateDir,
        records: Vec<(JobId, Record)>,
        most_open: usize,
        metrics: Arc<Metrics>,
    ) -> Self {
        let entries = records
            .into_iter()
            .map(|(id, record)| (id, Entry { record, run: None }))
            .collect();
        let inner = Inner {
            entries,
            ..Inner::default()
        };
        metrics.open_jobs.set(inner.queue().len() as i64);
        Self {
            state,
            metrics,
            most_open,
            inner: inner.into(),
            writing: Mutex::new(()),
            endings: watch::Sender::new(()),
        }
    }

    fn inner(&self) -> MutexGuard<'_, Inner> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn writing(&self) -> MutexGuard<'_, ()> {
        self.writing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn write_failure(&self, what: &str, error: &io::Error) -> Status {
        self.metrics.write_failures.inc();
        let message = format!(
            "the coordinator cannot store {what}: {error}; make room, as with `mmsb delete`"
        );
        tracing::error!("{message}");
        Status::resource_exhausted(message)
    }

    pub fn describe(&self, id: JobId) -> Result<Job, Status> {
        let inner = self.inner();
        inner.describe(id, &inner.queue())
    }

    pub fn list(&self) -> Vec<Job> {
        let inner = self.inner();
        let (queue, mut ids) = (inner.queue(), Vec::from_iter(inner.entries.keys().copied()));
        ids.sort_by_key(|id| inner.entries[id].record.sequence);
        ids.into_iter()
            .flat_map(|id| inner.describe(id, &queue))
            .map(|job| Job {
                notes: Vec::new(),
                ..job
            })
            .collect()
    }

    /// Changes whenever a job ends.
    pub fn endings(&self) -> watch::Receiver<()> {
        self.endings.subscribe()
    }

    /// The job already submitted under this key, with its digest; or else a refusal if the queue is full.
    pub fn check_in(&self, key: &str) -> Result<Option<(JobId, String)>, Status> {
        let inner = self.inner();
        let known = inner
            .entries
            .iter()
            .find(|(_, entry)| !key.is_empty() && entry.record.key == key);
        if known.is_none() && inner.queue().len() >= self.most_open {
            let limit = self.most_open;
            return Err(Status::resource_exhausted(format!(
                "the queue is full (--max-queue {limit}); try again later"
            )));
        }
        Ok(known.map(|(&id, entry)| (id, entry.record.digest.clone())))
    }

    pub fn admit(&self, staged: TempDir, mut record: Record) -> Result<JobId, Status> {
        let _writing = self.writing();
        match self.check_in(&record.key)? {
            Some((id, digest)) if digest == record.digest => return Ok(id),
            Some((id, _)) => {
                let message = format!(
                    "the key {:?} belongs to job {id}, which has other input or options",
                    record.key
                );
                return Err(Status::already_exists(message));
            }
            None => {}
        }
        let id = JobId::random();
        record.sequence = self
            .inner()
            .entries
            .values()
            .map(|entry| entry.record.sequence)
            .max()
            .unwrap_or(0)
            + 1;
        self.state
            .admit(staged, id, &record)
            .map_err(|error| self.write_failure("the job", &error))?;
        tracing::info!(job = %id, name = record.name, nodes = record.nodes, edges = record.edges, "queued");
        self.inner().entries.insert(id, Entry { record, run: None });
        self.metrics.open_jobs.inc();
        Ok(id)
    }

    /// Starts the first job that has a worker. `choose` gives an instruction set that workers have, if possible the
    /// one that it is offered.
    pub fn start_next(&self, choose: impl Fn(Option<Isa>) -> Option<Isa>) -> Option<Start> {
        let _writing = self.writing();
        let (start, record) = {
            let mut inner = self.inner();
            let (id, isa) = inner
                .queue()
                .into_iter()
                .filter(|_| !inner.closing)
                .find_map(|id| {
                    let record = &inner.entries[&id].record;
                    choose(record.isa)
                        .filter(|&isa| !record.pinned || record.isa == Some(isa))
                        .map(|isa| (id, isa))
                })?;
            let entry = inner.entry(id).ok()?;
            if let Some(own) = entry.record.isa.filter(|&own| own != isa) {
                let text = format!(
                    "no worker has {own}, so the job runs on {isa}; the last digits may differ from {own}"
                );
                entry.remark(Remark {
                    warning: false,
                    text,
                });
            }
            (entry.record.isa, entry.record.pinned) = (Some(isa), true);
            entry.record.unfinished_runs += 1;
            (
                Start {
                    id,
                    isa,
                    stop: entry.run.insert(Run::new()).stop.clone(),
                },
                entry.record.clone(),
            )
        };
        // The job can run without this; checkpoints name their instruction set, so none is misused if it is lost.
        _ = self
            .state
            .save(start.id, &record)
            .map_err(|error| self.write_failure("a job's record", &error));
        Some(start)
    }

    /// Changes what is shown of a running job, and nothing on disk.
    pub fn advance(&self, id: JobId, step: Course) {
        _ = self.inner().entry(id).map(|entry| entry.advance(step));
    }

    pub fn remark(&self, id: JobId, remark: Remark) {
        _ = self.inner().entry(id).map(|entry| entry.remark(remark));
    }

    pub fn set_obstacle(&self, id: JobId, obstacle: String) {
        _ = self
            .inner()
            .entry(id)
            .map(|entry| entry.run.as_mut().map(|run| run.obstacle = Some(obstacle)));
    }

    pub fn set_workers(&self, all: usize, by_isa: HashMap<Isa, usize>) {
        self.inner().workers = (all, by_isa);
    }

    /// Ends the job, unless it has ended already.
    pub fn end(&self, id: JobId, stage: Stage) -> Result<(), Status> {
        let _writing = self.writing();
        let (mut record, seconds) = self
            .inner()
            .entry(id)
            .map(|entry| (entry.record.clone(), entry.seconds()))?;
        if record.stage != Stage::Open {
            return Ok(());
        }
        (record.stage, record.course.seconds, record.unfinished_runs) = (stage.clone(), seconds, 0);
        self.state
            .save(id, &record)
            .map_err(|error| self.write_failure("the job's record", &error))?;
        match &stage {
            Stage::Failed { error, .. } => tracing::error!(job = %id, "failed: {error}"),
            Stage::Cancelled => tracing::info!(job = %id, "cancelled"),
            _ => tracing::info!(job = %id, seconds = (seconds * 1e3).round() / 1e3, "done"),
        }
        let running = self.inner().entry(id).map(|entry| {
            entry.record = record;
            entry
                .run
                .as_ref()
                .map(|run| run.stop.store(true, Ordering::SeqCst))
        })?;
        self.metrics.open_jobs.dec();
        self.endings.send_replace(());
        if running.is_none() {
            self.state.sweep(id, &stage);
        }
        Ok(())
    }

    /// The job's run has stopped, and writes nothing more.
    pub fn release(&self, id: JobId) {
        let _writing = self.writing();
        let Ok(mut record) = self.inner().entry(id).map(|entry| {
            entry.run = None;
            entry.record.clone()
        }) else {
            return;
        };
        self.state.sweep(id, &record.stage);
        if record.stage == Stage::Open {
            record.unfinished_runs -= 1;
            _ = self.state.save(id, &record);
        }
    }

    pub fn delete(&self, id: JobId) -> Result<Job, Status> {
        let _writing = self.writing();
        if self.inner().entry(id)?.record.stage == Stage::Open {
            return Err(Status::failed_precondition(format!(
                "job {id} has not ended; cancel it first"
            )));
        }
        let job = self.describe(id)?;
        self.state
            .remove(id)
            .map_err(|error| Status::internal(format!("cannot remove job {id}: {error}")))?;
        self.inner().entries.remove(&id);
        tracing::info!(job = %id, "deleted");
        Ok(job)
    }

    /// Stops the running job and starts no other. They stay open, for the next coordinator.
    pub fn close(&self) {
        let mut inner = self.inner();
        inner.closing = true;
        inner
            .entries
            .values()
            .flat_map(|entry| &entry.run)
            .for_each(|run| run.stop.store(true, Ordering::SeqCst));
    }

    pub fn is_closing(&self) -> bool {
        self.inner().closing
    }
}
