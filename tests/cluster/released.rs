//! State directories written by earlier releases. The fixtures are never written again: every later release must open
//! them.
//!
//! `release-0.1.0/state` was left by a coordinator that was killed in its second job, with four more in the queue.
//! `release-0.1.0/fetched` is what that release fetched of the first.

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::rig::{Rig, assert_says};

const DONE: &str = "d676694d0b40";
/// Pinned to SSE2, and with two checkpoints.
const INTERRUPTED: &str = "8e4002e27472";
/// Between them, they use every option and side table.
const QUEUED: [&str; 4] = [
    "f5e54980ad37",
    "10c03dc0bed6",
    "49822d5867f4",
    "ebd5e384a129",
];

fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

fn copy_tree(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_tree(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// A coordinator on a copy of this state directory, with no worker yet.
fn start_on(state: &str) -> Rig {
    let mut rig = Rig::empty();
    let fixture = in_repository("tests/cluster").join(state);
    copy_tree(&fixture, &rig.path("state"));
    rig.start_coordinator("");
    rig
}

fn jobs(rig: &Rig) -> Vec<Value> {
    serde_json::from_str(&rig.ask("jobs --json")).unwrap()
}

fn each<'a>(jobs: &'a [Value], key: &str) -> Vec<&'a str> {
    jobs.iter().map(|job| job[key].as_str().unwrap()).collect()
}

#[test]
fn jobs_of_every_stage_open() {
    let rig = start_on("state-1");
    let jobs = jobs(&rig);
    assert_eq!(
        each(&jobs, "state"),
        ["done", "failed", "cancelled", "queued"]
    );

    let _worker = rig.worker();
    let ids = each(&jobs, "id");
    for id in [ids[0], ids[3]] {
        let [memberships, blocks, _] = rig.fetch(id);
        assert_eq!(memberships.lines().count(), 35);
        assert_eq!(blocks.lines().count(), 3);
    }
}

/// It has a list of pieces of version 1, and among those a model of version 2.
#[test]
fn a_job_that_two_workers_wrote_in_pieces_is_fetched_and_its_model_opens() {
    let rig = start_on("state-team");
    rig.ask("fetch f397f7a3e7ad -o out");
    let members = fs::read_to_string(rig.path("out/members.csv")).unwrap();
    assert_eq!(members.len(), 395 + 360);

    let model = fs::read(rig.path("out/model.mmsb")).unwrap();
    assert_eq!(model[8..12], [2, 0, 0, 0]);
    let fit = mmsb::Fit::load(rig.path("out")).unwrap();
    fit.save(rig.path("again")).unwrap();
    for table in ["memberships.csv", "members.csv", "levels.csv", "blocks.csv"] {
        let [fetched, again] =
            ["out", "again"].map(|out| fs::read(rig.path(out).join(table)).unwrap());
        assert!(fetched == again, "{table}");
    }
}

#[test]
fn a_done_job_keeps_its_record_and_is_fetched_to_the_same_bytes() {
    let rig = start_on("release-0.1.0/state");
    let status = rig.status(DONE);
    assert_eq!(status["state"], "done");
    assert_eq!(status["name"], "done");
    assert_eq!([&status["nodes"], &status["edges"]], [34, 78]);
    assert_eq!(status["max_iterations"], 200);
    assert_says(&status["notes"].to_string(), "the degrees vary 3.8 times");
    assert!(status["objective"].as_f64().unwrap() < 0.0, "{status}");

    let fixture = in_repository("tests/cluster/release-0.1.0");
    copy_tree(&fixture.join("fetched"), &rig.path("expected"));
    rig.ask(&format!("fetch {DONE} -o out"));
    assert_eq!(rig.tables_in("out"), rig.tables_in("expected"));

    let stored = fixture.join("state/jobs").join(DONE).join("model.mmsb");
    assert!(fs::read(rig.path("out/model.mmsb")).unwrap() == fs::read(stored).unwrap());
}

#[test]
fn queued_jobs_keep_their_order_and_run_to_their_end() {
    let rig = start_on("release-0.1.0/state");
    let jobs = jobs(&rig);
    assert_eq!(
        each(&jobs, "id"),
        [&[DONE, INTERRUPTED], &QUEUED[..]].concat()
    );
    assert_eq!(each(&jobs, "state")[1..], ["queued"; 5]);

    rig.ask(&format!("cancel {INTERRUPTED}"));
    let _worker = rig.worker();
    let results = QUEUED.map(|id| rig.fetch(id));

    let nodes = results
        .each_ref()
        .map(|[memberships, ..]| memberships.lines().count() - 1);
    assert_eq!(nodes, [6, 6, 6, 34]);

    let [_, fixed_blocks, _] = &results[0];
    assert!(
        fixed_blocks.contains("mails,left,2,0.125"),
        "{fixed_blocks}"
    );
}

/// Whether this release resumes from the checkpoints or passes over them, it must give its own local result.
#[test]
#[cfg(target_arch = "x86_64")]
fn an_interrupted_job_with_old_checkpoints_ends_with_the_local_bytes() {
    let rig = start_on("release-0.1.0/state");
    let _worker = rig.worker();
    let fetched = rig.fetch(INTERRUPTED);

    copy_tree(&in_repository("examples"), &rig.path(""));
    let mut local = rig.mmsb(
        "fit karate.csv -k 2 --model mmsb --engine nested --init karate-clubs.csv \
         --max-iter 300 --tol 0 -o local",
    );
    crate::rig::succeed(local.env("MMSB_ISA", "sse2"));
    assert_eq!(fetched, rig.tables_in("local"));
}
