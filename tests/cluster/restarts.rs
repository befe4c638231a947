//! The coordinator is killed, its files are damaged, and its disk fills.

use std::fs;

use crate::rig::{EVERY_PASS, JOB, Rig, assert_says, fail, until};

#[test]
fn a_killed_coordinator_resumes_from_its_newest_checkpoint() {
    let mut rig = Rig::new(EVERY_PASS);
    let id = rig.kill_midway();
    rig.start_coordinator("");
    let _worker = rig.worker();
    rig.assert_local_result(&id, JOB);
    assert_eq!(rig.coordinator().metric("pass_seconds_count"), 32.0);
    until("the checkpoints to be removed", || {
        rig.checkpoint(&id, "newest").is_none().then_some(())
    });
}

#[test]
fn a_torn_checkpoint_falls_back_to_the_one_before() {
    let mut rig = Rig::new(EVERY_PASS);
    let id = rig.kill_midway();

    let newest = rig.checkpoint(&id, "newest").unwrap();
    let whole = fs::read(&newest).unwrap();
    fs::write(&newest, &whole[..whole.len() / 2]).unwrap();

    rig.start_coordinator("");
    let _worker = rig.worker();
    rig.assert_local_result(&id, JOB);
    rig.coordinator().says("torn");
    assert_eq!(rig.coordinator().metric("pass_seconds_count"), 33.0);
}

#[test]
fn every_job_its_workers_and_a_waiting_client_outlive_repeated_kills() {
    let mut rig = Rig::new(EVERY_PASS);
    rig.write_network("small.csv", 45, 6);
    let jobs = [
        JOB,
        "small.csv -k 2..3 --model dc-mmsb --max-iter 20",
        "net.csv -k 3 --restarts 1 --max-iter 9",
    ];
    let ids = jobs.map(|job| rig.submit(job));
    let mut client = rig.spawn(&format!("fetch {} --wait -o waited", ids[0]));
    client.says("waiting for");
    let _workers = [rig.worker(), rig.worker()];

    // Where each kill lands is left to chance: in a pass, a checkpoint, a result or between jobs.
    for kill in 1..=8 {
        let coordinator = rig.coordinator();
        let has_moved = || coordinator.metric("leases_total") >= f64::from(8 * kill);
        until("progress", || {
            (has_moved() || coordinator.metric("open_jobs") == 0.0).then_some(())
        });
        rig.start_coordinator(EVERY_PASS);
    }

    assert_eq!(client.exit_code(), Some(0));
    assert!(rig.tables_in("waited") == rig.tables(&format!("fit {JOB}")));
    for (id, job) in ids.iter().zip(jobs) {
        rig.assert_local_result(id, job);
    }
}

#[test]
fn sigterm_stops_the_coordinator_and_leaves_its_job_open() {
    let mut rig = Rig::new("");
    let relay = rig.relay_holding_after(5);
    let _worker = rig.worker_behind(&relay);
    let id = rig.submit(JOB);
    relay.wait_until_holding();
    rig.coordinator().signal("TERM");
    assert_eq!(rig.coordinator.as_mut().unwrap().exit_code(), Some(0));
    rig.start_coordinator("");
    assert_eq!(rig.status(&id)["state"], "queued");
    relay.open();
    rig.assert_local_result(&id, JOB);
}

#[test]
fn a_state_directory_serves_one_coordinator_and_nothing_else() {
    let rig = Rig::new("");
    let start =
        |state: &str| rig.mmsb(&format!("coordinator --listen 127.0.0.1:0 --state {state}"));
    assert_says(&fail(&mut start("state"), 1), "another coordinator");
    fs::create_dir_all(rig.path("mine/incoming/letters")).unwrap();
    assert_says(&fail(&mut start("mine"), 2), "not a coordinator's");
    assert!(rig.path("mine/incoming/letters").exists());
    fs::write(rig.path("mine/mmsb-state"), "2\n").unwrap();
    assert_says(&fail(&mut start("mine"), 1), "upgrade");
}

#[test]
fn damaged_files_fail_their_own_jobs_only() {
    let mut rig = Rig::new("");
    let ids = [(); 3].map(|()| rig.submit(JOB));
    rig.coordinator = None;

    let jobs = rig.path("state/jobs");
    fs::write(jobs.join(&ids[0]).join("job.json"), "{").unwrap();
    fs::write(jobs.join(&ids[1]).join("input.mmsb"), "MMSB").unwrap();

    rig.start_coordinator("");
    let _worker = rig.worker();
    rig.assert_local_result(&ids[2], JOB);
    for (id, cause) in ids.iter().zip(["job.json", "stored input"]) {
        assert_says(rig.status(id)["error"].as_str().unwrap(), cause);
    }
}

/// A limit on the size of files fails writes as a full disk does, and needs no privilege.
#[test]
fn a_full_disk_fails_writes_clearly_and_loses_nothing() {
    let mut rig = Rig::new("");
    let worker = rig.worker();
    let done = rig.submit(JOB);
    rig.assert_local_result(&done, JOB);
    drop(worker);
    rig.coordinator().says("a worker left");
    let open = rig.submit(JOB);

    // The log is a file under the same limit, and must still hold the addresses.
    rig.start_coordinator_after("trap '' XFSZ; ulimit -f 8", EVERY_PASS);
    let _worker = rig.worker();
    assert_says(
        &rig.refused(&format!("submit {JOB}"), 1),
        "cannot store the job",
    );
    let status = rig.status_when(&open, |status| {
        status["waiting_for"]
            .to_string()
            .contains("cannot store the result")
    });
    assert_says(&status["notes"].to_string(), "cannot store a checkpoint");
    rig.assert_local_result(&done, JOB);
    assert_eq!(rig.ask("jobs").lines().count(), 3);

    rig.start_coordinator("");
    rig.assert_local_result(&open, JOB);
}
