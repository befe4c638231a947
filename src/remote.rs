//! Fitting on a cluster.

use std::sync::Arc;

use mmsb_client::{Access, Client, Token};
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

pub struct Cluster(Client);

/// Each of these blocks. It fails if the coordinator cannot be reached, or if the job is refused, fails or is stopped.
impl Cluster {
    /// With no `token`, that and the TLS authority come from `MMSB_TOKEN`, `MMSB_TOKEN_FILE` and `MMSB_TLS_CA`.
    pub fn at(url: &str, token: Option<&str>) -> Result<Self> {
        let access = match token {
            Some(token) => Token::new(token).map(|token| Access {
                url: url.to_owned(),
                token: Some(token),
                ..Access::default()
            }),
            None => Access::from_environment(url),
        };
        let access = access.map_err(|error| failure(error.into()))?;
        Client::new(&access).map(Self).map_err(failure)
    }

    /// If the monitor says to stop, the job is cancelled.
    pub fn fit(
        &self,
        network: &Network,
        options: &FitOptions,
        monitor: &dyn Monitor,
    ) -> Result<Fit> {
        check_remote(options)?;
        let options = options.resolve(network)?;
        let fit = self
            .0
            .fit(&network.inner, &options, monitor)
            .map_err(failure)?;
        Ok(Fit::from_parts(Arc::clone(&network.inner), fit))
    }

    /// Waits for a job that was submitted elsewhere.
    pub fn result_of(&self, id: &str, monitor: &dyn Monitor) -> Result<Fit> {
        self.0.be_patient();
        self.0.wait(id, monitor).map_err(failure)?;
        let (network, fit) = self.0.fetch(id, monitor).map_err(failure)?;
        Ok(Fit::from_parts(network.into(), fit))
    }
}

fn failure(error: mmsb_client::Error) -> Error {
    match error.is_usage() {
        true => Error::Input(error.to_string()),
        false => Error::Failed(error.to_string()),
    }
}
