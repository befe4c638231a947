//! A local fit and the commands that use it, as real processes, and what the library has released.

mod bad_input;
mod defaults;
mod exports;
mod info;
mod init;
mod kinds;
mod library;
mod manual;
mod memory;
mod options;
mod output;
mod questions;
mod released_api;
mod released_fits;
mod report;
mod teams;
mod using;

use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

/// An empty working directory, but for the karate club.
struct Desk(TempDir);

impl Desk {
    fn new() -> Self {
        let desk = Self(TempDir::new().unwrap());
        fs::copy("examples/karate.csv", desk.path("karate.csv")).unwrap();
        fs::copy("examples/karate-clubs.csv", desk.path("clubs.csv")).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    fn summary(&self, directory: &str) -> Value {
        serde_json::from_str(&self.read(&format!("{directory}/summary.json"))).unwrap()
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mmsb"));
        command
            .current_dir(self.0.path())
            .env_remove("MMSB_COORDINATOR")
            .args(line.split(' '));
        command
    }

    /// Standard output and standard error of a command that must succeed.
    #[track_caller]
    fn run(&self, line: &str) -> (String, String) {
        let Output {
            status,
            stdout,
            stderr,
        } = self.command(line).output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert!(status.success(), "{line}: {stderr}");
        (stdout, stderr)
    }

    /// Checks that a command ends with status 2 and a message with these parts.
    #[track_caller]
    fn refuses(&self, line: &str, parts: &[&str]) {
        let output = self.command(line).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        assert!(
            output.status.code() == Some(2) && parts.iter().all(|part| stderr.contains(part)),
            "{line}: {}: {stderr}",
            output.status
        );
    }
}

/// Rows of cells, the header first.
fn table(text: &str) -> Vec<Vec<String>> {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .from_reader(text.as_bytes());
    reader
        .records()
        .map(|record| record.unwrap().iter().map(String::from).collect())
        .collect()
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}
