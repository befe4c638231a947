//! The thread that runs jobs, one at a time.

mod backend;
mod checkpoint_writer;
mod halt;
mod layout;
mod monitor;
mod roster;
mod runner;
mod team;
mod team_job;
mod worker_pool;

pub use runner::run_jobs;
