//! The stored formats: a model (a network with its fit) and a job (a network with options). Every later release must
//! open them, so a new field needs a default, and any other change needs a new version with a migration.
//!
//! Each is a magic line, a version, one CBOR map and a checksum; `docs/output.md` gives the layout.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod envelope;

use std::io::{self, Read, Write};

use mmsb_graph::Network;
use mmsb_model::{Fit, Options};
use serde::{Deserialize, Serialize};

use envelope::Kind;

const MODEL: Kind = Kind {
    name: "model",
    magic: *b"MMSBFIT\n",
    version: 1,
};
const JOB: Kind = Kind {
    name: "job",
    magic: *b"MMSBJOB\n",
    version: 1,
};

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StoreError {
    #[error("this is not an mmsb {0} file")]
    Foreign(&'static str),
    #[error(
        "the file has format version {found}, and this mmsb reads up to version {supported}; upgrade mmsb"
    )]
    Newer { found: u32, supported: u32 },
    #[error("the file is damaged ({0}); copy it again, or repeat the fit")]
    Damaged(String),
    #[error(transparent)]
    Io(#[from] io::Error),
}

#[derive(Serialize, Deserialize)]
struct Model<N, F> {
    network: N,
    fit: F,
}

#[derive(Serialize, Deserialize)]
struct Job<N, O> {
    network: N,
    options: O,
}

fn damaged(cause: &str) -> StoreError {
    StoreError::Damaged(cause.into())
}

/// Whether a file that begins with these bytes is a model.
pub fn is_model(start: &[u8]) -> bool {
    start.starts_with(&MODEL.magic)
}

/// # Errors
/// If the writer fails.
pub fn write_model(writer: impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    MODEL.write(writer, &Model { network, fit })
}

/// # Errors
/// If the bytes are not a whole, sound model of a version that this release knows.
pub fn read_model(reader: impl Read) -> Result<(Network, Fit), StoreError> {
    let Model::<Network, Fit> { network, fit } = MODEL.read(reader)?;
    network
        .validate()
        .and_then(|()| fit.validate(&network))
        .map_err(damaged)?;
    Ok((network, fit))
}

/// # Errors
/// If the writer fails.
pub fn write_job(writer: impl Write, network: &Network, options: &Options) -> io::Result<()> {
    JOB.write(writer, &Job { network, options })
}

/// The options are not checked against the network: see [`mmsb_model::check`].
///
/// # Errors
/// If the bytes are not a whole, sound job of a version that this release knows.
pub fn read_job(reader: impl Read) -> Result<(Network, Options), StoreError> {
    let Job::<Network, Options> { network, options } = JOB.read(reader)?;
    network.validate().map_err(damaged)?;
    Ok((network, options))
}
