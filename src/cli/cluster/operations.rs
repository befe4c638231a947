//! Logs, health and metrics: the flags that both servers take, and `mmsb probe`.

use std::io::{self, IsTerminal, Write};
use std::net::{SocketAddr, ToSocketAddrs};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::SystemTime;

use anyhow::{anyhow, ensure};
use clap::{Args, ValueEnum};
use mmsb_service::SidePorts;
use tracing::level_filters::LevelFilter;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

static LOGS_ARE_JSON: AtomicBool = AtomicBool::new(false);

/// In the format of the logs, whatever their level.
pub fn write_fatal(message: &str) {
    let line = match LOGS_ARE_JSON.load(Ordering::Relaxed) {
        true => {
            let timestamp = humantime::format_rfc3339_micros(SystemTime::now()).to_string();
            serde_json::json!({"timestamp": timestamp, "level": "ERROR", "message": message})
                .to_string()
        }
        false => format!("error: {message}"),
    };
    // Nothing more can be done if standard error is closed too.
    _ = writeln!(io::stderr(), "{line}");
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum LogFormat {
    Text,
    Json,
}

#[derive(Debug, Args)]
#[command(next_help_heading = "Operations")]
pub struct Operations {
    /// Serve gRPC health here, without TLS or a token
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    health: Option<SocketAddr>,
    /// Serve Prometheus metrics here, at /metrics
    #[arg(long, value_name = "ADDR", value_parser = parse_address)]
    metrics: Option<SocketAddr>,
    /// Logs go to standard error
    #[arg(
        long,
        value_name = "FORMAT",
        default_value = "text",
        env = "MMSB_LOG_FORMAT"
    )]
    log_format: LogFormat,
    /// off, error, warn, info or debug
    #[arg(
        long,
        value_name = "LEVEL",
        default_value = "info",
        env = "MMSB_LOG_LEVEL"
    )]
    log_level: LevelFilter,
}

impl Operations {
    pub fn start(&self) -> SidePorts {
        // Only our own targets, since the libraries below can log headers.
        let own_targets = Targets::new().with_target("mmsb", self.log_level);
        let logs = tracing_subscriber::registry().with(own_targets);

        let lines = tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_target(false)
            .log_internal_errors(false);
        match self.log_format {
            LogFormat::Text => logs
                .with(lines.with_ansi(io::stderr().is_terminal()))
                .init(),
            LogFormat::Json => {
                logs.with(lines.json().flatten_event(true).with_span_list(false))
                    .init();
                LOGS_ARE_JSON.store(true, Ordering::Relaxed);
                std::panic::set_hook(Box::new(|panic| write_fatal(&panic.to_string())));
            }
        }

        SidePorts {
            health: self.health,
            metrics: self.metrics,
        }
    }
}

/// Reads `HOST:PORT`. Of a name's addresses IPv4 is preferred, since that is what `localhost` means to most callers.
pub fn parse_address(text: &str) -> Result<SocketAddr, String> {
    const HINT: &str = "give HOST:PORT, such as 127.0.0.1:7070";

    let addresses = text.to_socket_addrs();
    let addresses = addresses.map_err(|cause| format!("{cause}; {HINT}"))?;
    let preferred = addresses.min_by_key(SocketAddr::is_ipv6);
    preferred.ok_or_else(|| format!("no address; {HINT}"))
}

/// Ask a coordinator's or a worker's --health port whether it is alive
#[derive(Debug, Args)]
#[command(after_help = "Example:\n  mmsb probe 127.0.0.1:7071 --ready")]
pub struct Probe {
    /// The address given to --health
    #[arg(value_name = "ADDR", value_parser = parse_address)]
    address: SocketAddr,
    /// Ask whether it is ready: a coordinator that serves, or a worker that is connected
    #[arg(long)]
    ready: bool,
}

impl Probe {
    pub fn run(&self) -> anyhow::Result<()> {
        let answer = mmsb_service::probe(self.address, self.ready);
        let serving =
            answer.map_err(|error| anyhow!("no answer from {}: {error}", self.address))?;
        ensure!(serving, "{} is not ready", self.address);
        Ok(())
    }
}
