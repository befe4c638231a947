//! Fitting on a cluster.

use std::sync::Arc;

use mmsb_client::{Access, Client};
use mmsb_model::{Monitor, Options};

use crate::error::{Error, Result};
use crate::{Fit, Network};

/// Fits on the cluster at `url`, and blocks until it is done. The token and the TLS authority come from
/// `MMSB_TOKEN`, `MMSB_TOKEN_FILE` and `MMSB_TLS_CA`. If the monitor says to stop, the job is cancelled.
///
/// # Errors
/// If the coordinator cannot be reached or refuses the job, or the job fails or is stopped.
pub fn fit_remote(
    network: &Network,
    options: &Options,
    url: &str,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    let fit =
        || Client::new(&Access::from_environment(url)?)?.fit(&network.inner, options, monitor);
    match fit() {
        Ok(fit) => Ok(Fit::from_parts(Arc::clone(&network.inner), fit)),
        Err(error) if error.is_usage() => Err(Error::Input(error.to_string())),
        Err(error) => Err(Error::Failed(error.to_string())),
    }
}
