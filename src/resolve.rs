//! From a user's options to the model's: the side tables are read, and everything is checked against the network.

use std::path::Path;

use mmsb_graph::side::LabelOptions;
use mmsb_graph::{Disk, Files, Part};
use mmsb_model::{FixedBlocks, Groups, Needs, Options, Provenance};

use crate::error::{Error, Result, shown};
use crate::labels::Labels;
use crate::network::Network;
use crate::options::{FIT_SETTINGS, FitOptions, arguments};
use crate::side_tables::{self, LabelSource};

/// How many links a node's known labels count for, unless the user says.
const PRIOR_STRENGTH: f64 = 5.0;

impl FitOptions {
    /// Reads the side tables and checks everything against the network.
    #[doc(hidden)]
    pub fn resolve(&self, network: &Network) -> Result<Options> {
        let whole = Part::whole(&network.inner);
        Ok(self.resolve_part(&Disk, whole, &network.provenance)?.0)
    }

    /// The same by a whole team. `reading` says how the network was read.
    pub(crate) fn resolve_part(
        &self,
        files: &dyn Files,
        part: Part<'_>,
        reading: &Provenance,
    ) -> Result<(Options, Needs)> {
        self.check_given_once()?;
        if self.prior.is_none() && self.prior_labels.is_none() && self.prior_strength.is_some() {
            return Err(Error::Input(
                "--prior-strength weighs the labels of --prior; give that table too".into(),
            ));
        }

        let mut blocks = self.fixed_blocks(files, part.network)?;

        let mut provenance = self.provenance(reading);
        let layout = self.label_options()?;
        let prior = label_source(
            files,
            &layout,
            self.prior.as_deref(),
            ("prior_labels", &self.prior_labels),
        );
        let init = label_source(
            files,
            &layout,
            self.init.as_deref(),
            ("init_labels", &self.init_labels),
        );

        let strength = self.prior_strength.unwrap_or(PRIOR_STRENGTH);
        let prior = match prior {
            Some(source) => Some(side_tables::prior(
                source,
                part,
                blocks.as_mut(),
                strength,
                &mut provenance,
            )?),
            None => None,
        };

        let group_names: &[String] = match (&prior, &blocks) {
            (Some(prior), _) => &prior.labels,
            (None, Some(blocks)) => &blocks.names,
            (None, None) => &[],
        };
        let init = match init {
            Some(source) => Some(side_tables::init(
                source,
                part,
                group_names,
                &mut provenance,
            )?),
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
            covariates: self.covariates.clone().unwrap_or_default(),
            provenance,
        };
        let needs = mmsb_model::check_part(part, &options)?;
        Ok((options, needs))
    }

    fn check_given_once(&self) -> Result<()> {
        let twice = [
            (
                "init and init_labels",
                self.init.is_some() && self.init_labels.is_some(),
            ),
            (
                "prior and prior_labels",
                self.prior.is_some() && self.prior_labels.is_some(),
            ),
            (
                "blocks and block_values",
                self.blocks.is_some() && self.block_values.is_some(),
            ),
        ];
        match twice.into_iter().find(|&(_, is_twice)| is_twice) {
            Some((fields, _)) => Err(Error::Input(format!(
                "{fields} are both given; leave one of them out"
            ))),
            None => Ok(()),
        }
    }

    fn label_options(&self) -> Result<LabelOptions> {
        let mut options = LabelOptions::default();
        options.node_column.clone_from(&self.node_column);
        options.label_column.clone_from(&self.label_column);
        options.separator.clone_from(&self.label_separator);
        options.rows = self.label_rows;

        if options != LabelOptions::default() && self.init.is_none() && self.prior.is_none() {
            return Err(Error::Input("the --label flags and --node-column describe the table of --init or --prior; give that too".into()));
        }
        Ok(options)
    }

    fn fixed_blocks(
        &self,
        files: &dyn Files,
        network: &mmsb_graph::Network,
    ) -> Result<Option<FixedBlocks>> {
        let (blocks, name) = match (&self.blocks, &self.block_values) {
            (Some(path), _) => (
                side_tables::blocks(files, path, network, self.model)?,
                shown(path),
            ),
            (None, Some(rows)) => (
                side_tables::blocks_of_values(rows, network, self.model)?,
                "block_values".to_owned(),
            ),
            (None, None) => return Ok(None),
        };

        if let Groups::Exactly(groups) = self.groups
            && blocks.names.len() != groups
        {
            return Err(Error::Input(format!(
                "{name}: the matrix has {} groups, and -k asks for {groups}; make them agree",
                blocks.names.len()
            )));
        }
        Ok(Some(blocks))
    }

    fn provenance(&self, reading: &Provenance) -> Provenance {
        let mut arguments = arguments(FIT_SETTINGS, self);
        arguments.extend_from_slice(&reading.arguments);
        Provenance {
            arguments,
            ..reading.clone()
        }
    }
}

/// The file, or else the values with the name of their field.
fn label_source<'a>(
    files: &'a dyn Files,
    options: &'a LabelOptions,
    path: Option<&'a Path>,
    (name, values): (&'static str, &'a Option<Labels>),
) -> Option<LabelSource<'a>> {
    match path {
        Some(path) => Some(LabelSource::File {
            files,
            path,
            options,
        }),
        None => values
            .as_ref()
            .map(|labels| LabelSource::Values { name, labels }),
    }
}
