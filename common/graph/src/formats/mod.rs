//! Recognises a file's format and hands it to that format's reader.

mod attributed;
mod dispatch;
mod dl;
mod edge_list;
mod entities;
mod gexf;
mod gml;
mod graphml;
mod matrix;
mod matrix_market;
mod pajek;
mod piece;
mod pieces;
mod read;
mod recognise;
mod sif;
mod xml;

pub use pieces::read_files;
pub use read::{read, read_stream, read_stream_with};
