//! Fitting on a cluster.

use std::sync::Arc;

use mmsb_client::{Access, Client};
use mmsb_model::Monitor;

use crate::error::{Error, Result};
use crate::fitted::Fit;
use crate::network::Network;
use crate::options::FitOptions;

/// # Errors
/// If an option is one that a cluster would not heed.
pub fn check_remote(options: &FitOptions) -> Result<()> {
    if options.memory.is_some() {
        return Err(Error::Input(
            "--memory limits a fit on this machine, not one on a cluster; \
             leave it out, and give it to the coordinator and the workers"
                .into(),
        ));
    }
    Ok(())
}

/// Fits on the cluster at `url`, and blocks until it is done. The token and the TLS authority come from
/// `MMSB_TOKEN`, `MMSB_TOKEN_FILE` and `MMSB_TLS_CA`. If the monitor says to stop, the job is cancelled.
///
/// # Errors
/// If an option is refused, the coordinator cannot be reached or refuses the job, or the job fails or is stopped.
pub fn fit_remote(
    network: &Network,
    options: &FitOptions,
    url: &str,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    check_remote(options)?;
    let options = options.resolve(network)?;

    let run = || {
        let client = Client::new(&Access::from_environment(url)?)?;
        client.fit(&network.inner, &options, monitor)
    };
    match run() {
        Ok(fit) => Ok(Fit::from_parts(Arc::clone(&network.inner), fit)),
        Err(error) if error.is_usage() => Err(Error::Input(error.to_string())),
        Err(error) => Err(Error::Failed(error.to_string())),
    }
}
