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

fn main() {
    let arguments: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| argument != "--bench")
        .collect();
    let mut arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    if let [CHILD, path] = arguments[..] {
        return read_once(Path::new(path));
    }
    let links = arguments
        .first()
        .and_then(|first| first.parse().ok())
        .inspect(|_| drop(arguments.drain(..1)));
    if arguments.is_empty() {
        arguments = [&["plain", "names"][..], &Drawn::FORMATS].concat();
    }
    println!(
        "| format | links | seconds | peak MB | time, to a tenth | memory, to a tenth |\n|---|---|---|---|---|---|"
    );
    for format in arguments {
        // A sheet holds about a million rows, and a matrix grows with its pairs.
        let most = if matches!(format, "xlsx" | "matrix") {
            1_000_000
        } else {
            usize::MAX
        };
        let links = links.unwrap_or(10_000_000).min(most);
        let [(small_seconds, small_peak), (seconds, peak)] =
            [links / 10, links].map(|links| measure(format, links));
        let (slower, larger) = (seconds / small_seconds, peak / small_peak);
        println!("| {format} | {links} | {seconds:.2} | {peak:.0} | {slower:.1} | {larger:.1} |");
    }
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

fn measure(format: &str, links: usize) -> (f64, f64) {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(format!("network.{format}"));
    let nodes = if format == "matrix" {
        (10 * links).isqrt()
    } else {
        links / 10
    };
    if let "plain" | "names" = format {
        let prefix = if format == "names" { "person_" } else { "" };
        let mut file = BufWriter::new(File::create(&path).unwrap());
        pairs(links, nodes).for_each(|(p, q)| writeln!(file, "{prefix}{p}\t{prefix}{q}").unwrap());
        file.flush().unwrap();
    } else {
        let names = (0..nodes).map(|node| node.to_string()).collect();
        let arcs = pairs(links, nodes)
            .map(|(p, q)| (p, q, (1 + (p + q) % 5) as f32))
            .collect();
        fs::write(&path, Drawn { names, arcs }.write(format)).unwrap();
    }
    let run = |_| {
        let output = Command::new(std::env::current_exe().unwrap())
            .arg(CHILD)
            .arg(&path)
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{}",
            String::from_utf8_lossy(&output.stderr)
        );
        let figures: Vec<f64> = str::from_utf8(&output.stdout)
            .unwrap()
            .lines()
            .map(|f| f.parse().unwrap())
            .collect();
        (figures[0], figures[1])
    };
    (0..3).map(run).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap()
}

fn read_once(path: &Path) {
    let start = Instant::now();
    let read = mmsb_graph::read(path, &mmsb_graph::ReadOptions::default());
    let seconds = start.elapsed().as_secs_f64();
    read.unwrap();
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?
            .trim_end_matches("kB")
            .trim()
            .parse()
            .ok()
    });
    println!("{seconds}\n{}", peak.unwrap_or(f64::NAN) * 1024.0 / 1e6);
}
