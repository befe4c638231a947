//! `mmsb info`: says how a file is read.

use std::io::{self, Write};
use std::path::PathBuf;

use mmsb_graph::text::quoted;
use mmsb_graph::{Disk, ReadOptions, read_files};
use mmsb_team::Solo;

use super::buckets::{address, named_parts};
use super::option_flags::OptionFlags;

/// Enough to see whether the right columns were read.
const LISTED_NAMES: usize = 5;

/// Say how a network file is read, and what is dropped
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mmsb info examples/karate.csv")]
pub struct Info {
    /// The network; - reads standard input
    file: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    read: OptionFlags<ReadOptions>,
}

impl Info {
    pub fn run(self) -> anyhow::Result<()> {
        let (network, reading) = match address(&self.file) {
            Some(_) => {
                let files = named_parts(&self.file)?;
                let (whole, reading) =
                    read_files(&Solo, &files, &self.file, &Disk, &self.read.options)?;
                (whole.network, reading)
            }
            None => mmsb_graph::read(&self.file, &self.read.options)?,
        };
        let mut out = io::stdout().lock();
        if self.json {
            writeln!(out, "{}", serde_json::to_string_pretty(&reading)?)?;
            return Ok(());
        }

        let first = network.names.iter().take(LISTED_NAMES);
        let mut names: Vec<String> = first.map(quoted).collect();
        if reading.nodes > names.len() {
            names.push("…".to_owned());
        }

        let answer = |yes: bool| if yes { "yes" } else { "no" };
        writeln!(out, "nodes     {}", reading.nodes)?;
        writeln!(out, "edges     {}", reading.edges)?;
        writeln!(out, "directed  {}", answer(reading.directed))?;
        writeln!(out, "weighted  {}", answer(reading.weighted))?;
        if reading.two_mode {
            writeln!(out, "targets   {}", reading.targets)?;
        }
        writeln!(out, "names     {}\n", names.join(", "))?;

        for note in reading.notes() {
            writeln!(out, "{note}")?;
        }
        for warning in reading.warnings() {
            writeln!(out, "warning: {warning}")?;
        }
        Ok(())
    }
}
