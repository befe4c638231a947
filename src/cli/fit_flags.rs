//! The flags that define a fit, for `fit` and `submit` alike.

use std::path::PathBuf;

use mmsb::{FitOptions, Network, ReadOptions};
use mmsb_model::Options;

use super::console::Console;
use super::option_flags::OptionFlags;

#[derive(Clone, Debug, clap::Args)]
pub struct FitFlags {
    /// The network: an edge list, a matrix or a graph file; - reads standard input
    file: PathBuf,
    #[command(flatten)]
    fit: OptionFlags<FitOptions>,
    #[command(flatten)]
    read: OptionFlags<ReadOptions>,
}

impl FitFlags {
    pub fn options(&self) -> &FitOptions {
        &self.fit.options
    }

    /// Starts the thread pool, reads the network and the side tables, and checks the options against them.
    pub fn load(&self, console: &Console) -> anyhow::Result<(Network, Options)> {
        // To rayon, 0 threads means one for each core.
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.options().threads.unwrap_or(0))
            .build_global()?;

        let network = Network::read(&self.file, &self.read.options)?;
        for note in network.notes() {
            console.inform(&note);
        }
        for warning in network.warnings() {
            console.warn(&warning);
        }

        let options = self.options().resolve(&network)?;
        Ok((network, options))
    }
}
