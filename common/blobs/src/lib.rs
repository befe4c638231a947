//! The cluster's store: a directory or an S3 bucket that every worker can reach. Every call blocks.
//!
//! This crate is internal to `mmsb`; only the `mmsb` crate's interface is stable.

mod blobs;
mod bucket;
mod directory;
mod store;

pub use blobs::{Blobs, Entry, Upload, check_path, may_pass, within};
pub use bucket::{Bucket, is_address};
pub use directory::Directory;
pub use store::Store;
