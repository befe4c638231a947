//! The gRPC services, and how their connections are made and secured.
//!
//! This crate is internal to `mmsb`; only the `.proto` files and the `mmsb` crate's interface are stable.

pub mod codec;
mod connection;
pub mod parcel;
mod token;
mod version;

pub use connection::{Access, Connection, Identity, SetupError, explain, is_passing, server};
pub use token::{Credentials, Gate, Token};
pub use version::{PROTOCOL, RELEASE};

/// What a client asks of a coordinator.
pub mod jobs {
    tonic::include_proto!("mmsb.v1");

    impl Job {
        pub fn has_ended(&self) -> bool {
            matches!(self.state(), State::Done | State::Failed | State::Cancelled)
        }
    }
}

/// What passes between a coordinator and its workers.
pub mod work {
    tonic::include_proto!("mmsb.work");
}
