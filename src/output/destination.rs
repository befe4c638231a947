//! Where a fit is written. The directory appears whole or not at all, and replaces nothing but an earlier fit.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::catalogue::file_names;
use super::parts::{Fill, Pieces, Written, write_pieces};
use crate::error::{Error, Result, shown};
use crate::fitted::Fit;
use crate::stored::MODEL_FILE;

/// Begins the name of a directory that is still being written.
const STAGING: &str = ".mmsb-partial-";

/// Whether a file manager leaves files of this name in any folder that it shows.
pub fn is_litter(name: &str) -> bool {
    let names = [".DS_Store", ".directory", "desktop.ini", "Thumbs.db"];
    name.starts_with("._") || names.iter().any(|litter| name.eq_ignore_ascii_case(litter))
}

/// Whether the disk is full, or no more files can be opened.
fn is_shortage(error: &io::Error) -> bool {
    use io::ErrorKind::{OutOfMemory, QuotaExceeded, StorageFull};

    /// ENFILE and EMFILE, which have no kind.
    const TOO_MANY_FILES: [i32; 2] = [23, 24];
    matches!(error.kind(), OutOfMemory | QuotaExceeded | StorageFull)
        || (cfg!(unix)
            && error
                .raw_os_error()
                .is_some_and(|code| TOO_MANY_FILES.contains(&code)))
}

/// An output directory that was checked before the fit.
#[derive(Clone, Debug)]
pub struct Destination {
    /// As the user wrote it.
    given: PathBuf,
    /// With links resolved.
    path: PathBuf,
    /// The directory itself cannot be replaced, as when it is the working directory or a mounted volume.
    in_place: bool,
}

impl Fit {
    /// Writes the output directory, whole or not at all.
    ///
    /// # Errors
    /// If it cannot be written, or holds anything but an earlier fit.
    pub fn save(&self, directory: impl AsRef<Path>) -> Result<()> {
        let raw_names = false;
        Destination::new(directory.as_ref())?.write(self, raw_names)?;
        Ok(())
    }
}

/// One process writes each file whole, round after round.
struct WholeFiles<'a>(&'a Path);

impl Pieces for WholeFiles<'_> {
    fn write(&self, name: &'static str, _: usize, fill: Fill<'_>) -> io::Result<()> {
        fill(
            &mut fs::File::options()
                .create(true)
                .append(true)
                .open(self.0.join(name))?,
        )
    }
}

fn staging_in(parent: &Path) -> io::Result<TempDir> {
    marked_staging_in(parent, STAGING)
}

fn marked_staging_in(parent: &Path, prefix: &str) -> io::Result<TempDir> {
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o777));
    builder.prefix(prefix).tempdir_in(parent)
}

#[cfg(unix)]
fn on_one_device(a: &Path, b: &Path) -> bool {
    use std::os::unix::fs::MetadataExt;

    let device = |path| fs::metadata(path).ok().map(|metadata| metadata.dev());
    device(a) == device(b)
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
            if is_shortage(&cause) {
                return Error::writing(given)(cause);
            }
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
        destination.in_place = destination.try_writing().map_err(unwritable)?;
        Ok(destination)
    }

    /// Returns whether the directory must be filled in place.
    fn try_writing(&self) -> io::Result<bool> {
        let parent = self.parent();
        let beside = fs::create_dir_all(parent).and_then(|()| staging_in(parent));
        if !self.path.is_dir() {
            return beside.map(|_| false);
        }

        staging_in(&self.path)?;
        let is_current = std::env::current_dir().is_ok_and(|current| current == self.path);
        Ok(beside.is_err() || is_current || !on_one_device(&self.path, parent))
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
            Ok(entries) => entries,
            Err(cause) if is_shortage(&cause) => return Err(Error::writing(&self.given)(cause)),
            Err(_) if self.path.is_dir() => return refuse("cannot be listed".into()),
            Err(_) if self.path.symlink_metadata().is_ok() => {
                return refuse("is not a directory".into());
            }
            Err(_) => return Ok(()),
        };

        let holds_fit = self.path.join(MODEL_FILE).is_file();
        for entry in entries.flatten() {
            let name = entry.file_name();
            let text = name.to_string_lossy();
            if text.starts_with(STAGING) || (is_litter(&text) && entry.path().is_file()) {
                continue;
            }

            let is_part = entry.path().is_file() && file_names().iter().any(|&part| name == part);
            if !(holds_fit && is_part) {
                let name = shown(Path::new(&name));
                return refuse(format!("holds {name}, which is not part of an earlier fit"));
            }
        }
        Ok(())
    }

    /// With `raw_names`, no name is guarded against spreadsheets.
    ///
    /// # Errors
    /// If writing fails. An earlier fit is then left as it was.
    pub fn write(&self, fit: &Fit, raw_names: bool) -> Result<Written> {
        let staging = self.stage(None)?;
        let written = write_pieces(fit.whole(), &WholeFiles(staging.path()), raw_names);
        let written = written.map_err(Error::writing(&self.given))?;
        self.commit(staging)?;
        Ok(written)
    }

    /// An empty directory to write the files in. For a `job`, any that an earlier attempt left is removed.
    ///
    /// # Errors
    /// If it cannot be made.
    pub fn stage(&self, job: Option<&str>) -> Result<TempDir> {
        let parent = if self.in_place {
            &self.path
        } else {
            self.parent()
        };
        let prefix = format!("{STAGING}{}", job.unwrap_or(""));
        if job.is_some() {
            for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
                if entry.file_name().to_string_lossy().starts_with(&prefix) {
                    // What cannot be removed is only wasted room.
                    let _ = fs::remove_dir_all(entry.path());
                }
            }
        }
        marked_staging_in(parent, &prefix).map_err(Error::writing(&self.given))
    }

    /// Puts the files in place.
    ///
    /// # Errors
    /// If they cannot be moved. A fit can take hours, in which other files may have come, so the result
    /// is then kept where it is.
    pub fn commit(&self, staging: TempDir) -> Result<()> {
        self.move_in(staging.path()).map_err(|error| {
            let kept = shown(&staging.keep());
            Error::Failed(format!("{error}. The result is in {kept}"))
        })
    }

    /// The same, but the caller keeps the `staging` directory.
    ///
    /// # Errors
    /// If the files cannot be moved.
    pub fn move_in(&self, staging: &Path) -> Result<()> {
        self.check_contents()?;

        let moved = if self.in_place {
            self.replace_files(staging)
        } else {
            self.replace_directory(staging)
        };
        moved.map_err(Error::writing(&self.given))
    }

    /// The model file is never absent, so that what an interruption leaves is still known for an earlier fit.
    fn replace_files(&self, staging: &Path) -> io::Result<()> {
        for name in file_names().into_iter().rev() {
            let earlier = self.path.join(name);
            if name != MODEL_FILE && earlier.exists() {
                fs::remove_file(earlier)?;
            }
        }

        for name in file_names() {
            let written = staging.join(name);
            if written.exists() {
                fs::rename(written, self.path.join(name))?;
            }
        }
        Ok(())
    }

    fn replace_directory(&self, staging: &Path) -> io::Result<()> {
        if !self.path.exists() {
            return fs::rename(staging, &self.path);
        }

        let aside = staging_in(self.parent())?;
        let earlier = aside.path().join("earlier");
        fs::rename(&self.path, &earlier)?;

        let moved = fs::rename(staging, &self.path);
        if moved.is_err() {
            // The first failure is the one to tell.
            let _ = fs::rename(&earlier, &self.path);
        }
        moved
    }
}
