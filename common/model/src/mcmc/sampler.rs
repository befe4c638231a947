//! What a model that is sampled supplies.

use crate::chain::{Chain, Schedule};
use crate::em::Start;
use crate::error::Result;
use crate::problem::{Problem, Shape};
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{Wanted, search_bytes};

/// A chain visits the nodes in turn, so it is never sharded.
pub(crate) trait Sampler: Sync {
    /// The numbered chain.
    fn chain(
        &self,
        session: &Session<'_>,
        spec: &Spec,
        start: Start,
        schedule: Schedule,
        number: u64,
    ) -> Result<Chain>;

    /// Seconds for one sweep on one core of about 35 Gflop/s.
    fn sweep_seconds(&self, shape: &Shape, groups: usize) -> f64;

    /// The bytes that a chain works in, beyond what it records.
    fn working_bytes(&self, shape: &Shape, groups: usize) -> f64;
}

/// The most bytes that sampling needs, with so many chains going at once.
pub(crate) fn sampling_bytes(
    problem: &Problem,
    sampler: &dyn Sampler,
    spec: &Spec,
    schedule: Schedule,
    at_once: usize,
) -> f64 {
    // Beside its draws a chain has its mean, and the pooled result a few such matrices in all.
    let draw = 4.0 * (problem.shape.nodes * spec.groups) as f64;
    let trace = 16.0 * schedule.sweeps() as f64;
    let recorded = (schedule.kept_draws() + 2) as f64 * draw + trace;
    let working = sampler.working_bytes(&problem.shape, spec.groups) + 2.0 * draw;

    let chains = schedule.chains as f64 * recorded + at_once.min(schedule.chains) as f64 * working;
    let starts = search_bytes(
        problem,
        spec.groups,
        Wanted::Starts.searches(problem, spec),
        at_once,
    );
    starts.max(chains + 5.0 * draw + trace)
}
