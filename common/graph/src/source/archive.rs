//! Finds the network in a zip or tar archive. It is unpacked into memory, and never to disk.

use std::io::{self, Cursor, Read};

use zip::ZipArchive;

use crate::error::{Result, ask, offer, refuse};
use crate::input::{Bytes, Origin, damaged, unpacked_name};
use crate::text::{listed, quoted, shell_word};
use crate::{ReadError, ReadOptions, Reading};

pub type Zip = ZipArchive<Cursor<Vec<u8>>>;

/// The names that are kept for messages.
const MOST_NAMES: usize = 20;
const NETWORK_EXTENSIONS: [&str; 22] = [
    "adjlist", "cyjs", "dl", "dot", "edgelist", "edges", "gdf", "gexf", "gml", "gr", "graph",
    "graphml", "gv", "lgl", "mtx", "ncol", "net", "npz", "paj", "sif", "tgf", "xgmml",
];
const DOCUMENT_EXTENSIONS: [&str; 12] = [
    "bib", "doc", "docx", "htm", "html", "jpg", "m", "pdf", "png", "py", "r", "rtf",
];
/// How the name of a file about the data, or about its nodes, begins; and what else such a name may hold.
const DOCUMENT_STARTS: [&str; 6] = ["readme", "licen", "citation", "copying", "meta.", "ent."];
const SIDE_WORDS: [&str; 10] = [
    "node", "vert", "label", "attr", "feat", "prop", "layer", "layout", "meta", "group",
];

/// How likely a file is to be the network, by its name.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Promise {
    Document,
    SideTable,
    Unknown,
    Network,
}

fn promise(name: &str) -> Promise {
    let base = name.rsplit('/').next().unwrap_or(name).to_lowercase();
    let extension = unpacked_name(&base)
        .rsplit_once('.')
        .map_or("", |(_, extension)| extension);
    let names_links = ["edge", "link", "adjacency"]
        .iter()
        .any(|word| base.contains(word));

    if DOCUMENT_EXTENSIONS.contains(&extension)
        || DOCUMENT_STARTS.iter().any(|start| base.starts_with(start))
    {
        Promise::Document
    } else if NETWORK_EXTENSIONS.contains(&extension) || base.starts_with("out.") || names_links {
        Promise::Network
    } else if SIDE_WORDS.iter().any(|word| base.contains(word)) {
        Promise::SideTable
    } else {
        Promise::Unknown
    }
}

/// Takes the files' names one by one, since a tar archive can be read only once.
struct Choice<'a> {
    wanted: Option<&'a str>,
    best: Option<Promise>,
    /// The names that promise as much as any, and all names.
    likeliest: Vec<String>,
    names: Vec<String>,
}

impl<'a> Choice<'a> {
    fn new(options: &'a ReadOptions, reading: &Reading) -> Self {
        Self {
            // It names a file of the outermost archive.
            wanted: options
                .member
                .as_deref()
                .filter(|_| reading.member.is_none()),
            best: None,
            likeliest: Vec::new(),
            names: Vec::new(),
        }
    }

    /// Whether this file is now the one to read.
    fn consider(&mut self, name: &str) -> bool {
        let is_hidden = |part: &str| part == "__MACOSX" || (part.starts_with('.') && part != ".");
        let promise = match self.wanted {
            Some(wanted) if name == wanted => Some(Promise::Network),
            Some(wanted) => (name.rsplit('/').next() == Some(wanted)).then_some(Promise::Unknown),
            None if name.split('/').any(is_hidden) => return false,
            None => Some(promise(name)),
        };
        if self.names.len() < MOST_NAMES {
            self.names.push(name.to_owned());
        }

        let is_better = promise > self.best;
        if is_better {
            (self.best, self.likeliest) = (promise, Vec::new());
        }
        if promise.is_some() && promise == self.best && self.likeliest.len() < MOST_NAMES {
            self.likeliest.push(name.to_owned());
        }
        is_better
    }

    fn conclude(self, reading: &mut Reading) -> Result<()> {
        let names = listed(&self.names);
        match (&self.likeliest[..], self.wanted) {
            ([], Some(wanted)) => refuse!(
                "--member {} is not in the archive, which has {names}",
                quoted(wanted)
            ),
            ([], None) => refuse!("the archive has no files; download or make it again"),
            ([_, _, ..], None) if reading.member.is_some() => {
                refuse!("an archive within it has several files; unpack it first")
            }
            ([_, _, ..], _) => {
                let member = |name: &String| {
                    offer(
                        format!("--member={}", shell_word(name)),
                        "this file is the network",
                    )
                };
                let offers = self
                    .likeliest
                    .iter()
                    .filter(|_| self.wanted.is_none())
                    .map(member);
                ask(
                    format!(
                        "the archive has several files that may be the network: {}",
                        listed(&self.likeliest)
                    ),
                    offers,
                )
            }
            ([name], _) => {
                if self.names.len() > 1 && self.wanted.is_none() {
                    reading.note(format!(
                        "read {} of {names}; --member chooses another",
                        quoted(name)
                    ));
                }
                reading.member = Some(name.clone());
                Ok(())
            }
        }
    }
}

fn read_all(origin: &Origin, kind: &'static str, file: impl Read) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    origin.unpack(kind, file).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub fn from_tar(bytes: Bytes, options: &ReadOptions, reading: &mut Reading) -> Result<Bytes> {
    let origin = bytes.origin.within("an archive")?;
    let broken = |error| ReadError::from(damaged("tar", error));
    let mut choice = Choice::new(options, reading);
    let mut chosen = Vec::new();

    let mut archive = tar::Archive::new(bytes);
    for entry in archive.entries().map_err(broken)? {
        let entry = entry.map_err(broken)?;
        let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned();
        if entry.header().entry_type().is_file() && choice.consider(name.trim_start_matches("./")) {
            let size = entry.size();
            chosen = read_all(&origin, "tar", entry)?;
            if (chosen.len() as u64) < size {
                return Err(broken(io::ErrorKind::UnexpectedEof.into()));
            }
        }
    }

    // The checksum of any compression around it comes last.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    choice.conclude(reading)?;
    Bytes::inside(Box::new(Cursor::new(chosen)), origin)
}

fn broken_zip(error: zip::result::ZipError) -> ReadError {
    // An archive ends with its directory.
    let error = match error.to_string() {
        cause if cause.contains("find EOCD") => io::ErrorKind::UnexpectedEof.into(),
        cause => io::Error::other(cause),
    };
    damaged("zip or workbook", error).into()
}

pub fn open_zip(bytes: Vec<u8>) -> Result<Zip> {
    ZipArchive::new(Cursor::new(bytes)).map_err(broken_zip)
}

/// `None` if there is no such file.
pub fn zip_member(archive: &mut Zip, origin: &Origin, name: &str) -> Result<Option<Vec<u8>>> {
    let Some(index) = archive.index_for_name(name) else {
        return Ok(None);
    };
    read_all(origin, "zip", archive.by_index(index).map_err(broken_zip)?).map(Some)
}

pub fn from_zip(
    mut archive: Zip,
    origin: &Origin,
    options: &ReadOptions,
    reading: &mut Reading,
) -> Result<Bytes> {
    let origin = origin.within("an archive")?;
    let mut choice = Choice::new(options, reading);
    let mut chosen = 0;
    for index in 0..archive.len() {
        let file = archive.by_index_raw(index).map_err(broken_zip)?;
        if !file.is_dir() && choice.consider(&String::from_utf8_lossy(file.name_raw())) {
            chosen = index;
        }
    }
    choice.conclude(reading)?;

    let file = archive.by_index(chosen).map_err(|error| {
        ReadError::new(format!(
            "the file in the zip archive cannot be unpacked ({error}); unpack it first"
        ))
    })?;
    let bytes = read_all(&origin, "zip", file)?;
    Bytes::inside(Box::new(Cursor::new(bytes)), origin)
}
