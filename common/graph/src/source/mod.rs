//! Opens a file, or the right one in an archive, as text, as a table or as a sparse matrix.

mod archive;
mod excel;
mod foreign;
mod guard;
mod npz;
mod open;
mod parquet;

pub use npz::SparseMatrix;
pub use open::{Source, binary_format, open, open_table};
pub use parquet::open_range as open_parquet;
