//! One iterate of an EM run.

use std::sync::Arc;

use mmsb_pass::Rows;
use serde::{Deserialize, Serialize};

use crate::columns::{ByNode, ColumnMap};
use crate::matrices::{Blocks, Memberships, matrix_bytes};

/// Cloning copies no matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Parameters {
    /// For the own nodes: γ in a variational run, and else the memberships.
    pub rows: Arc<Rows>,
    /// One for each relation, in a model that has B.
    pub blocks: Arc<Vec<Blocks>>,
    /// In a variational run: α, and each relation's variance if it is real-valued.
    pub alpha: Vec<f64>,
    pub variances: Vec<f64>,
}

/// What a run's parameters hold.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub nodes: usize,
    pub groups: usize,
    /// How many block matrices.
    pub blocks: usize,
    /// How many shares a row has room for, if it keeps its largest only, with sparse blocks.
    pub places: Option<usize>,
    pub variational: bool,
}

impl Layout {
    pub fn width(&self) -> usize {
        self.places.map_or(self.groups, |places| 2 * places)
    }

    pub fn suits(&self, blocks: &[Blocks]) -> bool {
        let is_matrix = |blocks: &Blocks| {
            blocks.is_sound(self.groups) && blocks.is_sparse() == self.places.is_some()
        };
        blocks.len() == self.blocks && blocks.iter().all(is_matrix)
    }

    /// Of the rows of one iterate.
    pub fn row_bytes(&self) -> f64 {
        matrix_bytes(self.nodes, self.width())
    }

    /// Of one K × K matrix of `f64` for each relation; a sparse one has a few cells a group.
    pub fn block_bytes(&self) -> f64 {
        let columns = if self.places.is_some() {
            25
        } else {
            self.groups
        };
        8.0 * (self.blocks.max(1) * self.groups) as f64 * columns as f64
    }

    /// Of one iterate.
    pub fn bytes(&self) -> f64 {
        self.row_bytes() + self.block_bytes()
    }
}

impl Parameters {
    pub(crate) fn new(rows: Arc<Rows>, blocks: Vec<Blocks>) -> Self {
        Self {
            rows,
            blocks: Arc::new(blocks),
            alpha: Vec::new(),
            variances: Vec::new(),
        }
    }

    /// The rows as memberships. In a variational run they do not sum to 1.
    pub(crate) fn memberships(&self) -> Memberships {
        let rows = Arc::clone(&self.rows);
        match self.blocks.first() {
            Some(Blocks::Sparse(blocks)) => Memberships::Top {
                groups: blocks.groups(),
                rows,
            },
            _ => Memberships::Dense(rows),
        }
    }

    pub(crate) fn is_sound(&self, layout: &Layout) -> bool {
        let rows = self.rows.nodes() == layout.nodes
            && self.rows.width() == layout.width()
            && self.rows.is_finite()
            && (layout.places.is_none() || self.memberships().is_sound());

        let lens = match layout.variational {
            true => [layout.groups, layout.blocks],
            false => [0, 0],
        };
        let mut numbers = self.alpha.iter().chain(&self.variances);
        let rest = [self.alpha.len(), self.variances.len()] == lens
            && numbers.all(|number| number.is_finite());
        layout.suits(&self.blocks) && rows && rest
    }
}

impl ByNode for Parameters {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            rows: map.rows(&self.rows),
            ..self.clone()
        }
    }
}
