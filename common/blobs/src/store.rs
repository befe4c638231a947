//! A store holds its users' files, and a folder of ours for each job.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use crate::blobs::{Blobs, Entry, check_path, outside, within};
use crate::bucket::{Bucket, is_address};
use crate::directory::Directory;

/// No job may name this, or anything in it.
const OWN_FOLDER: &str = ".mmsb";
/// Tells the store from another directory of the same name, on another machine.
const MARK: &str = ".mmsb/id";

#[derive(Clone)]
pub enum Store {
    Directory(Directory),
    Bucket(Bucket),
}

/// Each of these that returns a `Result` fails if the store is out of reach.
impl Store {
    /// A directory or an `s3://` address.
    pub fn open(location: &str) -> io::Result<Self> {
        match is_address(location) {
            true => Bucket::open(location).map(Self::Bucket),
            false => Directory::open(Path::new(location)).map(Self::Directory),
        }
    }

    /// Makes it if need be, and returns its mark too.
    pub fn create(location: &str) -> io::Result<(Self, String)> {
        if !is_address(location) {
            std::fs::create_dir_all(location)?;
        }
        let store = Self::open(location)?;
        if store
            .mark()
            .is_err_and(|error| error.kind() == io::ErrorKind::NotFound)
        {
            let mark = format!("{:016x}", RandomState::new().hash_one(()));
            store
                .blobs()
                .write(MARK, |file| file.write_all(mark.as_bytes()))?;
        }
        let mark = store.mark()?;
        Ok((store, mark))
    }

    /// Also fails unless it is the store that has this mark.
    pub fn open_marked(location: &str, mark: &str) -> io::Result<Self> {
        let store = Self::open(location)?;
        if store.mark()? != mark {
            return Err(io::Error::new(
                io::ErrorKind::NotFound,
                "it is not the one that the coordinator sees",
            ));
        }
        Ok(store)
    }

    fn mark(&self) -> io::Result<String> {
        let mut mark = String::new();
        self.blobs()
            .open(MARK)?
            .take(100)
            .read_to_string(&mut mark)?;
        Ok(mark)
    }

    /// As every process names it.
    pub fn location(&self) -> String {
        match self {
            Self::Directory(directory) => directory.root().to_string_lossy().into_owned(),
            Self::Bucket(bucket) => bucket.address(),
        }
    }

    pub fn blobs(&self) -> Arc<dyn Blobs> {
        match self {
            Self::Directory(directory) => Arc::new(directory.clone()),
            Self::Bucket(bucket) => Arc::new(bucket.clone()),
        }
    }

    /// The path of the folder for a job's checkpoints and result.
    pub fn job_folder(id: &str) -> String {
        format!("{OWN_FOLDER}/jobs/{id}")
    }

    pub fn job(&self, id: &str) -> Arc<dyn Blobs> {
        within(self.blobs(), &Self::job_folder(id))
    }

    /// The path of what a user named, if that lies in the store at `location`. A client need not be
    /// able to reach a bucket.
    pub fn path_of(location: &str, mark: &str, named: &Path) -> Option<String> {
        let text = named.to_string_lossy();
        if is_address(location) || is_address(&text) {
            let path = text.strip_prefix(location)?.strip_prefix('/')?;
            return Some(path.trim_end_matches('/').to_owned());
        }
        match Self::open_marked(location, mark).ok()? {
            Self::Directory(directory) => directory.path_of(named),
            Self::Bucket(_) => None,
        }
    }

    /// Fails with `InvalidInput` if a job may not name the path.
    pub fn check(&self, path: &str) -> io::Result<()> {
        check_path(path)?;
        let is_ours = match self {
            Self::Directory(directory) => directory
                .resolve(path)?
                .starts_with(directory.root().join(OWN_FOLDER)),
            Self::Bucket(_) => path.split('/').next() == Some(OWN_FOLDER),
        };
        if is_ours { Err(outside(path)) } else { Ok(()) }
    }

    /// What is in a folder that a job names; `None` if it is no folder.
    pub fn list(&self, path: &str) -> io::Result<Option<Vec<Entry>>> {
        self.check(path)?;
        match self {
            Self::Directory(directory) => directory.list(path),
            Self::Bucket(bucket) => bucket.list(path),
        }
    }
}
