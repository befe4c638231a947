use std::collections::BTreeSet;

use super::*;

/// Blocks of 10 ms each.
fn blocks(count: usize) -> Workload {
    Workload {
        granularity: Granularity::Blocks { most: 64 },
        costs: vec![1.0; count],
        order: (0..count).collect(),
        rate: Some(0.01),
        ..Workload::default()
    }
}

fn ledger_of(workers: u64) -> Ledger {
    let mut ledger = Ledger::default();
    for worker in 1..=workers {
        add(&mut ledger, worker);
    }
    ledger
}

fn add(ledger: &mut Ledger, worker: WorkerId) {
    ledger.join(worker, 1);
    ledger.set_able(worker, true);
}

fn answer(ledger: &mut Ledger, grant: &Grant, now: f64) -> bool {
    let counted = ledger
        .claim(grant.worker, grant.lease)
        .map(|units| 0.01 * units.len() as f64);
    ledger.settle(grant.worker, grant.lease, counted, now);
    counted.is_some()
}

/// Passes over one workload, in simulated time.
struct Passes {
    ledger: Ledger,
    workload: Workload,
    now: f64,
    /// The leases not yet answered, each with the time that it will be.
    pending: Vec<(f64, Grant)>,
}

impl Passes {
    fn new(workers: u64, block_count: usize) -> Self {
        Self {
            ledger: ledger_of(workers),
            workload: blocks(block_count),
            now: 0.0,
            pending: Vec::new(),
        }
    }

    /// Runs a round in which a block takes `pace(worker)` seconds, and returns how long it took.
    fn run(&mut self, pace: fn(u64) -> f64) -> f64 {
        let start = self.now;
        self.ledger.begin(std::mem::take(&mut self.workload), start);

        while !self.ledger.is_complete() {
            for grant in self.ledger.grant(self.now) {
                let seconds = pace(grant.worker) * grant.units.len() as f64;
                let due = self.free_at(grant.worker) + seconds;
                self.pending.push((due, grant));
            }

            self.now += 0.005;
            for (_, grant) in self.pending.extract_if(.., |(due, _)| *due <= self.now) {
                answer(&mut self.ledger, &grant, self.now);
            }
            self.ledger.expire(self.now);
            assert!(self.now < start + 100.0, "the round is stuck");
        }

        self.workload = self.ledger.end();
        self.now - start
    }

    fn free_at(&self, worker: WorkerId) -> f64 {
        self.pending
            .iter()
            .filter(|(_, grant)| grant.worker == worker)
            .fold(self.now, |latest, (due, _)| latest.max(*due))
    }
}

/// How long each of so many passes takes.
fn passes(count: usize, pace: fn(u64) -> f64) -> Vec<f64> {
    let mut passes = Passes::new(3, 60);
    (0..count).map(|_| passes.run(pace)).collect()
}

#[test]
fn a_frozen_worker_costs_one_deadline() {
    let times = passes(20, |worker| if worker == 2 { f64::INFINITY } else { 0.01 });
    assert!((0.5..1.5).contains(&times[0]), "{times:?}");
    assert!(times[1..].iter().all(|&time| time < 0.4), "{times:?}");
}

#[test]
fn a_slow_worker_holds_up_ever_fewer_passes() {
    let times = passes(1000, |worker| if worker == 2 { 0.8 } else { 0.01 });
    let held_up = times.iter().filter(|&&time| time > 0.5).count();
    assert!((1..15).contains(&held_up), "{held_up}");
}

#[test]
fn a_lone_worker_that_misses_every_deadline_still_finishes() {
    let time = Passes::new(1, 4).run(|_| 5.0);
    assert!(time < 20.1, "{time}");
}

#[test]
fn blocks_stay_with_their_workers_and_a_newcomer_takes_its_share() {
    let mut passes = Passes::new(2, 120);
    passes.run(|_| 0.01);

    add(&mut passes.ledger, 3);
    passes.run(|_| 0.01);
    let settled = passes.workload.homes.clone();
    assert!((35..=45).contains(&settled[&3].len()), "{settled:?}");

    for _ in 0..20 {
        passes.run(|_| 0.01);
    }
    for (worker, units) in &passes.workload.homes {
        let kept = units
            .iter()
            .filter(|unit| settled[worker].contains(unit))
            .count();
        assert!(kept >= 35, "worker {worker} kept {kept}");
    }
}

#[test]
fn late_and_repeated_answers_do_not_count() {
    let mut ledger = ledger_of(2);
    ledger.begin(blocks(1), 0.0);
    let first = ledger.grant(0.0).remove(0);
    assert_eq!(ledger.expire(3.0), [first.worker]);
    let second = ledger.grant(3.0).remove(0);
    assert_eq!(second.units, first.units);
    assert_eq!(
        ledger.claim(first.worker, second.lease),
        None,
        "a lease is its holder's alone"
    );
    assert!(answer(&mut ledger, &second, 3.1));
    assert!(!answer(&mut ledger, &second, 3.1));
    let workload = ledger.end();
    ledger.begin(workload, 3.2);
    assert!(
        !answer(&mut ledger, &first, 3.2),
        "it belongs to the pass before"
    );
    assert!(!ledger.is_complete());
}

#[test]
fn deadlines_follow_the_measured_cost_and_wait_for_transfers() {
    let mut ledger = ledger_of(1);
    ledger.begin(
        Workload {
            rate: Some(20.0),
            ..blocks(1)
        },
        0.0,
    );
    ledger.grant(0.0);
    assert_eq!(ledger.expire(80.0), [0; 0]);
    ledger.restart_deadlines(1, 80.0);
    assert_eq!(ledger.expire(160.0), [0; 0]);
    assert_eq!(ledger.expire(163.0), [1]);
}

#[test]
fn a_block_is_fatal_only_if_living_workers_die_on_it() {
    for (confirmed, orderly, fatal_at) in [
        (true, false, Some(3)),
        (false, false, None),
        (true, true, None),
    ] {
        let mut ledger = ledger_of(8);
        ledger.begin(blocks(1), 0.0);
        let fatal = (1..=8).find(|_| {
            let grant = ledger.grant(0.0).remove(0);
            if confirmed && grant.suspect {
                ledger.confirm(grant.worker, grant.lease);
            }
            if orderly {
                ledger.retire(grant.worker);
            }
            ledger.leave(grant.worker).fatal_unit.is_some()
        });
        assert_eq!(fatal, fatal_at);
    }
}

#[test]
fn tasks_are_spread_over_workers_before_threads() {
    let mut ledger = Ledger::default();
    for worker in 1..=4 {
        ledger.join(worker, 16);
        ledger.set_able(worker, worker != 4);
    }
    ledger.begin(
        Workload {
            granularity: Granularity::Tasks,
            ..blocks(3)
        },
        0.0,
    );
    let takers: BTreeSet<_> = ledger.grant(0.0).iter().map(|grant| grant.worker).collect();
    assert_eq!(takers, BTreeSet::from([1, 2, 3]));
}
