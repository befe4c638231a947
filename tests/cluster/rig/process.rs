//! The `mmsb` binary as a child process.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::NamedTempFile;

pub const BINARY: &str = env!("CARGO_BIN_EXE_mmsb");

/// The program, with none of the user's own cluster or cloud settings.
pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in std::env::vars_os() {
        if ["MMSB_", "AWS_"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
        {
            command.env_remove(name);
        }
    }
    command.stdin(Stdio::null());
    command
}

#[track_caller]
pub fn until<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(
            start.elapsed() < Duration::from_secs(90),
            "gave up waiting for {what}"
        );
        std::thread::sleep(Duration::from_millis(15));
    }
}

/// Killed when dropped.
pub struct Process {
    child: Child,
    log: NamedTempFile,
}

impl Process {
    pub fn start(command: &mut Command) -> Self {
        let log = NamedTempFile::new().unwrap();
        let child = command
            .stdout(Stdio::null())
            .stderr(log.reopen().unwrap())
            .spawn()
            .unwrap();
        Self { child, log }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn log_path(&self) -> PathBuf {
        self.log.path().to_owned()
    }

    pub fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(self.log.path()).unwrap()).into_owned()
    }

    /// The first whole line of the log with this text.
    #[track_caller]
    pub fn says(&self, text: &str) -> String {
        let is_it = |line: &&str| line.contains(text) && line.ends_with('\n');
        until(text, || {
            self.log()
                .split_inclusive('\n')
                .find(is_it)
                .map(str::to_owned)
        })
    }

    /// Where it serves this purpose, from its JSON log.
    pub fn address(&self, purpose: &str) -> String {
        let line: Value = serde_json::from_str(&self.says(&format!("serving {purpose}"))).unwrap();
        line["address"].as_str().unwrap().to_owned()
    }

    pub fn metric(&self, name: &str) -> f64 {
        let mut stream = TcpStream::connect(self.address("metrics")).unwrap();
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        let mut page = String::new();
        stream.read_to_string(&mut page).unwrap();

        let prefix = format!("mmsb_{name} ");
        match page.lines().find_map(|line| line.strip_prefix(&prefix)) {
            Some(value) => value.parse().unwrap(),
            None => panic!("no {name} in {page}"),
        }
    }

    #[track_caller]
    pub fn metric_reaches(&self, name: &str, least: f64) {
        until(name, || (self.metric(name) >= least).then_some(()));
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.id());
        succeed(Command::new("sh").args(["-c", &script]));
    }

    pub fn kill(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }

    #[track_caller]
    pub fn exit_code(&mut self) -> Option<i32> {
        until("the process to exit", || self.child.try_wait().unwrap()).code()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            eprintln!("--- process {}\n{}", self.id(), self.log());
        }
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
