//! A fit, with how it came about.

use std::ops::Range;
use std::sync::Arc;

use mmsb_graph::Mode;
use mmsb_graph::packed::{self, is_default};
use mmsb_pass::Activity;
use serde::{Deserialize, Serialize};

use super::effects::{Association, Effects};
use super::estimate::{Estimate, Posterior};
use crate::matrices::Blocks;
use crate::options::{Criterion, Engine, Model, Prior, Provenance};
use crate::problem::Cuts;

/// A member of a team gets the rows and activities of its own nodes. All else is the same for all.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fit {
    pub model: Model,
    pub engine: Engine,
    /// The groups' names: numbers from 1, largest first, unless a prior, fixed blocks or an earlier
    /// fit named them.
    pub groups: Vec<String>,
    /// The best run first. The others are other good runs, with groups of their own; predictions
    /// average them all.
    pub estimates: Vec<Estimate>,
    /// For each relation, in a model that has activities; else empty.
    pub activities: Arc<Vec<Activity>>,
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
    pub objective: f64,
    /// One point for each pass of the best run, or for each sweep of the best chain.
    pub trace: Vec<TracePoint>,
    pub converged: bool,
    /// Whether the fit was stopped by its user.
    pub interrupted: bool,
    /// The mean NMI between the best search's groups and those of other searches or chains, if there
    /// were any.
    pub agreement: Option<f64>,
    /// How many searches or chains were made.
    pub starts: usize,
    /// How K was chosen, if it was.
    pub selection: Option<Selection>,
    /// In a model that is sampled.
    pub posterior: Option<Posterior>,
    pub prior: Option<Prior>,
    /// Each automatic choice with its reason, and each warning.
    pub notes: Vec<Note>,
    pub seed: u64,
    pub seconds: f64,
    /// The version of `mmsb`, and the instruction set, that made the fit.
    pub version: String,
    pub instruction_set: String,
    pub provenance: Provenance,
    /// From coarse to fine, if K was found.
    #[serde(default, skip_serializing_if = "is_default")]
    pub levels: Vec<Level>,
    /// If a relation has strengths.
    #[serde(default, skip_serializing_if = "is_default")]
    pub classes: Option<Classes>,
    /// Whether a blockmodel's sparse engine took a binary link for any count above 0. Fits of the first release
    /// took it for a count of 1.
    #[serde(default, skip_serializing_if = "is_default")]
    pub exact_links: bool,
    /// What each link of a node cost for each nat of its shares' entropy.
    #[serde(default, skip_serializing_if = "is_default")]
    pub mixing_cost: f64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub modes: Option<Modes>,
    /// How far each attribute of the nodes follows the groups.
    #[serde(default, skip_serializing_if = "is_default")]
    pub associations: Vec<Association>,
    /// If it has covariates.
    #[serde(default, skip_serializing_if = "is_default")]
    pub effects: Option<Arc<Effects>>,
}

/// How a two-mode fit's groups are shared out. A node has shares of its own mode's alone, and only the blocks from
/// the sources' groups to the targets' mean anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Modes {
    /// They come first.
    pub source_groups: usize,
    /// [`Selection::plausible`] for each mode, if K was found.
    pub plausible: Option<[[usize; 2]; 2]>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct TracePoint {
    pub objective: f64,
    /// Since the run began.
    pub seconds: f64,
}

/// Something that the user should hear: a choice with its reason, or a warning.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Note {
    pub warning: bool,
    pub text: String,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Selection {
    pub criterion: Criterion,
    /// By rising K.
    pub scores: Vec<Score>,
    /// The least and the greatest K that the data does not rule out. Only a fit of the first release
    /// has none, so checkpoints, whose encoding cannot skip a field, always hold it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub plausible: Option<[usize; 2]>,
}

/// One of some nested partitions.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Level {
    /// Those that hold a node.
    pub groups: usize,
    /// With two modes, how many of those are the sources'.
    #[serde(default, skip_serializing_if = "is_default")]
    pub source_groups: Option<usize>,
    /// Each node's group, from 0 for the largest. The fit's own level has its numbers.
    #[serde(with = "packed")]
    pub labels: Vec<u32>,
}

/// The best run's parameters for each class of strength, relation by relation. A relation of another
/// family is one class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Classes {
    /// For each relation.
    pub cuts: Vec<Cuts>,
    pub blocks: Vec<Blocks>,
    pub activities: Arc<Vec<Activity>>,
}

/// How well one K did: higher is better.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Score {
    pub groups: usize,
    pub score: f64,
    /// The standard deviation over folds.
    pub spread: Option<f64>,
}

impl Fit {
    /// The best run's parameters.
    pub fn best(&self) -> &Estimate {
        &self.estimates[0]
    }

    pub fn k(&self) -> usize {
        self.groups.len()
    }

    /// The groups that the nodes of a mode can have shares of.
    pub fn groups_of(&self, mode: Mode) -> Range<usize> {
        let sources = self.modes.map_or(self.k(), |modes| modes.source_groups);
        match mode {
            Mode::Sources => 0..sources,
            Mode::Targets => sources..self.k(),
        }
    }

    /// The groups that are the rows of a block matrix, and those that are its columns.
    pub fn block_groups(&self) -> [Range<usize>; 2] {
        let targets = if self.modes.is_some() {
            Mode::Targets
        } else {
            Mode::Sources
        };
        [Mode::Sources, targets].map(|mode| self.groups_of(mode))
    }

    /// Whether all nodes of a mode are in one group.
    pub fn is_single(&self) -> bool {
        Mode::BOTH
            .iter()
            .all(|&mode| self.groups_of(mode).len() <= 1)
    }

    /// Each node that the prior labels, with its total variation from those labels: furthest first.
    /// The fit holds the nodes from `first` on, and only those are listed.
    pub fn moved(&self, first: u32) -> Vec<(u32, f64)> {
        let Some(prior) = &self.prior else {
            return Vec::new();
        };
        let memberships = &self.best().memberships;

        let mut moved = Vec::new();
        let held = first..first + memberships.nodes() as u32;
        let by_node = prior.shares.chunk_by(|a, b| a.0 == b.0);
        for labels in by_node.filter(|labels| held.contains(&labels[0].0)) {
            let mut kept = 0.0;
            for &(node, group, share) in labels {
                kept += share.min(memberships.share((node - first) as usize, group as usize));
            }
            moved.push((labels[0].0, f64::from(1.0 - kept).max(0.0)));
        }
        moved.sort_by(|a, b| b.1.total_cmp(&a.1));
        moved
    }
}
