//! What an operator needs of any long-lived process: health, metrics, bounded memory and a clean stop.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod health;
mod memory;
mod metrics;
mod ports;
mod refusals;
mod stop;
mod system;

pub use health::{Health, probe};
pub use memory::{Memory, release_freed_memory};
pub use metrics::serve_metrics;
pub use ports::{ListenError, Port, SidePorts};
pub use refusals::Refusals;
pub use stop::{panic_text, stop_signal};
pub use system::{free_disk_bytes, raise_open_file_limit};
