//! Tables, whether text, Excel or Parquet. A table's layout is judged from its first rows; the rest is streamed.

pub mod columns;
mod delimited;
mod dialect;
mod dictionary;
mod ends;
mod header;
mod list;
mod matrix;
pub mod number;
pub mod preamble;
mod record;
mod sampled;
mod separator;
pub mod split;
pub mod vocabulary;

pub use delimited::{AmbiguousLines, Delimited};
pub use dialect::Dialect;
pub use list::ListLayout;
pub use matrix::{MatrixLayout, is_struck};
pub use record::{Record, TITLE_ROWS, Width, filled};
pub use sampled::{Body, Table};
