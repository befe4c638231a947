//! The jobs, as clients see them.

mod board;
mod entry;
mod service;
mod upload;

pub use board::{Board, Start};
pub use service::JobService;
