//! What an operator says of a worker.

use mmsb_pass::Isa;
use mmsb_proto::Access;
use mmsb_service::{Memory, SidePorts};

#[derive(Clone, Debug)]
pub struct Settings {
    pub access: Access,
    /// For the coordinator's log.
    pub name: String,
    pub threads: usize,
    /// The instruction sets to offer; this processor must have each.
    pub isas: Vec<Isa>,
    /// For a job's blocks and rows.
    pub memory: Memory,
    pub ports: SidePorts,
}
