//! What the searches for a partition found.

use std::sync::Arc;

use mmsb_pass::Rows;
use serde::{Deserialize, Serialize};

use crate::columns::{ByNode, ColumnMap};
use crate::em::{Labels, Start};
use crate::options::Init;
use crate::results::Selection;

/// What a fit starts from.
#[derive(Clone)]
pub(crate) enum Beginning {
    Given(Arc<Init>),
    Found(Arc<Proposal>),
    /// What the covariates alone say of each own node.
    Shares(Arc<Rows>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Proposal {
    pub groups: usize,
    /// With two modes: how many of them are the sources', and each mode's plausible range if K was to be found.
    pub source_groups: Option<usize>,
    pub plausible_by_mode: Option<[[usize; 2]; 2]>,
    /// Different ones with so many groups, best first.
    pub partitions: Vec<Labels>,
    pub searches: usize,
    /// The mean NMI of the best one with those of the other searches.
    pub agreement: Option<f64>,
    /// The best one's: see [`mmsb_partition::Score`].
    pub saving: f64,
    pub merit: f64,
    /// If the number of groups was to be found: what was compared, and some finer partitions.
    pub selection: Option<Selection>,
    pub guides: Vec<Labels>,
}

impl Beginning {
    /// The start of its best run.
    pub fn start(&self) -> Start {
        match self {
            Self::Given(init) => Start::Given(Arc::clone(init)),
            Self::Shares(shares) => Start::Shares(Arc::clone(shares)),
            Self::Found(proposal) => Start::Labels(Arc::clone(&proposal.partitions[0])),
        }
    }
}

impl Proposal {
    /// Whether all nodes of a mode are in one group.
    pub(crate) fn is_single(&self) -> bool {
        self.groups == 1 + usize::from(self.source_groups.is_some())
    }

    pub(crate) fn of_one_group(own_nodes: usize) -> Self {
        Self {
            groups: 1,
            partitions: vec![Arc::new(vec![0; own_nodes])],
            searches: 1,
            ..Self::default()
        }
    }
}

impl ByNode for Proposal {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        let mut each = |all: &'a [Labels]| {
            all.iter()
                .map(|labels| Arc::new(map.words(labels)))
                .collect()
        };
        Self {
            partitions: each(&self.partitions),
            guides: each(&self.guides),
            ..self.clone()
        }
    }
}
