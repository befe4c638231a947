//! Who holds which unit of work: a state machine with no sockets and no clock.
//!
//! A *round* is one pass or one batch of tasks, and its *units* are the blocks or the tasks. A deadline does not void a
//! lease: it offers the lease's units to others, and the first whole answer wins. So a deadline that is too short costs
//! some idle worker's time, and can never stall a job or change its result.

mod round;
#[cfg(test)]
mod simulation;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use round::Round;
pub use round::{Grain, Work};

pub type WorkerId = u64;
pub type LeaseId = u64;

/// A unit is given up once this many workers have died holding it.
pub const FATAL_DEATHS: u8 = 3;
/// In seconds, as are all times here.
const LONGEST_REST: f64 = 120.0;

#[derive(Debug, PartialEq)]
pub struct Grant {
    pub worker: WorkerId,
    pub lease: LeaseId,
    pub units: Vec<usize>,
    /// A worker has died on one of these units, so this one should be [`Ledger::confirm`]ed alive before it gets them.
    pub suspect: bool,
}

/// What became of a worker's leases when it went.
#[derive(Debug, Default, PartialEq)]
pub struct Loss {
    pub leases: usize,
    /// A unit that has now seen [`FATAL_DEATHS`].
    pub fatal: Option<usize>,
}

struct Lease {
    id: LeaseId,
    round: u64,
    units: Vec<usize>,
    cost: f64,
    since: f64,
    allowance: f64,
    expired: bool,
    confirmed: bool,
}

#[derive(Default)]
struct Worker {
    threads: usize,
    leases: Vec<Lease>,
    /// Whether it can do the current job's work.
    able: bool,
    leaving: bool,
    /// It missed a deadline and has yet to catch up.
    overdue: bool,
    /// How many times running others had to do its work.
    misses: i32,
    rests_until: f64,
}

impl Worker {
    fn is_listening(&self) -> bool {
        self.able && !self.leaving && !self.overdue
    }
}

#[derive(Default)]
pub struct Ledger {
    workers: BTreeMap<WorkerId, Worker>,
    round: Round,
    leases_granted: LeaseId,
}

impl Ledger {
    /// The worker gets nothing until it is [`Ledger::set_able`].
    pub fn join(&mut self, worker: WorkerId, threads: usize) {
        self.workers.insert(
            worker,
            Worker {
                threads: threads.max(1),
                ..Worker::default()
            },
        );
    }

    pub fn set_able(&mut self, worker: WorkerId, able: bool) {
        self.workers
            .entry(worker)
            .and_modify(|worker| worker.able = able);
    }

    /// The worker gets no more leases, and is not taken for dead when it goes.
    pub fn retire(&mut self, worker: WorkerId) {
        self.workers
            .entry(worker)
            .and_modify(|worker| worker.leaving = true);
    }

    /// How many workers can take part in the current job.
    pub fn able(&self) -> usize {
        self.workers
            .values()
            .filter(|worker| worker.able && !worker.leaving)
            .count()
    }

    /// The workers that have yet to answer a lease.
    pub fn busy(&self) -> impl Iterator<Item = WorkerId> {
        self.workers
            .iter()
            .filter(|(_, worker)| !worker.leases.is_empty())
            .map(|(&id, _)| id)
    }

    pub fn leave(&mut self, worker: WorkerId) -> Loss {
        let mut loss = Loss::default();
        let Some(worker) = self.workers.remove(&worker) else {
            return loss;
        };
        for lease in &worker.leases {
            if !worker.leaving {
                loss.fatal = loss.fatal.or(self.round.blame(lease));
            }
            loss.leases += usize::from(self.round.take_back(lease));
        }
        loss
    }

    pub fn begin(&mut self, work: Work, now: f64) {
        self.round = Round::new(self.round.number + 1, work, &self.candidates(now));
    }

    pub fn is_complete(&self) -> bool {
        self.round.is_complete()
    }

    /// Ends the round, complete or not, and returns its work with what was learnt.
    pub fn end(&mut self) -> Work {
        let idle = Round::new(self.round.number + 1, Work::default(), &[]);
        std::mem::replace(&mut self.round, idle).into_work()
    }

    /// The workers to give work to, with their threads. One that is resting serves only if no other can.
    fn candidates(&self, now: f64) -> Vec<(WorkerId, usize)> {
        let listening = self
            .workers
            .iter()
            .filter(|(_, worker)| worker.is_listening());
        let any_fresh = listening
            .clone()
            .any(|(_, worker)| worker.rests_until <= now);
        let chosen = listening.filter(|(_, worker)| !any_fresh || worker.rests_until <= now);
        chosen.map(|(&id, worker)| (id, worker.threads)).collect()
    }

    /// Fills the workers' free slots. Every worker has one lease before any has two, and among equals all take from
    /// their own queues before any takes from another's.
    pub fn grant(&mut self, now: f64) -> Vec<Grant> {
        let mut grants = Vec::new();
        if !self.round.has_waiting() {
            return grants;
        }
        let mut hungry = self.candidates(now);
        let all_threads = hungry.iter().map(|&(_, threads)| threads).sum();
        for depth in 0.. {
            hungry.retain(|&(id, threads)| {
                self.workers[&id].leases.len() < self.round.slots(threads)
            });
            if hungry.is_empty() || !self.round.has_waiting() {
                break;
            }
            for steal in [false, true] {
                for &(id, threads) in &hungry {
                    if self.workers[&id].leases.len() <= depth {
                        let units = self.round.draw(id, threads, all_threads, steal);
                        grants.extend((!units.is_empty()).then(|| self.lease(id, units, now)));
                    }
                }
            }
        }
        grants
    }

    fn lease(&mut self, id: WorkerId, units: Vec<usize>, now: f64) -> Grant {
        self.leases_granted += 1;
        let worker = self.workers.get_mut(&id).expect("a candidate is a worker");
        let ahead = worker.leases.iter().map(|lease| lease.cost).sum();
        let (lease, suspect) = self.round.lend(
            self.leases_granted,
            units.clone(),
            ahead,
            worker.threads,
            now,
        );
        worker.leases.push(lease);
        Grant {
            worker: id,
            lease: self.leases_granted,
            units,
            suspect,
        }
    }

    /// The worker was alive after this lease was granted.
    pub fn confirm(&mut self, worker: WorkerId, lease: LeaseId) {
        let leases = self
            .workers
            .get_mut(&worker)
            .into_iter()
            .flat_map(|worker| &mut worker.leases);
        leases
            .filter(|held| held.id == lease)
            .for_each(|held| held.confirmed = true);
    }

    /// Bytes went to or came from the worker, so its deadlines start again: a long transfer is not a fault.
    pub fn moved(&mut self, worker: WorkerId, now: f64) {
        let leases = self
            .workers
            .get_mut(&worker)
            .into_iter()
            .flat_map(|worker| &mut worker.leases);
        leases.for_each(|lease| lease.since = now);
    }

    /// The units that an answer to this lease would count for: `None` if it is late or repeated.
    pub fn claim(&self, worker: WorkerId, lease: LeaseId) -> Option<&[usize]> {
        let lease = self
            .workers
            .get(&worker)?
            .leases
            .iter()
            .find(|held| held.id == lease)?;
        self.round.wants(lease).then_some(&lease.units)
    }

    /// Closes a lease. `counted` is given, with the worker's busy time, if the answer was claimed and added.
    pub fn settle(&mut self, id: WorkerId, lease: LeaseId, counted: Option<f64>, now: f64) {
        let Some(worker) = self.workers.get_mut(&id) else {
            return;
        };
        let Some(place) = worker.leases.iter().position(|held| held.id == lease) else {
            return;
        };
        let lease = worker.leases.remove(place);
        match counted {
            Some(busy) => self.round.complete(id, &lease, busy),
            None => _ = self.round.take_back(&lease),
        }
        let was_overdue = worker.overdue;
        // Until it has answered them all, it would only be given its own late units again.
        worker.overdue &=
            self.round.is_pipelined() && worker.leases.iter().any(|held| held.expired);
        if counted.is_some() && !lease.expired {
            worker.misses = 0;
        } else if counted.is_none() && was_overdue && !worker.overdue {
            // A worker that is merely slow answers every time, and would otherwise hold up every pass.
            worker.rests_until =
                now + (lease.allowance * (2_f64.powi(worker.misses) - 1.0)).min(LONGEST_REST);
            worker.misses += 1;
        }
    }

    /// Offers the units of overdue leases to others, and returns the holder of each such lease.
    pub fn expire(&mut self, now: f64) -> Vec<WorkerId> {
        let mut holders = Vec::new();
        for (&id, worker) in &mut self.workers {
            let is_late = |lease: &Lease| !lease.expired && now > lease.since + lease.allowance;
            if !worker.leases.iter().any(is_late) {
                continue;
            }
            worker.overdue = true;
            // The rest wait behind the late one, and would each cost a deadline of their own.
            for lease in worker.leases.iter_mut().filter(|lease| !lease.expired) {
                lease.expired = true;
                holders.extend(self.round.take_back(lease).then_some(id));
            }
        }
        holders
    }
}
