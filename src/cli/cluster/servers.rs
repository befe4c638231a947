//! `mmsb coordinator` and `mmsb worker`.

use std::net::SocketAddr;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use mmsb::internal::{BUILD, available_memory, parse_size};
use mmsb_client::Token;
use mmsb_coordinator::{Limits, Retention};
use mmsb_pass::Isa;
use mmsb_service::Memory;

use super::flags::{Connection, identity};
use super::operations::{Operations, parse_address};

/// Keep jobs, and hand their work to workers
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb coordinator --listen 127.0.0.1:7070 --state mmsb-state")]
pub struct Coordinator {
    /// Where clients and workers connect. An address beyond loopback needs a token
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7070")]
    #[arg(value_parser = parse_address)]
    listen: SocketAddr,
    /// The directory for jobs, checkpoints and results
    #[arg(long, value_name = "DIR", default_value = "mmsb-state")]
    state: PathBuf,
    /// A directory or an s3://BUCKET/PREFIX that every worker reaches, for inputs, checkpoints and results [default: the state directory, through the coordinator]
    #[arg(long, value_name = "PLACE")]
    store: Option<String>,

    /// A file with the token that callers must show [default: the file in MMSB_TOKEN_FILE, or the text in MMSB_TOKEN]
    #[arg(long, value_name = "FILE", help_heading = "Security")]
    token_file: Option<PathBuf>,
    /// Listen beyond loopback without a token
    #[arg(long, help_heading = "Security")]
    allow_unauthenticated: bool,
    /// Serve TLS with this certificate chain
    #[arg(
        long,
        value_name = "PEM",
        requires = "tls_key",
        help_heading = "Security"
    )]
    tls_cert: Option<PathBuf>,
    /// That certificate's private key
    #[arg(
        long,
        value_name = "PEM",
        requires = "tls_cert",
        help_heading = "Security"
    )]
    tls_key: Option<PathBuf>,
    /// Also ask each caller for a certificate signed by this authority
    #[arg(
        long,
        value_name = "PEM",
        requires = "tls_cert",
        help_heading = "Security"
    )]
    tls_client_ca: Option<PathBuf>,

    /// The largest job to accept. A job takes about 8 bytes a link, and its names
    #[arg(long, value_name = "SIZE", default_value = "32G")]
    #[arg(value_parser = parse_size, help_heading = "Limits")]
    max_upload: u64,
    /// The most jobs that may be queued or running
    #[arg(
        long,
        value_name = "N",
        default_value = "1000",
        help_heading = "Limits"
    )]
    max_queue: NonZeroUsize,
    /// Refuse a job that needs more [default: what the machine or the container has free]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    memory: Option<u64>,
    /// Seconds of work between checkpoints [default: as few as keep their cost near 3%, and at least 0.5]
    #[arg(long, value_name = "SECONDS", help_heading = "Limits")]
    checkpoint_every: Option<u32>,
    /// From this many nodes, all workers share a sparse job. The result does not depend on it
    #[arg(
        long,
        value_name = "NODES",
        default_value = "250000",
        help_heading = "Limits"
    )]
    shard_from: u64,
    /// Delete jobs this long after they were done or cancelled, such as 12h or 30d [default: never]
    #[arg(long, value_name = "AGE", value_parser = humantime::parse_duration, help_heading = "Limits")]
    keep_for: Option<Duration>,
    /// Delete the oldest results while all together are larger than this [default: never]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    keep_size: Option<u64>,

    #[command(flatten)]
    operations: Operations,
}

impl Coordinator {
    pub fn run(self) -> anyhow::Result<()> {
        let ports = self.operations.start();
        let token = Token::find(self.token_file.as_deref());
        let limits = Limits {
            upload_bytes: self.max_upload,
            open_jobs: self.max_queue.get(),
            memory: memory(self.memory),
            checkpoint_every: self.checkpoint_every.map(f64::from),
            shard_from: self.shard_from,
        };

        let settings = mmsb_coordinator::Settings {
            build: BUILD,
            listen: self.listen,
            state: self.state,
            store: self.store,
            token: token.map_err(mmsb_coordinator::Error::from)?,
            allow_unauthenticated: self.allow_unauthenticated,
            identity: identity(&self.tls_cert, &self.tls_key),
            callers: self.tls_client_ca,
            limits,
            retention: Retention {
                age: self.keep_for,
                bytes: self.keep_size,
            },
            ports,
        };
        Ok(mmsb_coordinator::run(&settings)?)
    }
}

/// Do a coordinator's work on this machine
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb worker --coordinator http://127.0.0.1:7070")]
pub struct Worker {
    /// Threads to compute on [default: the machine's or the container's cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Take no more work than fits in this [default: what the machine or the container has free]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory: Option<u64>,
    /// Take only jobs on these instruction sets [default: all that the processor has]
    #[arg(long, value_name = "SET", value_delimiter = ',', value_parser = parse_available)]
    isa: Vec<Isa>,
    /// For the coordinator's log [default: the host's name and the process id]
    #[arg(long)]
    name: Option<String>,
    /// Where other workers connect [default: a free port on the address from which the coordinator is dialled]
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    listen: Option<SocketAddr>,
    /// The HOST:PORT that other workers are told, if it is not that of --listen
    #[arg(long, value_name = "ADDR", value_parser = parse_host_and_port)]
    advertise: Option<String>,
    #[command(flatten)]
    coordinator: Connection,
    #[command(flatten)]
    operations: Operations,
}

impl Worker {
    pub fn run(self) -> anyhow::Result<()> {
        let ports = self.operations.start();
        let cores = std::thread::available_parallelism().ok();
        let threads = self.threads.or(cores).map_or(1, usize::from);

        let mut isas = Isa::ALL.to_vec();
        isas.retain(|isa| isa.is_available());
        if !self.isa.is_empty() {
            isas.retain(|isa| self.isa.contains(isa));
        }

        let settings = mmsb_worker::Settings {
            access: self.coordinator.access()?,
            build: BUILD,
            threads,
            isas,
            memory: memory(self.memory),
            listen: self.listen,
            advertise: self.advertise,
            work: super::member::work,
            name: self.name.unwrap_or_else(default_name),
            ports,
        };
        Ok(mmsb_worker::run(&settings)?)
    }
}

fn memory(given: Option<u64>) -> Memory {
    given.map_or(Memory::Free(available_memory), Memory::Bytes)
}

fn parse_host_and_port(text: &str) -> Result<String, String> {
    match text.rsplit_once(':') {
        Some((host, port))
            if !host.is_empty()
                && !host.contains('/')
                && port.parse::<u16>().is_ok_and(|port| port > 0) =>
        {
            Ok(text.to_owned())
        }
        _ => Err("write it as HOST:PORT".to_owned()),
    }
}

fn parse_available(name: &str) -> Result<Isa, String> {
    let isa: Isa = name.parse()?;
    if isa.is_available() {
        Ok(isa)
    } else {
        Err("this processor lacks it".to_owned())
    }
}

fn default_name() -> String {
    let host = std::fs::read_to_string("/proc/sys/kernel/hostname")
        .or_else(|_| std::env::var("HOSTNAME"))
        .unwrap_or_else(|_| "worker".to_owned());
    format!("{}/{}", host.trim(), std::process::id())
}
