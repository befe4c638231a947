//! All jobs in memory, and the order in which they get their turn. Nothing here touches the disk.

use std::collections::{BTreeMap, HashMap};

use mmsb_pass::Isa;
use mmsb_proto::jobs::Job;
use tonic::Status;

use super::entry::Entry;
use crate::state::{JobId, Record};

/// A job that has been running at this many of the coordinator's deaths may be their cause, so others go first.
const SUSPICIOUS_RUNS: u32 = 3;

/// The workers that can take a job.
#[derive(Default)]
pub struct WorkerCounts {
    pub all: usize,
    pub by_isa: HashMap<Isa, usize>,
}

#[derive(Default)]
pub struct JobTable {
    pub entries: BTreeMap<JobId, Entry>,
    pub workers: WorkerCounts,
    /// Whether the coordinator is stopping, so that no job may start.
    pub closing: bool,
}

pub fn unknown_job(id: &str) -> Status {
    Status::not_found(format!("there is no job {id:?}; `mmsb jobs` lists them"))
}

impl JobTable {
    pub fn insert(&mut self, id: JobId, record: Record) {
        self.entries.insert(id, Entry::new(record));
    }

    pub fn entry(&mut self, id: JobId) -> Result<&mut Entry, Status> {
        let entry = self.entries.get_mut(&id);
        entry.ok_or_else(|| unknown_job(&id.to_string()))
    }

    /// The job that was submitted under this key. An empty key is none.
    pub fn find_key(&self, key: &str) -> Option<(JobId, &Record)> {
        if key.is_empty() {
            return None;
        }
        let mut records = self.entries.iter().map(|(&id, entry)| (id, &entry.record));
        records.find(|(_, record)| record.key == key)
    }

    pub fn next_sequence(&self) -> u64 {
        let sequences = self.entries.values().map(|entry| entry.record.sequence);
        sequences.max().unwrap_or(0) + 1
    }

    /// The open jobs, in the order that they get their turn.
    pub fn queue(&self) -> Vec<JobId> {
        let mut turns = Vec::new();
        for (&id, entry) in &self.entries {
            if entry.is_open() {
                let is_waiting = entry.run.is_none();
                let suspicion = entry.record.unfinished_runs / SUSPICIOUS_RUNS;
                turns.push((is_waiting, suspicion, entry.record.sequence, id));
            }
        }

        turns.sort_unstable();
        turns.into_iter().map(|(.., id)| id).collect()
    }

    /// The first job in the queue that can run on the instruction set that `choose_isa` gives for its own.
    pub fn next_runnable(
        &self,
        choose_isa: impl Fn(Option<Isa>) -> Option<Isa>,
    ) -> Option<(JobId, Isa)> {
        if self.closing {
            return None;
        }

        for id in self.queue() {
            let record = &self.entries[&id].record;
            if let Some(isa) = choose_isa(record.isa)
                && (!record.pinned || record.isa == Some(isa))
            {
                return Some((id, isa));
            }
        }
        None
    }

    pub fn describe(&self, id: JobId) -> Result<Job, Status> {
        match self.entries.get(&id) {
            Some(entry) => Ok(self.describe_entry(id, entry, &self.queue())),
            None => Err(unknown_job(&id.to_string())),
        }
    }

    /// Every job, oldest first, without its notes.
    pub fn list(&self) -> Vec<Job> {
        let queue = self.queue();
        let mut entries = Vec::from_iter(&self.entries);
        entries.sort_by_key(|(_, entry)| entry.record.sequence);

        let mut jobs = Vec::new();
        for (&id, entry) in entries {
            let mut job = self.describe_entry(id, entry, &queue);
            job.notes = Vec::new();
            jobs.push(job);
        }
        jobs
    }

    fn describe_entry(&self, id: JobId, entry: &Entry, queue: &[JobId]) -> Job {
        let workers = match entry.pinned_isa() {
            Some(isa) => self.workers.by_isa.get(&isa).copied().unwrap_or(0),
            None => self.workers.all,
        };
        let ahead = queue.iter().position(|&other| other == id).unwrap_or(0);
        entry.describe(id, workers, ahead)
    }
}
