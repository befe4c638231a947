//! The memory that a fit needs at its peak, and how it keeps within a limit.

use crate::backend::MemoryLimit;
use crate::chain::Schedule;
use crate::definition::Method;
use crate::error::{Error, Result};
use crate::mcmc::sampling_bytes;
use crate::models::definition;
use crate::options::{Engine, Options};
use crate::problem::Problem;
use crate::search::{Purpose, most_runs, search_bytes};
use crate::session::{Pace, Session};
use crate::spec::Spec;
use crate::starts::{self, Wanted};

/// The allocator's waste, and the code and the stacks that a fit brings into memory.
const MARGIN: f64 = 1.05;
const FIXED_BYTES: f64 = 4e6;
/// Of the small blocks that a fit frees, the allocator keeps up to about this much once it is trimmed.
const KEPT_BYTES: f64 = 4e6;
/// Waiting threads take up further tasks, so more of them than threads can be under way. To
/// overstate this costs only time.
const TASKS_A_THREAD: usize = 3;

/// Which fits are meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    /// None yet, but the search for K.
    Search,
    /// The one that the user gets.
    Result,
    /// Those that score one K or model, and then that one too, should it be chosen.
    Comparison,
}

/// The quickest pace at which every member keeps within its limit.
///
/// # Errors
/// A refusal, if there is none.
pub(crate) fn pace(
    session: &Session<'_>,
    spec: &Spec,
    options: &Options,
    stage: Stage,
) -> Result<Pace> {
    let limit = session.backend.memory_limit();
    let mut shortage = [0, 0];
    let mut needed_by_all = 0;
    for pace in [Pace::Quick, Pace::Frugal] {
        let own = limit.map_or([0, 0], |limit| {
            let needed = peak_bytes(session.problem, spec, options, stage, pace, limit);
            [needed, limit.total]
        });
        let members = session.shard().team().concat(vec![own])?;
        needed_by_all = members.iter().map(|[needed, _]| needed).sum();
        match members.into_iter().find(|[needed, total]| needed > total) {
            Some(short) => shortage = short,
            None => return Ok(pace),
        }
    }

    let [needed, total] = shortage.map(size_text);
    let remedy = match spec.engine {
        _ if stage == Stage::Search => "more memory",
        Engine::Nested | Engine::Joint => "fewer groups or --engine sparse",
        Engine::Gibbs => "fewer groups or fewer --chains",
        Engine::Sparse if spec.restarts > Some(1) => "fewer groups or fewer --restarts",
        Engine::Sparse => "fewer groups",
    };
    Err(Error::Memory {
        text: format!(
            "this fit needs about {needed} of memory, and {total} is available; use {remedy}"
        ),
        needed: needed_by_all,
    })
}

/// In the units that `--memory` takes.
pub fn size_text(bytes: u64) -> String {
    let megabytes = bytes as f64 / 1e6;
    match megabytes {
        ..10_000.0 => format!("{:.0} MB", megabytes.ceil()),
        _ => format!("{:.1} GB", megabytes / 1e3),
    }
}

/// Of the whole process.
fn peak_bytes(
    problem: &Problem,
    spec: &Spec,
    options: &Options,
    stage: Stage,
    pace: Pace,
    limit: MemoryLimit,
) -> u64 {
    let at_once = match pace {
        Pace::Quick => TASKS_A_THREAD * rayon::current_num_threads(),
        Pace::Frugal => 1,
    };
    let fitting =
        |spec: &Spec, purpose: Purpose, schedule: Schedule| match definition(spec.model).method() {
            Method::Em(model) => {
                let is_given = options.init.is_some();
                search_bytes(problem, model, spec, purpose, is_given, (pace, at_once))
            }
            Method::Mcmc(sampler) => sampling_bytes(problem, sampler, spec, schedule, at_once),
        };

    let derived = derived_bytes(problem, spec);
    if stage == Stage::Search {
        let searches = Wanted::Groups.searches(problem, spec);
        let most = starts::search_bytes(problem, spec.groups, searches, at_once);
        return limit.held + (MARGIN * (derived + most) + FIXED_BYTES) as u64;
    }

    let mut most =
        fitting(spec, Purpose::Result, Schedule::new(options)).max(building_bytes(problem));
    if stage == Stage::Comparison {
        // A fold has a copy of the network, with all that is derived from that.
        let trial = fitting(
            &spec.for_trial(spec.groups),
            Purpose::Comparison,
            Schedule::BRIEF,
        );
        let one = trial + fold_bytes(problem, spec) + derived;
        let is_whole = problem.suits_whole_runs(spec.engine);
        most = most.max(if is_whole { at_once as f64 * one } else { one });
    }

    let kept = KEPT_BYTES.min(derived + most);
    let writing = kept + result_bytes(problem, spec) + limit.afterwards as f64;
    limit.held + (MARGIN * (derived + most).max(writing) + FIXED_BYTES) as u64
}

/// The pairs that this member lists, and their values.
fn own_pairs(problem: &Problem) -> (f64, f64) {
    let relations = problem.shard.relations().iter();
    let mut pairs = 0;
    let mut values = 0;
    for layer in relations.flat_map(|relation| &relation.replicates) {
        pairs += layer.links.len() + layer.missing.len() + layer.zeros.len();
        values += layer.weights.len();
    }
    (pairs as f64, values as f64)
}

/// The ends of those pairs that are its own nodes.
fn own_ends(problem: &Problem) -> f64 {
    if problem.shard.team().is_solo() {
        return 2.0 * own_pairs(problem).0;
    }
    let sides = problem.bands().as_bands().flat_map(|band| band.links());
    let links: usize = sides.map(|(_, _, lists)| lists.neighbours.len()).sum();
    let layers = problem
        .shard
        .relations()
        .iter()
        .flat_map(|relation| &relation.replicates);
    let others: usize = layers
        .map(|layer| layer.missing.len() + layer.zeros.len())
        .sum();
    (links + 2 * others) as f64
}

/// The bands list each pair at both of its ends, with a weight or the neighbour's activity, and tiles list it once.
fn derived_bytes(problem: &Problem, spec: &Spec) -> f64 {
    let shape = &problem.shape;
    let (pairs, values) = own_pairs(problem);
    let sides = (shape.relations.len() * shape.directions().len()) as f64;
    let exceptions = if shape.is_complete() { 0.0 } else { pairs };

    let bands = 8.0 * (own_ends(problem) + exceptions) + 16.0 * sides * problem.shard.len() as f64;
    match spec.engine.visits_all_pairs() {
        true => bands + 12.0 * pairs + 6.0 * values,
        false => bands,
    }
}

/// While the bands are made, the pairs are held once more.
fn building_bytes(problem: &Problem) -> f64 {
    let (pairs, values) = own_pairs(problem);
    8.0 * pairs + 4.0 * values
}

/// A fold that is fitted pair by pair also lists a fifth of all pairs as missing, in the network and
/// in its blocks.
fn fold_bytes(problem: &Problem, spec: &Spec) -> f64 {
    let shape = &problem.shape;
    let copy = building_bytes(problem) + 24.0 * problem.shard.len() as f64;
    match spec.scores_each_pair(shape, definition(spec.model).facts().skips_missing_pairs) {
        true => copy + 8.0 * shape.pairs() * shape.layers() as f64,
        false => copy,
    }
}

/// The finished fit: its best run, which a model may add a matrix to, and a few others.
fn result_bytes(problem: &Problem, spec: &Spec) -> f64 {
    let Method::Em(model) = definition(spec.model).method() else {
        return 0.0;
    };
    let iterate = model.layout(problem, spec).bytes();
    let others = 4.0 * problem.tuning.search.ensemble_shares as f64;
    let runs = most_runs(problem, model, spec) as f64;
    (runs * iterate).min(iterate.max(others))
}
