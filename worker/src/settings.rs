//! What an operator says of a worker.

use std::net::SocketAddr;

use mmsb_pass::Isa;
use mmsb_proto::Access;
use mmsb_service::{Memory, SidePorts};

use crate::team::Work;

#[derive(Clone, Debug)]
pub struct Settings {
    pub access: Access,
    /// The version, and the identity of the source that computes.
    pub build: &'static str,
    /// For the coordinator's log.
    pub name: String,
    pub threads: usize,
    /// The instruction sets to offer; this processor must have each.
    pub isas: Vec<Isa>,
    pub memory: Memory,
    /// The port for other workers, and the host and port that they are told.
    pub listen: Option<SocketAddr>,
    pub advertise: Option<String>,
    /// What a member of a team does.
    pub work: Work,
    pub ports: SidePorts,
}
