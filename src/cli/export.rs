//! `mmsb export`.

use std::path::PathBuf;

use mmsb::{ExportFormat, Fit};

use super::one_file;
use super::refusal::refusal;

/// Write the network with each node's group, shares and colour, for Gephi or Cytoscape
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  mmsb export groups -o groups.graphml
  mmsb export groups --format gexf > groups.gexf")]
pub struct Export {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// The file to write; - is standard output
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,
    /// graphml or gexf [default: by the file's extension, or graphml]
    #[arg(long)]
    format: Option<ExportFormat>,
}

impl Export {
    pub fn run(self) -> anyhow::Result<()> {
        let format = self.format()?;
        let fit = Fit::load(&self.dir)?;
        one_file::write(&self.output, |out| fit.export(format, out))
    }

    fn format(&self) -> anyhow::Result<ExportFormat> {
        if let Some(format) = self.format {
            return Ok(format);
        }
        let Some(extension) = self.output.extension() else {
            return Ok(ExportFormat::GraphMl);
        };

        let unknown =
            "the file's extension is neither .graphml nor .gexf; change it, or give --format";
        let format = extension.to_string_lossy().parse();
        format.map_err(|_| refusal(unknown))
    }
}
