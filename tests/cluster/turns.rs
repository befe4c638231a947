//! Which job has the cluster: priorities, small jobs beside long ones, and jobs that cannot run.

use crate::rig::{ENDLESS, EVERY_PASS, JOB, Rig, SHARDED_JOB};

#[test]
fn a_higher_priority_goes_first_even_after_a_restart() {
    let mut rig = Rig::new("");
    let job = &JOB.replace("--max-iter 40", "--max-iter 2");
    let ids = [-1, 0, 7, 0].map(|priority| rig.submit(&format!("{job} --priority {priority}")));
    rig.start_coordinator("");
    assert_eq!(rig.status(&ids[2])["priority"], 7);

    let _worker = rig.worker();
    let log = crate::rig::until("all jobs", || {
        Some(rig.coordinator().log()).filter(|log| log.matches("\"done\"").count() == 4)
    });
    let ended = log.lines().filter(|line| line.contains("\"done\""));
    let order = ended.map(|line| ids.iter().position(|id| line.contains(id)).unwrap());
    assert_eq!(order.collect::<Vec<_>>(), [2, 1, 3, 0]);
}

#[test]
fn a_small_job_passes_a_long_one_which_then_goes_on() {
    let rig = Rig::new("");
    let _worker = rig.worker();
    let [long, small] = [ENDLESS, JOB].map(|job| rig.submit(job));
    rig.assert_local_result(&small, JOB);

    rig.coordinator().says("resuming from a checkpoint");
    assert_eq!(rig.status(&long)["state"], "running");
}

#[test]
fn a_team_that_gives_way_to_an_urgent_job_ends_with_the_local_bytes() {
    let rig = Rig::with_store(EVERY_PASS);
    let worker = rig.worker();
    let job = &SHARDED_JOB.replace("--max-iter 12", "--max-iter 40");
    let first = rig.submit(job);
    rig.coordinator().metric_reaches("checkpoints_total", 2.0);
    worker.signal("STOP");
    let urgent = rig.submit(&format!("{JOB} --priority 1"));
    rig.status_when(&urgent, |status| status["state"] == "running");
    assert_eq!(rig.status(&first)["hindrance"], "other_jobs");

    worker.signal("CONT");
    rig.assert_local_result(&urgent, JOB);
    rig.assert_local_directory(&first, job);
    worker.says("resuming from a checkpoint");
}

/// It needs a processor with two sets.
#[test]
#[cfg(target_arch = "x86_64")]
fn a_job_whose_instruction_set_has_left_lets_the_others_pass() {
    let best = mmsb_pass::Isa::best();
    let rig = Rig::new("");
    let relay = rig.relay_holding_after(5);
    let old = rig.worker_with(&format!("--isa sse2 --coordinator {}", relay.address));
    let stranded = rig.submit(&format!("{JOB} --isa sse2"));
    relay.wait_until_holding();
    drop(old);

    let _new = rig.worker_with(&format!("--isa {best} {}", rig.access));
    let next = rig.submit(&format!("{JOB} --isa {best}"));
    rig.status_when(&next, |status| status["state"] == "done");
    assert_eq!(rig.status(&stranded)["waiting_for"], "a worker with sse2");

    let _old = rig.worker_with(&format!("--isa sse2 {}", rig.access));
    let fetched = rig.fetch(&stranded);
    crate::rig::succeed(
        rig.mmsb(&format!("fit {JOB} -o local"))
            .env("MMSB_ISA", "sse2"),
    );
    assert!(fetched == rig.tables_in("local"));
}
