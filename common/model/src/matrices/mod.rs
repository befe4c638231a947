//! The two matrices of a blockmodel. Their field names are part of the stored model format.

mod blocks;
mod memberships;

pub use blocks::Blocks;
pub use memberships::Memberships;
pub(crate) use memberships::matrix_bytes;
