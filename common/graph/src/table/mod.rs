//! Tables, whether text, Excel or Parquet. A table's layout is judged from its first rows; the rest is streamed.

mod column_set;
pub mod columns;
mod delimited;
mod dialect;
mod dictionary;
pub mod doubts;
mod ends;
mod evidence;
mod grid;
mod header;
mod list;
mod matrix;
pub mod modes;
pub mod neighbours;
pub mod no_node;
pub mod number;
pub mod preamble;
mod profile;
mod record;
mod sampled;
mod separator;
pub mod sizes;
pub mod split;
pub mod vocabulary;
pub mod wrapping;

pub use column_set::ColumnSet;
pub use delimited::{AmbiguousLines, Delimited};
pub use dialect::Dialect;
pub use list::ListLayout;
pub use matrix::{MatrixLayout, cell_value, is_struck};
pub use profile::Profile;
pub use record::{Record, TITLE_ROWS, Width, filled};
pub use sampled::{Body, Table};
