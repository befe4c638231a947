//! A cluster in a scratch directory.

mod process;
mod relay;

use std::fmt::Write;
use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use serde_json::Value;
use tempfile::TempDir;

pub use process::{BINARY, Process, command, until};
pub use relay::{Meddler, Relay};

/// Forty short iterations over sixteen blocks, after one pass that sets them up.
pub const JOB: &str =
    "net.csv -k 3 --directed --model mmsb --engine nested --init start.csv --max-iter 40 --tol 0";
const SIDE_PORTS: &str = "--metrics 127.0.0.1:0 --health 127.0.0.1:0 --log-format json";

pub struct Rig {
    pub coordinator: Option<Process>,
    folder: TempDir,
    pub address: String,
    /// What clients and workers add to their arguments to reach the coordinator.
    pub access: String,
    outputs: AtomicU32,
}

impl Rig {
    /// With `net.csv` and `start.csv`, and no process yet.
    pub fn empty() -> Self {
        // An address of its own keeps other tests from taking the port while a coordinator restarts.
        static RIGS: AtomicU32 = AtomicU32::new(0);
        let [.., high, low] = std::process::id().to_be_bytes();
        let own = format!(
            "127.{high}.{low}.{}",
            2 + RIGS.fetch_add(1, Ordering::Relaxed) % 250
        );
        let address = format!(
            "{}:0",
            if cfg!(target_os = "linux") {
                &own
            } else {
                "127.0.0.1"
            }
        );
        let folder = tempfile::tempdir().unwrap();
        let rig = Self {
            coordinator: None,
            folder,
            address,
            access: String::new(),
            outputs: 0.into(),
        };
        rig.write_network("net.csv", 400, 8);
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

    /// Three groups, by the node's number modulo 3, with counts for weights.
    pub fn write_network(&self, name: &str, nodes: u64, degree: u64) {
        let (mut text, mut state) = (String::from("source,target,weight\n"), 1_u64);
        for source in (0..nodes * degree).map(|link| link / degree) {
            state = state
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            let anyone = (state >> 33) % (nodes - 3);
            let target = if state >> 29 & 7 == 0 {
                anyone
            } else {
                anyone - anyone % 3 + source % 3
            };
            writeln!(text, "n{source},n{target},{}", 1 + (state >> 20) % 3).unwrap();
        }
        fs::write(self.path(name), text).unwrap();
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// `mmsb` with these arguments, in the rig's directory.
    pub fn mmsb(&self, arguments: &str) -> Command {
        let mut command = command(BINARY);
        command
            .current_dir(self.folder.path())
            .args(arguments.split_whitespace());
        command
    }

    pub fn coordinator_arguments(&self, flags: &str) -> String {
        format!(
            "coordinator --listen {} --state state {SIDE_PORTS} {flags}",
            self.address
        )
    }

    /// Kills the one before, if any, and takes its address.
    pub fn start_coordinator(&mut self, flags: &str) {
        self.adopt(self.mmsb(&self.coordinator_arguments(flags)));
    }

    pub fn adopt(&mut self, mut coordinator: Command) {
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
        Process::start(&mut self.mmsb(&format!("{arguments} {}", self.access)))
    }

    /// Returns once it has joined.
    pub fn worker_with(&self, flags: &str) -> Process {
        let threads = if flags.contains("--threads") {
            ""
        } else {
            "--threads 1"
        };
        let worker =
            Process::start(&mut self.mmsb(&format!("worker {threads} {SIDE_PORTS} {flags}")));
        worker.says("joined");
        worker
    }

    pub fn worker(&self) -> Process {
        self.worker_with(&self.access)
    }

    pub fn worker_behind(&self, relay: &Relay) -> Process {
        self.worker_with(&format!("--coordinator {}", relay.address))
    }

    /// Runs a client that must succeed, and returns its standard output.
    #[track_caller]
    pub fn ask(&self, arguments: &str) -> String {
        succeed(&mut self.mmsb(&format!("{arguments} {}", self.access)))
    }

    /// Runs a client that must fail with this status, and returns its standard error.
    #[track_caller]
    pub fn refused(&self, arguments: &str, code: i32) -> String {
        fail(
            &mut self.mmsb(&format!("{arguments} {}", self.access)),
            code,
        )
    }

    #[track_caller]
    pub fn submit(&self, job: &str) -> String {
        self.ask(&format!("submit {job}"))
            .strip_suffix('\n')
            .unwrap()
            .to_owned()
    }

    pub fn status(&self, id: &str) -> Value {
        serde_json::from_str(&self.ask(&format!("status {id} --json"))).unwrap()
    }

    #[track_caller]
    pub fn status_when(&self, id: &str, holds: impl Fn(&Value) -> bool) -> Value {
        until("a job's status", || Some(self.status(id)).filter(&holds))
    }

    /// The tables that a command with `-o` writes.
    #[track_caller]
    pub fn tables(&self, arguments: &str) -> Vec<String> {
        let out = format!("out-{}", self.outputs.fetch_add(1, Ordering::Relaxed));
        succeed(&mut self.mmsb(&format!("{arguments} -o {out}")));
        self.tables_in(&out)
    }

    pub fn tables_in(&self, out: &str) -> Vec<String> {
        let read = |name| fs::read_to_string(self.path(out).join(name)).unwrap();
        ["memberships.csv", "blocks.csv", "shares.csv"]
            .map(read)
            .into()
    }

    /// Waits for the job, which must write what a local fit with the same arguments does.
    #[track_caller]
    pub fn assert_local_result(&self, id: &str, job: &str) {
        let fetched = self.tables(&format!("fetch {id} --wait {}", self.access));
        assert!(
            fetched == self.tables(&format!("fit {job}")),
            "the cluster's result differs for {job}"
        );
    }
}

#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(
        output.status.success(),
        "{command:?}: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

#[track_caller]
pub fn fail(command: &mut Command, code: i32) -> String {
    let mut process = Process::start(command);
    assert_eq!(process.exit_code(), Some(code), "{command:?}");
    process.log()
}

#[track_caller]
pub fn assert_says(text: &str, wanted: &str) {
    assert!(text.contains(wanted), "{wanted:?} is not in: {text}");
}
