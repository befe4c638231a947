//! What a worker does as a member of a team: it reads its part, fits it and writes it.

mod input;
mod output;
mod work;

pub use work::work;
