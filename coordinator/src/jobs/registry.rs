//! Every job's state, in memory and on disk. A change of stage is on disk before anyone can see it.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use mmsb_blobs::{Store, may_pass};
use mmsb_pass::Isa;
use mmsb_proto::jobs::Job;
use mmsb_proto::work::folder::{CHECKPOINTS, RESULT, SCRATCH};
use tempfile::TempDir;
use tokio::sync::watch;
use tonic::Status;

use super::entry::Entry;
use super::obstacle::Obstacle;
use super::table::JobTable;
use super::workforce::Workforce;
use crate::metrics::Metrics;
use crate::state::{JobId, JobNote, JobProgress, Record, Stage, StateDir};

/// After so many setbacks, which take about a minute, a checkpoint that cannot be read is passed over.
const PATIENT_SETBACKS: u32 = 6;

/// A job whose turn has come.
pub struct RunningJob {
    pub id: JobId,
    pub isa: Isa,
    pub waits_for_checkpoints: bool,
    /// The workers whose loss set it aside since its last checkpoint, and that never came back.
    pub casualties: usize,
    stop: Arc<AtomicBool>,
}

impl RunningJob {
    pub fn stop(&self) {
        self.stop.store(true, Ordering::SeqCst);
    }

    /// Whether the job was cancelled or gives way to another, or the coordinator is stopping.
    pub fn should_stop(&self) -> bool {
        self.stop.load(Ordering::SeqCst)
    }
}

pub struct JobRegistry {
    pub state: StateDir,
    /// With its mark.
    pub store: Option<(Store, String)>,
    pub metrics: Arc<Metrics>,
    most_open: usize,
    table: Mutex<JobTable>,
    /// Held across each write, so that `table` never is.
    writing: Mutex<()>,
    endings: watch::Sender<()>,
}

impl JobRegistry {
    pub fn new(
        state: StateDir,
        store: Option<(Store, String)>,
        records: Vec<(JobId, Record)>,
        most_open: usize,
        metrics: Arc<Metrics>,
    ) -> Self {
        let mut table = JobTable::default();
        for (id, record) in records {
            table.insert(id, record);
        }
        metrics.open_jobs.set(table.queue().len() as i64);

        Self {
            state,
            store,
            metrics,
            most_open,
            table: Mutex::new(table),
            writing: Mutex::new(()),
            endings: watch::Sender::new(()),
        }
    }

    pub(super) fn table(&self) -> MutexGuard<'_, JobTable> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn writing(&self) -> MutexGuard<'_, ()> {
        self.writing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts and logs a failure to store `what`, and returns it as a client should hear it.
    pub fn write_failure(&self, what: &str, error: &io::Error) -> Status {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};

        let message = format!("the coordinator cannot store {what}: {error}");
        let failure = match error.kind() {
            FileTooLarge | QuotaExceeded | StorageFull => Status::resource_exhausted(format!(
                "{message}; make room, as with `mmsb delete` or `mmsb cancel`"
            )),
            _ if may_pass(error) => Status::unavailable(message),
            _ => Status::failed_precondition(message),
        };
        self.metrics.write_failures.inc();
        tracing::error!("{}", failure.message());
        failure
    }

    pub fn describe(&self, id: JobId) -> Result<Job, Status> {
        self.table().describe(id)
    }

    pub fn list(&self) -> Vec<Job> {
        self.table().list()
    }

    /// Changes whenever a job ends.
    pub fn endings(&self) -> watch::Receiver<()> {
        self.endings.subscribe()
    }

    /// The job already submitted under this key, with its digest; or else a refusal if the queue is full.
    pub fn check_submission(&self, key: &str) -> Result<Option<(JobId, String)>, Status> {
        let table = self.table();
        if let Some((id, record)) = table.find_key(key) {
            return Ok(Some((id, record.digest.clone())));
        }

        let limit = self.most_open;
        if table.queue().len() >= limit {
            let message = format!("the queue is full (--max-queue {limit}); try again later");
            return Err(Status::resource_exhausted(message));
        }
        Ok(None)
    }

    /// Queues the job whose input is in `staged`, unless the same job is there already.
    pub fn admit(&self, staged: TempDir, mut record: Record) -> Result<JobId, Status> {
        let _writing = self.writing();
        if let Some((id, digest)) = self.check_submission(&record.key)? {
            if digest == record.digest {
                return Ok(id);
            }
            return Err(Status::already_exists(format!(
                "the key {:?} belongs to job {id}, which has other input or options",
                record.key
            )));
        }

        let id = JobId::random();
        record.sequence = self.table().next_sequence();
        if let Err(error) = self.state.admit(staged, id, &record) {
            return Err(self.write_failure("the job", &error));
        }

        let Record { nodes, edges, .. } = record;
        tracing::info!(job = %id, name = record.name, nodes, edges, "queued");
        self.table().insert(id, record);
        self.metrics.open_jobs.inc();
        Ok(id)
    }

    /// Starts the job whose turn it is.
    pub fn start_next(&self) -> Option<RunningJob> {
        let _writing = self.writing();
        let mut table = self.table();
        let (id, isa, host) = table.next_runnable()?;
        table.workforce.at_work = table.workforce.workers_with(isa);

        let entry = table.entry(id).ok()?;
        let job = RunningJob {
            id,
            isa,
            waits_for_checkpoints: entry.setbacks < PATIENT_SETBACKS,
            casualties: entry.casualties.len(),
            stop: entry.start(isa, host),
        };
        let record = entry.record.clone();
        drop(table);

        // The job can run without this; checkpoints name their instruction set, so none is misused if it is lost.
        if let Err(error) = self.state.save(id, &record) {
            self.write_failure("a job's record", &error);
        }
        Some(job)
    }

    /// Whether the running job was told to give way.
    pub fn review_turn(&self) -> bool {
        let stopped = self.table().review_turn();
        stopped
            .inspect(|id| tracing::info!(job = %id, "giving way to another job"))
            .is_some()
    }

    /// Changes nothing on disk.
    pub(super) fn change(&self, id: JobId, change: impl FnOnce(&mut Entry)) {
        if let Ok(entry) = self.table().entry(id) {
            change(entry);
        }
    }

    pub fn set_progress(&self, id: JobId, progress: JobProgress) {
        self.change(id, |entry| entry.set_progress(progress));
    }

    pub fn add_note(&self, id: JobId, note: JobNote) {
        self.change(id, |entry| entry.add_note(note));
    }

    pub fn note_checkpoint(&self, id: JobId) {
        self.change(id, Entry::note_checkpoint);
        self.metrics.checkpoints.inc();
    }

    /// The running job has its result, and cannot store it.
    pub fn hold_result(&self, id: JobId, obstacle: Obstacle) {
        self.change(id, |entry| {
            entry.obstacle = Some(obstacle);
            entry.run.iter_mut().for_each(|run| run.has_result = true);
        });
    }

    /// Of a job whose network its workers have now read, in so many seconds.
    pub fn set_size(&self, id: JobId, [nodes, edges]: [u64; 2], seconds: f64) {
        self.change(id, |entry| {
            (entry.record.nodes, entry.record.edges) = (nodes, edges);
            entry
                .run
                .iter_mut()
                .for_each(|run| run.reading_seconds = seconds);
        });
    }

    pub fn add_casualty(&self, id: JobId, instance: u64) {
        self.change(id, |entry| _ = entry.casualties.insert(instance));
    }

    /// This worker's process lives.
    pub fn clear_casualty(&self, instance: u64) {
        for entry in self.table().entries.values_mut() {
            entry.casualties.remove(&instance);
        }
    }

    /// Removes a folder of the job's in the store, or with `None`, all of them.
    pub fn clear_store(&self, id: JobId, folder: Option<&str>) -> io::Result<()> {
        let Some((store, _)) = &self.store else {
            return Ok(());
        };
        match folder {
            Some(folder) => store.job(&id.to_string()).remove(folder),
            None => store.blobs().remove(&Store::job_folder(&id.to_string())),
        }
    }

    /// Removes what a job at this stage no longer needs. What cannot be removed is only wasted room.
    fn tidy_store(&self, id: JobId, stage: &Stage) {
        let folders: &[Option<&str>] = match stage {
            Stage::Open => &[],
            Stage::Done => &[Some(CHECKPOINTS), Some(SCRATCH)],
            Stage::Failed { .. } => &[Some(RESULT)],
            Stage::Cancelled => &[None],
        };
        folders
            .iter()
            .for_each(|&folder| _ = self.clear_store(id, folder));
    }

    pub fn set_workforce(&self, workforce: Workforce) {
        self.table().workforce = workforce;
    }

    /// Ends the job, unless it has ended already.
    pub fn end(&self, id: JobId, stage: Stage) -> Result<(), Status> {
        let writing = self.writing();
        let Some(record) = self.table().entry(id)?.ended_record(stage.clone()) else {
            return Ok(());
        };

        // Cancelling is how room is made.
        let saved = self.state.save(id, &record).or_else(|error| match stage {
            Stage::Cancelled => self.state.mark_cancelled(id),
            _ => Err(error),
        });
        saved.map_err(|error| self.write_failure("the job's record", &error))?;
        log_ending(id, &record);

        let mut table = self.table();
        let entry = table.entry(id)?;
        entry.record = record;
        entry.last_use = Some(Instant::now());
        entry.stop();
        let is_running = entry.run.is_some();
        self.metrics.open_jobs.dec();
        self.metrics
            .failed_jobs
            .inc_by(matches!(stage, Stage::Failed { .. }).into());
        drop(table);
        self.endings.send_replace(());

        // A run may still be writing, and its files are removed when it is released.
        if !is_running {
            self.state.remove_unneeded_files(id, &stage);
            drop(writing);
            self.tidy_store(id, &stage);
        }
        Ok(())
    }

    /// Queues a failed job again. Does nothing to an open one, so that the call is safe to repeat.
    pub fn retry(&self, id: JobId) -> Result<(), Status> {
        let _writing = self.writing();
        let mut record = self.table().entry(id)?.record.clone();
        let refusal = |why: &str| Err(Status::failed_precondition(format!("job {id} {why}")));
        match record.stage {
            Stage::Open => return Ok(()),
            Stage::Done => return refusal("is done; `mmsb fetch` gets its result"),
            Stage::Cancelled => return refusal("was cancelled; submit it again"),
            Stage::Failed { .. } if !self.state.has_input(id) => {
                return refusal("has no input left; submit it again");
            }
            Stage::Failed { .. } => {}
        }

        (record.stage, record.ended) = (Stage::Open, 0);
        let saved = self.state.save(id, &record);
        saved.map_err(|error| self.write_failure("the job's record", &error))?;
        self.change(id, |entry| {
            let run = entry.run.take();
            *entry = Entry {
                run,
                ..Entry::new(record)
            };
        });
        self.metrics.open_jobs.inc();
        tracing::info!(job = %id, "queued again");
        Ok(())
    }

    /// The job's run has stopped, and writes nothing more. With an `obstacle`, the job is set aside.
    pub fn release(&self, id: JobId, obstacle: Option<Obstacle>) {
        let writing = self.writing();
        let mut table = self.table();
        let Some(entry) = table.end_turn(id, obstacle) else {
            return;
        };

        // The coordinator outlived this run, so it is not held against the job.
        entry.record.unfinished_runs = entry.record.unfinished_runs.saturating_sub(1);
        let record = entry.record.clone();
        drop(table);

        self.state.remove_unneeded_files(id, &record.stage);
        if record.stage == Stage::Open {
            _ = self.state.save(id, &record);
        }
        drop(writing);
        self.tidy_store(id, &record.stage);
    }

    pub fn delete(&self, id: JobId) -> Result<Job, Status> {
        if self.table().entry(id)?.is_open() {
            let message = format!("job {id} has not ended; cancel it first");
            return Err(Status::failed_precondition(message));
        }

        // A store may be slow to answer, so nothing is locked meanwhile.
        let stays = |error| Status::aborted(format!("cannot remove job {id}: {error}"));
        self.clear_store(id, None).map_err(stays)?;

        let _writing = self.writing();
        let job = self.describe(id)?;
        self.state.remove(id).map_err(stays)?;

        self.table().entries.remove(&id);
        tracing::info!(job = %id, "deleted");
        Ok(job)
    }

    /// Stops the running job and starts no other. They stay open, for the next coordinator.
    pub fn close(&self) {
        let mut table = self.table();
        table.closing = true;
        for entry in table.entries.values() {
            entry.stop();
        }
    }

    pub fn is_closing(&self) -> bool {
        self.table().closing
    }
}

fn log_ending(id: JobId, record: &Record) {
    match &record.stage {
        Stage::Failed { error, .. } => tracing::error!(job = %id, "failed: {error}"),
        Stage::Cancelled => tracing::info!(job = %id, "cancelled"),
        Stage::Open | Stage::Done => {
            let seconds = (record.progress.seconds * 1e3).round() / 1e3;
            tracing::info!(job = %id, seconds, "done");
        }
    }
}
