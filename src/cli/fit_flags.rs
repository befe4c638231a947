//! The flags that define a fit, for `fit` and `submit` alike.

use std::path::PathBuf;
use std::str::FromStr;

use mmsb::{Criterion, Engine, FitOptions, Groups, Model, Network};
use mmsb_model::Options;

use super::console::Console;
use super::read_flags::ReadFlags;

/// A named choice, or `auto`.
#[derive(Clone, Copy, Debug)]
struct Auto<T>(Option<T>);

impl<T: FromStr<Err = String>> FromStr for Auto<T> {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text == "auto" {
            Ok(Self(None))
        } else {
            text.parse()
                .map(Some)
                .map(Self)
                .map_err(|choices| format!("{choices}, or auto"))
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct FitFlags {
    /// The network: an edge list, a matrix or a graph file; - reads standard input
    file: PathBuf,
    /// The number of groups, a range such as 2..10 to choose from, or auto
    #[arg(
        short = 'k',
        long = "groups",
        value_name = "K",
        default_value = "auto",
        allow_negative_numbers = true
    )]
    groups: Groups,
    /// mmsb, dc-mmsb (for networks with hubs), mixture, cosine, or auto
    #[arg(long, default_value = "auto")]
    model: Auto<Model>,
    /// sparse (links only), joint or nested (all pairs), or auto
    #[arg(long, default_value = "auto")]
    engine: Auto<Engine>,
    /// The same input, options and seed give the same result
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Threads on this machine; the result does not depend on them [default: all cores]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    threads: Option<u16>,

    /// How to choose among several K: bic or cv [default: by the network's size]
    #[arg(long, value_name = "CRITERION", help_heading = "Search")]
    select: Option<Criterion>,
    /// Starts to try; 1 is a single run with no split or merge [default: by the network's size]
    #[arg(long, value_name = "N", help_heading = "Search")]
    restarts: Option<usize>,
    /// The most passes of a run [default: 500, or 1000 over all pairs]
    #[arg(long, value_name = "N", help_heading = "Search")]
    max_iter: Option<usize>,
    /// A run ends when its objective gains less than this share a pass; 0 runs all of --max-iter
    #[arg(
        long,
        value_name = "SHARE",
        help_heading = "Search",
        allow_negative_numbers = true
    )]
    tol: Option<f64>,
    /// One run from a node,label table or from an earlier fit
    #[arg(long, value_name = "FILE", help_heading = "Search")]
    init: Option<PathBuf>,

    /// A node,label table of known memberships, partial or overlapping; groups take its labels' names
    #[arg(long, value_name = "FILE", help_heading = "Prior knowledge")]
    prior: Option<PathBuf>,
    /// How many links a node's known labels count for [default: 5]
    #[arg(
        long,
        value_name = "LINKS",
        help_heading = "Prior knowledge",
        allow_negative_numbers = true
    )]
    prior_strength: Option<f64>,
    /// A block matrix to hold fixed, laid out like blocks.csv
    #[arg(long, value_name = "FILE", help_heading = "Prior knowledge")]
    blocks: Option<PathBuf>,
    /// Fixes the Dirichlet parameter: one number, or one for each group with commas between
    #[arg(
        long,
        value_delimiter = ',',
        help_heading = "Prior knowledge",
        allow_negative_numbers = true
    )]
    alpha: Option<Vec<f64>>,
    /// Fixes the sparsity parameter, which caps every link probability at 1 - RHO
    #[arg(long, help_heading = "Prior knowledge", allow_negative_numbers = true)]
    rho: Option<f64>,

    /// Sweeps to discard [default: 5000]
    #[arg(long, value_name = "N", help_heading = "The cosine model")]
    burn_in: Option<usize>,
    /// Sweeps to keep [default: 10000]
    #[arg(long, value_name = "N", help_heading = "The cosine model")]
    draws: Option<usize>,
    /// Independent chains [default: 4]
    #[arg(long, value_name = "N", help_heading = "The cosine model")]
    chains: Option<usize>,

    #[command(flatten)]
    read: ReadFlags,
}

impl FitFlags {
    /// Starts the thread pool, reads the network and the side tables, and checks the options against them.
    pub fn load(&self, console: &Console) -> anyhow::Result<(Network, Options)> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads.map_or(0, usize::from))
            .build_global()?;
        let network = Network::read(&self.file, &self.read.options())?;
        network.notes().iter().for_each(|note| console.inform(note));
        network
            .warnings()
            .iter()
            .for_each(|warning| console.warn(warning));
        let options = self.clone().options().resolve(&network)?;
        Ok((network, options))
    }

    fn options(self) -> FitOptions {
        let mut options = FitOptions::default();
        options.groups = self.groups;
        options.select = self.select;
        options.model = self.model.0;
        options.engine = self.engine.0;
        options.seed = self.seed;
        options.restarts = self.restarts;
        options.max_iter = self.max_iter;
        options.tol = self.tol;
        options.init = self.init;
        options.prior = self.prior;
        options.prior_strength = self.prior_strength;
        options.blocks = self.blocks;
        options.alpha = self.alpha;
        options.rho = self.rho;
        options.burn_in = self.burn_in;
        options.draws = self.draws;
        options.chains = self.chains;
        options
    }
}
