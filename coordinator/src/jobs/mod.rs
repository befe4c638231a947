//! The jobs, as clients see them.

mod entry;
mod registry;
mod request;
mod results;
mod service;
mod table;
mod upload;

pub use registry::{JobRegistry, RunningJob};
pub use service::JobService;
pub use table::WorkerCounts;
