//! How hard to search: thoroughly on a small network, briefly on a large one.

use crate::Problem;
use crate::spec::{DENSE_GROUPS, Spec};

/// The seconds of passes, by the cost model, that a search aims to spend.
const BUDGET: f64 = 4.0;

/// What a search is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The result that the user gets.
    Result,
    /// Starts for the runs that the user asked for.
    WarmUp,
    /// One of many fits that are compared and thrown away.
    Comparison,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    pub starts: usize,
    /// The runs that go on to converge.
    pub finalists: usize,
    /// Rounds of split and merge, and the moves tried in each.
    pub rounds: usize,
    pub moves: usize,
    pub max_passes: usize,
    pub tolerance: f64,
}

impl Effort {
    pub fn new(problem: &Problem, spec: &Spec, purpose: Purpose) -> Self {
        let all_pairs = spec.engine.visits_all_pairs();
        let passes = (BUDGET / spec.pass_seconds(problem.network())) as usize;
        // All-pairs runs take several times as many passes.
        let passes = if all_pairs { passes / 4 } else { passes };
        let mut effort = Self {
            starts: (passes / 36).clamp(1, 30),
            finalists: (passes / 80).clamp(1, 8),
            rounds: (passes / 150).min(8),
            moves: (passes / 300).clamp(1, 6),
            max_passes: if all_pairs { 1000 } else { 500 },
            tolerance: match passes {
                _ if all_pairs => 1e-6,
                ..100 => 5e-5,
                100..1000 => 2e-5,
                _ => 2e-6,
            },
        };
        if purpose == Purpose::Comparison {
            let (starts, rounds) = ((passes / 400).clamp(1, 6), (passes / 2000).min(2));
            effort = Self {
                starts,
                finalists: 1,
                rounds,
                moves: 2,
                max_passes: 200,
                tolerance: effort.tolerance * 5.0,
            };
        }
        if let Some(restarts) = spec.restarts {
            (effort.starts, effort.finalists) =
                (restarts, effort.finalists.max(restarts.div_ceil(3)));
        }
        if spec.restarts == Some(1)
            || spec.is_anchored()
            || spec.groups == 1
            || spec.groups > DENSE_GROUPS / 2
        {
            effort.rounds = 0;
        }
        effort.max_passes = spec.max_iterations.unwrap_or(effort.max_passes);
        effort.tolerance = spec.tolerance.unwrap_or(effort.tolerance);
        effort
    }
}
