//! A team loses members, links, its coordinator and its checkpoints, and the directory stays the same.

use std::fs;
use std::path::PathBuf;

use crate::rig::{EVERY_PASS, Fate, Process, Rig, SHARDED_JOB, Wire, assert_says};

/// Three workers. Parcels reach the last through a wire, so the whole team waits while that holds.
struct Crew {
    workers: Vec<Process>,
    wire: Wire,
}

impl Crew {
    fn new(rig: &Rig) -> Self {
        let wire = Wire::beside(&rig.address);
        let mut workers = vec![rig.worker(), rig.worker()];
        workers.push(rig.worker_with(&format!("--advertise {} {}", wire.address, rig.access)));
        wire.lead_to(&workers[2].address("other workers"));
        Self { workers, wire }
    }

    /// Submits the job, and returns once the first worker has logged this text so many times.
    fn run_until(&self, rig: &Rig, text: &'static str, times: usize) -> String {
        let log = self.workers[0].log_path();
        self.wire.judge(
            move |_| match fs::read_to_string(&log).unwrap().matches(text).count() {
                seen if seen < times => Fate::Pass,
                _ => Fate::Hold,
            },
        );
        let id = rig.submit(SHARDED_JOB);
        self.wire.wait_until_struck();
        id
    }

    fn run_until_fifth_checkpoint(&self, rig: &Rig) -> String {
        self.run_until(rig, "stored a checkpoint", 5)
    }
}

/// The folder of the checkpoint from which a worker's last team went on.
fn resumed_from(worker: &Process) -> String {
    let log = worker.log();
    let line = log
        .lines()
        .rfind(|line| line.contains("resuming from a checkpoint"));
    let line: serde_json::Value =
        serde_json::from_str(line.expect("no checkpoint was used")).unwrap();
    line["checkpoint"].as_str().unwrap().to_owned()
}

fn kill_in(phase: &'static str, victim: usize) -> Crew {
    let rig = Rig::with_store(EVERY_PASS);
    let mut crew = Crew::new(&rig);
    let id = crew.run_until(&rig, phase, 1);
    crew.workers.remove(victim).kill();
    crew.wire.open();

    rig.assert_local_directory(&id, SHARDED_JOB);
    rig.coordinator().says("dealing the nodes again");
    crew
}

#[test]
fn a_kill_while_reading() {
    kill_in("\"phase\":\"reading\"", 1);
}

#[test]
fn a_kill_in_the_search_for_a_start() {
    kill_in("\"phase\":\"finding groups", 2);
}

#[test]
fn a_kill_in_the_passes_costs_only_those_since_the_last_checkpoint() {
    let rig = Rig::with_store(EVERY_PASS);
    let mut crew = Crew::new(&rig);
    let id = crew.run_until_fifth_checkpoint(&rig);
    crew.workers[0].kill();
    crew.wire.open();

    rig.assert_local_directory(&id, SHARDED_JOB);
    assert!(resumed_from(&crew.workers[1]).ends_with("-5"));
}

#[test]
fn a_kill_while_writing_leaves_no_part_of_a_directory() {
    let rig = Rig::with_store(EVERY_PASS);
    let mut crew = Crew::new(&rig);
    let log = crew.workers[0].log_path();
    let store = rig.path("store");
    let is_staged = move || fs::read_dir(&store).unwrap().count() > 2;
    crew.wire.judge(move |_| match is_staged() {
        true if fs::read_to_string(&log)
            .unwrap()
            .contains("\"phase\":\"writing\"") =>
        {
            Fate::Hold
        }
        _ => Fate::Pass,
    });
    let mut client = rig.spawn(&format!("fit {SHARDED_JOB} -o store/out"));
    crew.wire.wait_until_struck();
    assert!(!rig.path("store/out").exists());

    crew.workers[0].kill();
    crew.wire.open();
    assert_eq!(client.exit_code(), Some(0));
    rig.tables(&format!("fit {SHARDED_JOB}"));
    rig.assert_same_directories("store/out", "out-0");
    assert_eq!(
        fs::read_dir(rig.path("store")).unwrap().count(),
        3,
        "no staged directory is left"
    );
}

#[test]
fn a_frozen_member_is_left_behind_and_does_no_harm_once_thawed() {
    let rig = Rig::with_store(EVERY_PASS);
    let crew = Crew::new(&rig);
    let id = crew.run_until_fifth_checkpoint(&rig);
    crew.workers[1].signal("STOP");
    crew.wire.open();

    rig.coordinator().says("dealing the nodes again");
    crew.workers[0].says("resuming from a checkpoint");
    crew.workers[1].signal("CONT");
    rig.assert_local_directory(&id, SHARDED_JOB);
}

#[test]
fn workers_cut_off_from_each_other_go_on_through_the_coordinator_and_say_so() {
    let rig = Rig::with_store(EVERY_PASS);
    let crew = Crew::new(&rig);
    let id = crew.run_until_fifth_checkpoint(&rig);
    crew.wire.judge(|_| Fate::Cut(b""));

    rig.assert_local_directory(&id, SHARDED_JOB);
    assert_says(
        &rig.status(&id)["notes"].to_string(),
        "cannot reach each other",
    );
    assert!(rig.coordinator().metric("relayed_bytes_total") > 1e5);
    assert!(resumed_from(&crew.workers[2]).ends_with("-5"));
}

/// Returns the job, and the folder of its checkpoints.
fn kill_coordinator_midway(rig: &mut Rig, crew: &Crew) -> (String, PathBuf) {
    let id = crew.run_until_fifth_checkpoint(rig);
    rig.coordinator = None;
    crew.workers
        .iter()
        .for_each(|worker| drop(worker.says("leaving the team")));
    crew.wire.open();
    let folder = rig.path(&format!("store/.mmsb/jobs/{id}/checkpoints"));
    (id, folder)
}

#[test]
fn a_restarted_coordinator_goes_on_from_the_last_checkpoint() {
    let mut rig = Rig::with_store(EVERY_PASS);
    let crew = Crew::new(&rig);
    let (id, checkpoints) = kill_coordinator_midway(&mut rig, &crew);
    drop(crew);

    rig.start_coordinator("--store store --shard-from 1000");
    let worker = rig.worker();
    rig.assert_local_directory(&id, SHARDED_JOB);
    assert!(resumed_from(&worker).ends_with("-5"));
    crate::rig::until("the checkpoints to be removed", || {
        (!checkpoints.exists()).then_some(())
    });
}

#[test]
fn a_checkpoint_with_a_torn_part_gives_way_to_the_one_before() {
    let mut rig = Rig::with_store(EVERY_PASS);
    let crew = Crew::new(&rig);
    let (id, checkpoints) = kill_coordinator_midway(&mut rig, &crew);
    drop(crew);

    let entries = |folder: PathBuf| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .map(|entry| entry.unwrap().path())
    };
    let mut folders = entries(checkpoints).flat_map(entries);
    let newest = folders
        .find(|folder| folder.to_string_lossy().ends_with("-5"))
        .unwrap();
    let part = entries(newest).max().unwrap();
    let whole = fs::read(&part).unwrap();
    fs::write(&part, &whole[..whole.len() - 9]).unwrap();

    rig.start_coordinator("--store store --shard-from 1000");
    let worker = rig.worker();
    rig.assert_local_directory(&id, SHARDED_JOB);
    worker.says("passing over a checkpoint");
    assert!(resumed_from(&worker).ends_with("-4"));
}

#[test]
fn a_checkpoint_that_cannot_be_read_just_now_is_waited_for() {
    let mut rig = Rig::with_store(EVERY_PASS);
    let crew = Crew::new(&rig);
    let (id, checkpoints) = kill_coordinator_midway(&mut rig, &crew);
    drop(crew);

    let aside = checkpoints.with_extension("aside");
    fs::rename(&checkpoints, &aside).unwrap();
    std::os::unix::fs::symlink(&checkpoints, &checkpoints).unwrap();
    rig.start_coordinator("--store store --shard-from 1000");
    let worker = rig.worker();
    rig.status_when_hindered(&id, "files");

    fs::remove_file(&checkpoints).unwrap();
    fs::rename(&aside, &checkpoints).unwrap();
    rig.assert_local_directory(&id, SHARDED_JOB);
    assert!(resumed_from(&worker).ends_with("-5"));
}

#[test]
fn a_store_that_is_not_mounted_yet_is_waited_for() {
    let rig = Rig::with_store("");
    let id = rig.submit(SHARDED_JOB);
    fs::rename(rig.path("store"), rig.path("unmounted")).unwrap();
    let _worker = rig.worker();
    rig.status_when(&id, |status| {
        status["waiting_for"]
            .to_string()
            .contains("cannot use the store")
    });

    fs::rename(rig.path("unmounted"), rig.path("store")).unwrap();
    rig.assert_local_directory(&id, SHARDED_JOB);
}

#[test]
fn workers_that_join_are_taken_in() {
    let rig = Rig::with_store(EVERY_PASS);
    let crew = Crew::new(&rig);
    let id = crew.run_until(&rig, "\"phase\":\"reading\"", 1);
    let strong = rig.worker_with(&format!("--threads 6 {}", rig.access));
    rig.coordinator()
        .says("taking in the workers that have joined");
    crew.wire.open();

    rig.assert_local_directory(&id, SHARDED_JOB);
    let sent = |worker: &Process| worker.metric("worker_peer_bytes_total");
    let [strong, weak] = [&strong, &crew.workers[0]].map(sent);
    assert!(
        strong > 1.3 * weak,
        "shards follow the threads: {strong}, {weak}"
    );
}

#[test]
fn a_job_too_large_for_the_workers_waits_and_says_how_much_it_needs() {
    let rig = Rig::with_store("");
    let _small = rig.worker_with(&format!("--memory 100k {}", rig.access));
    let id = rig.submit(SHARDED_JOB);
    let status = rig.status_when(&id, |status| {
        status["waiting_for"].to_string().contains("more memory")
    });
    assert_says(&status["waiting_for"].to_string(), "it needs about");

    let _large = rig.worker_with(&format!("--memory 8G {}", rig.access));
    rig.assert_local_directory(&id, SHARDED_JOB);
}
