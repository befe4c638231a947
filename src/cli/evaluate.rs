//! `mmsb evaluate`.

use std::io::{self, Write};
use std::path::PathBuf;

use mmsb::Fit;
use mmsb::internal::MIXED_SHARE;

use super::console::say;
use super::refusal::refusal;

/// Compare a fit's groups with known labels
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mmsb evaluate groups --labels departments.csv")]
pub struct Evaluate {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// A node,label table; a node may have several rows, or none
    #[arg(long, value_name = "FILE")]
    labels: PathBuf,
    /// For the overlapping F1, a node also belongs to each group where its share reaches this
    #[arg(long, value_name = "SHARE", default_value_t = MIXED_SHARE)]
    threshold: f32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Evaluate {
    pub fn run(self) -> anyhow::Result<()> {
        let is_share = self.threshold > 0.0 && self.threshold <= 1.0;
        if !is_share {
            return Err(refusal(
                "--threshold is a share: give a number above 0 and at most 1",
            ));
        }

        let fit = Fit::load(&self.dir)?;
        let (scores, skipped) = fit.evaluate(&self.labels, self.threshold)?;
        if skipped > 0 {
            say(&format!(
                "warning: labels of nodes that the network lacks are passed over: {skipped}"
            ));
        }

        let mut out = io::stdout().lock();
        if self.json {
            writeln!(out, "{}", serde_json::to_string_pretty(&scores)?)?;
        } else {
            writeln!(out, "labelled nodes    {}", scores.nodes)?;
            writeln!(out, "NMI               {:.4}", scores.nmi)?;
            writeln!(out, "ARI               {:.4}", scores.ari)?;
            writeln!(out, "matched accuracy  {:.4}", scores.accuracy)?;
            writeln!(out, "overlapping F1    {:.4}", scores.overlapping_f1)?;
        }
        Ok(())
    }
}
