//! Every job's state, in memory and on disk. A change of stage is on disk before anyone can see it.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use mmsb_blobs::Store;
use mmsb_pass::Isa;
use mmsb_proto::jobs::Job;
use tempfile::TempDir;
use tokio::sync::watch;
use tonic::Status;

use super::table::{JobTable, WorkerCounts};
use crate::metrics::Metrics;
use crate::state::{JobId, JobNote, JobProgress, Record, Stage, StateDir};

/// A job whose turn has come.
pub struct RunningJob {
    pub id: JobId,
    pub isa: Isa,
    stop: Arc<AtomicBool>,
}

impl RunningJob {
    /// Whether the job was cancelled, or the coordinator is stopping.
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

    fn table(&self) -> MutexGuard<'_, JobTable> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn writing(&self) -> MutexGuard<'_, ()> {
        self.writing.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts and logs a failure to store `what`, and returns it as a client should hear it.
    pub fn write_failure(&self, what: &str, error: &io::Error) -> Status {
        let message = format!(
            "the coordinator cannot store {what}: {error}; make room, as with `mmsb delete`"
        );
        self.metrics.write_failures.inc();
        tracing::error!("{message}");
        Status::resource_exhausted(message)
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

    /// Starts the first job that has a worker. `choose_isa` gives an instruction set that workers have, if possible
    /// the one that it is offered.
    pub fn start_next(
        &self,
        choose_isa: impl Fn(Option<Isa>) -> Option<Isa>,
    ) -> Option<RunningJob> {
        let _writing = self.writing();
        let mut table = self.table();
        let (id, isa) = table.next_runnable(choose_isa)?;

        let entry = table.entry(id).ok()?;
        let stop = entry.start(isa);
        let record = entry.record.clone();
        drop(table);

        // The job can run without this; checkpoints name their instruction set, so none is misused if it is lost.
        if let Err(error) = self.state.save(id, &record) {
            self.write_failure("a job's record", &error);
        }
        Some(RunningJob { id, isa, stop })
    }

    /// Changes what is shown of a running job, and nothing on disk.
    pub fn set_progress(&self, id: JobId, progress: JobProgress) {
        if let Ok(entry) = self.table().entry(id) {
            entry.set_progress(progress);
        }
    }

    pub fn add_note(&self, id: JobId, note: JobNote) {
        if let Ok(entry) = self.table().entry(id) {
            entry.add_note(note);
        }
    }

    pub fn set_waiting_for(&self, id: JobId, what: Option<String>) {
        if let Ok(entry) = self.table().entry(id)
            && let Some(run) = &mut entry.run
        {
            run.waiting_for = what;
        }
    }

    /// Of a job whose network its workers have now read.
    pub fn set_size(&self, id: JobId, nodes: u64, edges: u64) {
        if let Ok(entry) = self.table().entry(id) {
            (entry.record.nodes, entry.record.edges) = (nodes, edges);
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

    pub fn set_workers(&self, workers: WorkerCounts) {
        self.table().workers = workers;
    }

    /// Ends the job, unless it has ended already.
    pub fn end(&self, id: JobId, stage: Stage) -> Result<(), Status> {
        let _writing = self.writing();
        let Some(record) = self.table().entry(id)?.ended_record(stage.clone()) else {
            return Ok(());
        };
        if let Err(error) = self.state.save(id, &record) {
            return Err(self.write_failure("the job's record", &error));
        }
        log_ending(id, &record);

        let mut table = self.table();
        let entry = table.entry(id)?;
        entry.record = record;
        entry.stop();
        let is_running = entry.run.is_some();
        drop(table);

        self.metrics.open_jobs.dec();
        self.endings.send_replace(());

        // A run may still be writing, and its files are removed when it is released.
        if !is_running {
            self.state.remove_unneeded_files(id, &stage);
        }
        Ok(())
    }

    /// The job's run has stopped, and writes nothing more.
    pub fn release(&self, id: JobId) {
        let _writing = self.writing();
        let mut table = self.table();
        let Ok(entry) = table.entry(id) else { return };
        entry.run = None;
        let mut record = entry.record.clone();
        drop(table);

        self.state.remove_unneeded_files(id, &record.stage);

        // The coordinator outlived this run, so it is not held against the job.
        if record.stage == Stage::Open {
            record.unfinished_runs -= 1;
            _ = self.state.save(id, &record);
        }
    }

    pub fn delete(&self, id: JobId) -> Result<Job, Status> {
        if self.table().entry(id)?.is_open() {
            let message = format!("job {id} has not ended; cancel it first");
            return Err(Status::failed_precondition(message));
        }

        // A store may be slow to answer, so nothing is locked meanwhile.
        let stays = |error| Status::internal(format!("cannot remove job {id}: {error}"));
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
