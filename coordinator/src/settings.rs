//! What an operator says of a coordinator.

use std::net::SocketAddr;
use std::path::PathBuf;

use mmsb_proto::{Identity, Token};
use mmsb_service::{Memory, SidePorts};

#[derive(Clone, Debug)]
pub struct Settings {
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
    pub ports: SidePorts,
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
