//! The output directory of a fit.

mod catalogue;
mod destination;
mod number;
mod parts;
mod sheet;
mod summary;
mod tables;

pub use catalogue::{
    Kind, SUMMARY_FILE, column_kinds, file_names, table_names, table_text, write_table,
};
pub use destination::{Destination, is_litter};
pub use number::significant;
pub use parts::{Fill, Pieces, Written, write_pieces, writing_bytes};
pub use sheet::{Cells, Sheet};
pub use summary::summary_json;
