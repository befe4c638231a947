//! Where runs begin: the partitions that [`mmsb_partition`] finds, and what the user knows.

mod align;
mod graph;
mod levels;
mod propose;
mod searches;
mod spread;
mod totals;

pub(crate) use align::align_init;
pub(crate) use graph::{graph, merit_of, search_bytes};
pub(crate) use levels::levels;
pub(crate) use propose::{role_starts, starts};
pub(crate) use searches::{Wanted, propose};
