//! `mmsb fit`.

use anyhow::ensure;
use mmsb::internal::{check_reading_peak, fit_watched};

use super::cluster::Remote;
use super::console::Console;
use super::fit_flags::FitFlags;
use super::out_flags::OutFlags;

/// Find a network's overlapping groups, and how they link to each other
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  mmsb fit links.csv
  mmsb fit links.csv -k 4 -o groups
  mmsb fit mails.tsv -k 2..10 --directed --values count")]
pub struct Fit {
    #[command(flatten)]
    job: FitFlags,
    #[command(flatten)]
    out: OutFlags,
    #[command(flatten)]
    remote: Remote,
}

impl Fit {
    pub fn run(self) -> anyhow::Result<()> {
        if self.remote.is_wanted() {
            return self.remote.fit(&self.job, &self.out);
        }

        let target = self.out.target();
        target.check()?;
        let console = Console::new(self.out.quiet);
        let (network, options) = self.job.load(&console)?;

        let memory = self.job.options().memory;
        if let Some(limit) = memory {
            check_reading_peak(limit)?;
        }

        console.catch_interrupt()?;
        let fit = fit_watched(&network, &options, memory, &console)?;
        self.out.deliver(&target, &fit, &console)?;

        let (_, fit) = fit.parts();
        ensure!(
            !fit.interrupted,
            "interrupted; the best fit so far was written"
        );
        Ok(())
    }
}
