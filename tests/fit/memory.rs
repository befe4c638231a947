//! Each estimate of a fit's memory, against the peak that Linux measures for the real process.

#![cfg(target_os = "linux")]

use std::io::Read;
use std::process::Stdio;
use std::time::Duration;

use crate::Desk;

/// An estimate may exceed the peak by this factor, and by what it allows the smallest fit for writing.
const LOOSEST: f64 = 1.5;
const ALLOWANCE: f64 = 15.0;

struct Measured {
    megabytes: f64,
    succeeded: bool,
    errors: String,
}

fn high_water_mark(id: u32) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with("VmHWM:"))?;
    let kibibytes: f64 = line.split_whitespace().nth(1)?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

fn measure(desk: &Desk, line: &str) -> Measured {
    let mut command = desk.command(line);
    let command = command.stdout(Stdio::null()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();

    let mut megabytes = 0.0;
    let status = loop {
        megabytes = high_water_mark(child.id()).unwrap_or(megabytes);
        match child.try_wait().unwrap() {
            Some(status) => break status,
            None => std::thread::sleep(Duration::from_millis(2)),
        }
    };

    let mut errors = String::new();
    child.stderr.unwrap().read_to_string(&mut errors).unwrap();
    Measured {
        megabytes,
        succeeded: status.success(),
        errors,
    }
}

/// Takes the estimate from a refusal, and runs the fit within just that.
#[track_caller]
fn holds(network: &str, options: &str) {
    let desk = Desk::new();
    desk.run(&format!("simulate {network} -o planted"));
    let fit = format!("fit planted/edges.csv {options} --threads 2 --quiet");

    // This is refused as soon as the network has been read.
    let reading = measure(&desk, &format!("{fit} --memory 1M")).megabytes;
    let refusal = measure(&desk, &format!("{fit} --memory {}M", reading + 4.0)).errors;
    let (_, need) = refusal.split_once("needs about ").expect(&refusal);
    let estimate: f64 = need.split_once(" MB").unwrap().0.parse().unwrap();

    // What reading leaves behind varies a little from run to run.
    let limit = estimate + 2.0;
    let run = measure(&desk, &format!("{fit} --memory {limit}M"));
    let peak = run.megabytes;
    assert!(run.succeeded, "{}", run.errors);
    assert!(peak <= limit, "{peak} MB, over {limit}");
    assert!(
        estimate <= LOOSEST * peak + ALLOWANCE,
        "{estimate} for {peak}"
    );
}

#[test]
fn restarts_on_the_sparse_engine() {
    holds(
        "--nodes 24000 -k 48 --degree 6",
        "-k 48 --model dc-mmsb --restarts 4 --max-iter 7",
    );
}

#[test]
fn the_search_of_a_directed_fit() {
    holds(
        "--nodes 30000 -k 48 --degree 6 --directed",
        "-k 48 --directed --model dc-mmsb --restarts 1 --max-iter 2",
    );
}

#[test]
fn the_search_for_many_groups() {
    holds(
        "--nodes 40000 -k 10 --degree 20",
        "-k 300 --model dc-mmsb --restarts 1 --max-iter 2",
    );
}

#[test]
fn the_mixture_model_with_its_annealed_starts() {
    holds(
        "--nodes 12000 -k 32 --degree 6",
        "-k 32 --model mixture --restarts 4 --max-iter 2",
    );
}

#[test]
fn a_choice_of_k_by_cross_validation() {
    holds(
        "--nodes 24000 -k 32 --degree 8",
        "-k 40..40 --model dc-mmsb --restarts 1 --max-iter 2",
    );
}

#[test]
fn the_all_pairs_engines() {
    for (network, engine) in [("--nodes 6000", "joint"), ("--nodes 400", "nested")] {
        holds(
            &format!("{network} -k 10 --alpha 0.01"),
            &format!("-k 120 --init planted/labels.csv --engine {engine} --max-iter 2"),
        );
    }
}

#[test]
fn the_cosine_models_draws() {
    holds(
        "--nodes 500 -k 24",
        "-k 24 --model cosine --burn-in 0 --draws 200",
    );
}
