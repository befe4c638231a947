//! What is stored of a job besides its input and result. This is a stable format: fields are only ever added, each
//! with a default.

use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::str::FromStr;
use std::time::SystemTime;

use mmsb_pass::Isa;
use serde::{Deserialize, Serialize};

/// Twelve hexadecimal digits. No other text ever becomes part of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct JobId(u64);

impl JobId {
    pub fn random() -> Self {
        Self(RandomState::new().hash_one(()) >> 16)
    }
}

impl fmt::Display for JobId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:012x}", self.0)
    }
}

impl FromStr for JobId {
    type Err = ();

    fn from_str(text: &str) -> Result<Self, ()> {
        let id = Self(u64::from_str_radix(text, 16).map_err(drop)?);

        // Parsing also takes a sign and capitals, which would give one job several names.
        if text.len() == 12 && id.to_string() == text {
            Ok(id)
        } else {
            Err(())
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    /// Queued or running.
    #[default]
    Open,
    Done,
    Failed {
        error: String,
        bad_input: bool,
    },
    Cancelled,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct JobNote {
    pub warning: bool,
    pub text: String,
}

/// How far a job has come.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct JobProgress {
    pub phase: String,
    pub iteration: u64,
    pub max_iterations: u64,
    pub objective: Option<f64>,
    pub seconds: f64,
    pub notes: Vec<JobNote>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// The order of submission.
    pub sequence: u64,
    pub key: String,
    pub name: String,
    /// Seconds since 1970.
    pub submitted: u64,
    pub nodes: u64,
    pub edges: u64,
    /// The input's SHA-256, which tells a repeated submission from another job under the same key.
    pub digest: String,
    pub isa: Option<Isa>,
    /// Whether `isa` is settled, rather than preferred.
    pub pinned: bool,
    /// The runs of this job that the coordinator did not outlive, counting one under way.
    pub unfinished_runs: u32,
    pub stage: Stage,
    #[serde(rename = "course")]
    pub progress: JobProgress,
    /// Higher goes first.
    #[serde(default)]
    pub priority: i32,
    /// Seconds since 1970; 0 if it is open, or if that was not recorded.
    #[serde(default)]
    pub ended: u64,
}

pub fn seconds_since_1970() -> u64 {
    SystemTime::UNIX_EPOCH
        .elapsed()
        .unwrap_or_default()
        .as_secs()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_our_own_ids_parse() {
        let id = JobId::random();
        assert_eq!(id.to_string().parse(), Ok(id));
        for text in [
            "",
            "..",
            "../../../etc",
            "+123456789ab",
            "0123456789AB",
            "0123456789abc",
            "0123456789a/",
        ] {
            assert_eq!(text.parse::<JobId>(), Err(()), "{text}");
        }
    }
}
