//! From a path to text: bytes, then characters, then lines.

mod bytes;
mod compression;
mod encoding;
mod lines;
mod stream;
mod text;

pub use bytes::{Bytes, HEAD_BYTES, Origin, damaged};
pub use compression::unpacked_name;
pub use lines::{Block, Lines};
pub use stream::Stream;
pub use text::Text;
