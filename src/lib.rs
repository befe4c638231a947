//! Finds the overlapping groups in a network, and how those groups link to each other.
//!
//! ```
//! use mmsb::{FitOptions, Groups, Network, ReadOptions};
//!
//! let network = Network::read("examples/karate.csv", &ReadOptions::default())?;
//! let mut options = FitOptions::default();
//! options.groups = Groups::Exactly(2);
//! let fit = mmsb::fit(&network, &options)?;
//!
//! // The instructor and the president lead different factions.
//! assert_ne!(fit.group_of("1")?, fit.group_of("34")?);
//! assert!(fit.predict("1", "2", None)? > fit.predict("1", "30", None)?);
//! # Ok::<(), mmsb::Error>(())
//! ```
//!
//! Nothing needs a file. [`fit_with`] adds progress and cancellation.
//!
//! ```
//! use mmsb::{FitOptions, Labels, Network, ReadOptions};
//!
//! // Two cliques of five nodes, and a link between them.
//! let pairs = (0..10).flat_map(|a| (0..a).map(move |b| (a, b)));
//! let links = pairs.filter(|&(a, b)| a / 5 == b / 5 || (a, b) == (5, 4));
//! let network = Network::from_links(links, &ReadOptions::default())?;
//!
//! let mut options = FitOptions::default();
//! options.prior_labels = Some([(0, "left"), (9, "right")].into_iter().collect());
//! let fit = mmsb::fit(&network, &options)?;
//!
//! for (node, shares) in fit.nodes().zip(fit.memberships()) {
//!     println!("{node} is {:.0}% {}", 100.0 * shares[0], fit.groups()[0]);
//! }
//! let truth: Labels = (0..10).map(|node| (node, node / 5)).collect();
//! assert_eq!(fit.score(&truth)?.accuracy, 1.0);
//! # Ok::<(), mmsb::Error>(())
//! ```
//!
//! # Features
//!
//! The default feature `servers` builds the `mmsb` command, with its coordinator and worker. A program that only uses
//! this library loses nothing by `default-features = false`, and then compiles no networking and no command line.

// The command uses the library as any other program would.
#[cfg(feature = "servers")]
extern crate self as mmsb;

mod assign;
mod building;
mod census;
mod changes;
#[cfg(feature = "servers")]
mod cli;
mod counts;
mod error;
mod evaluate;
mod export;
mod extension;
mod fit_part;
mod fitted;
mod instruction_set;
mod labels;
mod local;
mod lookup;
mod members;
mod memory;
mod network;
mod observed;
mod observer;
mod options;
mod output;
mod overview;
mod palette;
#[cfg(feature = "servers")]
mod remote;
mod report;
mod resolve;
mod shared;
mod shares;
mod side_tables;
mod stored;

pub use building::Link;
#[cfg(feature = "servers")]
#[doc(hidden)]
pub use cli::run as run_command;
pub use error::Error;
pub use export::ExportFormat;
pub use fitted::Fit;
pub use labels::Labels;
pub use local::{fit, fit_with};
pub use mmsb_graph::side::LabelRows;
pub use mmsb_graph::{Families, Format, ReadOptions, Separator, Unlisted, Values};
pub use mmsb_model::{Criterion, Engine, Evaluation, Groups, Model};
pub use network::Network;
pub use observer::{Observer, Progress};
pub use options::FitOptions;

/// What the command line and the Python package share. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::assign::{Newcomers, reading_like};
    pub use crate::error::shown;
    pub use crate::extension::check_report_name;
    pub use crate::fit_part::FitPart;
    pub use crate::local::fit_watched;
    pub use crate::members::members;
    pub use crate::memory::{available_memory, check_reading_peak, machine_limit, parse_size};
    pub use crate::options::{FIT_SETTINGS, READ_SETTINGS, Setting, Syntax};
    pub use crate::output::{
        Cells, Destination, Fill, Pieces, SUMMARY_FILE, Sheet, Written, file_names, is_litter,
        significant, summary_json, table_text, write_pieces,
    };
    pub use crate::palette::{PALETTE, hex};
    #[cfg(feature = "servers")]
    pub use crate::remote::{Cluster, check_remote};
    pub use crate::shared::{SharedInput, SharedNetwork};
    pub use crate::shares::{LEAST_LISTED_SHARE, MIXED_SHARE};
    pub use crate::side_tables::{AskedPair, block_matrices, pairs};
    pub use crate::stored::{MODEL_FILE, StoredFit};

    /// Only processes of one build share a job or a checkpoint.
    pub const BUILD: &str = concat!(env!("CARGO_PKG_VERSION"), "+", env!("MMSB_BUILD"));
}
