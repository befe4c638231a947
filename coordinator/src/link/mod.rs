//! The async side of each worker's connection. It moves bytes and decides nothing.

mod holdings;
mod messages;
mod sender;
mod service;

pub use messages::{Answer, Command, Event, FinishedLease, RoundData, WorkerHandle};
pub use service::WorkService;
