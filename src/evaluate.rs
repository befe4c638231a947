//! Comparing a fit's groups with known labels.

use std::path::Path;

use mmsb_graph::Disk;
use mmsb_model::Evaluation;

use crate::error::Result;
use crate::fitted::Fit;
use crate::side_tables::{self, UnknownNodes};

impl Fit {
    /// The scores, and how many of the table's rows name a node that the fit lacks.
    #[doc(hidden)]
    pub fn evaluate(&self, labels: &Path, threshold: f32) -> Result<(Evaluation, usize)> {
        let table = side_tables::labels(
            &Disk,
            labels,
            self.whole().part.directory(),
            &[],
            UnknownNodes::Skip,
        )?;
        let rows: Vec<(u32, u32)> = table.rows.iter().map(|row| (row.node, row.label)).collect();

        let evaluation = mmsb_model::evaluate(&self.inner.best().memberships, &rows, threshold);
        Ok((evaluation, table.skipped))
    }
}
