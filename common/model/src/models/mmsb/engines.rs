//! The three engines: which one runs, and what it costs.

use mmsb_graph::{Unlisted, Values};
use mmsb_pass::Rows;

use super::variational::Variational;
use crate::em::{EmAlgorithm, Layout};
use crate::em_model::EmModel;
use crate::options::Engine;
use crate::poisson::Poisson;
use crate::problem::{Problem, Shape};
use crate::session::Session;
use crate::spec::Spec;

pub(super) struct MmsbEm;

/// The engine for a user who names none, and why.
pub(super) fn choose(problem: &Problem, groups: usize, usable: &[Engine]) -> (Engine, String) {
    let shape = &problem.shape;
    let tuning = &problem.tuning.choice;
    let pass = all_pairs_seconds(shape, Engine::Joint, groups);

    if !usable.contains(&Engine::Sparse) {
        let reason = "these values and options need an engine that visits all pairs";
        (Engine::Joint, reason.into())
    } else if pass <= tuning.joint_pass {
        let reason = "the network is small enough to visit all pairs";
        (Engine::Joint, reason.into())
    } else {
        let reason = "the network is too large to visit all pairs quickly";
        (Engine::Sparse, reason.into())
    }
}

/// The nanoseconds here come from the kernel benchmark.
fn all_pairs_seconds(shape: &Shape, engine: Engine, groups: usize) -> f64 {
    let k = groups as f64;
    let padded = Rows::stride_of(groups) as f64;
    let links = shape.links as f64;
    let valued = shape.total(|observed| observed.valued());
    let zeros = match shape.unlisted {
        Unlisted::Zero => shape.pairs() * shape.layers() as f64,
        _ => 0.0,
    };

    let of_pairs = match engine {
        Engine::Nested => (zeros + 4.0 * links + 4.0 * valued) * (0.2 * k * k + 2.0 * k + 4.0),
        _ => zeros * (0.2 * padded + 1.0) + links * (15.0 + padded) + valued * 1.5 * k * k,
    };
    let of_updates = 300.0 * shape.nodes as f64 * k + 80.0 * shape.relations.len() as f64 * k * k;
    (of_pairs + of_updates) * 1e-9 + 2e-5
}

impl EmModel for MmsbEm {
    fn algorithm<'a>(&self, session: &'a Session<'a>, spec: &'a Spec) -> Box<dyn EmAlgorithm + 'a> {
        match spec.engine.visits_all_pairs() {
            true => Box::new(Variational::new(session, spec)),
            false => Poisson.algorithm(session, spec),
        }
    }

    fn layout(&self, problem: &Problem, spec: &Spec) -> Layout {
        let mut layout = Poisson.layout(problem, spec);
        if spec.engine.visits_all_pairs() {
            layout.places = None;
            layout.variational = true;
        }
        layout
    }

    fn pass_seconds(&self, problem: &Problem, spec: &Spec) -> f64 {
        match spec.engine.visits_all_pairs() {
            true => all_pairs_seconds(&problem.shape, spec.engine, spec.groups),
            false => Poisson.pass_seconds(problem, spec),
        }
    }

    /// Over all pairs: three iterates, the weights that a pass reads, its counts in two precisions
    /// and the next γ. Each thread has a tile's counts and K × K sums, some of them for each lane.
    fn run_bytes(&self, problem: &Problem, spec: &Spec) -> f64 {
        if !spec.engine.visits_all_pairs() {
            return Poisson.run_bytes(problem, spec);
        }
        let layout = self.layout(problem, spec);
        let of_thread = 1.5 * layout.row_bytes() + 40.0 * layout.block_bytes();
        let threads = rayon::current_num_threads() as f64;
        7.0 * layout.bytes() + 10.0 * layout.block_bytes() + threads * of_thread
    }

    /// A search over all pairs would be slow, and would prefer hard partitions. The sparse engine
    /// stands in, with its own limits, unless the values are real.
    fn surrogate(&self, shape: &Shape, spec: &Spec) -> Option<Spec> {
        let has_surrogate =
            spec.engine.visits_all_pairs() && spec.groups > 1 && !shape.has(&[Values::Real]);
        has_surrogate.then(|| Spec {
            engine: Engine::Sparse,
            max_iterations: None,
            tolerance: None,
            alpha: None,
            rho: None,
            is_surrogate: true,
            ..spec.clone()
        })
    }
}
