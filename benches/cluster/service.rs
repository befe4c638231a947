//! What the cluster costs beside one machine, and how it bears faults and long use.

use std::time::Instant;

use crate::rig::{JOB, Process, Rig};
use crate::workload::{Engine, Workload, iteration_seconds, median, megabytes};

fn cluster_for(workload: Workload) -> (Rig, [Process; 2]) {
    let rig = Rig::new("");
    workload.write(&rig);
    let workers = [rig.worker(), rig.worker()];
    (rig, workers)
}

pub fn speed() {
    println!(
        "\n| engine | nodes | K | an iteration on 2 threads | on 2 workers | speed of the workers |"
    );
    println!("| --- | --: | --: | --: | --: | --: |");
    let sizes = [
        (Engine::Nested, 3000),
        (Engine::Joint, 12_000),
        (Engine::Sparse, 500_000),
        (Engine::Joint, 100),
    ];
    for workload in sizes.map(|(engine, nodes)| Workload::new(engine, nodes)) {
        let (rig, _workers) = cluster_for(workload);
        let time = |place: &str| {
            median(iteration_seconds(
                &rig,
                &format!("{} {place}", workload.job(12)),
            ))
        };
        let (local, remote): (Vec<_>, Vec<_>) = (0..3)
            .map(|_| (time("--threads 2"), time(&rig.access)))
            .unzip();
        let (local, remote, Workload { nodes, groups, .. }) =
            (median(local) * 1e3, median(remote) * 1e3, workload);
        println!(
            "| {} | {nodes} | {groups} | {local:.2} ms | {remote:.2} ms | {:.2} |",
            workload.name(),
            local / remote
        );
    }
}

/// The longest wait for a pass to end, over the next so many passes.
fn longest_pass(rig: &Rig, passes: usize) -> f64 {
    let count = || rig.coordinator().metric("pass_seconds_count");
    let wait = |_| {
        let (start, before) = (Instant::now(), count());
        rig.coordinator()
            .metric_reaches("pass_seconds_count", before + 1.0);
        start.elapsed().as_secs_f64()
    };
    (0..passes).map(wait).fold(0.0, f64::max)
}

pub fn recovery() {
    println!(
        "\n| one of two workers | longest pass before | longest of the next 3 | longest of the 10 after |"
    );
    println!("| --- | --: | --: | --: |");
    for (fault, signal) in [("is killed", "KILL"), ("is frozen", "STOP")] {
        let workload = Workload::new(Engine::Nested, 2000);
        let (rig, workers) = cluster_for(workload);
        rig.submit(&workload.job(100_000));
        longest_pass(&rig, 3);
        let before = longest_pass(&rig, 10);
        workers[0].signal(signal);
        println!(
            "| {fault} | {before:.2} s | {:.2} s | {:.2} s |",
            longest_pass(&rig, 3),
            longest_pass(&rig, 10)
        );
    }
}

pub fn checkpoints() {
    println!("\n| engine | nodes | job | checkpoints | time writing them | share |");
    println!("| --- | --: | --: | --: | --: | --: |");
    for (engine, nodes, passes) in [(Engine::Nested, 1200, 300), (Engine::Sparse, 500_000, 100)] {
        let workload = Workload::new(engine, nodes);
        let (rig, _workers) = cluster_for(workload);
        let id = rig.submit(&workload.job(passes));
        rig.tables(&format!("fetch {id} --wait {}", rig.access));
        let job = rig.status(&id)["seconds"].as_f64().unwrap();
        let [count, cost] = ["checkpoints_total", "checkpoint_seconds_total"]
            .map(|name| rig.coordinator().metric(name));
        println!(
            "| {} | {nodes} | {job:.1} s | {count} | {cost:.2} s | {:.1}% |",
            workload.name(),
            100.0 * cost / job
        );
    }
}

pub fn memory() {
    println!("\n| jobs done | coordinator | worker 1 | worker 2 |\n| --: | --: | --: | --: |");
    let rig = Rig::new("");
    let workers = [rig.worker(), rig.worker()];
    for job in 1..=200 {
        let arguments = if job % 2 == 0 {
            JOB
        } else {
            "net.csv -k 3 --model dc-mmsb --max-iter 20"
        };
        rig.ask(&format!("fit {arguments} --seed {job} -o out"));
        if [20, 50, 100, 200].contains(&job) {
            let [own, first, second] = [rig.coordinator(), &workers[0], &workers[1]]
                .map(|it| megabytes(it, "VmRSS").unwrap());
            println!("| {job} | {own:.1} MB | {first:.1} MB | {second:.1} MB |");
        }
    }
}
