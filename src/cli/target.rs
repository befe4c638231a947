//! The output directory of a command: on this machine, or in a bucket.

use std::cell::OnceCell;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::Context;
use mmsb::Fit;
use mmsb::internal::{Destination, MODEL_FILE, Written, file_names, is_litter, shown};
use mmsb_blobs::{Blobs, Bucket, Entry};

use super::buckets::address;
use super::refusal::refusal;

/// A directory or an `s3://` address. It is not touched until it is checked or written, since a cluster's
/// workers may write it where this process cannot.
pub struct Target {
    given: PathBuf,
    directory: OnceCell<Destination>,
}

impl Target {
    pub fn new(given: &Path) -> Self {
        Self {
            given: given.to_owned(),
            directory: OnceCell::new(),
        }
    }

    pub fn given(&self) -> &Path {
        &self.given
    }

    /// `None` for a bucket.
    fn directory(&self) -> anyhow::Result<Option<&Destination>> {
        if address(&self.given).is_none() && self.directory.get().is_none() {
            _ = self.directory.set(Destination::new(&self.given)?);
        }
        Ok(self.directory.get())
    }

    /// Finds, before the work, a place that this process cannot write to.
    pub fn check(&self) -> anyhow::Result<()> {
        if self.directory()?.is_none() {
            Prefix::open(&self.given)?;
        }
        Ok(())
    }

    pub fn write(&self, fit: &Fit, raw_names: bool) -> anyhow::Result<Written> {
        self.through(|destination| Ok(destination.write(fit, raw_names)?))
    }

    /// `write` fills a directory on this machine. For a bucket that is a temporary one.
    pub fn through<T>(
        &self,
        write: impl FnOnce(&Destination) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        if let Some(destination) = self.directory()? {
            return write(destination);
        }
        let given = &self.given;
        let temporary = tempfile::tempdir()?;
        let folder = temporary.path().join("fit");
        let result = write(&Destination::new(&folder)?)?;

        let prefix = Prefix::open(given)?;
        let send = || {
            prefix.clear()?;
            let mut names = file_names()
                .into_iter()
                .filter(|name| folder.join(name).exists());
            names.try_for_each(|name| prefix.put(name, File::open(folder.join(name))?))
        };
        send().with_context(|| format!("cannot write {}", shown(given)))?;
        Ok(result)
    }
}

/// An output directory in a bucket. Nothing there can be renamed, so the summary is removed first and
/// written last: the directory is whole if it has one.
pub struct Prefix {
    blobs: Arc<dyn Blobs>,
    path: String,
    earlier: Vec<Entry>,
}

impl Prefix {
    fn open(given: &Path) -> anyhow::Result<Self> {
        let unusable =
            |error: io::Error| refusal(format!("cannot write to {}: {error}", shown(given)));
        let (bucket, path) = Bucket::of_address(&given.to_string_lossy()).map_err(unusable)?;
        let earlier = bucket.list(&path).map_err(unusable)?;
        Self::new(Arc::new(bucket), &path, earlier).map_err(refusal)
    }

    /// Fails if the `earlier` entries are anything but a fit's, or what is left of one.
    pub fn new(
        blobs: Arc<dyn Blobs>,
        path: &str,
        earlier: Option<Vec<Entry>>,
    ) -> Result<Self, String> {
        let earlier = earlier.unwrap_or_default();
        let holds_fit = earlier.iter().any(|entry| entry.name == MODEL_FILE);
        let is_foreign = |entry: &&Entry| {
            let is_part = holds_fit && file_names().contains(&&*entry.name);
            entry.size.is_none() || !(is_part || is_litter(&entry.name))
        };
        if let Some(Entry { name, .. }) = earlier.iter().find(is_foreign) {
            return Err(format!(
                "{path} holds {name}, which is not part of an earlier fit, so it is left alone; \
                 choose another directory with -o"
            ));
        }
        let path = path.to_owned();
        Ok(Self {
            blobs,
            path,
            earlier,
        })
    }

    /// Leaves a model file, if only an empty one, so that what an interruption leaves is known for a fit.
    pub fn clear(&self) -> io::Result<()> {
        for name in file_names()
            .into_iter()
            .rev()
            .filter(|&name| name != MODEL_FILE)
        {
            if self.earlier.iter().any(|entry| entry.name == name) {
                self.blobs.remove(&format!("{}/{name}", self.path))?;
            }
        }
        self.put(MODEL_FILE, io::empty())
    }

    pub fn put(&self, name: &str, mut bytes: impl Read) -> io::Result<()> {
        let path = format!("{}/{name}", self.path);
        self.blobs
            .write(&path, |file| io::copy(&mut bytes, file).map(drop))
            .map(drop)
    }
}
