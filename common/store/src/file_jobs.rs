//! Jobs that a team runs: the request of one whose workers read its files, and the list of its result's
//! pieces.

use std::collections::BTreeMap;
use std::io::{self, Read, Write};

use serde::{Deserialize, Serialize};

use crate::envelope::Envelope;
use crate::error::StoreError;

const REQUEST: Envelope = Envelope {
    name: "request",
    magic: *b"MMSBREQ\n",
    version: 1,
};
const MANIFEST: Envelope = Envelope {
    name: "result",
    magic: *b"MMSBOUT\n",
    version: 1,
};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Request {
    /// The network's file or folder, as the user named it.
    pub input: String,
    /// Each (flag of `mmsb fit` without its dashes, text) that was given.
    pub flags: Vec<(String, String)>,
    /// Where the input and each side table lie, by the user's name for it.
    pub places: BTreeMap<String, Place>,
    /// The directory to write, by its path in the store.
    pub output: Option<String>,
    pub raw_names: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Place {
    /// A file or a folder, by its path in the store.
    Stored(String),
    /// Files among the bytes that came with the request.
    Attached(Vec<Attachment>),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attachment {
    pub name: String,
    pub offset: u64,
    pub size: u64,
}

/// The output directory, as the pieces that a team wrote.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Manifest {
    pub files: Vec<PiecedFile>,
    /// Whether the pieces lie in the store, and not in the state directory.
    pub in_store: bool,
    /// The path in the store at which the team also joined them.
    pub output: Option<String>,
    /// The summary for a terminal.
    pub overview: String,
    /// Whether a spreadsheet would run some name as a formula, and whether it was written so.
    pub has_formulas: bool,
    pub raw_names: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct PiecedFile {
    pub name: String,
    /// Each (path in the job's folder, size), in order.
    pub pieces: Vec<(String, u64)>,
}

impl Request {
    /// # Errors
    /// If the writer fails.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        REQUEST.write(writer, self)
    }

    /// # Errors
    /// If the bytes are not a whole request of a version that this release knows.
    pub fn read(reader: impl Read) -> Result<Self, StoreError> {
        REQUEST.read(reader)
    }

    /// The output, and each input that lies in the store.
    pub fn stored_paths(&self) -> impl Iterator<Item = &str> {
        let inputs = self.places.values().filter_map(|place| match place {
            Place::Stored(path) => Some(path.as_str()),
            Place::Attached(_) => None,
        });
        inputs.chain(self.output.as_deref())
    }

    pub fn attachments(&self) -> impl Iterator<Item = &Attachment> {
        self.places.values().flat_map(|place| match place {
            Place::Stored(_) => &[][..],
            Place::Attached(files) => files,
        })
    }
}

impl Manifest {
    /// # Errors
    /// If the writer fails.
    pub fn write(&self, writer: impl Write) -> io::Result<()> {
        MANIFEST.write(writer, self)
    }

    /// # Errors
    /// If the bytes are not a whole manifest of a version that this release knows.
    pub fn read(reader: impl Read) -> Result<Self, StoreError> {
        MANIFEST.read(reader)
    }
}
