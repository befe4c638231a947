//! What a user can ask of a fit. The field names here are part of the stored job format.

mod choices;
mod request;
mod tables;

pub use choices::{Criterion, Engine, Groups, Model};
pub(crate) use request::{ALPHA_RANGE, Flag};
pub use request::{Options, Provenance};
pub(crate) use tables::is_numbering;
pub use tables::{FixedBlocks, Init, Prior};
