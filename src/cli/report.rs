//! `mmsb report`.

use std::path::PathBuf;

use mmsb::internal::{StoredFit, check_report_name};

use super::one_file;

/// Write a fit's report.html again
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:\n  mmsb report groups\n  mmsb report groups -o to-send.html")]
pub struct Report {
    /// The directory that mmsb fit wrote
    dir: PathBuf,
    /// The HTML file to write; - is standard output [default: DIR/report.html]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

impl Report {
    pub fn run(self) -> anyhow::Result<()> {
        let path = self.output.clone().unwrap_or_else(|| self.beside_fit());
        check_report_name(&path)?;

        let page = StoredFit::open(&self.dir)?.report();
        one_file::write(&path, |out| out.write_all(page.as_bytes()))
    }

    fn beside_fit(&self) -> PathBuf {
        if self.dir.is_dir() {
            self.dir.join("report.html")
        } else {
            self.dir.with_file_name("report.html")
        }
    }
}
