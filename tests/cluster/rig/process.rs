//! The `mmsb` binary as a child process.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;
use tempfile::NamedTempFile;

pub const BINARY: &str = env!("CARGO_BIN_EXE_mmsb");

/// The program, with none of the user's own cluster settings.
pub fn command(program: &str) -> Command {
    let mut command = Command::new(program);
    for (name, _) in
        std::env::vars_os().filter(|(name, _)| name.to_string_lossy().starts_with("MMSB_"))
    {
        command.env_remove(name);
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
        let (mut stream, mut page) = (
            TcpStream::connect(self.address("metrics")).unwrap(),
            String::new(),
        );
        stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
        stream.read_to_string(&mut page).unwrap();
        let value = page
            .lines()
            .find_map(|line| line.strip_prefix(&format!("mmsb_{name} ")));
        value
            .unwrap_or_else(|| panic!("no {name} in {page}"))
            .parse()
            .unwrap()
    }

    #[track_caller]
    pub fn metric_reaches(&self, name: &str, least: f64) {
        until(name, || (self.metric(name) >= least).then_some(()));
    }

    pub fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.id());
        assert!(
            Command::new("sh")
                .args(["-c", &script])
                .status()
                .unwrap()
                .success()
        );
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
