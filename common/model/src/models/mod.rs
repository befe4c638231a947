//! The models. Each is a folder behind [`ModelDefinition`], and this file alone says which is which.

mod cosine;
mod dc_mmsb;
mod dynamic;
mod mixture;
mod mmsb;
mod two_mode;

pub use self::dynamic::at_step;
use crate::definition::{Facts, ModelDefinition};
use crate::extra_files::ExtraFile;
use crate::options::{Engine, Model};
use crate::problem::Kind;
use crate::spec::Spec;

pub(crate) fn definition(model: Model) -> &'static dyn ModelDefinition {
    match model {
        Model::Mmsb => &mmsb::Mmsb,
        Model::DegreeCorrected => &dc_mmsb::DcMmsb,
        Model::Mixture => &mixture::Mixture,
        Model::Cosine => &cosine::Cosine,
        Model::TwoMode => &two_mode::TwoMode,
        Model::Dynamic => &dynamic::Dynamic,
    }
}

/// The two that `auto` chooses between: the one that takes any values and options, and the one for
/// nodes of very different degrees.
pub(crate) const GENERAL: Model = Model::Mmsb;
pub(crate) const WITH_HUBS: Model = Model::DegreeCorrected;

/// The form of that model for a kind of network.
pub(crate) fn with_hubs_for(kind: Kind) -> Model {
    match kind {
        Kind::Plain => WITH_HUBS,
        Kind::TwoMode => Model::TwoMode,
        Kind::Timed => Model::Dynamic,
    }
}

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
        source_groups: None,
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
        keeps_all_shares: false,
        tilt: None,
        smoothness: None,
        automatic: false,
        is_surrogate: false,
    }
}
