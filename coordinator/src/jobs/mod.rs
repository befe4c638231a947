//! The jobs, as clients see them.

mod entry;
mod housekeeping;
mod obstacle;
mod partial;
mod registry;
mod request;
mod results;
mod service;
mod table;
mod turns;
mod upload;
mod workforce;

pub use housekeeping::Housekeeping;
pub use obstacle::Obstacle;
pub use registry::{JobRegistry, RunningJob};
pub use service::JobService;
pub use upload::Uploads;
pub use workforce::Workforce;
