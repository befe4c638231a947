//! Comparing a fit's groups with known labels.

use std::path::Path;

use mmsb_graph::Disk;
use mmsb_graph::side::LabelOptions;
use mmsb_model::Evaluation;
use serde::Serialize;

use crate::error::Result;
use crate::fitted::Fit;
use crate::side_tables::{self, LabelFile, UnknownNodes};

/// What `mmsb evaluate --json` prints.
#[derive(Debug, Serialize)]
pub struct Comparison {
    #[serde(flatten)]
    pub scores: Evaluation,
    /// Where the table has its labels.
    pub column: String,
    /// The scores of the same labels, shuffled among the nodes.
    pub chance: Evaluation,
    pub warnings: Vec<String>,
}

impl Fit {
    /// The scores, and how many of the table's rows name a node that the fit lacks.
    #[doc(hidden)]
    pub fn evaluate(&self, labels: &Path, threshold: f32) -> Result<(Evaluation, usize)> {
        let (comparison, skipped) = self.compare(labels, &LabelOptions::default(), threshold)?;
        Ok((comparison.scores, skipped))
    }

    #[doc(hidden)]
    pub fn compare(
        &self,
        path: &Path,
        options: &LabelOptions,
        threshold: f32,
    ) -> Result<(Comparison, usize)> {
        let file = LabelFile {
            files: &Disk,
            path,
            options,
        };
        let table = side_tables::labels(
            file,
            self.whole().part.directory().of(self.mode),
            &[],
            UnknownNodes::Skip,
        )?;
        let rows: Vec<(u32, u32)> = table.rows.iter().map(|row| (row.node, row.label)).collect();

        let memberships = &self.inner.best().memberships;
        let comparison = Comparison {
            scores: mmsb_model::evaluate(memberships, &rows, threshold),
            column: table.column,
            chance: mmsb_model::evaluate_by_chance(memberships, &rows, threshold),
            warnings: table.warning.into_iter().collect(),
        };
        Ok((comparison, table.skipped))
    }
}
