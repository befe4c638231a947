//! Graphviz's DOT. The crates that parse it hold a tree of the whole file, and put no limit on nesting.

mod parser;
mod tokens;

pub use parser::read;
