//! The stored formats: a model (a network with its fit) and a job (a network with options). Every later release must
//! open them, so a new field needs a default, and any other change needs a new version with a migration.
//!
//! Each is a magic line, a version, and CBOR maps with a checksum after each; `docs/output.md` gives the layout.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod checksum;
mod envelope;
mod error;
mod file_jobs;
mod files;
mod parts;

pub use checksum::Checksummed;
pub use error::StoreError;
pub use file_jobs::{Attachment, Manifest, PiecedFile, Place, Request};
pub use files::{
    is_model, read_excerpt, read_front, read_job, read_model, read_network, write_job, write_model,
    write_network,
};
pub use parts::{Excerpt, Front, write_front, write_parts};
