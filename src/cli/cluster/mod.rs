//! The commands that run a cluster, and those that use one.

mod flags;
mod manage;
mod member;
mod operations;
mod remote;
mod request;
mod servers;

pub use operations::write_fatal;
pub use remote::Remote;

#[derive(Debug, clap::Subcommand)]
pub enum Cluster {
    Coordinator(servers::Coordinator),
    Worker(servers::Worker),
    Submit(Box<remote::Submit>),
    Jobs(manage::Jobs),
    Status(manage::Status),
    Fetch(remote::Fetch),
    Cancel(manage::Cancel),
    Retry(manage::Retry),
    Delete(manage::Delete),
    Probe(operations::Probe),
}

impl Cluster {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Coordinator(coordinator) => coordinator.run(),
            Self::Worker(worker) => worker.run(),
            Self::Submit(submit) => submit.run(),
            Self::Jobs(jobs) => jobs.run(),
            Self::Status(status) => status.run(),
            Self::Fetch(fetch) => fetch.run(),
            Self::Cancel(cancel) => cancel.run(),
            Self::Retry(retry) => retry.run(),
            Self::Delete(delete) => delete.run(),
            Self::Probe(probe) => probe.run(),
        }
    }
}

/// Whether this is a cluster's error, and the user's input or options are at fault.
pub fn is_usage(error: &anyhow::Error) -> bool {
    let of_client = error.downcast_ref::<mmsb_client::Error>();
    let of_coordinator = error.downcast_ref::<mmsb_coordinator::Error>();
    let of_worker = error.downcast_ref::<mmsb_worker::Error>();

    of_client.is_some_and(mmsb_client::Error::is_usage)
        || of_coordinator.is_some_and(mmsb_coordinator::Error::is_usage)
        || matches!(of_worker, Some(mmsb_worker::Error::Setup(_)))
}
