//! How hard to search: thoroughly on a small network, briefly on a large one.

use crate::em_model::EmModel;
use crate::problem::Problem;
use crate::spec::Spec;

/// With `--restarts`, at least one in so many starts is run to its end.
const RESTARTS_A_FINALIST: usize = 3;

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

impl Purpose {
    /// That of the surrogate's search, before this one.
    pub(super) fn of_surrogate(self) -> Self {
        match self {
            Self::Comparison => Self::Comparison,
            Self::Result | Self::WarmUp => Self::WarmUp,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Effort {
    /// The starts that it can afford, of which a model's own kind take a part.
    pub starts: usize,
    /// The runs that go on to converge.
    pub finalists: usize,
    /// The passes after which a race drops its worse runs.
    pub culls: [usize; 2],
    pub max_passes: usize,
    pub tolerance: f64,
}

impl Effort {
    pub fn new(problem: &Problem, model: &dyn EmModel, spec: &Spec, purpose: Purpose) -> Self {
        let mut effort = Self::within_budget(problem, model, spec, purpose);
        if let Some(restarts) = spec.restarts {
            effort.starts = restarts;
            effort.finalists = effort.finalists.max(restarts.div_ceil(RESTARTS_A_FINALIST));
        }
        effort.max_passes = spec.max_iterations.unwrap_or(effort.max_passes);
        effort.tolerance = spec.tolerance.unwrap_or(effort.tolerance);
        effort
    }

    fn within_budget(
        problem: &Problem,
        model: &dyn EmModel,
        spec: &Spec,
        purpose: Purpose,
    ) -> Self {
        let tuning = &problem.tuning.search;
        let spending = match purpose {
            Purpose::Comparison => &tuning.comparison,
            Purpose::Result | Purpose::WarmUp => &tuning.result,
        };
        let mut passes = (tuning.budget / model.pass_seconds(problem, spec)) as usize;

        let mut culls = tuning.culls;
        let mut max_passes = spending.max_passes;
        let affordable = tuning.tolerances.iter().rfind(|step| passes >= step.0);
        let mut tolerance = affordable.unwrap_or(&tuning.tolerances[0]).1;
        if spec.engine.visits_all_pairs() {
            passes /= tuning.all_pairs_slowness;
            culls = culls.map(|passes| passes * tuning.all_pairs_slowness);
            max_passes = spending.max_all_pairs_passes;
            tolerance = tuning.all_pairs_tolerance;
        }

        Self {
            starts: spending.starts.of(passes),
            finalists: spending.finalists.of(passes),
            culls,
            max_passes,
            tolerance: tolerance * spending.looseness,
        }
    }

    /// How many of a surrogate's runs are continued.
    pub fn continued(&self) -> usize {
        self.starts.min(self.finalists)
    }
}
