//! Refuses options that do not suit each other or the network, and fits that are damaged. Nothing
//! that a user asks for is ignored.

mod kinds;
mod request;
mod stored;
mod suitability;

pub(crate) use kinds::for_shape;
pub(crate) use request::check_shape;
pub use request::{Needs, block_fault, check, check_part};
pub(crate) use suitability::{default_model, suits, usable_engines};
