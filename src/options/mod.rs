//! The one list of options. The command line's flags, Python's keywords and a summary's `arguments` follow from it.
//!
//! A new option is a field of [`FitOptions`] or of `ReadOptions`, and its entry in `fit.rs` or `read.rs`.

mod fit;
mod parse;
mod read;
mod setting;
mod spell;

pub use fit::{FIT_SETTINGS, FitOptions};
pub use read::READ_SETTINGS;
pub use setting::{Setting, Syntax, arguments};
pub use spell::file_name;
