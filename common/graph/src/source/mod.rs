//! Opens a file as text or, if it is Excel or Parquet, as a table.

mod excel;
mod foreign;
mod guard;
mod open;
mod parquet;

pub use open::{Source, binary_format, open, open_table};
pub use parquet::open_range as open_parquet;
