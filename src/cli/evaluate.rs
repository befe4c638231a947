//! `mmsb evaluate`.

use std::io::{self, Write};
use std::path::PathBuf;

use mmsb::internal::MIXED_SHARE;
use mmsb::{Evaluation, Fit, LabelRows};
use mmsb_graph::side::LabelOptions;
use mmsb_graph::text::terminal_safe;

use super::console::say;
use super::refusal::refusal;

/// Compare a fit's groups with known labels
#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  mmsb evaluate groups --labels departments.csv")]
pub struct Evaluate {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// A node,label table, in which a node may have several rows or none; a wider table of nodes; or one group a line
    #[arg(long, value_name = "FILE")]
    labels: PathBuf,
    /// The column of the nodes, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    node_column: Option<String>,
    /// The column of the labels; or several, as in 2,3 or 2..
    #[arg(long, value_name = "COLUMN")]
    label_column: Option<String>,
    /// What parts the labels in one cell: space, one character, or none
    #[arg(long, value_name = "MARK")]
    label_separator: Option<String>,
    /// What a row stands for: nodes, each with its labels, or groups, each with its members
    #[arg(long, value_name = "KIND")]
    label_rows: Option<LabelRows>,
    /// For the overlapping F1, a node also belongs to each group where its share reaches this
    #[arg(long, value_name = "SHARE", default_value_t = MIXED_SHARE)]
    threshold: f32,
    /// The labels are those of the targets of two modes, and not of the sources
    #[arg(long)]
    targets: bool,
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

        let mut fit = Fit::load(&self.dir)?;
        if self.targets {
            fit = fit
                .targets()
                .ok_or_else(|| refusal("the fit has one kind of node; leave out --targets"))?;
        }

        let mut options = LabelOptions::default();
        options.node_column = self.node_column;
        options.label_column = self.label_column;
        options.separator = self.label_separator;
        options.rows = self.label_rows;
        let (comparison, skipped) = fit.compare(&self.labels, &options, self.threshold)?;
        for warning in &comparison.warnings {
            say(&format!("warning: {warning}"));
        }
        if skipped > 0 {
            say(&format!(
                "warning: labels of nodes that the network lacks are passed over: {skipped}"
            ));
        }

        let mut out = io::stdout().lock();
        if self.json {
            writeln!(out, "{}", serde_json::to_string_pretty(&comparison)?)?;
        } else {
            let scores = comparison.scores;
            writeln!(out, "labelled nodes    {}", scores.nodes)?;
            writeln!(out, "NMI               {:.4}", scores.nmi)?;
            writeln!(out, "ARI               {:.4}", scores.ari)?;
            writeln!(out, "matched accuracy  {:.4}", scores.accuracy)?;
            writeln!(out, "overlapping F1    {:.4}", scores.overlapping_f1)?;

            let Evaluation {
                nmi,
                ari,
                accuracy,
                overlapping_f1,
                ..
            } = comparison.chance;
            writeln!(out, "\nlabels from {}", terminal_safe(&comparison.column))?;
            writeln!(
                out,
                "shuffled, they would score {nmi:.4}, {ari:.4}, {accuracy:.4} and {overlapping_f1:.4}"
            )?;
        }
        Ok(())
    }
}
