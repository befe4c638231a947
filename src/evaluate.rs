//! Comparing a fit's groups with known labels.

use std::path::Path;

use mmsb_graph::Disk;
use mmsb_graph::side::LabelOptions;
use mmsb_model::Evaluation;
use serde::Serialize;

use crate::error::Result;
use crate::fitted::Fit;
use crate::labels::Labels;
use crate::shares::MIXED_SHARE;
use crate::side_tables::{self, LabelSource, LabelTable, UnknownNodes};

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
    /// How well the groups agree with known labels, as `mmsb evaluate` says. Nodes that the fit lacks are passed over;
    /// [`Evaluation::nodes`] counts those that were scored.
    ///
    /// # Errors
    /// If no node of the fit has a label.
    pub fn score(&self, labels: &Labels) -> Result<Evaluation> {
        let source = LabelSource::Values {
            name: "labels",
            labels,
        };
        let table = self.label_table(source)?;
        Ok(mmsb_model::evaluate(
            &self.inner.best().memberships,
            &table.pairs(),
            MIXED_SHARE,
        ))
    }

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
        let table = self.label_table(LabelSource::File {
            files: &Disk,
            path,
            options,
        })?;
        let rows = table.pairs();

        let memberships = &self.inner.best().memberships;
        let comparison = Comparison {
            scores: mmsb_model::evaluate(memberships, &rows, threshold),
            column: table.column,
            chance: mmsb_model::evaluate_by_chance(memberships, &rows, threshold),
            warnings: table.warning.into_iter().collect(),
        };
        Ok((comparison, table.skipped))
    }

    fn label_table(&self, source: LabelSource<'_>) -> Result<LabelTable> {
        let directory = self.whole().part.directory().of(self.mode);
        side_tables::labels(source, directory, &[], UnknownNodes::Skip)
    }
}
