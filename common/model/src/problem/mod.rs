//! What a member of a team knows of the network: the [`Shape`] of the whole, and its own [`Shard`].

mod activities;
mod assembly;
mod classes;
mod presence;
mod shape;
mod shard;

pub(crate) use activities::activities_with_others;
pub use assembly::Problem;
pub use classes::Cuts;
pub(crate) use classes::in_classes;
pub use presence::Presence;
pub use shape::Kind;
pub(crate) use shape::{Observed, Shape};
pub(crate) use shard::Shard;
