//! `mmsb export`.

use std::path::PathBuf;

use mmsb::{Error, ExportFormat, Fit};

use super::one_file;

/// Write the network with each node's group, shares and colour, for Gephi or Cytoscape
#[derive(Debug, clap::Args)]
#[command(
    after_help = "Examples:\n  mmsb export groups -o groups.graphml\n  mmsb export groups --format gexf > groups.gexf"
)]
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
        let format = match (self.format, self.output.extension()) {
            (Some(format), _) => format,
            (None, None) => ExportFormat::GraphMl,
            (None, Some(extension)) => extension.to_string_lossy().parse().map_err(|_| {
                Error::Input("the file's extension is neither .graphml nor .gexf; change it, or give --format".into())
            })?,
        };
        let fit = Fit::load(&self.dir)?;
        one_file::write(&self.output, |out| fit.export(format, out))
    }
}
