//! Independent units of a fit: runs, folds and chains. A worker can do one whole, given only the network.

use std::sync::Arc;

use mmsb_pass::Isa;
use serde::{Deserialize, Serialize};

use crate::choose::{self, Measure};
use crate::cosine::{self, Chain, Schedule};
use crate::em::{self, Limit, Run, Start};
use crate::error::Result;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::Labels;
use crate::{Engine, Error, Monitor, Problem, Threads};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    spec: Spec,
    work: Work,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Work {
    /// Begins or continues an EM run.
    Run(Start, Limit),
    /// Fits with little effort, and scores the fit.
    Score(Measure),
    /// The numbered chain of the cosine model's sampler.
    Chain(Start, Schedule, u64),
}

/// What a task made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Outcome(pub(crate) Made);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Made {
    Run(Box<Run>),
    Score(f64),
    Chain(Arc<Chain>),
    Labels(Labels),
}

impl Task {
    pub(crate) fn new(spec: &Spec, work: Work) -> Self {
        Self {
            spec: spec.clone(),
            work,
        }
    }

    /// Does the task on the current rayon pool. Of the monitor, only [`Monitor::should_stop`] is asked.
    ///
    /// # Errors
    /// If the arithmetic overflows.
    pub fn run(&self, problem: &Arc<Problem>, isa: Isa, monitor: &dyn Monitor) -> Result<Outcome> {
        let monitor = OnlyStop(monitor);
        self.clone()
            .perform(&Session::new(
                problem,
                &Threads::new(isa, &monitor),
                &monitor,
            ))
            .map(Outcome)
    }

    /// Whether an outcome has the kind and shape of this task's, and is finite.
    pub fn accepts(&self, problem: &Problem, outcome: &Outcome) -> bool {
        match (&self.work, &outcome.0) {
            (Work::Run(..), Made::Run(run)) => run.is_sound(problem, &self.spec),
            (Work::Score(_), Made::Score(score)) => score.is_finite(),
            (Work::Chain(..), Made::Chain(chain)) => {
                chain.is_sound(problem.nodes(), self.spec.groups)
            }
            _ => false,
        }
    }

    pub(crate) fn perform(self, session: &Session<'_>) -> Result<Made> {
        let spec = &self.spec;
        match self.work {
            Work::Run(start, limit) => {
                Ok(Made::Run(Box::new(em::run(session, spec, start, limit)?)))
            }
            Work::Score(measure) => {
                let made = session.remember(|session| {
                    Ok(vec![Made::Score(choose::score(session, spec, measure)?)])
                })?;
                made.into_iter().next().ok_or_else(unexpected)
            }
            Work::Chain(start, schedule, number) => Ok(Made::Chain(Arc::new(cosine::sample(
                session, spec, &start, schedule, number,
            )))),
        }
    }

    pub(crate) fn visits_all_pairs(&self) -> bool {
        self.spec.engine.visits_all_pairs()
    }

    pub(crate) fn cannot_be_sharded(&self) -> bool {
        self.spec.engine == Engine::Gibbs
    }
}

fn unexpected() -> Error {
    Error::Backend("a stored step does not belong to this fit; submit the job again".into())
}

impl Made {
    pub fn into_run(self) -> Result<Run> {
        if let Self::Run(run) = self {
            Ok(*run)
        } else {
            Err(unexpected())
        }
    }

    pub fn into_score(self) -> Result<f64> {
        if let Self::Score(score) = self {
            Ok(score)
        } else {
            Err(unexpected())
        }
    }

    pub fn into_chain(self) -> Result<Arc<Chain>> {
        if let Self::Chain(chain) = self {
            Ok(chain)
        } else {
            Err(unexpected())
        }
    }

    pub fn into_labels(self) -> Result<Labels> {
        if let Self::Labels(labels) = self {
            Ok(labels)
        } else {
            Err(unexpected())
        }
    }
}

struct OnlyStop<'a>(&'a dyn Monitor);

impl Monitor for OnlyStop<'_> {
    fn should_stop(&self) -> bool {
        self.0.should_stop()
    }
}
