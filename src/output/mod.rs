//! The output directory of a fit.

mod destination;
mod number;
mod parts;
mod sheet;
mod summary;
mod tables;

pub use destination::{Destination, is_litter};
pub use number::significant;
pub use parts::{
    Fill, Pieces, SUMMARY_FILE, Written, file_names, table_text, write_pieces, writing_bytes,
};
pub use sheet::{Cells, Sheet};
pub use summary::summary_json;
