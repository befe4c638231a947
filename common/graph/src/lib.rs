//! The network in memory, its node names, and the file readers.
//!
//! A file passes through `input` (bytes and text), `table` and `source` (rows of cells, from text, Excel or Parquet),
//! and one of the `formats`, which hands its nodes and rows to `build`.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod attribute;
mod build;
mod error;
mod files;
mod formats;
mod input;
mod limits;
mod names;
mod network;
mod options;
pub mod packed;
mod part;
mod reading;
pub mod side;
mod source;
mod spelling;
mod sums;
mod table;
pub mod text;
mod texts;
mod time;

pub use attribute::{Attribute, AttributeKind, Categories};
pub use build::{Builder, Naming, Node, Scattered, Tie};
pub use error::ReadError;
pub use files::{Content, Disk, Files, InputFile, Stream, choose_parts};
pub use formats::{read, read_files, read_stream, read_stream_with};
pub use limits::MOST_NODES;
pub use names::{Mode, Names};
pub use network::{Layer, Network, Pair, Relation, Unlisted, Values};
pub use options::{Families, Format, ReadOptions, Separator};
pub use part::{Directory, Part};
pub use reading::{AttributeReading, ColumnsRead, Dropped, Reading, RelationReading};
pub use sums::{Direction, add_by_cell, add_to_cells, sent_by};
pub use texts::Texts;
