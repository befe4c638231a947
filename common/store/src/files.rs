//! The two kinds of stored file, and what each holds.

use std::io::{self, Read, Write};

use mmsb_graph::Network;
use mmsb_model::{Fit, Options};
use serde::{Deserialize, Serialize};

use crate::envelope::Envelope;
use crate::error::{StoreError, damaged};

const MODEL: Envelope = Envelope {
    name: "model",
    magic: *b"MMSBFIT\n",
    version: 1,
};
const JOB: Envelope = Envelope {
    name: "job",
    magic: *b"MMSBJOB\n",
    version: 1,
};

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
    network.validate().map_err(damaged)?;
    fit.validate(&network).map_err(damaged)?;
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
