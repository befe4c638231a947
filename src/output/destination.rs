//! Where a fit is written. The directory appears whole or not at all, and replaces nothing but an earlier fit.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::{MODEL_FILE, PARTS, write_parts};
use crate::Fit;
use crate::error::{Error, Result, shown};

/// Begins the name of a directory that is still being written.
const STAGING: &str = ".mmsb-partial-";

/// An output directory that was checked before the fit.
#[derive(Clone, Debug)]
pub struct Destination {
    /// As the user wrote it, and with links resolved.
    given: PathBuf,
    path: PathBuf,
    /// The directory itself cannot be replaced, as when it is the working directory or a mounted volume.
    in_place: bool,
}

fn staging_in(parent: &Path) -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o777));
    builder.prefix(STAGING).tempdir_in(parent)
}

#[cfg(unix)]
fn on_one_device(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;
    fs::metadata(a).map(|a| a.dev()).ok() == fs::metadata(b).map(|b| b.dev()).ok()
}

#[cfg(not(unix))]
fn on_one_device(_: &Path, _: &Path) -> bool {
    true
}

impl Destination {
    /// # Errors
    /// If the directory cannot be written, or holds anything but an earlier fit.
    pub fn new(given: &Path) -> Result<Self> {
        let unwritable = |cause: io::Error| {
            Error::Input(format!(
                "cannot write to {}: {cause}; choose another directory with -o",
                shown(given)
            ))
        };
        let path = fs::canonicalize(given)
            .or_else(|_| std::path::absolute(given))
            .map_err(unwritable)?;
        let mut destination = Self {
            given: given.into(),
            path,
            in_place: false,
        };
        destination.check_contents()?;
        let (path, parent) = (&destination.path, destination.parent());
        let beside = fs::create_dir_all(parent)
            .and_then(|()| staging_in(parent))
            .map(drop);
        if path.is_dir() {
            staging_in(path).map_err(unwritable)?;
            let is_current = std::env::current_dir().is_ok_and(|current| current == *path);
            destination.in_place = beside.is_err() || is_current || !on_one_device(path, parent);
        } else {
            beside.map_err(unwritable)?;
        }
        Ok(destination)
    }

    pub fn given(&self) -> &Path {
        &self.given
    }

    fn parent(&self) -> &Path {
        self.path.parent().unwrap_or(&self.path)
    }

    fn check_contents(&self) -> Result<()> {
        let refuse = |what: String| {
            Err(Error::Input(format!(
                "{} {what}, so it is left alone; choose another directory with -o",
                shown(&self.given)
            )))
        };
        let entries = match fs::read_dir(&self.path) {
            Ok(entries) => entries
                .flatten()
                .filter(|entry| !entry.file_name().to_string_lossy().starts_with(STAGING)),
            Err(_) if self.path.is_dir() => return refuse("cannot be listed".into()),
            Err(_) if self.path.symlink_metadata().is_ok() => {
                return refuse("is not a directory".into());
            }
            Err(_) => return Ok(()),
        };
        let is_fit = self.path.join(MODEL_FILE).is_file();
        for entry in entries {
            if !(is_fit
                && entry.path().is_file()
                && PARTS.iter().any(|part| entry.file_name() == part.0))
            {
                return refuse(format!(
                    "holds {}, which is not part of an earlier fit",
                    shown(Path::new(&entry.file_name()))
                ));
            }
        }
        Ok(())
    }

    /// Returns whether any name got a leading apostrophe; `raw_names` turns that off.
    ///
    /// # Errors
    /// If writing fails. An earlier fit is then left as it was.
    pub fn write(&self, fit: &Fit, raw_names: bool) -> Result<bool> {
        let failed = Error::writing(&self.given);
        let staging = staging_in(if self.in_place {
            &self.path
        } else {
            self.parent()
        })
        .map_err(&failed)?;
        let guarded = write_parts(fit, staging.path(), raw_names).map_err(&failed)?;
        // A fit can take hours, in which other files may have come; the result is then kept where it is.
        match self
            .check_contents()
            .and_then(|()| self.move_in(staging.path()).map_err(&failed))
        {
            Ok(()) => Ok(guarded),
            Err(error) => Err(Error::Failed(format!(
                "{error}. The result is in {}",
                shown(&staging.keep())
            ))),
        }
    }

    fn move_in(&self, staging: &Path) -> io::Result<()> {
        if self.in_place {
            for part in PARTS
                .iter()
                .rev()
                .filter(|part| part.0 != MODEL_FILE && self.path.join(part.0).exists())
            {
                fs::remove_file(self.path.join(part.0))?;
            }
            let mut written = PARTS.iter().filter(|part| staging.join(part.0).exists());
            return written
                .try_for_each(|part| fs::rename(staging.join(part.0), self.path.join(part.0)));
        }
        if !self.path.exists() {
            return fs::rename(staging, &self.path);
        }
        let aside = staging_in(self.parent())?;
        let earlier = aside.path().join("earlier");
        fs::rename(&self.path, &earlier)?;
        fs::rename(staging, &self.path).inspect_err(|_| drop(fs::rename(&earlier, &self.path)))
    }
}
