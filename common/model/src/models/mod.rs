//! The models. Each is a folder behind [`ModelDefinition`], and this file alone says which is which.

mod cosine;
mod dc_mmsb;
mod mixture;
mod mmsb;

use crate::definition::{Facts, ModelDefinition};
use crate::extra_files::ExtraFile;
use crate::options::{Engine, Model};
use crate::spec::Spec;

pub(crate) fn definition(model: Model) -> &'static dyn ModelDefinition {
    match model {
        Model::Mmsb => &mmsb::Mmsb,
        Model::DegreeCorrected => &dc_mmsb::DcMmsb,
        Model::Mixture => &mixture::Mixture,
        Model::Cosine => &cosine::Cosine,
    }
}

/// The two that `auto` chooses between: the one that takes any values and options, and the one for
/// nodes of very different degrees.
pub(crate) const GENERAL: Model = Model::Mmsb;
pub(crate) const WITH_HUBS: Model = Model::DegreeCorrected;

pub fn facts(model: Model) -> &'static Facts {
    definition(model).facts()
}

/// Every model's, so that a directory can be known for a fit's whichever model wrote it.
pub fn extra_files() -> impl Iterator<Item = &'static ExtraFile> {
    Model::ALL
        .iter()
        .flat_map(|&model| facts(model).extra_files)
}

/// With nothing fixed, and the default effort.
pub(crate) fn plain_spec(model: Model, engine: Engine, groups: usize, seed: u64) -> Spec {
    Spec {
        model,
        engine,
        groups,
        seed,
        degree_corrected: facts(model).degree_corrected,
        mixing_cost: 0.0,
        restarts: None,
        max_iterations: None,
        tolerance: None,
        prior: None,
        blocks: None,
        alpha: None,
        rho: None,
        automatic: false,
        is_surrogate: false,
    }
}
