//! Writes that survive a crash or a full disk: a file is there whole, or as it was before.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use tempfile::NamedTempFile;

/// Starts the names of files that are not yet in place.
pub const DRAFT: &str = "draft-";
/// Stored values are read and written a few bytes at a time.
pub const BUFFER_BYTES: usize = 1 << 16;

/// A complete file on disk, in `folder`, which is removed unless it is [`place`]d.
pub fn draft(
    folder: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<NamedTempFile> {
    let file = NamedTempFile::with_prefix_in(DRAFT, folder)?;
    let mut writer = BufWriter::with_capacity(BUFFER_BYTES, file.as_file());
    fill(&mut writer)?;
    writer.into_inner()?.sync_all()?;
    Ok(file)
}

pub fn place(draft: NamedTempFile, folder: &Path, name: &str) -> io::Result<()> {
    draft.persist(folder.join(name))?;
    sync_folder(folder)
}

pub fn replace(
    folder: &Path,
    name: &str,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    place(draft(folder, fill)?, folder, name)
}

/// Makes the folder's renames last.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    if cfg!(unix) {
        File::open(folder)?.sync_all()
    } else {
        Ok(())
    }
}
