//! The gRPC services, and how their connections are made and secured.
//!
//! This crate is internal to `mmsb`; only the `.proto` files and the `mmsb` crate's interface are stable.

pub mod codec;
mod connection;
mod error;
mod failure;
pub mod heartbeat;
pub mod jobs;
pub mod parcel;
mod proxy;
mod socket;
pub mod tls;
mod token;
mod version;
pub mod work;

pub use connection::{Access, Connection, PEER_NAME, server};
pub use error::SetupError;
pub use failure::{explain, is_transient};
pub use socket::{Socket, Transport};
pub use tls::Identity;
pub use token::{CallGuard, Credentials, Token, same_secret};
pub use version::PROTOCOL;
