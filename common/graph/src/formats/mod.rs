//! Recognises a file's format and hands it to that format's reader.

mod attributed;
mod dimacs;
mod dispatch;
mod dl;
mod dot;
mod edge_list;
mod entities;
mod gdf;
mod gexf;
mod gml;
mod graphml;
mod incidence;
mod json;
mod lgl;
mod matrix;
mod matrix_market;
mod metis;
mod numbered;
mod pajek;
mod piece;
mod pieces;
mod read;
mod recognise;
mod sif;
mod tgf;
mod xgmml;
mod xml;

pub use pieces::read_files;
pub use read::{read, read_stream, read_stream_with};
