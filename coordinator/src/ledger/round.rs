//! The units of one round: which wait in whose queue, which are leased, and which are done.

use std::collections::BTreeMap;

use super::lease::{Lease, LeaseId, WorkerId};
use super::queue::{self, Candidate, Queue};
use super::workload::{Granularity, LeaseSize, Workload};

/// A round is given up once this many workers have been lost holding one unit.
pub const FATAL_DEATHS: u8 = 3;
/// A second lease of blocks keeps a worker busy while its answer to the first travels.
const PIPELINE_DEPTH: usize = 2;

#[derive(Clone, Copy, PartialEq)]
enum UnitState {
    Waiting,
    Leased(LeaseId),
    Done,
}

/// Where the units of a lease are taken from.
#[derive(Clone, Copy)]
enum Source {
    Own(WorkerId),
    /// Another's queue, from its back: the owner came by those units last, and so keeps a settled core of blocks.
    Stolen(WorkerId),
    Unowned,
}

#[derive(Default)]
pub struct Round {
    pub number: u64,
    workload: Workload,
    states: Vec<UnitState>,
    /// For each unit, the workers that have died holding it.
    deaths: Vec<u8>,
    undone: usize,
    /// No queue here is empty.
    queues: BTreeMap<WorkerId, Queue>,
    /// Tasks, and units that came back.
    unowned: Queue,
}

impl Round {
    pub fn new(number: u64, mut workload: Workload, workers: &[Candidate]) -> Self {
        let owners = match workload.granularity {
            Granularity::Blocks { .. } => workers,
            Granularity::Tasks => &[],
        };
        let (queues, unowned) = queue::deal(&mut workload, owners);

        let units = workload.costs.len();
        Self {
            number,
            workload,
            states: vec![UnitState::Waiting; units],
            deaths: vec![0; units],
            undone: units,
            queues,
            unowned,
        }
    }

    pub fn into_workload(self) -> Workload {
        self.workload
    }

    pub fn is_complete(&self) -> bool {
        self.undone == 0
    }

    pub fn has_waiting(&self) -> bool {
        !self.queues.is_empty() || !self.unowned.units.is_empty()
    }

    /// Whether a worker's leases wait for each other, rather than each having a thread.
    pub fn is_pipelined(&self) -> bool {
        self.workload.granularity != Granularity::Tasks
    }

    /// How many leases a worker holds at once.
    pub fn slots(&self, threads: usize) -> usize {
        if self.is_pipelined() {
            PIPELINE_DEPTH
        } else {
            threads
        }
    }

    /// The units of a new lease, from the worker's own queue.
    pub fn draw_own(&mut self, worker: Candidate) -> Vec<usize> {
        let Some(own) = self.queues.get(&worker.id) else {
            return Vec::new();
        };
        let size = self.workload.lease_size(worker.threads, own.cost);
        self.draw(Source::Own(worker.id), &size.at_most(worker.most_units))
    }

    /// The units of a new lease: those that nobody owns, or else from the queue where most is left.
    pub fn steal(&mut self, worker: Candidate, all_threads: usize) -> Vec<usize> {
        let threads = worker.threads;
        let owned_cost: f64 = self.queues.values().map(|queue| queue.cost).sum();
        let fair_share = (self.unowned.cost + owned_cost) * threads as f64 / all_threads as f64;
        let size = self.workload.lease_size(threads, fair_share);

        let queues = self.queues.iter();
        let fullest = queues.max_by(|(_, a), (_, b)| a.load().total_cmp(&b.load()));
        let source = match fullest {
            Some((&owner, _)) if self.unowned.units.is_empty() => Source::Stolen(owner),
            _ => Source::Unowned,
        };
        self.draw(source, &size.at_most(worker.most_units))
    }

    fn draw(&mut self, source: Source, size: &LeaseSize) -> Vec<usize> {
        let queue = match source {
            Source::Own(owner) | Source::Stolen(owner) => self.queues.entry(owner).or_default(),
            Source::Unowned => &mut self.unowned,
        };

        let mut units = Vec::new();
        let mut cost = 0.0;
        while size.has_room(units.len(), cost) {
            let next = match source {
                Source::Stolen(_) => queue.units.pop_back(),
                Source::Own(_) | Source::Unowned => queue.units.pop_front(),
            };
            let Some(unit) = next else { break };
            queue.cost -= self.workload.costs[unit];

            // A late answer may have counted while the unit waited here.
            if self.states[unit] == UnitState::Waiting {
                cost += self.workload.costs[unit];
                units.push(unit);
            }
        }

        if let Source::Own(owner) | Source::Stolen(owner) = source
            && queue.units.is_empty()
        {
            self.queues.remove(&owner);
        }
        units
    }

    /// Makes a lease of drawn units, for a worker that has `cost_ahead` to do before them.
    pub fn lend(
        &mut self,
        id: LeaseId,
        units: Vec<usize>,
        cost_ahead: f64,
        threads: usize,
        now: f64,
    ) -> Lease {
        for &unit in &units {
            self.states[unit] = UnitState::Leased(id);
        }

        Lease {
            id,
            round: self.number,
            cost: self.workload.cost_of(&units),
            since: now,
            allowance: self.workload.allowance(&units, cost_ahead, threads),
            units,
            expired: false,
            confirmed: false,
        }
    }

    /// Whether a worker has died on any of these units.
    pub fn is_suspect(&self, units: &[usize]) -> bool {
        units.iter().any(|&unit| self.deaths[unit] > 0)
    }

    /// An answer is a sum that cannot be taken apart, so it is wanted only if all of it is.
    pub fn wants(&self, lease: &Lease) -> bool {
        let is_undone = |&unit: &usize| self.states[unit] != UnitState::Done;
        lease.round == self.number && lease.units.iter().all(is_undone)
    }

    pub fn complete(&mut self, worker: WorkerId, lease: &Lease, busy_seconds: f64) {
        assert!(self.wants(lease), "only a claimed lease is counted");
        for &unit in &lease.units {
            self.states[unit] = UnitState::Done;
        }
        self.undone -= lease.units.len();

        let home = self.workload.homes.entry(worker).or_default();
        home.extend(&lease.units);
        self.workload.observe_rate(busy_seconds / lease.cost);
    }

    /// Queues again the units that only this lease held, and says whether there were any.
    pub fn take_back(&mut self, lease: &Lease) -> bool {
        if lease.round != self.number {
            return false;
        }

        let mut any = false;
        for &unit in &lease.units {
            if self.states[unit] == UnitState::Leased(lease.id) {
                self.states[unit] = UnitState::Waiting;
                self.unowned.push(unit, self.workload.costs[unit]);
                any = true;
            }
        }
        any
    }

    /// Counts a death against the lease's units, and returns one that has now seen [`FATAL_DEATHS`].
    ///
    /// After a unit's first, only workers known to have been alive count: when a network fails, a unit passes through
    /// many workers that are already gone.
    pub fn record_death(&mut self, lease: &Lease) -> Option<usize> {
        if lease.round != self.number {
            return None;
        }

        let mut fatal_unit = None;
        for &unit in &lease.units {
            let deaths = &mut self.deaths[unit];
            let counts = lease.confirmed || *deaths == 0;
            if counts && self.states[unit] != UnitState::Done {
                *deaths = deaths.saturating_add(1);
                if *deaths >= FATAL_DEATHS {
                    fatal_unit.get_or_insert(unit);
                }
            }
        }
        fatal_unit
    }
}
