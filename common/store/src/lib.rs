//! The stored formats: a model (a network with its fit) and a job (a network with options). Every later release must
//! open them, so a new field needs a default, and any other change needs a new version with a migration.
//!
//! Each is a magic line, a version, one CBOR map and a checksum; `docs/output.md` gives the layout.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod checksum;
mod envelope;
mod error;
mod files;

pub use checksum::Checksummed;
pub use error::StoreError;
pub use files::{is_model, read_job, read_model, write_job, write_model};
