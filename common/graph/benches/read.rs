//! Time and peak memory of reading, at one size and at ten times that, in each format.
//!
//!     cargo bench -p mmsb-graph --bench read -- [LINKS] [FORMAT...]
//!
//! LINKS is the larger size, ten million by default, on a tenth as many nodes. `plain` is two columns of numbers and
//! `names` two columns of words; the other formats carry weights. Each read is the best of three, in a process of its
//! own, from a file in the page cache. Peak memory is known on Linux only.

#[path = "../tests/readers/writers.rs"]
mod writers;

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use writers::Drawn;

const CHILD: &str = "--read";

const DEFAULT_LINKS: usize = 10_000_000;
/// A sheet holds about a million rows, and a matrix grows with its pairs.
const MOST_IN_GRID: usize = 1_000_000;

struct Measurement {
    seconds: f64,
    peak_megabytes: f64,
}

fn main() {
    let mut arguments: Vec<String> = std::env::args().skip(1).collect();
    arguments.retain(|argument| argument != "--bench");
    let mut formats: Vec<&str> = arguments.iter().map(String::as_str).collect();
    if let [CHILD, path] = formats[..] {
        return read_once(Path::new(path));
    }

    let mut links = DEFAULT_LINKS;
    if let Some(Ok(number)) = formats.first().map(|first| first.parse()) {
        links = number;
        formats.remove(0);
    }
    if formats.is_empty() {
        formats = [&["plain", "names"][..], &Drawn::FORMATS].concat();
    }

    println!("| format | links | seconds | peak MB | time, to a tenth | memory, to a tenth |");
    println!("|---|---|---|---|---|---|");
    for format in formats {
        match format {
            "xlsx" | "matrix" => print_row(format, links.min(MOST_IN_GRID)),
            _ => print_row(format, links),
        }
    }
}

fn print_row(format: &str, links: usize) {
    let small = measure(format, links / 10);
    let large = measure(format, links);

    let seconds = large.seconds;
    let peak = large.peak_megabytes;
    let slower = seconds / small.seconds;
    let larger = peak / small.peak_megabytes;
    println!("| {format} | {links} | {seconds:.2} | {peak:.0} | {slower:.1} | {larger:.1} |");
}

/// Pairs in no order, which is the hard case for the sort and the caches.
fn pairs(links: usize, nodes: usize) -> impl Iterator<Item = (usize, usize)> {
    let mut state = 1u64;
    let mut node = move || {
        state = state
            .wrapping_mul(6_364_136_223_846_793_005)
            .wrapping_add(1_442_695_040_888_963_407);
        (state >> 33) as usize % nodes
    };
    (0..links).map(move |_| (node(), node()))
}

fn measure(format: &str, links: usize) -> Measurement {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(format!("network.{format}"));
    write_network(&path, format, links);

    let runs = (0..3).map(|_| read_in_child(&path));
    runs.min_by(|a, b| a.seconds.total_cmp(&b.seconds)).unwrap()
}

fn write_network(path: &Path, format: &str, links: usize) {
    let nodes = match format {
        "matrix" => (10 * links).isqrt(),
        _ => links / 10,
    };

    if let "plain" | "names" = format {
        let prefix = if format == "names" { "person_" } else { "" };
        let mut file = BufWriter::new(File::create(path).unwrap());
        for (p, q) in pairs(links, nodes) {
            writeln!(file, "{prefix}{p}\t{prefix}{q}").unwrap();
        }
        file.flush().unwrap();
    } else {
        let names = (0..nodes).map(|node| node.to_string()).collect();
        let arcs = pairs(links, nodes)
            .map(|(p, q)| (p, q, (1 + (p + q) % 5) as f32))
            .collect();
        fs::write(path, Drawn { names, arcs }.write(format)).unwrap();
    }
}

fn read_in_child(path: &Path) -> Measurement {
    let mut child = Command::new(std::env::current_exe().unwrap());
    let output = child.arg(CHILD).arg(path).output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success(), "{errors}");

    let printed = String::from_utf8(output.stdout).unwrap();
    let figures: Vec<f64> = printed.lines().map(|line| line.parse().unwrap()).collect();
    Measurement {
        seconds: figures[0],
        peak_megabytes: figures[1],
    }
}

fn read_once(path: &Path) {
    let start = Instant::now();
    let read = mmsb_graph::read(path, &mmsb_graph::ReadOptions::default());
    let seconds = start.elapsed().as_secs_f64();
    read.unwrap();

    println!("{seconds}\n{}", peak_megabytes().unwrap_or(f64::NAN));
}

fn peak_megabytes() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?;
    let kibibytes: f64 = peak.trim_end_matches("kB").trim().parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}
