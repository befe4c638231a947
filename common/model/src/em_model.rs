//! What the search needs of a model that is fitted by EM.

use crate::em::{EmAlgorithm, Layout, Start};
use crate::error::Result;
use crate::problem::{Problem, Shape};
use crate::session::Session;
use crate::spec::Spec;

pub(crate) trait EmModel: Sync {
    /// The updates for the spec's engine.
    fn algorithm<'a>(&self, session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn EmAlgorithm + 'a>;

    /// What those updates' parameters hold.
    fn layout(&self, problem: &Problem, spec: &Spec) -> Layout;

    /// Seconds for one pass on one core of about 35 Gflop/s. It depends on the network alone, so the
    /// effort that it sets is the same everywhere.
    fn pass_seconds(&self, problem: &Problem, spec: &Spec) -> f64;

    /// The most bytes that one run needs while it is active, its iterates included.
    fn run_bytes(&self, problem: &Problem, spec: &Spec) -> f64;

    /// What is searched first, if this objective would be slow or misleading to search. Its best
    /// runs are then continued.
    fn surrogate(&self, _shape: &Shape, _spec: &Spec) -> Option<Spec> {
        None
    }

    /// Starts of the model's own kind, beside the partitions: up to half of `count`.
    fn own_starts(&self, _problem: &Problem, _spec: &Spec, _count: usize) -> Result<Vec<Start>> {
        Ok(Vec::new())
    }

    /// The model's way, if it has one, to improve a partition before it is run.
    fn annealing(&self, _spec: &Spec) -> Option<Anneal> {
        None
    }
}

pub(crate) type Anneal = fn(&Session<'_>, &Spec, Start) -> Result<Start>;

/// Whether its runs keep each node's largest shares only.
pub(crate) fn keeps_top_shares(problem: &Problem, model: &dyn EmModel, spec: &Spec) -> bool {
    model.layout(problem, spec).places.is_some()
}
