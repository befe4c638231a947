//! The members that run a fit together, and how they reach each other.
//!
//! Every member of a [`Team`] runs the same code on its own [`Bands`] of nodes. All see the same
//! sums, so all make the same decisions. One machine is a team of one, [`Solo`].
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod band_sums;
mod bands;
mod channels;
mod error;
mod halo;
mod narrow;
mod stages;
mod team;

pub use band_sums::BandSums;
pub use bands::Bands;
pub use channels::on_threads;
pub use error::TeamError;
pub use halo::Halo;
pub use stages::Stages;
pub use team::{Parcel, Solo, Team};
