//! The options of one fit.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::choices::{Criterion, Engine, Groups, Model};
use super::tables::{FixedBlocks, Init, Prior};

/// A Dirichlet parameter within this range, and its reciprocal, are normal `f32`.
pub(crate) const ALPHA_RANGE: RangeInclusive<f64> = 1e-30..=1e9;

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
    /// The names of the attributes that inform the memberships.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub covariates: Vec<String>,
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
    /// What the reader said of the input. A fit has these among its own notes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

/// An option that only some models honour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flag {
    Alpha,
    Rho,
    Prior,
    Blocks,
    Covariates,
}

impl Options {
    /// Each such option that was given, with its name.
    pub(crate) fn model_flags(&self) -> impl Iterator<Item = (Flag, &'static str)> {
        let flags = [
            (Flag::Alpha, "--alpha", self.alpha.is_some()),
            (Flag::Rho, "--rho", self.rho.is_some()),
            (Flag::Prior, "--prior", self.prior.is_some()),
            (Flag::Blocks, "--blocks", self.blocks.is_some()),
            (
                Flag::Covariates,
                "--covariates",
                !self.covariates.is_empty(),
            ),
        ];
        let given = flags.into_iter().filter(|&(.., is_given)| is_given);
        given.map(|(flag, name, _)| (flag, name))
    }

    /// The K that other options imply, and the option that does.
    pub(crate) fn implied_groups(&self) -> Option<(usize, &'static str)> {
        if let Some(blocks) = &self.blocks {
            return Some((blocks.names.len(), "--blocks"));
        }
        if let Some(alpha) = self.alpha_by_group() {
            return Some((alpha.len(), "--alpha"));
        }
        if let Some(init) = &self.init {
            return Some((init.groups, "--init"));
        }
        let prior = self.prior.as_ref()?;
        Some((prior.labels.len(), "--prior"))
    }

    /// K, unless it is to be chosen.
    pub(crate) fn given_groups(&self) -> Option<usize> {
        match self.groups {
            Groups::Exactly(groups) => Some(groups),
            Groups::ByMode(sources, targets) => Some(sources.saturating_add(targets)),
            _ => self.implied_groups().map(|(groups, _)| groups),
        }
    }

    pub(crate) fn alpha_by_group(&self) -> Option<&[f64]> {
        self.alpha.as_deref().filter(|alpha| alpha.len() > 1)
    }
}
