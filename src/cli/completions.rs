//! `mmsb completions`.

use std::io::{self, Write};

use clap_complete::Shell;

/// Print a script that completes mmsb's commands and flags in a shell
#[derive(Debug, clap::Args)]
#[command(after_help = "Examples:
  source <(mmsb completions bash)
  mmsb completions fish > ~/.config/fish/completions/mmsb.fish")]
pub struct Completions {
    shell: Shell,
}

impl Completions {
    pub fn run(self, mut command: clap::Command) -> anyhow::Result<()> {
        // The generator panics if it cannot write, as to a closed pipe.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "mmsb", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}
