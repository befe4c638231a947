//! A coordinator, its workers and its clients, with the files that they need.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;
use tempfile::TempDir;

use super::process::{BINARY, Process, command, fail, succeed, until};
use super::relay::{Faults, Relay};
use super::wire::Wire;

/// Forty short iterations over sixteen blocks, after one pass that sets them up.
pub const JOB: &str =
    "net.csv -k 3 --directed --model mmsb --engine nested --init start.csv --max-iter 40 --tol 0";
pub const ENDLESS: &str = "net.csv -k 3 --directed --model mmsb --engine nested --init start.csv \
    --max-iter 9999999 --tol 0";
pub const EVERY_PASS: &str = "--checkpoint-every 0";
/// A coordinator's flag, with which all workers share a job on a [large network](Rig::write_large_network).
pub const SHARDED: &str = "--shard-from 1000";
/// A search and twelve iterations, for a rig [with a store](Rig::with_store).
pub const SHARDED_JOB: &str = "store/large.csv -k 3 --restarts 1 --max-iter 12 --tol 0";
const SIDE_PORTS: &str = "--metrics 127.0.0.1:0 --health 127.0.0.1:0 --log-format json";

/// The text of `memberships.csv`, `blocks.csv` and `shares.csv`.
type Tables = [String; 3];

pub struct Rig {
    pub coordinator: Option<Process>,
    folder: TempDir,
    pub address: String,
    /// What clients and workers add to their arguments to reach the coordinator.
    pub access: String,
    /// Of every process.
    pub environment: Vec<(&'static str, String)>,
    outputs: AtomicU32,
}

/// An address of its own keeps other tests from taking the port while a coordinator restarts.
fn own_loopback_host() -> String {
    static RIGS: AtomicU32 = AtomicU32::new(0);
    if !cfg!(target_os = "linux") {
        return "127.0.0.1".to_owned();
    }

    let [.., high, low] = std::process::id().to_be_bytes();
    let number = 2 + RIGS.fetch_add(1, Ordering::Relaxed) % 250;
    format!("127.{high}.{low}.{number}")
}

impl Rig {
    /// With `net.csv` and `start.csv`, and no process yet.
    pub fn empty() -> Self {
        let rig = Self {
            coordinator: None,
            folder: tempfile::tempdir().unwrap(),
            address: format!("{}:0", own_loopback_host()),
            access: String::new(),
            environment: Vec::new(),
            outputs: 0.into(),
        };
        rig.write_network("net.csv", 400, 8);

        // The last quarter of the nodes start in the wrong group.
        let labels: String = (0..400)
            .map(|node| format!("n{node},g{}\n", (node + node / 300) % 3))
            .collect();
        fs::write(rig.path("start.csv"), format!("node,label\n{labels}")).unwrap();
        rig
    }

    pub fn new(flags: &str) -> Self {
        let mut rig = Self::empty();
        rig.start_coordinator(flags);
        rig
    }

    /// With `store/large.csv`.
    pub fn with_store(flags: &str) -> Self {
        let rig = Self::new(&format!("--store store {SHARDED} {flags}"));
        rig.write_large_network("store/large.csv");
        rig
    }

    /// One of several bands.
    pub fn write_large_network(&self, name: &str) {
        self.write_network(name, 6000, 8);
    }

    /// A ring whose long names make about this many bytes of a job, and of its model.
    pub fn write_bulky_network(&self, name: &str, bytes: usize) {
        let nodes = bytes / 1000;
        let node = |number: usize| format!("n{:0999}", number % nodes);
        let links: String = (0..nodes)
            .map(|p| format!("{},{}\n", node(p), node(p + 1)))
            .collect();
        fs::write(self.path(name), format!("source,target\n{links}")).unwrap();
    }

    /// Three groups, by the node's number modulo 3, with counts for weights.
    pub fn write_network(&self, name: &str, nodes: u64, degree: u64) {
        let mut text = String::from("source,target,weight\n");
        let mut random = 1_u64;

        for link in 0..nodes * degree {
            random = random
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            let anyone = (random >> 33) % (nodes - 3);
            let ignores_groups = random >> 29 & 7 == 0;
            let weight = 1 + (random >> 20) % 3;

            let source = link / degree;
            let target = if ignores_groups {
                anyone
            } else {
                anyone - anyone % 3 + source % 3
            };
            writeln!(text, "n{source},n{target},{weight}").unwrap();
        }
        fs::write(self.path(name), text).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// `mmsb` with these arguments, in the rig's directory.
    pub fn mmsb(&self, arguments: &str) -> Command {
        let mut command = command(BINARY);
        command.current_dir(self.folder.path());
        command.args(arguments.split_whitespace());
        command.envs(self.environment.iter().cloned());
        command
    }

    /// The same, with what it needs to reach the coordinator.
    fn client(&self, arguments: &str) -> Command {
        self.mmsb(&format!("{arguments} {}", self.access))
    }

    pub fn coordinator_arguments(&self, flags: &str) -> String {
        let address = &self.address;
        format!("coordinator --listen {address} --state state {SIDE_PORTS} {flags}")
    }

    /// Kills the one before, if any, and takes its address.
    pub fn start_coordinator(&mut self, flags: &str) {
        self.adopt(self.mmsb(&self.coordinator_arguments(flags)));
    }

    /// The same, from a shell that has first run this.
    pub fn start_coordinator_after(&mut self, script: &str, flags: &str) {
        let mut shell = command("sh");
        shell.current_dir(self.path(""));
        shell.args(["-c", &format!("{script}; exec \"$@\""), "sh", BINARY]);
        shell.args(self.coordinator_arguments(flags).split_whitespace());
        self.adopt(shell);
    }

    fn adopt(&mut self, mut coordinator: Command) {
        self.coordinator = None;
        let coordinator = self.coordinator.insert(Process::start(&mut coordinator));
        self.address = coordinator.address("jobs");
        self.access = format!("--coordinator http://{}", self.address);
    }

    pub fn coordinator(&self) -> &Process {
        self.coordinator.as_ref().unwrap()
    }

    /// A client or a worker that runs on while the test does.
    pub fn spawn(&self, arguments: &str) -> Process {
        Process::start(&mut self.client(arguments))
    }

    /// Returns once it has joined.
    pub fn worker_with(&self, flags: &str) -> Process {
        let mut command = self.mmsb(&format!("worker {SIDE_PORTS} {flags}"));
        if !flags.contains("--threads") {
            command.args(["--threads", "1"]);
        }

        let worker = Process::start(&mut command);
        worker.says("joined");
        worker
    }

    pub fn worker(&self) -> Process {
        self.worker_with(&self.access)
    }

    pub fn worker_behind(&self, relay: &Relay) -> Process {
        self.worker_with(&format!("--coordinator {}", relay.address))
    }

    pub fn relay_with(&self, faults: Faults) -> Relay {
        Relay::start(&self.address, faults)
    }

    pub fn relay_holding_after(&self, passes: usize) -> Relay {
        let relay = self.relay_with(Faults::NONE);
        relay.allow(passes);
        relay
    }

    /// Runs a client that must succeed, and returns its standard output.
    #[track_caller]
    pub fn ask(&self, arguments: &str) -> String {
        succeed(&mut self.client(arguments))
    }

    /// Runs a client that must fail with this status, and returns its standard error.
    #[track_caller]
    pub fn refused(&self, arguments: &str, code: i32) -> String {
        fail(&mut self.client(arguments), code)
    }

    #[track_caller]
    pub fn submit(&self, job: &str) -> String {
        let output = self.ask(&format!("submit {job}"));
        output.strip_suffix('\n').unwrap().to_owned()
    }

    pub fn status(&self, id: &str) -> Value {
        serde_json::from_str(&self.ask(&format!("status {id} --json"))).unwrap()
    }

    #[track_caller]
    pub fn status_when(&self, id: &str, holds: impl Fn(&Value) -> bool) -> Value {
        until("a job's status", || Some(self.status(id)).filter(&holds))
    }

    #[track_caller]
    pub fn status_when_hindered(&self, id: &str, kind: &str) -> Value {
        self.status_when(id, |status| {
            assert_ne!(status["state"], "failed", "{status}");
            status["hindrance"] == kind
        })
    }

    /// A block job's checkpoint: the `newest` or the `previous`.
    pub fn checkpoint(&self, id: &str, age: &str) -> Option<PathBuf> {
        let suffix = format!(".{age}.checkpoint");
        fs::read_dir(self.path("state/jobs").join(id))
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.to_string_lossy().ends_with(&suffix))
            .max()
    }

    /// Kills the coordinator in mid-[`JOB`], once it has stored the eighth iteration. It needs [`EVERY_PASS`].
    pub fn kill_midway(&mut self) -> String {
        let relay = self.relay_holding_after(0);
        let _worker = self.worker_behind(&relay);
        let id = self.submit(JOB);
        for iteration in 1..=8 {
            relay.allow(1 + iteration);
            relay.wait_until_holding();
            self.coordinator()
                .metric_reaches("checkpoints_total", iteration as f64);
        }
        self.coordinator = None;
        id
    }

    /// Leads to the coordinator.
    pub fn wire(&self) -> Wire {
        let wire = Wire::beside(&self.address);
        wire.lead_to(&self.address);
        wire
    }

    /// The tables that a command with `-o` writes.
    #[track_caller]
    pub fn tables(&self, arguments: &str) -> Tables {
        let out = format!("out-{}", self.outputs.fetch_add(1, Ordering::Relaxed));
        succeed(&mut self.mmsb(&format!("{arguments} -o {out}")));
        self.tables_in(&out)
    }

    pub fn tables_in(&self, out: &str) -> Tables {
        let read = |name| fs::read_to_string(self.path(out).join(name)).unwrap();
        ["memberships.csv", "blocks.csv", "shares.csv"].map(read)
    }

    /// Waits for the job, which must succeed.
    #[track_caller]
    pub fn fetch(&self, id: &str) -> Tables {
        self.tables(&format!("fetch {id} --wait {}", self.access))
    }

    /// Waits for the job, which must write what a local fit with the same arguments does.
    #[track_caller]
    pub fn assert_local_result(&self, id: &str, job: &str) {
        let fetched = self.fetch(id);
        let local = self.tables(&format!("fit {job}"));
        assert!(fetched == local, "the cluster's result differs for {job}");
    }

    /// The same for the whole directory.
    #[track_caller]
    pub fn assert_local_directory(&self, id: &str, job: &str) {
        self.ask(&format!("fetch {id} --wait -o fetched"));
        succeed(&mut self.mmsb(&format!("fit {job} -o local")));
        self.assert_same_directories("fetched", "local");
    }

    /// But for the times that they record, and the layout of the model's file.
    #[track_caller]
    pub fn assert_same_directories(&self, found: &str, expected: &str) {
        let [found, expected] = [found, expected].map(|out| contents(&self.path(out)));
        assert!(found.keys().eq(expected.keys()));
        for (name, text) in found {
            assert!(text == expected[&name], "{name} differs");
        }
    }
}

fn contents(directory: &Path) -> BTreeMap<String, String> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(directory).unwrap().flatten() {
        let name = entry.file_name().into_string().unwrap();
        let bytes = fs::read(entry.path()).unwrap();
        let text = String::from_utf8_lossy(&bytes);
        let timeless = match name.as_str() {
            "trace.csv" => text
                .lines()
                .map(|row| row.rsplit_once(',').unwrap().0)
                .collect(),
            "summary.json" => text
                .lines()
                .filter(|line| !line.contains("\"seconds\""))
                .collect(),

            "model.mmsb" => {
                let (network, mut fit) = mmsb_store::read_model(&bytes[..]).unwrap();
                fit.seconds = 0.0;
                fit.trace.iter_mut().for_each(|point| point.seconds = 0.0);
                let mut whole = Vec::new();
                mmsb_store::write_model(&mut whole, &network, &fit).unwrap();
                whole.into_iter().map(char::from).collect()
            }
            _ => text.into_owned(),
        };
        files.insert(name, timeless);
    }
    files
}
