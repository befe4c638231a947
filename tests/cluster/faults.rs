//! Workers die, freeze, stall, leave and misbehave, and the result stays the same.

use std::hash::{BuildHasher, RandomState};

use mmsb_proto::work::FromWorker;
use mmsb_proto::work::from_worker::Report;
use mmsb_proto::work::to_worker::Order;

use crate::rig::{ENDLESS, EVERY_PASS, Faults, JOB, Process, Relay, Rig, assert_says, until};

/// [`JOB`] after five passes, with its only worker holding leases that it has not received.
fn midway(rig: &Rig) -> (Relay, Process, String) {
    let relay = rig.relay_holding_after(5);
    let worker = rig.worker_behind(&relay);
    let id = rig.submit(JOB);
    relay.wait_until_holding();
    (relay, worker, id)
}

#[test]
fn a_killed_workers_blocks_go_to_a_new_one() {
    let rig = Rig::new("");
    let (_relay, mut worker, id) = midway(&rig);
    worker.kill();
    let status = rig.status_when(&id, |status| status["waiting_for"].is_string());
    assert_eq!(status["state"], "running");
    assert_eq!(status["iteration"], 4);
    assert_eq!(status["workers"], 0);

    let _second = rig.worker();
    rig.assert_local_result(&id, JOB);
    assert!(rig.coordinator().metric("leases_lost_total") >= 1.0);
}

#[test]
fn a_frozen_worker_costs_one_deadline_and_works_again_once_thawed() {
    let rig = Rig::new("");
    let (relay, frozen, id) = midway(&rig);
    frozen.signal("STOP");
    relay.open();
    let other_relay = rig.relay_holding_after(10);
    let _other = rig.worker_behind(&other_relay);
    other_relay.wait_until_holding();

    let log = rig.coordinator().log();
    let is_its_miss = |line: &&str| line.contains("deadline") && line.contains("\"worker\":1,");
    assert_eq!(log.lines().filter(is_its_miss).count(), 1);

    // Only the thawed worker can now finish the job, and it begins by answering leases of ten passes ago.
    frozen.signal("CONT");
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_worker_whose_answers_never_arrive_loses_its_blocks() {
    let rig = Rig::new("");
    let (relay, _worker, id) = midway(&rig);
    let mute = |message: FromWorker| match message.report {
        Some(Report::Hello(_)) => vec![message],
        _ => Vec::new(),
    };

    let cut_off = rig.relay_with(Faults::in_reports(mute));
    let unheard = rig.worker_behind(&cut_off);
    unheard.metric_reaches("worker_blocks_total", 1.0);
    relay.open();
    rig.assert_local_result(&id, JOB);
    assert!(rig.coordinator().metric("leases_lost_total") >= 1.0);
}

#[test]
fn a_lone_slow_workers_late_answers_still_count() {
    let rig = Rig::new("");
    let (relay, _worker, id) = midway(&rig);
    rig.coordinator().says("missed a deadline");
    relay.open();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_new_worker_takes_load_in_mid_job() {
    let rig = Rig::new("");
    let (relay, _first, id) = midway(&rig);
    let newcomer = rig.worker();
    newcomer.metric_reaches("worker_blocks_total", 1.0);
    relay.open();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_worker_told_to_stop_finishes_its_leases_first() {
    let rig = Rig::new("");
    let (relay, mut worker, id) = midway(&rig);
    worker.signal("TERM");
    rig.status_when(&id, |status| status["workers"] == 0);
    relay.open();
    assert_eq!(worker.exit_code(), Some(0));
    let farewell = rig.coordinator().says("a worker left");
    assert_says(&farewell, "told to stop");
    assert_says(&farewell, "\"leases_lost\":0");
    let _second = rig.worker();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_worker_told_to_stop_hands_back_what_it_cannot_finish() {
    let rig = Rig::new("");
    let (_relay, mut worker, id) = midway(&rig);
    worker.signal("TERM");
    assert_eq!(worker.exit_code(), Some(0));
    worker.says("handing back");
    let _second = rig.worker();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_whole_run_lost_with_its_worker_is_run_again() {
    let rig = Rig::new("");
    rig.write_network("small.csv", 45, 6);
    let is_lethal = |order: &Order| matches!(order, Order::RunTask(_));
    let relay = rig.relay_with(Faults::cut_at(is_lethal));
    let mut cut_off = rig.worker_behind(&relay);
    let _other = rig.worker();

    let job = "small.csv -k 3 --undirected --model cosine --burn-in 50 --draws 50 --chains 4";
    let id = rig.submit(job);
    rig.coordinator().metric_reaches("leases_lost_total", 1.0);
    cut_off.kill();
    rig.assert_local_result(&id, job);
}

fn is_result(message: &FromWorker) -> bool {
    matches!(message.report, Some(Report::Finished(_)))
}

#[test]
fn a_repeated_result_counts_once() {
    let rig = Rig::new("");
    let twice =
        |message: FromWorker| vec![message.clone(); if is_result(&message) { 2 } else { 1 }];
    let relay = rig.relay_with(Faults::in_reports(twice));
    let _worker = rig.worker_behind(&relay);
    rig.assert_local_result(&rig.submit(JOB), JOB);
    assert!(rig.coordinator().metric("answers_dropped_total") >= 40.0);
}

fn with_payload(mut message: FromWorker, change: fn(&mut Vec<u8>)) -> Vec<FromWorker> {
    if is_result(&message) {
        let mut payload = message.piece.to_vec();
        change(&mut payload);
        message.size = payload.len() as u64;
        message.piece = payload.into();
    }
    vec![message]
}

#[test]
fn malformed_misshapen_and_non_finite_results_are_rejected() {
    let job = &JOB.replace("--max-iter 40", "--max-iter 3");
    let cut_short = |message| with_payload(message, |payload| payload.truncate(9));
    let empty = |message| {
        with_payload(message, |payload| {
            *payload = mmsb_proto::codec::encode(&mmsb_pass::Partial::default())
                .unwrap()
                .into()
        })
    };
    // A result ends with the flag that says so.
    let not_finite = |message| with_payload(message, |payload| *payload.last_mut().unwrap() = 1);
    let cases: [(fn(_) -> _, _); 3] = [
        (cut_short, "malformed"),
        (empty, "wrong shape"),
        (not_finite, "not finite"),
    ];
    for (reports, cause) in cases {
        let rig = Rig::new("");
        let relay = rig.relay_with(Faults::in_reports(reports));
        let _faulty = rig.worker_behind(&relay);
        assert_says(&rig.refused(&format!("fit {job} -o out"), 1), cause);

        // With a sound worker beside it, the faulty one only loses its place in the job.
        relay.allow(1);
        let id = rig.submit(job);
        relay.wait_until_holding();
        let held = rig.relay_holding_after(0);
        let _sound = rig.worker_behind(&held);
        rig.status_when(&id, |status| status["workers"] == 2);
        relay.open();
        rig.coordinator()
            .metric_reaches("answers_rejected_total", 2.0);
        held.open();
        rig.assert_local_result(&id, job);
    }
}

#[test]
fn a_failed_job_keeps_its_checkpoints_and_a_retry_goes_on_from_them() {
    let mut rig = Rig::new(EVERY_PASS);
    let id = rig.kill_midway();
    rig.start_coordinator("");
    let cut_short = |message| with_payload(message, |payload| payload.truncate(9));
    let relay = rig.relay_with(Faults::in_reports(cut_short));
    let faulty = rig.worker_behind(&relay);
    assert_says(
        &rig.refused(&format!("fetch {id} --wait -o out"), 1),
        &format!("mmsb retry {id}"),
    );
    assert_eq!(rig.coordinator().metric("failed_jobs_total"), 1.0);
    drop(faulty);

    rig.start_coordinator("");
    assert_eq!(rig.status(&id)["state"], "failed");
    rig.ask(&format!("retry {id}"));
    rig.ask(&format!("retry {id}"));
    let _worker = rig.worker();
    rig.assert_local_result(&id, JOB);
    assert_eq!(rig.coordinator().metric("pass_seconds_count"), 32.0);
    assert_says(&rig.refused(&format!("retry {id}"), 1), "is done");
}

fn is_ninth_block(order: &Order) -> bool {
    matches!(order, Order::RunBlocks(run) if run.blocks.contains(&9))
}

#[test]
fn a_block_that_kills_every_worker_fails_its_job_and_no_other() {
    let rig = Rig::new("");
    let as_new_process = |mut message: FromWorker| {
        if let Some(Report::Hello(hello)) = &mut message.report {
            hello.instance = RandomState::new().hash_one(());
        }
        vec![message]
    };
    let relay = rig.relay_with(Faults {
        reports: as_new_process,
        is_lethal: is_ninth_block,
    });
    let _workers = [rig.worker_behind(&relay), rig.worker_behind(&relay)];
    let one_block = "small.csv -k 3 --model mmsb --engine joint --restarts 1 --max-iter 3";
    rig.write_network("small.csv", 45, 6);
    let poisoned = rig.submit(JOB);
    rig.assert_local_result(&rig.submit(one_block), one_block);

    assert_says(
        &rig.refused(&format!("fetch {poisoned} --wait -o out"), 1),
        "9 workers died",
    );
    assert_eq!(rig.status(&poisoned)["state"], "failed");
}

#[test]
fn a_worker_that_dials_again_has_not_died() {
    let rig = Rig::new("");
    let relay = rig.relay_with(Faults::cut_at(is_ninth_block));
    let cut_off = rig.worker_behind(&relay);
    let id = rig.submit(JOB);
    let status = rig.status_when_hindered(&id, "connections");
    assert!(
        !status["waiting_for"].to_string().contains("memory"),
        "{status}"
    );

    // As many losses as fail the job where the workers stay away.
    rig.coordinator().metric_reaches("setbacks_total", 3.0);
    cut_off.signal("TERM");
    let _sound = rig.worker();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn workers_with_little_memory_finish_a_job_however_few_are_there() {
    let rig = Rig::new("");
    let small = format!("--memory 20k {}", rig.access);
    let _first = rig.worker_with(&small);
    let id = rig.submit(ENDLESS);
    rig.status_when(&id, |status| {
        assert_ne!(status["state"], "failed", "{status}");
        status["notes"]
            .to_string()
            .contains("sent again in each pass")
    });
    rig.ask(&format!("cancel {id}"));

    let others = [(); 3].map(|()| rig.worker_with(&small));
    let id = rig.submit(JOB);
    rig.status_when(&id, |status| status["iteration"].as_u64() > Some(0));
    drop(others);
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_job_of_which_no_block_fits_waits_for_memory_and_lets_others_pass() {
    let rig = Rig::new("");
    let _small = rig.worker_with(&format!("--memory 1k {}", rig.access));
    let id = rig.submit(JOB);
    assert_says(
        &rig.status_when_hindered(&id, "memory")["waiting_for"].to_string(),
        "of memory",
    );

    rig.write_network("small.csv", 45, 6);
    let chains = "small.csv -k 3 --undirected --model cosine --burn-in 5 --draws 5";
    rig.assert_local_result(&rig.submit(chains), chains);

    let _large = rig.worker();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_worker_frees_a_finished_jobs_blocks() {
    let rig = Rig::new("");
    let (relay, worker, id) = midway(&rig);
    assert_eq!(worker.metric("worker_held_blocks"), 16.0);
    relay.open();
    rig.status_when(&id, |status| status["state"] == "done");
    until("the blocks to be freed", || {
        (worker.metric("worker_held_blocks") == 0.0).then_some(())
    });
}
