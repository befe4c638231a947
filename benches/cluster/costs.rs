//! Fits the all-pairs cost model on one worker, checks it on other sizes and numbers of workers, and projects it.

use crate::model::{Cluster, Cost, Rates, cost, units};
use crate::rig::Rig;
use crate::workload::{Engine, Workload, iteration_seconds, megabytes};

const SIZES: [(Engine, u64); 2] = [(Engine::Nested, 1500), (Engine::Joint, 6000)];
const PASSES: [usize; 2] = [4, 24];
const PROJECTED_CORES: usize = 16;

/// An iteration, once the workers hold their blocks.
struct Measured {
    bytes_out: f64,
    bytes_back: f64,
    /// In the pass, and of that, in kernels on all workers.
    pass: f64,
    busy: f64,
    seconds: f64,
    coordinator_megabytes: f64,
}

/// The difference between a long job and a short one leaves out what is sent only once.
fn measure(workload: Workload, workers: usize) -> Measured {
    let rig = Rig::new("--checkpoint-every 100000");
    workload.write(&rig);
    let workers = Vec::from_iter((0..workers).map(|_| rig.worker()));
    let [(short, _), (both, seconds)] = PASSES.map(|passes| {
        let seconds = iteration_seconds(&rig, &format!("{} {}", workload.job(passes), rig.access));
        let names = [
            "sent_bytes_total",
            "received_bytes_total",
            "pass_seconds_sum",
        ];
        let [out, back, pass] = names.map(|name| rig.coordinator().metric(name));
        (
            [
                out,
                back,
                pass,
                workers
                    .iter()
                    .map(|worker| worker.metric("worker_busy_seconds_total"))
                    .sum(),
            ],
            seconds,
        )
    });
    let each = |place: usize| (both[place] - 2.0 * short[place]) / (PASSES[1] - PASSES[0]) as f64;
    let later = &seconds[PASSES[0] - 1..];
    let seconds = later.iter().sum::<f64>() / later.len() as f64;
    let coordinator_megabytes = megabytes(rig.coordinator(), "VmHWM").unwrap();
    Measured {
        bytes_out: each(0),
        bytes_back: each(1),
        pass: each(2),
        busy: each(3),
        seconds,
        coordinator_megabytes,
    }
}

pub fn run() {
    let cores = std::thread::available_parallelism().unwrap().get();
    println!("\n### Measured rates, on {cores} cores");
    println!("\n| engine | fitted on | K | kernel | update |\n| --- | --: | --: | --: | --: |");
    let rates = SIZES.map(|(engine, nodes)| {
        let workload = Workload::new(engine, nodes);
        let Measured {
            pass,
            busy,
            seconds,
            ..
        } = measure(workload, 1);
        let update = (seconds - pass).max(0.0) * cores as f64 / (nodes * workload.groups) as f64;
        let rates = Rates {
            kernel: busy / units(workload),
            update,
        };
        let [kernel, update] = [rates.kernel, update].map(|rate| format!("{:.2} ns", rate * 1e9));
        println!(
            "| {} | {nodes} nodes | {} | {kernel} | {update} |",
            workload.name(),
            workload.groups
        );
        rates
    });
    check(rates, cores);
    project(rates);
}

fn check(rates: [Rates; 2], cores: usize) {
    println!("\n### An iteration, measured and by the model");
    println!(
        "\n| engine | nodes | workers | MB out | model | MB back | model | seconds | model | coordinator's peak |"
    );
    println!("| --- |{}", " --: |".repeat(9));
    for ((engine, nodes), rates) in SIZES.into_iter().zip(rates) {
        let workload = Workload::new(engine, 2 * nodes);
        for workers in [1, 2, 8] {
            let seen = measure(workload, workers);
            let model = cost(
                workload,
                rates,
                Cluster {
                    workers,
                    threads_each: 1,
                    coordinator_cores: cores,
                    link_byte: 0.0,
                },
            );
            let bytes = [
                seen.bytes_out,
                model.bytes_out,
                seen.bytes_back,
                model.bytes_back,
            ];
            let bytes = bytes.map(|bytes| format!("{:.2}", bytes / 1e6)).join(" | ");
            // More workers than cores only take turns.
            let times = if workers <= cores {
                format!("{:.3} | {:.3}", seen.seconds, model.seconds)
            } else {
                "|".into()
            };
            let (name, peak) = (workload.name(), seen.coordinator_megabytes);
            println!(
                "| {name} | {} | {workers} | {bytes} | {times} | {peak:.0} MB |",
                workload.nodes
            );
        }
    }
}

fn project([nested, joint]: [Rates; 2]) {
    println!(
        "\n### Projected times, not measured, with {PROJECTED_CORES} cores on the coordinator"
    );
    let all_pairs = |engine| Workload::new(engine, 1_000_000);
    println!(
        "\n| projection | link | iteration | computing | out | back | a worker holds | on one machine | fastest with workers |"
    );
    println!("| --- |{}", " --: |".repeat(8));
    for (workload, rates, workers, threads_each) in [
        (all_pairs(Engine::Nested), nested, 50, 20),
        (all_pairs(Engine::Joint), joint, 50, 20),
    ] {
        for gigabits in [10.0, 100.0] {
            let cluster = Cluster {
                workers,
                threads_each,
                coordinator_cores: PROJECTED_CORES,
                link_byte: 8e-9 / gigabits,
            };
            let Cost {
                seconds,
                computing,
                bytes_out,
                bytes_back,
                worker_memory,
            } = cost(workload, rates, cluster);
            let sizes = [bytes_out, bytes_back, worker_memory]
                .map(|bytes| format!("{:.3} GB", bytes / 1e9))
                .join(" | ");
            let work = rates.kernel * units(workload)
                + rates.update * (workload.nodes * workload.groups) as f64;
            let on = |workers| {
                (
                    cost(workload, rates, Cluster { workers, ..cluster }).seconds,
                    workers,
                )
            };
            let (least, best) = (0..12)
                .map(|power| on(1 << power))
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .unwrap();
            println!(
                "| {}, {workers} × {threads_each} cores | {gigabits} Gbit/s | {seconds:.1} s | {computing:.1} s | {sizes} | \
                 {:.0} s | {best}: {least:.1} s |",
                workload.name(),
                work / threads_each as f64
            );
        }
    }
}
