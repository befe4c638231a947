//! From a user's options to the model's: the side tables are read, and everything is checked against the network.

use mmsb_model::{FixedBlocks, Groups, Options, Provenance};

use crate::error::{Error, Result, shown};
use crate::network::Network;
use crate::options::{FIT_SETTINGS, FitOptions, arguments};
use crate::side_tables;

/// How many links a node's known labels count for, unless the user says.
const PRIOR_STRENGTH: f64 = 5.0;

impl FitOptions {
    /// Reads the side tables and checks everything against the network.
    #[doc(hidden)]
    pub fn resolve(&self, network: &Network) -> Result<Options> {
        if self.prior.is_none() && self.prior_strength.is_some() {
            return Err(Error::Input(
                "--prior-strength weighs the labels of --prior; give that table too".into(),
            ));
        }

        let graph = &network.inner;
        let mut blocks = self.fixed_blocks(graph)?;

        let strength = self.prior_strength.unwrap_or(PRIOR_STRENGTH);
        let prior = match &self.prior {
            Some(path) => Some(side_tables::prior(path, graph, blocks.as_mut(), strength)?),
            None => None,
        };

        let group_names: &[String] = match (&prior, &blocks) {
            (Some(prior), _) => &prior.labels,
            (None, Some(blocks)) => &blocks.names,
            (None, None) => &[],
        };
        let init = match &self.init {
            Some(path) => Some(side_tables::init(path, graph, group_names)?),
            None => None,
        };

        let options = Options {
            groups: self.groups,
            select: self.select,
            model: self.model,
            engine: self.engine,
            seed: self.seed,
            restarts: self.restarts,
            max_iterations: self.max_iter,
            tolerance: self.tol,
            init,
            prior,
            blocks,
            alpha: self.alpha.clone(),
            rho: self.rho,
            burn_in: self.burn_in,
            draws: self.draws,
            chains: self.chains,
            provenance: self.provenance(network),
        };
        mmsb_model::check(graph, &options)?;
        Ok(options)
    }

    fn fixed_blocks(&self, network: &mmsb_graph::Network) -> Result<Option<FixedBlocks>> {
        let Some(path) = &self.blocks else {
            return Ok(None);
        };
        let blocks = side_tables::blocks(path, network, self.model)?;

        if let Groups::Exactly(groups) = self.groups
            && blocks.names.len() != groups
        {
            return Err(Error::Input(format!(
                "{}: the matrix has {} groups, and -k asks for {groups}; make them agree",
                shown(path),
                blocks.names.len()
            )));
        }
        Ok(Some(blocks))
    }

    fn provenance(&self, network: &Network) -> Provenance {
        let mut arguments = arguments(FIT_SETTINGS, self);
        arguments.extend_from_slice(&network.provenance.arguments);
        Provenance {
            arguments,
            ..network.provenance.clone()
        }
    }
}
