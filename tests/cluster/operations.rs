//! Health, metrics and logs.

use serde_json::Value;

use crate::rig::{JOB, Process, Rig, assert_says, fail, until};

fn answers(rig: &Rig, process: &Process, flags: &str) -> bool {
    let mut probe = rig.mmsb(&format!("probe {} {flags}", process.address("health")));
    probe.output().unwrap().status.success()
}

fn await_readiness(rig: &Rig, process: &Process, wanted: bool) {
    until("readiness", || {
        (answers(rig, process, "--ready") == wanted).then_some(())
    });
}

#[test]
fn a_worker_is_alive_without_its_coordinator_and_ready_only_with_it() {
    let mut rig = Rig::new("");
    let mut worker = rig.worker();
    await_readiness(&rig, rig.coordinator(), true);
    await_readiness(&rig, &worker, true);

    rig.coordinator = None;
    await_readiness(&rig, &worker, false);
    assert!(answers(&rig, &worker, ""));

    rig.start_coordinator("");
    await_readiness(&rig, &worker, true);

    worker.signal("TERM");
    assert_eq!(worker.exit_code(), Some(0));
}

#[test]
fn metrics_count_the_work_and_logs_name_the_job() {
    let rig = Rig::new("");
    let coordinator = rig.coordinator();
    let worker = rig.worker();
    let id = rig.submit(JOB);
    rig.status_when(&id, |status| status["state"] == "done");

    assert_eq!(coordinator.metric("workers"), 1.0);
    assert_eq!(coordinator.metric("pass_seconds_count"), 41.0);
    assert_eq!(coordinator.metric("pairs_total"), 41.0 * 400.0 * 399.0);
    assert_eq!(worker.metric("worker_blocks_total"), 41.0 * 16.0);
    let rows = 41.0 * 400.0 * 3.0 * 4.0;
    assert!(
        (rows..1.5 * rows).contains(&coordinator.metric("sent_bytes_total")),
        "each row is sent once a pass"
    );
    for (process, message) in [(coordinator, "running"), (&worker, "taking part")] {
        let line: Value = serde_json::from_str(&process.says(message)).unwrap();
        assert_eq!(line["span"]["id"], id.as_str());
    }
}

#[test]
fn the_disk_is_measured() {
    let mut rig = Rig::new("");
    let id = rig.submit(JOB);
    rig.start_coordinator("");
    let input = std::fs::metadata(rig.path(&format!("state/jobs/{id}/input.mmsb")));
    let input = input.unwrap().len() as f64;

    rig.coordinator().metric_reaches("free_disk_bytes", 1e6);
    assert!((input..input + 2000.0).contains(&rig.coordinator().metric("state_bytes")));
}

#[test]
fn a_fatal_error_is_a_line_of_the_json_log() {
    let rig = Rig::new("");
    for (arguments, code, cause) in [
        (
            "coordinator --state state --log-level off",
            1,
            "another coordinator",
        ),
        (
            &format!("worker --token-file absent {}", rig.access),
            2,
            "absent",
        ),
    ] {
        let log = fail(
            &mut rig.mmsb(&format!("{arguments} --log-format json")),
            code,
        );
        let line: Value = serde_json::from_str(&log).unwrap();
        assert_eq!(line["level"], "ERROR");
        assert_says(line["message"].as_str().unwrap(), cause);
    }
}
