//! What the searches for a partition found.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::columns::{ByNode, ColumnMap};
use crate::em::Labels;
use crate::options::Init;
use crate::results::Selection;

/// What a fit starts from.
#[derive(Clone)]
pub(crate) enum Beginning {
    Given(Arc<Init>),
    Found(Arc<Proposal>),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Proposal {
    pub groups: usize,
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

impl Proposal {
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
