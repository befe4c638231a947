//! The files under a directory. No path leads out of it, by `..` or by a link.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytes::Bytes;
use tempfile::NamedTempFile;

use crate::blobs::{Blobs, Entry, Upload, check_path, outside};

#[derive(Clone, Debug)]
pub struct Directory {
    /// With links resolved.
    root: PathBuf,
}

/// With links resolved as far as the path exists.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    match (fs::canonicalize(path), path.parent().zip(path.file_name())) {
        // A link to nowhere does exist, and could be made to lead anywhere.
        (Err(error), Some((parent, name)))
            if error.kind() == io::ErrorKind::NotFound && !path.is_symlink() =>
        {
            Ok(real_path(parent)?.join(name))
        }
        (real, _) => real,
    }
}

impl Directory {
    /// # Errors
    /// If there is no such directory.
    pub fn open(root: &Path) -> io::Result<Self> {
        Ok(Self {
            root: fs::canonicalize(root)?,
        })
    }

    pub fn root(&self) -> &Path {
        &self.root
    }

    /// Where a path leads on this machine. It need not exist.
    ///
    /// # Errors
    /// `InvalidInput`, if that is outside the directory.
    pub fn resolve(&self, path: &str) -> io::Result<PathBuf> {
        check_path(path)?;
        let real = real_path(&self.root.join(path))?;
        if !real.starts_with(&self.root) || real == self.root {
            return Err(outside(path));
        }
        Ok(real)
    }

    /// The path of something on this machine, if that lies within the directory.
    pub fn path_of(&self, local: &Path) -> Option<String> {
        let real = real_path(&std::path::absolute(local).ok()?).ok()?;
        let names = real
            .strip_prefix(&self.root)
            .ok()?
            .iter()
            .map(|name| name.to_str());
        let path = names.collect::<Option<Vec<_>>>()?.join("/");
        check_path(&path).is_ok().then_some(path)
    }

    /// `None` unless the path is a folder.
    pub(crate) fn list(&self, path: &str) -> io::Result<Option<Vec<Entry>>> {
        let folder = self.resolve(path)?;
        if !folder.is_dir() {
            return Ok(None);
        }
        let mut entries = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let metadata = fs::metadata(entry.path())?;
            entries.push(Entry {
                name: entry.file_name().to_string_lossy().into_owned(),
                size: (!metadata.is_dir()).then_some(metadata.len()),
            });
        }
        Ok(Some(entries))
    }
}

impl Blobs for Directory {
    fn size(&self, path: &str) -> io::Result<u64> {
        let metadata = fs::metadata(self.resolve(path)?)?;
        if !metadata.is_file() {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                format!("{path:?} is not a plain file"),
            ));
        }
        Ok(metadata.len())
    }

    fn read_at(&self, path: &str, range: Range<u64>) -> io::Result<Bytes> {
        let mut file = File::open(self.resolve(path)?)?;
        file.seek(SeekFrom::Start(range.start))?;

        let length = range.end.saturating_sub(range.start);
        let mut bytes = Vec::with_capacity(length as usize);
        if file.take(length).read_to_end(&mut bytes)? < length as usize {
            return Err(io::Error::new(
                io::ErrorKind::UnexpectedEof,
                format!("{path:?} ends too soon"),
            ));
        }
        Ok(bytes.into())
    }

    fn create(&self, path: &str) -> io::Result<Box<dyn Upload>> {
        let path = self.resolve(path)?;
        let folder = path.parent().unwrap_or(&self.root);
        fs::create_dir_all(folder)?;

        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
        let file = builder.prefix("draft-").tempfile_in(folder)?;
        Ok(Box::new(Draft { file, path }))
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        let path = self.resolve(path)?;
        let removed = if path.is_dir() {
            fs::remove_dir_all(path)
        } else {
            fs::remove_file(path)
        };
        match removed {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other,
        }
    }
}

struct Draft {
    file: NamedTempFile,
    path: PathBuf,
}

impl Write for Draft {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.as_file().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Upload for Draft {
    fn finish(self: Box<Self>) -> io::Result<()> {
        self.file.as_file().sync_all()?;
        self.file.persist(&self.path)?;
        match self.path.parent() {
            Some(folder) if cfg!(unix) => File::open(folder)?.sync_all(),
            _ => Ok(()),
        }
    }
}
