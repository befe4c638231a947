//! All jobs in memory, and the order in which they get their turn. Nothing here touches the disk.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use mmsb_pass::Isa;
use mmsb_proto::jobs::{Hindrance, Job};
use tonic::Status;

use super::entry::Entry;
use super::obstacle::Obstacle;
use super::turns::{self, Contender, Turn};
use super::workforce::Workforce;
use crate::state::{JobId, Record};

/// A job that has been running at this many of the coordinator's deaths may be their cause, so others go first.
const SUSPICIOUS_RUNS: u32 = 3;

#[derive(Default)]
pub struct JobTable {
    pub entries: BTreeMap<JobId, Entry>,
    pub workforce: Workforce,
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

    /// The open jobs, most urgent and oldest first.
    pub fn queue(&self) -> Vec<JobId> {
        let mut turns = Vec::new();
        for (&id, Entry { record, .. }) in self.entries.iter().filter(|(_, entry)| entry.is_open())
        {
            let suspicion = record.unfinished_runs / SUSPICIOUS_RUNS;
            turns.push((suspicion, Reverse(record.priority), record.sequence, id));
        }

        turns.sort_unstable();
        turns.into_iter().map(|(.., id)| id).collect()
    }

    /// The instruction set on which the job could start now.
    fn isa_for(&self, entry: &Entry) -> Option<Isa> {
        let Record { isa, pinned, .. } = entry.record;
        let pause = entry.pause.as_ref();
        if pause.is_some_and(|pause| !pause.is_over(self.workforce.joinings)) {
            return None;
        }
        let chosen = self.workforce.choose_isa(isa);
        chosen.filter(|_| !pinned || chosen == isa)
    }

    /// The jobs of the queue that run, or could.
    fn contenders(&self) -> (Vec<JobId>, Vec<Contender>) {
        let contender = |id: JobId| {
            let entry = &self.entries[&id];
            let contender = Contender {
                priority: entry.record.priority,
                account: entry.account_now(),
            };
            (entry.run.is_some() || self.isa_for(entry).is_some()).then_some((id, contender))
        };
        self.queue().into_iter().filter_map(contender).unzip()
    }

    /// The job whose turn it is, with its instruction set and any job whose guest it is.
    pub fn next_runnable(&self) -> Option<(JobId, Isa, Option<JobId>)> {
        let (ids, contenders) = self.contenders();
        let place = turns::next(&contenders);
        let id = *ids.get(place).filter(|_| !self.closing)?;
        Some((
            id,
            self.isa_for(&self.entries[&id])?,
            (place > 0).then(|| ids[0]),
        ))
    }

    /// Stops the running job if it should give way to another, and then returns it.
    pub fn review_turn(&mut self) -> Option<JobId> {
        let (ids, contenders) = self.contenders();
        let place = ids.iter().position(|id| self.entries[id].run.is_some())?;
        let entry = self.entries.get_mut(&ids[place])?;
        let run = entry.run.as_ref()?;
        let turn = Turn {
            place,
            is_guest: run.host.is_some(),
            has_workers: self.workforce.at_work > 0,
            at_risk: run.seconds_at_risk(),
        };
        if run.has_result || run.is_stopping() || !turns::gives_way(&contenders, turn) {
            return None;
        }

        if turn.has_workers {
            entry.account.lost += turn.at_risk;
        } else {
            // Its workers may be there and excluded, and it would then be chosen again at once.
            let obstacle = Obstacle::other_worker("none is left");
            entry.pause = Some(obstacle.pause(entry.setbacks, self.workforce.joinings));
        }
        entry.stop();
        Some(ids[place])
    }

    /// Settles the accounts of a run that has stopped, and sets the job aside if it met an obstacle.
    pub fn end_turn(&mut self, id: JobId, obstacle: Option<Obstacle>) -> Option<&mut Entry> {
        let run = self.entries.get_mut(&id)?.run.take()?;
        if let Some(host) = run.host.and_then(|host| self.entries.get_mut(&host)) {
            host.account.owed += run.seconds();
        }

        let entry = self.entries.get_mut(&id)?;
        entry.account = entry.account.after(run.seconds());
        if let Some(obstacle) = &obstacle {
            entry.pause = Some(obstacle.pause(entry.setbacks, self.workforce.joinings));
            entry.setbacks += 1;
        }
        entry.obstacle = obstacle;
        Some(entry)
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
            _ if entry.run.is_some() => self.workforce.at_work,
            Some(isa) => self.workforce.workers_with(isa),
            None => self.workforce.workers,
        };
        let waiting_for = match &entry.obstacle {
            _ if !entry.is_open() => None,
            Some(obstacle) => Some(obstacle.clone()),
            None if workers == 0 => Some(lack_of_workers(entry)),
            None if entry.run.is_none() => self.other_jobs(id, queue),
            None => None,
        };
        entry.describe(id, workers, waiting_for)
    }

    fn other_jobs(&self, id: JobId, queue: &[JobId]) -> Option<Obstacle> {
        let is_running = |other: &JobId| self.entries[other].run.is_some();
        let what = match queue.iter().position(|&other| other == id)? {
            0 if queue.iter().any(is_running) => "a later job to end or give way".to_owned(),
            0 => return None,
            1 => "1 earlier job".to_owned(),
            ahead => format!("{ahead} earlier jobs"),
        };
        let kind = Hindrance::OtherJobs;
        Some(Obstacle { kind, what })
    }
}

fn lack_of_workers(entry: &Entry) -> Obstacle {
    Obstacle {
        kind: Hindrance::Workers,
        what: match entry.pinned_isa() {
            Some(isa) => format!("a worker with {isa}"),
            None => "a worker".to_owned(),
        },
    }
}
