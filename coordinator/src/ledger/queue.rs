//! The units that wait for one worker, and how a round's units are dealt into such queues.

use std::collections::{BTreeMap, VecDeque};

use super::lease::WorkerId;
use super::workload::Workload;

/// A worker that may be given work.
#[derive(Clone, Copy)]
pub struct Candidate {
    pub id: WorkerId,
    pub threads: usize,
    pub most_units: Option<usize>,
}

#[derive(Default)]
pub struct Queue {
    pub units: VecDeque<usize>,
    pub cost: f64,
    threads: usize,
}

impl Queue {
    pub fn push(&mut self, unit: usize, cost: f64) {
        self.units.push_back(unit);
        self.cost += cost;
    }

    /// The cost for each of its worker's threads.
    pub fn load(&self) -> f64 {
        self.cost / self.threads as f64
    }
}

/// Each worker queues what it did last time, and the other units are dealt out in runs. Returns the queues that are
/// not empty, and the units that are left over.
pub fn deal(workload: &mut Workload, workers: &[Candidate]) -> (BTreeMap<WorkerId, Queue>, Queue) {
    let mut homes = std::mem::take(&mut workload.homes);
    let costs = &workload.costs;

    let mut has_home = vec![false; costs.len()];
    let mut queues = BTreeMap::new();
    for worker in workers {
        let mut queue = Queue {
            threads: worker.threads,
            ..Queue::default()
        };
        for unit in homes.remove(&worker.id).unwrap_or_default() {
            has_home[unit] = true;
            queue.push(unit, costs[unit]);
        }
        queues.insert(worker.id, queue);
    }

    let all_threads: usize = workers.iter().map(|worker| worker.threads).sum();
    let each_thread = costs.iter().sum::<f64>() / all_threads as f64;
    let ordered = workload.order.iter().copied();
    let mut homeless = ordered.filter(|&unit| !has_home[unit]).peekable();

    // What one run overshoots by comes off the next, so that rounding leaves no worker idle.
    let mut surplus = 0.0;
    for queue in queues.values_mut() {
        let share = each_thread * queue.threads as f64 - surplus;
        let cost_before = queue.cost;
        while let Some(unit) = homeless.next_if(|_| queue.cost < share) {
            queue.push(unit, costs[unit]);
        }

        let has_grown = queue.cost > cost_before;
        surplus = if has_grown { queue.cost - share } else { 0.0 };
    }
    queues.retain(|_, queue| !queue.units.is_empty());

    let mut unowned = Queue::default();
    for unit in homeless {
        unowned.push(unit, costs[unit]);
    }
    (queues, unowned)
}
