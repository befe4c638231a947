//! From a path to text: bytes, then characters, then lines.

mod bytes;
mod encoding;
mod lines;
mod stream;
mod text;

pub use bytes::{Bytes, HEAD_BYTES};
pub use lines::{Block, Lines};
pub use stream::Stream;
pub use text::Text;
