//! The workers that are connected, and how each has fared in the current job.

use std::collections::BTreeMap;

use mmsb_pass::Isa;

use super::halt::Halt;
use crate::jobs::Workforce;
use crate::ledger::WorkerId;
use crate::link::WorkerHandle;

pub struct Worker {
    pub handle: WorkerHandle,
    pub is_leaving: bool,
    pub record: JobRecord,
}

#[derive(Default)]
pub struct JobRecord {
    /// Why it gets no more of the job.
    pub exclusion: Option<Halt>,
    /// Whether it has finished a lease since its memory was last empty.
    pub has_answered: bool,
    /// Its memory is full. It is told to forget all once it has answered its leases.
    pub overflow: Option<Overflow>,
}

pub struct Overflow {
    /// Of the first lease that did not fit, if that was still wanted.
    pub units: Option<usize>,
    pub cause: String,
}

/// A worker that went without being told to.
pub struct LostWorker {
    pub instance: u64,
    /// Its name, and how its connection ended.
    pub account: String,
}

#[derive(Default)]
pub struct Roster {
    pub workers: BTreeMap<WorkerId, Worker>,
    /// During the current job.
    pub lost: BTreeMap<WorkerId, LostWorker>,
    joinings: u64,
}

impl Roster {
    pub fn add(&mut self, id: WorkerId, handle: WorkerHandle) {
        self.joinings += 1;
        let worker = Worker {
            handle,
            is_leaving: false,
            record: JobRecord::default(),
        };
        self.workers.insert(id, worker);
    }

    /// The connection of this process.
    pub fn find(&self, instance: u64) -> Option<WorkerId> {
        let mut workers = self.workers.iter();
        workers.find_map(|(&id, worker)| (worker.handle.instance == instance).then_some(id))
    }

    /// The workers that can take part in the current job, on this instruction set.
    pub fn able(&self, isa: Isa) -> impl Iterator<Item = (WorkerId, &WorkerHandle)> {
        let is_able = move |worker: &Worker| {
            !worker.is_leaving
                && worker.record.exclusion.is_none()
                && worker.handle.isas.contains(&isa)
        };
        let able = self
            .workers
            .iter()
            .filter(move |(_, worker)| is_able(worker));
        able.map(|(&id, worker)| (id, &worker.handle))
    }

    /// The exclusion of some worker that might do better later.
    pub fn passing_exclusion(&self) -> Option<&Halt> {
        let mut exclusions = self
            .workers
            .values()
            .flat_map(|worker| &worker.record.exclusion);
        exclusions.find(|halt| matches!(halt, Halt::Waits(_)))
    }

    pub fn end_job(&mut self) {
        self.lost.clear();
        for worker in self.workers.values_mut() {
            worker.record = JobRecord::default();
        }
    }

    /// With the instruction set of any job that runs.
    pub fn workforce(&self, running: Option<Isa>) -> Workforce {
        let mut workforce = Workforce::default();
        for worker in self.workers.values().filter(|worker| !worker.is_leaving) {
            workforce.add(&worker.handle.isas, worker.handle.threads);
        }
        workforce.at_work = running.map_or(workforce.workers, |isa| self.able(isa).count());
        workforce.joinings = self.joinings;
        workforce
    }
}
