//! `mmsb evaluate`.

use std::io::{self, Write};
use std::path::PathBuf;

use mmsb::{Error, Fit};

use super::console::say;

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
    #[arg(long, value_name = "SHARE", default_value_t = 0.2)]
    threshold: f32,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Evaluate {
    pub fn run(self) -> anyhow::Result<()> {
        if !(self.threshold > 0.0 && self.threshold <= 1.0) {
            return Err(Error::Input(
                "--threshold is a share: give a number above 0 and at most 1".into(),
            )
            .into());
        }
        let (scores, strangers) = Fit::load(&self.dir)?.evaluate(&self.labels, self.threshold)?;
        if strangers > 0 {
            say(&format!(
                "warning: labels of nodes that the network lacks are passed over: {strangers}"
            ));
        }
        let mut out = io::stdout().lock();
        if self.json {
            return Ok(writeln!(out, "{}", serde_json::to_string_pretty(&scores)?)?);
        }
        writeln!(out, "labelled nodes    {}", scores.nodes)?;
        let lines = [
            ("NMI", scores.nmi),
            ("ARI", scores.ari),
            ("matched accuracy", scores.accuracy),
            ("overlapping F1", scores.overlapping_f1),
        ];
        Ok(lines
            .into_iter()
            .try_for_each(|(name, score)| writeln!(out, "{name:18}{score:.4}"))?)
    }
}
