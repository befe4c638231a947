//! The units of one round: which wait in whose queue, how many make a lease, and how long a lease may take.

use std::collections::{BTreeMap, VecDeque};

use super::{FATAL_DEATHS, Lease, LeaseId, WorkerId};

/// A lease takes this share of what its worker has left, so leases shrink and the workers finish together.
const LEASE_SHARE: f64 = 0.25;
/// Below this, messages would cost more than the work.
const SHORTEST_LEASE: f64 = 0.002;
const LONGEST_LEASE: f64 = 1.0;
/// A lease may take this many times its expected time, and the slack besides.
const TOLERANCE: f64 = 4.0;
const SLACK: f64 = 0.5;
/// The slack for work whose cost has not been measured, or cannot be foretold.
const BLIND_SLACK: f64 = 10.0;
const RATE_SMOOTHING: f64 = 0.3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Grain {
    /// Units of known relative cost, which stay with their workers. A lease has at most `most`, or one a thread.
    Blocks { most: usize },
    /// Units of unknown cost, leased singly and in order.
    #[default]
    Tasks,
}

/// A set of units, with what earlier rounds showed of them.
#[derive(Clone, Debug, Default)]
pub struct Work {
    pub grain: Grain,
    pub costs: Vec<f64>,
    /// Every unit once, with those that share data next to each other.
    pub order: Vec<usize>,
    /// What each worker did last time, its oldest holdings first.
    pub homes: BTreeMap<WorkerId, Vec<usize>>,
    /// Seconds on one thread for each unit of cost.
    pub rate: Option<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Waiting,
    Leased(LeaseId),
    Done,
}

#[derive(Default)]
struct Queue {
    units: VecDeque<usize>,
    cost: f64,
    threads: usize,
}

impl Queue {
    fn push(&mut self, unit: usize, cost: f64) {
        self.units.push_back(unit);
        self.cost += cost;
    }
}

#[derive(Default)]
pub(super) struct Round {
    pub number: u64,
    work: Work,
    statuses: Vec<Status>,
    deaths: Vec<u8>,
    undone: usize,
    /// No queue here is empty.
    queues: BTreeMap<WorkerId, Queue>,
    /// Tasks, and units that came back.
    unowned: Queue,
}

impl Round {
    /// Each of the `workers` queues what it did last time, and the other units are dealt out in runs.
    pub fn new(number: u64, mut work: Work, workers: &[(WorkerId, usize)]) -> Self {
        let (units, mut homes) = (work.costs.len(), std::mem::take(&mut work.homes));
        let workers = if work.grain == Grain::Tasks {
            &[]
        } else {
            workers
        };
        let mut homeless = vec![true; units];
        let mut queues = Vec::with_capacity(workers.len());
        for &(id, threads) in workers {
            let mut queue = Queue {
                threads,
                ..Queue::default()
            };
            for unit in homes.remove(&id).unwrap_or_default() {
                homeless[unit] = false;
                queue.push(unit, work.costs[unit]);
            }
            queues.push((id, queue));
        }
        let each_thread = work.costs.iter().sum::<f64>()
            / workers.iter().map(|worker| worker.1 as f64).sum::<f64>();
        let mut rest = work
            .order
            .iter()
            .copied()
            .filter(|&unit| homeless[unit])
            .peekable();
        let mut surplus = 0.0;
        for (_, queue) in &mut queues {
            // What one run overshoots by comes off the next, so that rounding leaves no worker idle.
            let (share, before) = (each_thread * queue.threads as f64 - surplus, queue.cost);
            while let Some(unit) = rest.next_if(|_| queue.cost < share) {
                queue.push(unit, work.costs[unit]);
            }
            surplus = if queue.cost > before {
                queue.cost - share
            } else {
                0.0
            };
        }
        let mut unowned = Queue::default();
        rest.for_each(|unit| unowned.push(unit, work.costs[unit]));
        let queues = queues
            .into_iter()
            .filter(|(_, queue)| !queue.units.is_empty())
            .collect();
        let (statuses, deaths) = (vec![Status::Waiting; units], vec![0; units]);
        Self {
            number,
            work,
            statuses,
            deaths,
            undone: units,
            queues,
            unowned,
        }
    }

    pub fn into_work(self) -> Work {
        self.work
    }

    pub fn is_complete(&self) -> bool {
        self.undone == 0
    }

    pub fn has_waiting(&self) -> bool {
        !(self.queues.is_empty() && self.unowned.units.is_empty())
    }

    /// Whether a worker's leases wait for each other, rather than each having a thread.
    pub fn is_pipelined(&self) -> bool {
        self.work.grain != Grain::Tasks
    }

    /// How many leases a worker holds at once. A second lease of blocks keeps it busy while its answer travels.
    pub fn slots(&self, threads: usize) -> usize {
        if self.is_pipelined() { 2 } else { threads }
    }

    /// The units of a new lease: from the worker's own queue, or with `steal`, from wherever most is left.
    pub fn draw(
        &mut self,
        worker: WorkerId,
        threads: usize,
        all_threads: usize,
        steal: bool,
    ) -> Vec<usize> {
        let load = |queue: &Queue| queue.cost / queue.threads as f64;
        let (owner, share) = if steal {
            let waiting =
                self.unowned.cost + self.queues.values().map(|queue| queue.cost).sum::<f64>();
            let fullest = self
                .queues
                .iter()
                .max_by(|a, b| load(a.1).total_cmp(&load(b.1)))
                .map(|(&id, _)| id);
            (
                fullest.filter(|_| self.unowned.units.is_empty()),
                waiting * threads as f64 / all_threads as f64,
            )
        } else {
            let Some(own) = self.queues.get(&worker) else {
                return Vec::new();
            };
            (Some(worker), own.cost)
        };
        let (batch, most, budget) = match (self.work.grain, self.work.rate) {
            (Grain::Tasks, _) => (1, 1, 0.0),
            (Grain::Blocks { .. }, None) => (threads, threads, 0.0),
            (Grain::Blocks { most }, Some(rate)) => {
                let speed = threads as f64 / rate;
                (
                    threads,
                    most,
                    (LEASE_SHARE * share).clamp(SHORTEST_LEASE * speed, LONGEST_LEASE * speed),
                )
            }
        };
        let queue = owner
            .and_then(|owner| self.queues.get_mut(&owner))
            .unwrap_or(&mut self.unowned);
        let (mut units, mut cost) = (Vec::new(), 0.0);
        while units.len() < batch || (units.len() < most && cost < budget) {
            // A thief takes what the owner came by last, so that each worker keeps a settled core of blocks.
            let next = if steal && owner.is_some() {
                queue.units.pop_back()
            } else {
                queue.units.pop_front()
            };
            let Some(unit) = next else { break };
            queue.cost -= self.work.costs[unit];
            if self.statuses[unit] == Status::Waiting {
                cost += self.work.costs[unit];
                units.push(unit);
            }
        }
        if let Some(owner) = owner.filter(|_| queue.units.is_empty()) {
            self.queues.remove(&owner);
        }
        units
    }

    /// Makes a lease of drawn units, behind `ahead` of other cost, and says whether a worker has died on any of them.
    pub fn lend(
        &mut self,
        id: LeaseId,
        units: Vec<usize>,
        ahead: f64,
        threads: usize,
        now: f64,
    ) -> (Lease, bool) {
        units
            .iter()
            .for_each(|&unit| self.statuses[unit] = Status::Leased(id));
        let costs = units.iter().map(|&unit| self.work.costs[unit]);
        let (cost, largest) = (costs.clone().sum::<f64>(), costs.fold(0.0, f64::max));
        let allowance = match (self.work.grain, self.work.rate) {
            (_, None) => BLIND_SLACK,
            (Grain::Tasks, Some(rate)) => BLIND_SLACK + TOLERANCE * rate * cost,
            (_, Some(rate)) => {
                SLACK + TOLERANCE * rate * largest.max((ahead + cost) / threads as f64)
            }
        };
        let suspect = units.iter().any(|&unit| self.deaths[unit] > 0);
        let round = self.number;
        (
            Lease {
                id,
                round,
                units,
                cost,
                since: now,
                allowance,
                expired: false,
                confirmed: false,
            },
            suspect,
        )
    }

    /// An answer is a sum that cannot be taken apart, so it is wanted only if all of it is.
    pub fn wants(&self, lease: &Lease) -> bool {
        lease.round == self.number
            && lease
                .units
                .iter()
                .all(|&unit| self.statuses[unit] != Status::Done)
    }

    pub fn complete(&mut self, worker: WorkerId, lease: &Lease, busy: f64) {
        assert!(self.wants(lease), "only a claimed lease is counted");
        lease
            .units
            .iter()
            .for_each(|&unit| self.statuses[unit] = Status::Done);
        self.undone -= lease.units.len();
        self.work
            .homes
            .entry(worker)
            .or_default()
            .extend(&lease.units);
        let measured = busy / lease.cost;
        if measured.is_normal() && measured > 0.0 {
            self.work.rate = Some(match (self.work.grain, self.work.rate) {
                (_, None) => measured,
                (Grain::Tasks, Some(rate)) => rate.max(measured),
                (_, Some(rate)) => rate + RATE_SMOOTHING * (measured - rate),
            });
        }
    }

    /// Queues again the units that only this lease held, and says whether there were any.
    pub fn take_back(&mut self, lease: &Lease) -> bool {
        let before = self.unowned.units.len();
        for &unit in lease.units.iter().filter(|_| lease.round == self.number) {
            if self.statuses[unit] == Status::Leased(lease.id) {
                self.statuses[unit] = Status::Waiting;
                self.unowned.push(unit, self.work.costs[unit]);
            }
        }
        self.unowned.units.len() > before
    }

    /// Counts a death against the lease's units. After a unit's first, only workers known to have been alive count:
    /// when a network fails, a unit passes through many workers that are already gone.
    pub fn blame(&mut self, lease: &Lease) -> Option<usize> {
        let mut fatal = None;
        for &unit in lease.units.iter().filter(|_| lease.round == self.number) {
            if self.statuses[unit] != Status::Done && (lease.confirmed || self.deaths[unit] == 0) {
                self.deaths[unit] = self.deaths[unit].saturating_add(1);
                fatal = fatal.or((self.deaths[unit] >= FATAL_DEATHS).then_some(unit));
            }
        }
        fatal
    }
}
