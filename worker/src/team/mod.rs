//! A worker as one member of a team that runs a whole fit.
//!
//! The member computes on the worker's pool, and blocks on channels. The async `links` move its parcels.

mod checkpoints;
mod job_files;
mod links;
mod member;
mod membership;
mod monitor;
mod port;
mod troubles;

pub use member::{Conclusion, Failure, Member, Work};
pub use membership::{Enlistment, Membership};
pub use port::PeerPort;
