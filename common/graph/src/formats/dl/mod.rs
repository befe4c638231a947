//! UCINET's DL: full and half matrices, edge lists and node lists, of one mode or two.

mod data;
mod header;
mod mode;

pub use data::read;
