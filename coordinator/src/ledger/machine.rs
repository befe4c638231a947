//! The state machine itself: the workers, the current round, and the leases between them.

use std::collections::BTreeMap;

use super::lease::{Grant, LeaseId, WorkerId};
use super::queue::Candidate;
use super::round::Round;
use super::worker::Worker;
use super::workload::Workload;

/// What became of a worker's leases when it went.
#[derive(Debug, Default, PartialEq)]
pub struct Loss {
    pub leases: usize,
    /// A unit on which too many workers have now died.
    pub fatal_unit: Option<usize>,
}

#[derive(Default)]
pub struct Ledger {
    pub(super) workers: BTreeMap<WorkerId, Worker>,
    round: Round,
    leases_granted: LeaseId,
}

impl Ledger {
    /// The worker gets nothing until it is [`Ledger::set_able`].
    pub fn join(&mut self, id: WorkerId, threads: usize) {
        self.workers.insert(id, Worker::new(threads));
    }

    pub fn set_able(&mut self, id: WorkerId, able: bool) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.able = able;
        }
    }

    /// The worker gets no more leases, and is not taken for dead when it goes.
    pub fn retire(&mut self, id: WorkerId) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.leaving = true;
        }
    }

    pub fn limit_leases(&mut self, id: WorkerId, most_units: Option<usize>) {
        if let Some(worker) = self.workers.get_mut(&id) {
            worker.most_units = most_units;
        }
    }

    /// Whether the worker has yet to answer a lease.
    pub fn is_busy(&self, id: WorkerId) -> bool {
        let worker = self.workers.get(&id);
        worker.is_some_and(|worker| !worker.leases.is_empty())
    }

    pub fn leave(&mut self, id: WorkerId) -> Loss {
        let mut loss = Loss::default();
        let Some(worker) = self.workers.remove(&id) else {
            return loss;
        };

        for lease in &worker.leases {
            if !worker.leaving {
                let fatal_unit = self.round.record_death(lease);
                loss.fatal_unit = loss.fatal_unit.or(fatal_unit);
            }
            if self.round.take_back(lease) {
                loss.leases += 1;
            }
        }
        loss
    }

    pub fn begin(&mut self, workload: Workload, now: f64) {
        self.round = Round::new(self.round.number + 1, workload, &self.candidates(now));
    }

    pub fn is_complete(&self) -> bool {
        self.round.is_complete()
    }

    /// Ends the round, complete or not, and returns its workload with what was learnt.
    pub fn end(&mut self) -> Workload {
        let idle = Round::new(self.round.number + 1, Workload::default(), &[]);
        std::mem::replace(&mut self.round, idle).into_workload()
    }

    /// The workers to give work to. One that is resting serves only if no other can.
    fn candidates(&self, now: f64) -> Vec<Candidate> {
        let is_fresh = |worker: &Worker| worker.is_available() && worker.is_rested(now);
        let any_fresh = self.workers.values().any(is_fresh);

        let mut candidates = Vec::new();
        for (&id, worker) in &self.workers {
            if is_fresh(worker) || (!any_fresh && worker.is_available()) {
                let Worker {
                    threads,
                    most_units,
                    ..
                } = *worker;
                candidates.push(Candidate {
                    id,
                    threads,
                    most_units,
                });
            }
        }
        candidates
    }

    /// Fills the workers' free slots. Every worker has one lease before any has two, and among equals all take from
    /// their own queues before any takes from another's.
    pub fn grant(&mut self, now: f64) -> Vec<Grant> {
        let mut grants = Vec::new();
        if !self.round.has_waiting() {
            return grants;
        }

        let mut candidates = self.candidates(now);
        let all_threads = candidates.iter().map(|worker| worker.threads).sum();
        for depth in 0.. {
            candidates.retain(|worker| self.lease_count(worker) < self.round.slots(worker.threads));
            if candidates.is_empty() || !self.round.has_waiting() {
                break;
            }

            for worker in &candidates {
                if self.lease_count(worker) <= depth {
                    let units = self.round.draw_own(*worker);
                    grants.extend(self.lend(worker.id, units, now));
                }
            }
            for worker in &candidates {
                if self.lease_count(worker) <= depth {
                    let units = self.round.steal(*worker, all_threads);
                    grants.extend(self.lend(worker.id, units, now));
                }
            }
        }
        grants
    }

    fn lease_count(&self, worker: &Candidate) -> usize {
        self.workers[&worker.id].leases.len()
    }

    /// `None` if there are no units.
    fn lend(&mut self, id: WorkerId, units: Vec<usize>, now: f64) -> Option<Grant> {
        if units.is_empty() {
            return None;
        }

        self.leases_granted += 1;
        let grant = Grant {
            worker: id,
            lease: self.leases_granted,
            units: units.clone(),
            suspect: self.round.is_suspect(&units),
        };

        let worker = self.workers.get_mut(&id).expect("a candidate is a worker");
        let cost_ahead = worker.leases.iter().map(|lease| lease.cost).sum();
        let threads = worker.threads;
        let lease = self
            .round
            .lend(grant.lease, units, cost_ahead, threads, now);
        worker.leases.push(lease);
        Some(grant)
    }

    /// The worker was alive after this lease was granted.
    pub fn confirm(&mut self, id: WorkerId, lease_id: LeaseId) {
        if let Some(worker) = self.workers.get_mut(&id)
            && let Some(lease) = worker.leases.iter_mut().find(|lease| lease.id == lease_id)
        {
            lease.confirmed = true;
        }
    }

    /// For when bytes went to or came from the worker: a long transfer is not a fault.
    pub fn restart_deadlines(&mut self, id: WorkerId, now: f64) {
        if let Some(worker) = self.workers.get_mut(&id) {
            for lease in &mut worker.leases {
                lease.since = now;
            }
        }
    }

    /// The units that an answer to this lease would count for: `None` if it is late or repeated.
    pub fn claim(&self, id: WorkerId, lease_id: LeaseId) -> Option<&[usize]> {
        let worker = self.workers.get(&id)?;
        let lease = worker.leases.iter().find(|lease| lease.id == lease_id)?;
        self.round.wants(lease).then_some(&lease.units)
    }

    /// Closes a lease. The worker's `busy_seconds` are given only if the answer was claimed and added.
    pub fn settle(&mut self, id: WorkerId, lease_id: LeaseId, busy_seconds: Option<f64>, now: f64) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        let Some(lease) = worker.remove_lease(lease_id) else {
            return;
        };

        if let Some(seconds) = busy_seconds {
            self.round.complete(id, &lease, seconds);
        } else {
            self.round.take_back(&lease);
        }

        let counted = busy_seconds.is_some();
        worker.record_answer(&lease, counted, self.round.is_pipelined(), now);
    }

    /// Offers the units of overdue leases to others, and returns the holder of each such lease.
    pub fn expire(&mut self, now: f64) -> Vec<WorkerId> {
        let mut holders = Vec::new();
        for (&id, worker) in &mut self.workers {
            if !worker.leases.iter().any(|lease| lease.is_newly_late(now)) {
                continue;
            }
            worker.overdue = true;

            // The rest wait behind the late one, and would each cost a deadline of their own.
            for lease in worker.leases.iter_mut().filter(|lease| !lease.expired) {
                lease.expired = true;
                if self.round.take_back(lease) {
                    holders.push(id);
                }
            }
        }
        holders
    }
}
