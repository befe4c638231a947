//! The options of a fit, as a user gives them.

use std::path::PathBuf;

use mmsb_model::{Criterion, Engine, Groups, Model, Options, Provenance};

use crate::error::{Error, Result, shown};
use crate::network::file_name;
use crate::{Network, side_tables};

/// How many links a node's known labels count for, unless the user says.
const PRIOR_STRENGTH: f64 = 5.0;

/// Each field is the flag of `mmsb fit` of the same name. `None` leaves the choice to the data.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct FitOptions {
    /// `-k`.
    pub groups: Groups,
    pub select: Option<Criterion>,
    pub model: Option<Model>,
    pub engine: Option<Engine>,
    pub seed: u64,
    /// By default, every core. The result does not depend on it.
    pub threads: Option<usize>,
    pub restarts: Option<usize>,
    pub max_iter: Option<usize>,
    pub tol: Option<f64>,
    /// A `node,label` table, or an earlier fit.
    pub init: Option<PathBuf>,
    /// A `node,label` table of known memberships.
    pub prior: Option<PathBuf>,
    pub prior_strength: Option<f64>,
    /// A fixed block matrix.
    pub blocks: Option<PathBuf>,
    /// One number for all groups, or one for each.
    pub alpha: Option<Vec<f64>>,
    pub rho: Option<f64>,
    pub burn_in: Option<usize>,
    pub draws: Option<usize>,
    pub chains: Option<usize>,
}

impl FitOptions {
    /// Reads the side tables and checks everything against the network.
    #[doc(hidden)]
    pub fn resolve(&self, network: &Network) -> Result<Options> {
        let graph = &network.inner;
        if self.prior.is_none() && self.prior_strength.is_some() {
            return Err(Error::Input(
                "--prior-strength weighs the labels of --prior; give that table too".into(),
            ));
        }
        let mut blocks = self
            .blocks
            .as_deref()
            .map(|path| side_tables::blocks(path, graph, self.model))
            .transpose()?;
        if let (Some((path, blocks)), Groups::Exactly(groups)) =
            (self.blocks.as_ref().zip(blocks.as_ref()), self.groups)
            && blocks.names.len() != groups
        {
            return Err(Error::Input(format!(
                "{}: the matrix has {} groups, and -k asks for {groups}; make them agree",
                shown(path),
                blocks.names.len()
            )));
        }
        let strength = self.prior_strength.unwrap_or(PRIOR_STRENGTH);
        let prior = self
            .prior
            .as_deref()
            .map(|path| side_tables::prior(path, graph, blocks.as_mut(), strength))
            .transpose()?;
        let named = prior
            .as_ref()
            .map(|prior| &prior.labels)
            .or(blocks.as_ref().map(|blocks| &blocks.names));
        let init = self
            .init
            .as_deref()
            .map(|path| side_tables::init(path, graph, named.map_or(&[], Vec::as_slice)))
            .transpose()?;
        let arguments = self
            .arguments()
            .chain(network.provenance.arguments.iter().cloned())
            .collect();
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
            provenance: Provenance {
                input: network.provenance.input.clone(),
                arguments,
            },
        };
        mmsb_model::check(graph, &options)?;
        Ok(options)
    }

    fn arguments(&self) -> impl Iterator<Item = String> {
        fn text(value: Option<impl ToString>) -> Option<String> {
            value.map(|value| value.to_string())
        }
        let given = [
            ("seed", text(Some(self.seed))),
            ("select", text(self.select)),
            ("model", text(self.model)),
            ("engine", text(self.engine)),
            ("restarts", text(self.restarts)),
            ("max-iter", text(self.max_iter)),
            ("tol", text(self.tol)),
            ("init", self.init.as_deref().map(file_name)),
            ("prior", self.prior.as_deref().map(file_name)),
            ("prior-strength", text(self.prior_strength)),
            ("blocks", self.blocks.as_deref().map(file_name)),
            (
                "alpha",
                self.alpha.as_ref().map(|alpha| {
                    alpha
                        .iter()
                        .map(f64::to_string)
                        .collect::<Vec<_>>()
                        .join(",")
                }),
            ),
            ("rho", text(self.rho)),
            ("burn-in", text(self.burn_in)),
            ("draws", text(self.draws)),
            ("chains", text(self.chains)),
        ];
        let flags = given
            .into_iter()
            .filter_map(|(flag, value)| Some(format!("--{flag}={}", value?)));
        ["-k".to_owned(), self.groups.to_string()]
            .into_iter()
            .chain(flags)
    }
}
