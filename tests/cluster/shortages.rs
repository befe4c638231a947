//! A running process can open no more files, or write no more bytes, and then can again.

use std::fs;
use std::io::Read;
use std::net::TcpStream;
use std::time::Duration;

use rustix::process::{Pid, Resource, Rlimit, getrlimit, prlimit};

use crate::rig::{EVERY_PASS, Fate, JOB, Process, Rig, SHARDED_JOB, assert_says};

/// Sets the soft limit to 0, and returns the one before.
fn exhaust(process: &Process, resource: Resource) -> Rlimit {
    let none = Rlimit {
        current: Some(0),
        ..getrlimit(resource)
    };
    set(process, resource, none)
}

fn set(process: &Process, resource: Resource, limit: Rlimit) -> Rlimit {
    prlimit(Pid::from_raw(process.id() as i32), resource, limit).unwrap()
}

#[test]
fn a_coordinator_at_its_limit_of_open_files_waits_and_keeps_its_checkpoints() {
    let mut rig = Rig::new(EVERY_PASS);
    let id = rig.kill_midway();
    rig.start_coordinator("");

    // The worker's connection is taken before the limit falls, and its hello comes after.
    let wire = rig.wire();
    wire.judge(|_| Fate::Hold);
    let dial = format!("worker --threads 1 --coordinator {}", wire.address);
    let _worker = Process::start(&mut rig.mmsb(&dial));
    wire.wait_until_struck();
    rig.status(&id);
    let limit = exhaust(rig.coordinator(), Resource::Nofile);
    wire.open();
    rig.coordinator().says("Too many open files");
    let mut client = rig.spawn(&format!("fetch {id} --wait -o waited"));
    rig.coordinator().says("cannot take a connection");

    set(rig.coordinator(), Resource::Nofile, limit);
    assert_eq!(client.exit_code(), Some(0));
    rig.assert_local_result(&id, JOB);
    assert!(rig.coordinator().metric("setbacks_total") >= 1.0);
    assert_eq!(rig.coordinator().metric("pass_seconds_count"), 32.0);
}

#[test]
fn a_member_at_its_limit_of_open_files_makes_the_job_wait() {
    let rig = Rig::with_store("");
    let worker = rig.worker();
    let limit = exhaust(&worker, Resource::Nofile);
    let id = rig.submit(SHARDED_JOB);
    let status = rig.status_when_hindered(&id, "files");
    assert_says(&status["waiting_for"].to_string(), "Too many open files");

    set(&worker, Resource::Nofile, limit);
    rig.assert_local_directory(&id, SHARDED_JOB);
}

#[test]
fn a_checkpoint_that_cannot_be_opened_is_not_deleted() {
    let mut rig = Rig::new(EVERY_PASS);
    let id = rig.kill_midway();
    let newest = rig.checkpoint(&id, "newest").unwrap();
    fs::rename(&newest, rig.path("aside")).unwrap();
    std::os::unix::fs::symlink(&newest, &newest).unwrap();

    rig.start_coordinator(EVERY_PASS);
    let _worker = rig.worker();
    rig.status_when(&id, |status| {
        status["hindrance"] == "files" || status["state"] == "done"
    });
    assert!(newest.is_symlink());

    fs::rename(rig.path("aside"), &newest).unwrap();
    rig.assert_local_result(&id, JOB);
    assert!(rig.coordinator().metric("pass_seconds_count") < 40.0);
}

#[test]
fn the_soft_limit_is_raised_and_callers_that_say_nothing_are_dropped() {
    let mut rig = Rig::empty();
    rig.start_coordinator_after("ulimit -Sn 64", "");
    let limit = exhaust(rig.coordinator(), Resource::Nofile);
    set(rig.coordinator(), Resource::Nofile, limit);
    assert_eq!(limit.current, limit.maximum);

    let ports = ["jobs", "health", "metrics"].map(|port| rig.coordinator().address(port));
    for mut silent in ports.map(|port| TcpStream::connect(port).unwrap()) {
        silent
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        silent.read_to_end(&mut Vec::new()).unwrap();
    }
}

#[test]
fn on_a_full_disk_open_jobs_can_be_cancelled_and_deleted() {
    let mut rig = Rig::empty();
    rig.start_coordinator_after("trap '' XFSZ", "");
    let [deleted, cancelled, kept] = [(); 3].map(|()| rig.submit(JOB));
    exhaust(rig.coordinator(), Resource::Fsize);
    assert_says(&rig.refused(&format!("submit {JOB}"), 1), "make room");

    rig.ask(&format!("cancel {deleted}"));
    rig.ask(&format!("delete {deleted}"));
    rig.ask(&format!("cancel {cancelled}"));
    assert!(
        !rig.path(&format!("state/jobs/{cancelled}/input.mmsb"))
            .exists()
    );

    rig.start_coordinator("");
    assert_eq!(rig.status(&cancelled)["state"], "cancelled");
    assert_eq!(rig.status(&cancelled)["name"], "net.csv");
    let _worker = rig.worker();
    rig.assert_local_result(&kept, JOB);
}
