//! Submitting, listing, cancelling, fetching and deleting.

use std::fs;

use serde_json::Value;

use crate::rig::{ENDLESS, Fate, JOB, Rig, assert_says, succeed, until};

#[test]
fn status_shows_the_progress_and_the_queue() {
    let rig = Rig::new("");
    let first = rig.submit(JOB);
    let second = rig.submit(&format!("{JOB} --name second"));

    let status = rig.status(&first);
    assert_eq!(status["state"], "queued");
    assert_eq!(status["iteration"], 0);
    assert_says(&rig.refused(&format!("fetch {first} -o out"), 1), "--wait");
    assert!(!rig.path("out").exists());

    let relay = rig.relay_holding_after(5);
    let _worker = rig.worker_behind(&relay);
    relay.wait_until_holding();

    let status = rig.status(&first);
    assert_eq!(status["iteration"], 4);
    assert_eq!(status["max_iterations"], 40);
    assert_eq!(status["workers"], 1);
    assert!(status["objective"].as_f64().unwrap() < 0.0, "{status}");
    assert!(status["seconds_left"].as_f64().unwrap() > 0.0, "{status}");
    assert!(status["phase"].is_string());
    assert_says(&rig.ask(&format!("status {first}")), "4 of at most 40");
    assert_eq!(rig.status(&second)["waiting_for"], "1 earlier job");

    let listing = succeed(rig.mmsb("jobs").env("MMSB_COORDINATOR", &rig.address));
    let rows = Vec::from_iter(listing.lines().skip(1));
    assert!(
        rows[0].starts_with(&format!("{first}  running")) && rows[0].ends_with("net.csv"),
        "{listing}"
    );
    assert!(
        rows[1].starts_with(&format!("{second}  queued")) && rows[1].ends_with("second"),
        "{listing}"
    );
}

#[test]
fn a_repeated_submission_makes_one_job_even_across_a_restart() {
    let mut rig = Rig::new("");
    let id = rig.submit(&format!("{JOB} --key nightly"));
    rig.start_coordinator("--max-queue 1");
    assert_eq!(rig.submit(&format!("{JOB} --key nightly")), id);
    assert_says(
        &rig.refused(&format!("submit {JOB} --seed 9 --key nightly"), 2),
        "other input or options",
    );

    let jobs: Vec<Value> = serde_json::from_str(&rig.ask("jobs --json")).unwrap();
    assert_eq!(jobs.len(), 1);
}

#[test]
fn cancel_stops_a_running_or_queued_job_for_good_and_the_next_one_runs() {
    let mut rig = Rig::new("");
    let _worker = rig.worker();
    let [running, queued, next] = [ENDLESS, ENDLESS, JOB].map(|job| rig.submit(job));
    rig.status_when(&running, |status| status["iteration"].as_u64() > Some(0));
    assert_says(
        &rig.refused(&format!("delete {running}"), 1),
        "cancel it first",
    );
    for id in [&queued, &running, &running] {
        rig.ask(&format!("cancel {id}"));
    }
    rig.assert_local_result(&next, JOB);
    assert_says(&rig.refused(&format!("cancel {next}"), 1), "already ended");
    rig.start_coordinator("");
    assert_eq!(
        [&running, &queued, &next].map(|id| rig.status(id)["state"].clone()),
        ["cancelled", "cancelled", "done"]
    );
    assert_says(
        &rig.refused(&format!("fetch {running} --wait -o out"), 1),
        "cancelled",
    );

    rig.ask(&format!("delete {running} {queued} {next}"));
    assert_eq!(fs::read_dir(rig.path("state/jobs")).unwrap().count(), 0);
    assert_says(&rig.refused(&format!("status {next}"), 2), "no job");
}

#[test]
fn an_interrupted_fit_says_how_to_fetch_or_cancel_and_its_job_goes_on() {
    let rig = Rig::new("");
    let mut client = rig.spawn(&format!("fit {JOB} -o out"));
    client.says("waiting for a worker");
    client.signal("INT");
    assert_eq!(client.exit_code(), Some(1));

    let advice = client.says("mmsb fetch ");
    let (_, arguments) = advice.split_once("mmsb fetch ").unwrap();
    let id = arguments.split(' ').next().unwrap();
    client.says(&format!("mmsb cancel {id}"));

    let _worker = rig.worker();
    rig.assert_local_result(id, JOB);
}

#[test]
fn bad_input_is_refused_before_anything_is_queued() {
    let rig = Rig::new("");
    rig.refused("submit net.csv -k 401", 2);
    rig.refused("submit absent.csv -k 2", 2);
    fs::create_dir(rig.path("precious")).unwrap();
    fs::write(rig.path("precious/thesis.txt"), "").unwrap();
    rig.refused(&format!("fit {JOB} -o precious"), 2);
    assert_eq!(rig.ask("jobs --json").trim(), "[]");
}

#[test]
fn an_unreachable_coordinator_gets_one_clear_message() {
    let mut rig = Rig::new("");
    rig.coordinator = None;
    let message = rig.refused(&format!("fit {JOB} -o out"), 1);
    assert_says(
        &message,
        &format!("cannot reach the coordinator at http://{}", rig.address),
    );
    assert_eq!(message.lines().count(), 1, "{message}");
    rig.access = "--coordinator ftp://127.0.0.1:1".into();
    assert_says(&rig.refused("jobs", 2), "http://HOST:PORT");
}

#[test]
fn a_fetch_that_begins_during_a_restart_waits() {
    let mut rig = Rig::new("");
    let id = rig.submit(JOB);
    let wire = rig.wire();
    let mut refusals = 0;
    wire.judge(move |_| {
        refusals += 1;
        if refusals <= 10 {
            Fate::Cut(b"")
        } else {
            Fate::Pass
        }
    });

    let _worker = rig.worker();
    rig.access = format!("--coordinator {}", wire.address);
    rig.assert_local_result(&id, JOB);
}

#[test]
fn results_stay_unless_they_are_past_a_given_size_or_age_and_failed_jobs_always_do() {
    let mut rig = Rig::new("");
    let job = &JOB.replace("--max-iter 40", "--max-iter 2");
    let [failed, _, second, third] = [(); 4].map(|()| rig.submit(job));
    fs::write(rig.path(&format!("state/jobs/{failed}/input.mmsb")), "MMSB").unwrap();
    let _worker = rig.worker();
    rig.status_when(&third, |status| status["state"] == "done");
    let model = fs::metadata(rig.path(&format!("state/jobs/{third}/model.mmsb")));
    let size = model.unwrap().len();

    let mut keeps = |flags: &str, expected: &[&String]| {
        rig.start_coordinator(flags);
        until(flags, || {
            let jobs: Vec<Value> = serde_json::from_str(&rig.ask("jobs --json")).unwrap();
            let ids = jobs.iter().map(|job| job["id"].as_str().unwrap());
            ids.eq(expected.iter().copied()).then_some(())
        });
    };
    keeps(
        &format!("--keep-for 1h --keep-size {}", size * 5 / 2),
        &[&failed, &second, &third],
    );
    keeps("--keep-size 1", &[&failed, &third]);
    keeps("--keep-for 0s", &[&failed]);
    assert_eq!(fs::read_dir(rig.path("state/jobs")).unwrap().count(), 1);
}
