//! Where a reader's bytes come from: this machine's disk, or any store that can read a range.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Result, refuse};
use crate::input::{Bytes, unpacked_name};
use crate::text::quoted;

pub(crate) fn is_tar(head: &[u8]) -> bool {
    head.get(257..)
        .is_some_and(|rest| rest.starts_with(b"ustar\0") || rest.starts_with(b"ustar  \0"))
}

/// A workbook is one too.
pub(crate) fn is_archive(head: &[u8]) -> bool {
    head.starts_with(b"PK\x03\x04") || is_tar(head)
}

pub type Stream = Box<dyn Read + Send>;

/// Opens the files that options name.
pub trait Files: Sync {
    /// # Errors
    /// If there is no such file.
    fn open(&self, path: &Path) -> io::Result<Stream>;

    fn is_folder(&self, _path: &Path) -> bool {
        false
    }

    /// Whether it can be opened more than once, as a pipe cannot.
    fn is_file(&self, _path: &Path) -> bool {
        true
    }
}

/// A file's bytes, of which any range can be read.
pub trait Content: Send + Sync {
    fn size(&self) -> u64;

    /// # Errors
    /// If the file is out of reach.
    fn read(&self, range: Range<u64>) -> io::Result<Stream>;
}

/// A network's file, or one of its parts.
#[derive(Clone)]
pub struct InputFile {
    /// For messages.
    pub name: PathBuf,
    pub content: Arc<dyn Content>,
    /// Whether the content was unpacked from the file of that name.
    pub was_gzip: bool,
}

impl InputFile {
    /// # Errors
    /// If the file is out of reach.
    pub fn whole(&self) -> io::Result<Stream> {
        self.content.read(0..self.content.size())
    }

    /// Its bytes once they are unpacked, if it is gzip and holds no archive.
    ///
    /// # Errors
    /// If the file is out of reach, or damaged.
    pub fn unpacked(&self) -> Result<Option<Stream>> {
        let bytes = Bytes::new(self.whole()?).map_err(|error| error.in_file(&self.name))?;
        Ok((bytes.gzip && !is_archive(bytes.head())).then(|| Box::new(bytes) as Stream))
    }
}

/// This machine's files. `-` is standard input.
#[derive(Clone, Copy, Debug)]
pub struct Disk;

impl Files for Disk {
    fn open(&self, path: &Path) -> io::Result<Stream> {
        if path == Path::new("-") {
            return Ok(Box::new(io::stdin()));
        }
        Ok(Box::new(File::open(path)?))
    }

    fn is_folder(&self, path: &Path) -> bool {
        path.is_dir()
    }

    fn is_file(&self, path: &Path) -> bool {
        path.is_file()
    }
}

struct OnDisk {
    path: PathBuf,
    size: u64,
}

impl Content for OnDisk {
    fn size(&self) -> u64 {
        self.size
    }

    fn read(&self, range: Range<u64>) -> io::Result<Stream> {
        let mut file = File::open(&self.path)?;
        file.seek(SeekFrom::Start(range.start))?;
        Ok(Box::new(file.take(range.end - range.start)))
    }
}

impl Disk {
    /// The file itself, or the parts in a folder.
    ///
    /// # Errors
    /// If it cannot be listed, or see [`choose_parts`].
    pub fn parts(path: &Path) -> Result<Vec<InputFile>> {
        Self::list(path).map_err(|error| error.in_file(path))
    }

    fn list(path: &Path) -> Result<Vec<InputFile>> {
        let mut paths = vec![path.to_owned()];
        if path.is_dir() {
            let mut entries = Vec::new();
            for entry in fs::read_dir(path)? {
                let entry = entry?;
                entries.push((entry.file_name(), entry.path().is_dir()));
            }
            let parts = choose_parts(entries)?.into_iter();
            paths = parts.map(|name| path.join(name)).collect();
        }

        let file = |path: PathBuf| {
            let size = fs::metadata(&path)?.len();
            Ok(InputFile {
                name: path.clone(),
                content: Arc::new(OnDisk { path, size }),
                was_gzip: false,
            })
        };
        paths.into_iter().map(file).collect()
    }
}

/// Of a folder's (name, whether it is a folder), the parts of its table in order. Names that begin with
/// `_` or `.` are its writer's own, as `_SUCCESS` is.
///
/// # Errors
/// If there is no part, or the folder holds anything else.
pub fn choose_parts<N: AsRef<OsStr> + Ord>(mut entries: Vec<(N, bool)>) -> Result<Vec<N>> {
    let text = |name: &N| name.as_ref().to_string_lossy().into_owned();
    entries.retain(|(name, _)| !text(name).starts_with(['_', '.']));
    entries.sort();

    let Some(first) = entries.first().map(|(name, _)| text(name)) else {
        refuse!("this is a directory with no part files; name the network's file");
    };
    for (name, is_folder) in &entries {
        let name = text(name);
        if *is_folder {
            refuse!(
                "this directory holds the directory {}; name a file, or a directory of part files alone",
                quoted(&name)
            );
        }
        if series(&name) != series(&first) {
            let [first, name] = [first, name].map(|name| quoted(&name));
            refuse!(
                "this is a directory, and {first} and {name} are not named as parts of one table; \
                 name a file in it"
            );
        }
    }
    Ok(entries.into_iter().map(|(name, _)| name).collect())
}

/// What the names of a table's parts share: all before the first digit, and the extension.
fn series(name: &str) -> (&str, &str) {
    let name = unpacked_name(name);
    let stem = name.split(|letter: char| letter.is_ascii_digit()).next();
    let extension = name.rsplit_once('.').map(|(_, extension)| extension);
    let is_word = |text: &&str| text.starts_with(char::is_alphabetic);
    (
        stem.unwrap_or(name),
        extension.filter(is_word).unwrap_or(""),
    )
}
