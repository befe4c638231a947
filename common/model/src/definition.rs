//! All that the rest of the program knows of a model.

use mmsb_graph::Network;
use mmsb_pass::Isa;

use crate::drawing::{Drawing, DrawnLinks, Planted};
use crate::em_model::EmModel;
use crate::error::Result;
use crate::extra_files::ExtraFile;
use crate::mcmc::Sampler;
use crate::newcomers::{Assigner, Fixed};
use crate::options::{Engine, Flag};
use crate::problem::{Kind, Problem, Shape};
use crate::proposal::Beginning;
use crate::random::Random;
use crate::rates::{RelationFit, Term};
use crate::results::{Estimate, Fit};
use crate::roles::Roles;
use crate::session::Session;
use crate::spec::Spec;

/// What is so of a model whatever it is fitted to. There are no defaults: a new model states each.
#[derive(Debug)]
pub struct Facts {
    /// Its name in a report.
    pub title: &'static str,
    /// The one kind of network that it fits.
    pub kind: Kind,
    /// The most general first.
    pub engines: &'static [Engine],
    pub blocks: BlockMeaning,
    /// Whether nodes of one group may differ in their degrees, which is how its starts are judged.
    pub degree_corrected: bool,
    /// Whether its rates scale with each node's activity, which its fits then store. A binary link
    /// is then any Poisson count above 0.
    pub has_activities: bool,
    /// Whether its objective charges for the entropy of each node's shares.
    pub charges_for_mixing: bool,
    /// Whether it can leave out pairs that were not observed.
    pub skips_missing_pairs: bool,
    /// Whether its shares include α, so that a run from an earlier fit must not add it again.
    pub shares_include_alpha: bool,
    /// Whether `simulate` draws it from a block matrix.
    pub is_planted_with_blocks: bool,
    pub extra_files: &'static [ExtraFile],
}

impl Facts {
    /// Whether this engine takes a binary link for any count above 0, at the rate of the blocks.
    pub(crate) fn has_exact_links(&self, engine: Engine) -> bool {
        engine == Engine::Sparse && self.blocks != BlockMeaning::Density
    }
}

/// What a cell of a model's `blocks.csv` is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BlockMeaning {
    /// The mean value of a pair of pure members.
    Mean,
    /// The expected links between pure members of average activity.
    Rate,
    /// No parameter, but the density of the links between the groups.
    Density,
}

/// How a model is fitted.
#[derive(Clone, Copy)]
pub(crate) enum Method {
    Em(&'static dyn EmModel),
    Mcmc(&'static dyn Sampler),
}

impl Method {
    /// For one pass or sweep, on one core of about 35 Gflop/s.
    pub fn pass_seconds(self, problem: &Problem, spec: &Spec) -> f64 {
        match self {
            Self::Em(model) => model.pass_seconds(problem, spec),
            Self::Mcmc(sampler) => sampler.sweep_seconds(&problem.shape, spec.groups),
        }
    }
}

/// One model. Only what a model may well lack has a default.
pub(crate) trait ModelDefinition: Sync {
    fn facts(&self) -> &'static Facts;

    /// Its updates, with their cost in time and memory.
    fn method(&self) -> Method;

    // Validation.

    fn honours(&self, flag: Flag, engine: Engine) -> bool;

    /// Why it cannot fit this network on this engine, and the remedy, to follow its name.
    fn objection(&self, shape: &Shape, engine: Engine) -> Option<&'static str>;

    /// Whether a stored estimate has what its prediction, `assign` and files read.
    fn is_sound(&self, engine: Engine, estimate: &Estimate) -> bool;

    // Around a fit.

    /// The engine for a user who names none, and why if there was a choice. The `usable` ones suit
    /// the network and the options; there may be none.
    fn choose_engine(
        &self,
        _problem: &Problem,
        _groups: usize,
        _usable: &[Engine],
    ) -> (Engine, Option<String>) {
        (self.facts().engines[0], None)
    }

    /// Tells the user what to expect, once K is known.
    fn announce(&self, _session: &Session<'_>, _spec: &Spec) {}

    /// Settles what has to be chosen from the data before the runs.
    fn prepare(&self, _session: &Session<'_>, spec: Spec, _beginning: &Beginning) -> Result<Spec> {
        Ok(spec)
    }

    /// Adds its own parameters to a fit, and warns of its own troubles.
    fn complete(&self, _session: &Session<'_>, _spec: &Spec, _fit: &mut Fit) {}

    // The choice of K.

    /// What BIC charges for.
    fn parameter_count(&self, shape: &Shape, groups: usize) -> ParameterCount;

    // Using a fit.

    /// The terms whose mean is a pair's expected value. A network is drawn again from the first.
    fn terms<'a>(&self, fit: RelationFit<'a>) -> Vec<Term<'a>>;

    /// `None` if a single pair has no roles to de-noise it by.
    fn roles<'a>(
        &self,
        _network: &'a Network,
        _fit: &'a Fit,
        _relation: usize,
    ) -> Option<Roles<'a>> {
        None
    }

    fn assigner<'a>(&self, fixed: Fixed<'a>, isa: Isa) -> Assigner<'a>;

    // Simulation.

    /// Draws the nodes' own parameters, or says why these do not suit it.
    fn plant(&self, planted: &Planted, random: &mut Random) -> Result<Term<'static>>;

    fn draw(&self, drawing: &Drawing<'_>, random: &mut Random) -> Result<DrawnLinks>;
}

/// How many parameters a model has, and so how BIC applies to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum ParameterCount {
    /// Given each node's group, as in the BIC of Airoldi et al. (2008). No membership is counted, so
    /// shares that were free to fit noise would make it pick too many groups.
    GivenGroups(f64),
    /// All of them. They grow with the nodes, so BIC is not the default.
    Free(f64),
}

impl ParameterCount {
    /// The paper's |α, B|.
    pub fn of_blockmodel(shape: &Shape, groups: usize) -> Self {
        let k = groups as f64;
        let cells = match shape.directed {
            true => k * k,
            false => k * (k + 1.0) / 2.0,
        };
        Self::GivenGroups(k + shape.relations.len() as f64 * cells)
    }
}
