//! The flags of commands that write results.

use std::io::{self, IsTerminal, Stdout, Write};
use std::path::PathBuf;

use mmsb::Fit;
use mmsb::internal::{Sheet, Written, shown};
use mmsb_graph::text::terminal_safe;

use super::console::{Console, say};
use super::target::Target;

const GUARD_NOTICE: &str = "names that a spreadsheet would run as formulas are written \
    with a leading apostrophe; --raw-names turns this off";

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct NameFlags {
    /// Write every name as it is, even one that a spreadsheet would run as a formula
    #[arg(long)]
    pub raw_names: bool,
}

impl NameFlags {
    /// Writes a table to standard output.
    pub fn print(
        self,
        write: impl FnOnce(&mut Sheet<Stdout>) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let on_terminal = io::stdout().is_terminal();
        let mut sheet = Sheet::new(io::stdout(), self.raw_names).on_terminal(on_terminal);
        write(&mut sheet)?;
        Self::notice(sheet.guarded());
        Ok(())
    }

    pub fn notice(guarded: bool) {
        if guarded {
            say(GUARD_NOTICE);
        }
    }
}

/// For `fit` and `fetch`.
#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct OutFlags {
    /// The directory or s3:// address to write; it may be new, empty, or an earlier fit
    #[arg(
        short,
        long,
        alias = "out",
        value_name = "DIR",
        default_value = "mmsb-out"
    )]
    output: PathBuf,
    /// Show warnings and errors alone
    #[arg(short, long)]
    pub quiet: bool,
    #[command(flatten)]
    names: NameFlags,
}

impl OutFlags {
    pub fn target(&self) -> Target {
        Target::new(&self.output)
    }

    pub fn raw_names(&self) -> bool {
        self.names.raw_names
    }

    /// Writes the directory, and a summary on standard output.
    pub fn deliver(&self, target: &Target, fit: &Fit, console: &Console) -> anyhow::Result<()> {
        console.phase("writing");
        self.conclude(target, &target.write(fit, self.raw_names())?, console)
    }

    /// Once the directory has been written.
    pub fn conclude(
        &self,
        target: &Target,
        written: &Written,
        console: &Console,
    ) -> anyhow::Result<()> {
        console.clear();
        NameFlags::notice(written.has_formulas && !self.raw_names());
        if !self.quiet {
            let mut out = io::stdout().lock();
            for line in written.overview.lines() {
                writeln!(out, "{}", terminal_safe(line))?;
            }
            writeln!(out, "\nwritten to {}", shown(target.given()))?;
        }
        Ok(())
    }
}
