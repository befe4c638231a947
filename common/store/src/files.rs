//! Models and jobs, and what each holds.

use std::io::{self, Read, Write};

use mmsb_graph::Network;
use mmsb_model::{Fit, Options};
use serde::{Deserialize, Serialize};

use crate::envelope::{Envelope, Sections};
use crate::error::{StoreError, damaged};
use crate::parts::{self, Excerpt};

/// A model in one piece. It is still written for all but large fits.
const WHOLE_MODEL: Envelope = Envelope {
    version: 1,
    ..parts::MODEL
};
/// Version 2 is laid out as version 1 is. It is written where a release that knows only that one would pass
/// over two modes, times or covariates, and so fit something else.
const JOB: Envelope = Envelope {
    name: "job",
    magic: *b"MMSBJOB\n",
    version: 2,
};
const PLAIN_JOB: Envelope = Envelope { version: 1, ..JOB };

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
    start.starts_with(&WHOLE_MODEL.magic)
}

/// In version 1.
///
/// # Errors
/// If the writer fails.
pub fn write_model(writer: impl Write, network: &Network, fit: &Fit) -> io::Result<()> {
    WHOLE_MODEL.write(writer, &Model { network, fit })
}

/// # Errors
/// If the bytes are not a whole, sound model of a version that this release knows.
pub fn read_model(reader: impl Read) -> Result<(Network, Fit), StoreError> {
    let sections = parts::MODEL.open(reader)?;
    let (network, fit) = match sections.version {
        1 => read_whole(sections)?,
        _ => parts::read_all(sections)?,
    };
    network.validate().map_err(damaged)?;
    fit.validate(&network).map_err(damaged)?;
    Ok((network, fit))
}

/// Of a model in parts: the nodes that `is_wanted` by their names, and the pairs among them.
///
/// # Errors
/// As for [`read_model`].
pub fn read_excerpt(
    reader: impl Read,
    is_wanted: &dyn Fn(&str) -> bool,
) -> Result<Excerpt, StoreError> {
    parts::read_some(parts::MODEL.open(reader)?, is_wanted)
}

/// What a model in parts says before them; `None` for one in one piece.
///
/// # Errors
/// If the bytes do not begin a model of a version that this release knows.
pub fn read_front(reader: impl Read) -> Result<Option<parts::Front>, StoreError> {
    let mut sections = parts::MODEL.open(reader)?;
    match sections.version {
        1 => Ok(None),
        _ => parts::read_front(&mut sections).map(Some),
    }
}

fn read_whole(mut sections: Sections<impl Read>) -> Result<(Network, Fit), StoreError> {
    let Model { network, fit } = sections.next()?;
    sections.end()?;
    Ok((network, fit))
}

/// # Errors
/// If the writer fails.
pub fn write_job(writer: impl Write, network: &Network, options: &Options) -> io::Result<()> {
    let is_plain = !network.two_mode && !network.timed && options.covariates.is_empty();
    let envelope = if is_plain { PLAIN_JOB } else { JOB };
    envelope.write(writer, &Job { network, options })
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

/// A job with no options, for a worker that is lent its tasks.
///
/// # Errors
/// If the writer fails.
pub fn write_network(writer: impl Write, network: &Network) -> io::Result<()> {
    write_job(writer, network, &Options::default())
}

/// # Errors
/// As for [`read_job`].
pub fn read_network(reader: impl Read) -> Result<Network, StoreError> {
    read_job(reader).map(|(network, _)| network)
}
