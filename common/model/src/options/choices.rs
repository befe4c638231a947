//! The choices that have names.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

/// The number of groups.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Groups {
    /// Found from the data.
    #[default]
    Auto,
    Exactly(usize),
    /// The best from the first to the second, inclusive.
    Between(usize, usize),
    /// With two modes: those of the sources, and those of the targets.
    ByMode(usize, usize),
}

impl FromStr for Groups {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("auto") {
            return Ok(Self::Auto);
        }
        let number = |text: &str| {
            let remedy =
                "give a number, a range such as 2..10, two modes' numbers such as 6x4, or auto";
            text.trim().parse().map_err(|_| remedy)
        };

        if let Some((sources, targets)) = text.split_once(['x', 'X', '×']) {
            return Ok(Self::ByMode(number(sources)?, number(targets)?));
        }
        let Some((low, high)) = text.split_once("..") else {
            return Ok(Self::Exactly(number(text)?));
        };
        let high = high.strip_prefix('=').unwrap_or(high);
        Ok(Self::Between(number(low)?, number(high)?))
    }
}

impl fmt::Display for Groups {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.write_str("auto"),
            Self::Exactly(groups) => write!(formatter, "{groups}"),
            Self::Between(low, high) => write!(formatter, "{low}..{high}"),
            Self::ByMode(sources, targets) => write!(formatter, "{sources}x{targets}"),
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

        impl $name {
            #[allow(dead_code, reason = "not every kind of choice is gone through")]
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];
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
        /// The degree-corrected model for two kinds of node, each with groups of its own.
        TwoMode = "two-mode",
        /// The degree-corrected model with memberships that change over time.
        Dynamic = "dynamic",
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
        /// What a partition saves in describing the links, for each nat of its entropy.
        Description = "description",
    }
}

impl Engine {
    pub(crate) fn visits_all_pairs(self) -> bool {
        matches!(self, Self::Nested | Self::Joint)
    }
}
