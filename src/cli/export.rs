//! `mmsb export`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use mmsb::internal::shown;
use mmsb::{ExportFormat, Fit};

use super::console::say;
use super::one_file;
use super::out_flags::NameFlags;
use super::refusal::refusal;

/// Write a fit for another tool: a network for Gephi or Cytoscape, one group a line, or Parquet tables
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  mmsb export groups -o groups.graphml
  mmsb export groups --format gexf > groups.gexf
  mmsb export groups --format groups -o groups.txt
  mmsb export groups --format parquet -o tables")]
pub struct Export {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// The file to write, or a folder for all Parquet tables; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// graphml, gexf, groups (one a line) or parquet [default: by the file's extension, or graphml]
    #[arg(long)]
    format: Option<ExportFormat>,
    #[command(flatten)]
    names: NameFlags,
}

impl Export {
    pub fn run(self) -> anyhow::Result<()> {
        let format = self.format()?;
        let fit = Fit::load(&self.dir)?;

        match format {
            _ if !self.is_standard_output() && format.fills_folder(&self.output) => {
                fit.export_parquet(&self.output)?;
                say(&format!("written to {}", shown(&self.output)));
                Ok(())
            }
            ExportFormat::Groups => one_file::write(&self.output, |out| {
                let lines = fit.export_groups(out, self.names.raw_names)?;
                NameFlags::notice(lines.guarded);
                lines.note.iter().for_each(|note| say(note));
                Ok(())
            }),
            _ => one_file::write(&self.output, |out| fit.export(format, out)),
        }
    }

    fn format(&self) -> anyhow::Result<ExportFormat> {
        let Some(format) = self.format.or(ExportFormat::of_file(&self.output)) else {
            return Err(refusal(
                "the file's extension is not .graphml, .gexf, .txt or .parquet; change it, or give --format",
            ));
        };
        if format == ExportFormat::Parquet
            && self.is_standard_output()
            && io::stdout().is_terminal()
        {
            return Err(refusal(
                "Parquet is not text; name a folder for the tables with -o",
            ));
        }
        format.check_name(&self.output)?;
        Ok(format)
    }

    fn is_standard_output(&self) -> bool {
        self.output == Path::new("-")
    }
}
