//! What an operator says of a coordinator.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use mmsb_proto::{Identity, Token};
use mmsb_service::{Memory, SidePorts};

#[derive(Clone, Debug)]
pub struct Settings {
    /// The version, and the identity of the source that computes.
    pub build: &'static str,
    pub listen: SocketAddr,
    pub state: PathBuf,
    /// A directory or an `s3://` address.
    pub store: Option<String>,
    pub token: Option<Token>,
    /// Lets anyone who can reach an address beyond loopback use the cluster.
    pub allow_unauthenticated: bool,
    pub identity: Option<Identity>,
    /// The authority that must have signed each caller's certificate.
    pub callers: Option<PathBuf>,
    pub limits: Limits,
    pub retention: Retention,
    pub ports: SidePorts,
}

/// Results are removed past this age, and the oldest while all are larger than this.
#[derive(Clone, Copy, Debug)]
pub struct Retention {
    pub age: Option<Duration>,
    pub bytes: Option<u64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub upload_bytes: u64,
    pub open_jobs: usize,
    pub memory: Memory,
    /// Seconds of work between checkpoints. By default, as few as keep their cost to a small share.
    pub checkpoint_every: Option<f64>,
    /// From this many nodes, a sparse job is shared among all workers.
    pub shard_from: u64,
}
