//! Times as people write them, and the steps that they fall into.

mod clock;
mod dates;
mod order;
mod window;

pub use clock::Clock;
pub use order::{Steps, steps};
