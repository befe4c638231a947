use std::collections::BTreeSet;

use super::*;

/// Blocks of 10 ms each.
fn blocks(count: usize) -> Work {
    let (grain, order) = (Grain::Blocks { most: 64 }, (0..count).collect());
    Work {
        grain,
        costs: vec![1.0; count],
        order,
        rate: Some(0.01),
        ..Work::default()
    }
}

fn ledger_of(workers: u64) -> Ledger {
    let mut ledger = Ledger::default();
    (1..=workers).for_each(|worker| add(&mut ledger, worker));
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

/// Runs a round in which a block takes `pace(worker)` seconds, and returns how long it took.
fn run(
    ledger: &mut Ledger,
    work: &mut Work,
    now: &mut f64,
    out: &mut Vec<(f64, Grant)>,
    pace: fn(u64) -> f64,
) -> f64 {
    let start = *now;
    ledger.begin(std::mem::take(work), *now);
    while !ledger.is_complete() {
        for grant in ledger.grant(*now) {
            let free = out
                .iter()
                .filter(|held| held.1.worker == grant.worker)
                .fold(*now, |at, held| at.max(held.0));
            out.push((free + pace(grant.worker) * grant.units.len() as f64, grant));
        }
        *now += 0.005;
        out.extract_if(.., |held| held.0 <= *now)
            .for_each(|(_, grant)| _ = answer(ledger, &grant, *now));
        ledger.expire(*now);
        assert!(*now < start + 100.0, "the round is stuck");
    }
    *work = ledger.end();
    *now - start
}

/// How long each of so many passes takes.
fn passes(count: usize, pace: fn(u64) -> f64) -> Vec<f64> {
    let (mut ledger, mut work, mut now, mut out) = (ledger_of(3), blocks(60), 0.0, Vec::new());
    (0..count)
        .map(|_| run(&mut ledger, &mut work, &mut now, &mut out, pace))
        .collect()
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
    let (mut ledger, mut work) = (ledger_of(1), blocks(4));
    let time = run(&mut ledger, &mut work, &mut 0.0, &mut Vec::new(), |_| 5.0);
    assert!(time < 20.1, "{time}");
}

#[test]
fn blocks_stay_with_their_workers_and_a_newcomer_takes_its_share() {
    let (mut ledger, mut work, mut now, mut out) = (ledger_of(2), blocks(120), 0.0, Vec::new());
    run(&mut ledger, &mut work, &mut now, &mut out, |_| 0.01);
    add(&mut ledger, 3);
    run(&mut ledger, &mut work, &mut now, &mut out, |_| 0.01);
    let settled = work.homes.clone();
    assert!((35..=45).contains(&settled[&3].len()), "{settled:?}");
    for _ in 0..20 {
        run(&mut ledger, &mut work, &mut now, &mut out, |_| 0.01);
    }
    for (worker, units) in &work.homes {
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
    let work = ledger.end();
    ledger.begin(work, 3.2);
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
        Work {
            rate: Some(20.0),
            ..blocks(1)
        },
        0.0,
    );
    ledger.grant(0.0);
    assert_eq!(ledger.expire(80.0), [0; 0]);
    ledger.moved(1, 80.0);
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
            ledger.leave(grant.worker).fatal.is_some()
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
        Work {
            grain: Grain::Tasks,
            ..blocks(3)
        },
        0.0,
    );
    let takers: BTreeSet<_> = ledger.grant(0.0).iter().map(|grant| grant.worker).collect();
    assert_eq!(takers, BTreeSet::from([1, 2, 3]));
}
