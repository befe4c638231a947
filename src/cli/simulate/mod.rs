//! `mmsb simulate`.

mod files;
mod given;
mod two_modes;

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Context;
use mmsb::Fit;
use mmsb::internal::shown;
use mmsb_model::Simulation;

use self::files::{FILES, write};
use self::given::Given;
use super::console::say;
use super::out_flags::NameFlags;
use super::refusal::refusal;

/// Draw a network and its true groups, from given parameters or from a fit
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  mmsb simulate --nodes 1000 -k 5 -o planted
  mmsb simulate --nodes 1200 --targets 400 -k 6x4 -o two-modes
  mmsb simulate --from groups --seed 7 -o again")]
pub struct Simulate {
    /// Draw from this fit's parameters, on its nodes
    #[arg(long, value_name = "DIR", conflicts_with = "Given")]
    from: Option<PathBuf>,
    /// A new or empty directory, for edges.csv, labels.csv, truth.csv, blocks.csv and their like
    #[arg(
        short,
        long,
        alias = "out",
        value_name = "DIR",
        default_value = "mmsb-simulated"
    )]
    output: PathBuf,
    /// The same options and seed give the same network
    #[arg(long, default_value_t = 0)]
    seed: u64,
    #[command(flatten)]
    names: NameFlags,
    #[command(flatten)]
    given: Given,
}

impl Simulate {
    pub fn run(self) -> anyhow::Result<()> {
        let directory = shown(&self.output);
        if self.output.exists() && !is_empty_directory(&self.output) {
            return Err(refusal(format!(
                "{directory} is not a new or empty directory, so it is left alone; \
                 choose another with -o"
            )));
        }

        let (simulation, groups) = self.draw()?;
        let written = write(&self.output, &simulation, &groups, self.names.raw_names);
        if written.is_err() {
            for name in FILES {
                // It may not have been made.
                let _ = fs::remove_file(self.output.join(name));
            }
        }
        let guarded = written.with_context(|| format!("cannot write {directory}"))?;

        NameFlags::notice(guarded);
        say(&format!(
            "{} nodes and {} links in {} groups, written to {directory}",
            simulation.network.nodes(),
            simulation.network.edges(),
            groups.len()
        ));
        Ok(())
    }

    /// The network, and its groups' names.
    fn draw(&self) -> anyhow::Result<(Simulation, Vec<String>)> {
        if let Some(path) = &self.from {
            let fit = Fit::load(path)?;
            let (network, fit) = fit.parts();
            let simulation = mmsb_model::resample(network, fit, self.seed)?;
            return Ok((simulation, fit.groups.clone()));
        }

        self.given.draw(self.seed)
    }
}

fn is_empty_directory(path: &Path) -> bool {
    fs::read_dir(path).is_ok_and(|mut entries| entries.next().is_none())
}
