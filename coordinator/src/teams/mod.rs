//! What the coordinator serves to the members of the running team, beside their orders.

mod gate;
mod job_files;
mod relay;

pub use gate::Gate;
pub use job_files::FileService;
pub use relay::RelayService;
