//! What a user can ask of a fit. These field names are part of the stored job format.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Blocks;

/// `None` leaves a choice to the data.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Options {
    pub groups: Groups,
    pub select: Option<Criterion>,
    pub model: Option<Model>,
    pub engine: Option<Engine>,
    pub seed: u64,
    pub restarts: Option<usize>,
    pub max_iterations: Option<usize>,
    /// The relative gain a pass below which a run has converged.
    pub tolerance: Option<f64>,
    pub init: Option<Init>,
    pub prior: Option<Prior>,
    pub blocks: Option<FixedBlocks>,
    /// One number for all groups, or one for each.
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
    pub burn_in: Option<usize>,
    pub draws: Option<usize>,
    pub chains: Option<usize>,
    pub provenance: Provenance,
}

/// Where a fit came from. It has no effect on the result.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Provenance {
    /// The input file's name; empty for a network built in memory.
    pub input: String,
    /// The arguments of `mmsb fit`, after the file, that repeat the fit.
    pub arguments: Vec<String>,
}

/// The memberships to start from.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Init {
    pub groups: usize,
    /// (node, group, share), sorted. A node with no entry starts with equal shares.
    pub shares: Vec<(u32, u32, f32)>,
    /// Whether these are labels, which are softened so that a node can leave its group.
    pub labels: bool,
    /// An earlier fit's B for each relation, which a run of the same model and engine takes up.
    pub blocks: Option<(Model, Engine, Vec<Blocks>)>,
    /// An earlier fit's α, which its shares include; else empty.
    pub alpha: Vec<f64>,
}

/// Known memberships of some nodes, which add to their Dirichlet priors.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Prior {
    /// The names of the first groups.
    pub labels: Vec<String>,
    /// (node, group, share), sorted; each node's shares sum to 1.
    pub shares: Vec<(u32, u32, f32)>,
    /// How many links a node's labels count for.
    pub strength: f64,
}

/// A block matrix that is given, not estimated.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FixedBlocks {
    pub names: Vec<String>,
    /// For each relation, K × K cells, row by row.
    pub matrices: Vec<Vec<f64>>,
}

/// The number of groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Groups {
    /// Chosen from the data, coarse to fine.
    #[default]
    Auto,
    Exactly(usize),
    /// The best from the first to the second, inclusive.
    Between(usize, usize),
}

impl FromStr for Groups {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = |text: &str| {
            text.trim()
                .parse()
                .map_err(|_| "give a number, a range such as 2..10, or auto")
        };
        Ok(match text.split_once("..") {
            _ if text.eq_ignore_ascii_case("auto") => Self::Auto,
            Some((low, high)) => Self::Between(
                number(low)?,
                number(high.strip_prefix('=').unwrap_or(high))?,
            ),
            None => Self::Exactly(number(text)?),
        })
    }
}

impl fmt::Display for Groups {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.write_str("auto"),
            Self::Exactly(groups) => write!(formatter, "{groups}"),
            Self::Between(low, high) => write!(formatter, "{low}..{high}"),
        }
    }
}

/// An enum whose variants have one name on the command line, in files and in messages.
macro_rules! named {
    ($(#[$doc:meta])* $name:ident { $($(#[$variant_doc:meta])* $variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* #[serde(rename = $text)] $variant,)*
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(match self { $(Self::$variant => $text,)* })
            }
        }

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                match text {
                    $($text => Ok(Self::$variant),)*
                    _ => Err(format!("use one of {}", [$($text),*].join(", "))),
                }
            }
        }
    };
}

named! {
    /// What is assumed about how links arise.
    Model {
        /// The mixed membership stochastic blockmodel of Airoldi, Blei, Fienberg and Xing.
        Mmsb = "mmsb",
        /// The same, with each node's own level of activity.
        DegreeCorrected = "dc-mmsb",
        /// Newman and Leicht's mixture: a group is a pattern of link targets.
        Mixture = "mixture",
        /// Ouyang, Dey and Zhang's model: a link's probability is the cosine of two nodes' memberships.
        Cosine = "cosine",
    }
}

named! {
    /// How a model is fitted.
    Engine {
        /// Variational EM with the paper's inner loop: N²K² a pass.
        Nested = "nested",
        /// Variational EM with a closed form for each pair: N²K a pass.
        Joint = "joint",
        /// EM over the links alone.
        Sparse = "sparse",
        /// Metropolis within Gibbs, for the cosine model.
        Gibbs = "gibbs",
    }
}

named! {
    /// How the number of groups is chosen.
    Criterion {
        /// The Bayesian information criterion.
        Bic = "bic",
        /// Five-fold held-out likelihood.
        CrossValidation = "cv",
    }
}

impl Engine {
    pub(crate) fn visits_all_pairs(self) -> bool {
        matches!(self, Self::Nested | Self::Joint)
    }
}
