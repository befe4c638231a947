//! Which programs may talk to each other.

use tonic::Status;

use crate::work::Hello;

/// Changes only if a client of an earlier release could misread a coordinator.
pub const PROTOCOL: u32 = 1;
const VERSION: &str = env!("CARGO_PKG_VERSION");

impl Hello {
    /// # Errors
    /// If the worker is of another build, which might compute differently.
    pub fn check_version(&self, own: &str) -> Result<(), Status> {
        if self.protocol == PROTOCOL && self.release == own {
            return Ok(());
        }

        let release = self.release.escape_debug().to_string();
        let protocol = self.protocol;
        Err(Status::failed_precondition(format!(
            "the worker is mmsb {release:.40} with protocol {protocol}, and the coordinator is \
             mmsb {own} with protocol {PROTOCOL}; run builds of the same source on both"
        )))
    }
}

pub(crate) fn check_protocol(theirs: &str) -> Result<(), Status> {
    if theirs.parse() == Ok(PROTOCOL) {
        return Ok(());
    }

    Err(Status::failed_precondition(format!(
        "the caller speaks protocol {theirs:.20}, and the coordinator (mmsb {VERSION}) speaks \
         protocol {PROTOCOL}; upgrade the older of the two"
    )))
}
