//! The jobs, as clients see them.

mod entry;
mod registry;
mod service;
mod table;
mod upload;

pub use registry::{JobRegistry, RunningJob};
pub use service::JobService;
pub use table::WorkerCounts;
