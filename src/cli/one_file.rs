//! The output of a command that writes a single file.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

use anyhow::Context;
use mmsb::internal::shown;

use super::console::say;
use super::refusal::refusal;

/// `-` is standard output.
pub fn write(
    path: &Path,
    content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    if path == Path::new("-") {
        return Ok(content(&mut io::stdout().lock())?);
    }

    let name = shown(path);
    let mut file = File::create(path).map_err(|cause| {
        refusal(format!(
            "cannot write to {name}: {cause}; choose another file with -o"
        ))
    })?;
    content(&mut file).with_context(|| format!("cannot write {name}"))?;

    say(&format!("written to {name}"));
    Ok(())
}
