//! A cluster writes what one machine does.

use std::fs;

use mmsb_pass::Isa;

use crate::rig::{JOB, Rig, assert_says, succeed};

#[test]
fn a_fit_waits_for_a_worker_and_any_number_of_them_writes_the_local_bytes() {
    let rig = Rig::new("");
    let local = rig.tables(&format!("fit {JOB}"));
    let mut client = rig.spawn(&format!("fit {JOB} -o waited"));
    client.says("waiting for a worker");
    let first = rig.worker();
    assert_eq!(client.exit_code(), Some(0));
    assert!(rig.tables_in("waited") == local);
    assert_eq!(
        rig.coordinator().metric("sent_blocks_total"),
        16.0,
        "each block is sent once, not once a pass"
    );

    let others = [
        rig.worker(),
        rig.worker_with(&format!("--threads 3 {}", rig.access)),
    ];
    assert!(rig.tables(&format!("fit {JOB} {}", rig.access)) == local);
    assert!(
        others
            .iter()
            .chain([&first])
            .all(|worker| worker.metric("worker_blocks_total") > 0.0)
    );
}

#[test]
fn every_model_and_engine_writes_the_local_bytes() {
    let rig = Rig::new("");
    let _workers = [rig.worker(), rig.worker()];
    rig.write_network("small.csv", 45, 6);
    rig.write_network("bands.csv", 3000, 10);
    for job in [
        "net.csv -k 3 --undirected --model mmsb --engine joint --restarts 1 --max-iter 5",
        "net.csv -k 3 --directed --model mmsb --engine nested --values count --restarts 1 --max-iter 3",
        "small.csv -k 3 --directed --model mmsb --engine joint --values real --restarts 1 --max-iter 5",
        "bands.csv -k 3 --directed --model mmsb --engine sparse --restarts 1 --max-iter 5",
        "bands.csv -k 3 --undirected --model dc-mmsb --values count --restarts 1 --max-iter 5",
        "bands.csv -k 3 --directed --model mixture --restarts 1 --max-iter 5",
        "small.csv -k 3 --undirected --model cosine --burn-in 50 --draws 50",
    ] {
        rig.assert_local_result(&rig.submit(job), job);
    }
}

#[test]
fn whole_runs_of_a_small_network_are_spread_over_the_workers() {
    let rig = Rig::new("");
    let workers = [rig.worker(), rig.worker()];
    rig.write_network("small.csv", 45, 6);
    let job = "small.csv -k 2..4 --select cv --model dc-mmsb --max-iter 20";
    rig.assert_local_result(&rig.submit(job), job);
    assert!(
        workers
            .iter()
            .all(|worker| worker.metric("worker_tasks_total") > 0.0)
    );
}

#[test]
fn an_upload_and_a_result_past_four_mebibytes_get_through() {
    let rig = Rig::new("");
    let _worker = rig.worker();
    let name = |node: usize| format!("{:0>600}", node % 9000);
    let links: String = (0..9000)
        .map(|node| format!("{},{}\n", name(node), name(node + 1)))
        .collect();
    fs::write(rig.path("ring.csv"), format!("source,target\n{links}")).unwrap();
    let labels: String = (0..128)
        .map(|group| format!("{},{group}\n", name(70 * group)))
        .collect();
    fs::write(rig.path("seeds.csv"), format!("node,label\n{labels}")).unwrap();
    let job = "ring.csv -k 128 --undirected --engine sparse --init seeds.csv --max-iter 1";
    let id = rig.submit(job);
    rig.assert_local_directory(&id, job);
    assert!(fs::metadata(rig.path("fetched/model.mmsb")).unwrap().len() > 4 << 20);
}

#[test]
fn a_worker_without_the_jobs_instruction_set_says_so_and_takes_no_part() {
    let rig = Rig::new("");
    let worker = rig.worker();
    let lacking = Isa::ALL
        .into_iter()
        .find(|isa| !isa.is_available())
        .unwrap();
    let stuck = rig.submit(&format!("{JOB} --isa {lacking}"));
    rig.assert_local_result(&rig.submit(JOB), JOB);
    assert_eq!(
        rig.status(&stuck)["waiting_for"],
        format!("a worker with {lacking}")
    );

    // The rest needs a processor with two sets.
    let Some(older) = Isa::ALL.into_iter().filter(|isa| isa.is_available()).nth(1) else {
        return;
    };
    let old = rig.worker_with(&format!("--isa {older} {}", rig.access));
    rig.assert_local_result(&rig.submit(JOB), JOB);
    old.says("taking no part");
    assert_eq!(old.metric("worker_blocks_total"), 0.0);
    drop(worker);
    rig.coordinator().says("a worker left");
    let status = rig.status_when(&rig.submit(JOB), |status| status["state"] == "done");
    assert_eq!(status["isa"], older.to_string());
    assert_says(&status["notes"].to_string(), "no worker has");
}

#[test]
fn two_modes_covariates_and_time_write_the_local_bytes() {
    let rig = Rig::new("");
    let _workers = [rig.worker(), rig.worker()];
    succeed(&mut rig.mmsb("simulate --nodes 300 -k 3 --effect 1 --degree 10 -o town"));
    succeed(&mut rig.mmsb("simulate --nodes 120 -k 3 --steps 3 --degree 10 -o waves"));
    for job in [
        "net.csv --two-mode -k 3x2 --max-iter 5",
        "town/edges.csv --nodes town/nodes.csv --covariates kind,score -k 3 --max-iter 5",
        "waves/edges.csv --time time -k 3 --max-iter 5",
    ] {
        rig.assert_local_directory(&rig.submit(job), job);
    }
}
