//! A set of units and their measured speed: how many make a lease, and how long a lease may take.

use std::collections::BTreeMap;

use super::lease::WorkerId;

/// A lease takes this share of what its worker has left, so leases shrink and the workers finish together.
const LEASE_SHARE: f64 = 0.25;
/// Below this, messages would cost more than the work.
const SHORTEST_LEASE: f64 = 0.002;
/// Bounds the work that is lost with a worker.
const LONGEST_LEASE: f64 = 1.0;
/// A lease may take this many times its expected time, and the slack besides.
const TOLERANCE: f64 = 4.0;
const SLACK: f64 = 0.5;
/// The slack for work whose cost has not been measured, or cannot be foretold.
const UNMEASURED_SLACK: f64 = 10.0;
/// The weight of the latest lease in the rate, so that one slow lease does not set every deadline.
const RATE_SMOOTHING: f64 = 0.3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Granularity {
    /// Units of known relative cost, which stay with their workers. A lease has at most `most`, or one a thread.
    Blocks { most: usize },
    /// Units of unknown cost, leased singly and in order.
    #[default]
    Tasks,
}

/// A set of units, with what earlier rounds showed of them.
#[derive(Clone, Debug, Default)]
pub struct Workload {
    pub granularity: Granularity,
    pub costs: Vec<f64>,
    /// Every unit once, with those that share data next to each other.
    pub order: Vec<usize>,
    /// What each worker did last time, its oldest holdings first.
    pub homes: BTreeMap<WorkerId, Vec<usize>>,
    /// Seconds on one thread for each unit of cost.
    pub rate: Option<f64>,
}

/// A lease takes `least` units, and then more, up to `most`, while its cost is below `budget`.
pub struct LeaseSize {
    least: usize,
    most: usize,
    budget: f64,
}

impl LeaseSize {
    fn exactly(units: usize) -> Self {
        Self {
            least: units,
            most: units,
            budget: 0.0,
        }
    }

    pub fn at_most(mut self, units: Option<usize>) -> Self {
        self.least = self.least.min(units.unwrap_or(usize::MAX));
        self.most = self.most.min(units.unwrap_or(usize::MAX));
        self
    }

    pub fn has_room(&self, units: usize, cost: f64) -> bool {
        units < self.least || (units < self.most && cost < self.budget)
    }
}

impl Workload {
    pub fn cost_of(&self, units: &[usize]) -> f64 {
        units.iter().map(|&unit| self.costs[unit]).sum()
    }

    /// For a worker that has `cost_left` still to do.
    pub fn lease_size(&self, threads: usize, cost_left: f64) -> LeaseSize {
        let Granularity::Blocks { most } = self.granularity else {
            return LeaseSize::exactly(1);
        };
        let Some(rate) = self.rate else {
            return LeaseSize::exactly(threads);
        };

        let speed = threads as f64 / rate;
        LeaseSize {
            least: threads,
            most,
            budget: (LEASE_SHARE * cost_left).clamp(SHORTEST_LEASE * speed, LONGEST_LEASE * speed),
        }
    }

    /// How long a worker may take over these units, when it has `cost_ahead` to do before them.
    pub fn allowance(&self, units: &[usize], cost_ahead: f64, threads: usize) -> f64 {
        let Some(rate) = self.rate else {
            return UNMEASURED_SLACK;
        };
        let cost = self.cost_of(units);
        if self.granularity == Granularity::Tasks {
            return UNMEASURED_SLACK + TOLERANCE * rate * cost;
        }

        // One block is never shared between threads.
        let costs = units.iter().map(|&unit| self.costs[unit]);
        let largest = costs.fold(0.0, f64::max);
        let each_thread = (cost_ahead + cost) / threads as f64;
        SLACK + TOLERANCE * rate * largest.max(each_thread)
    }

    /// Takes in one lease's rate. Tasks differ widely, so for them the slowest counts.
    pub fn observe_rate(&mut self, measured: f64) {
        if !measured.is_normal() || measured < 0.0 {
            return;
        }
        self.rate = Some(match (self.granularity, self.rate) {
            (_, None) => measured,
            (Granularity::Tasks, Some(rate)) => rate.max(measured),
            (Granularity::Blocks { .. }, Some(rate)) => rate + RATE_SMOOTHING * (measured - rate),
        });
    }
}
