//! Independent units of a fit: runs, scores and chains. A worker can do one whole, given only the
//! network.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::chain::{Chain, Schedule};
use crate::columns::{ByNode, ColumnMap};
use crate::em::{Limit, Origin, Run, Start};
use crate::error::{Error, Result};
use crate::proposal::Proposal;
use crate::spec::Spec;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Task {
    pub(crate) spec: Spec,
    pub(crate) kind: TaskKind,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum TaskKind {
    /// Begins or continues an EM run.
    Run(Origin, Limit),
    /// Fits with little effort, and scores the fit.
    Score(Measure),
    /// The numbered chain of a sampler.
    Chain(Start, Schedule, u64),
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) enum Measure {
    Bic,
    /// The merit of the best partition, with no fit.
    Description,
    /// The log-likelihood of this fifth of the pairs, under a fit to the rest.
    Fold(usize),
}

/// What a task, or another step of a fit, made.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum TaskOutput {
    Run(Box<Run>),
    Score(f64),
    Chain(Arc<Chain>),
    Proposal(Arc<Proposal>),
}

/// One member's state in one step of a fit. Cloning it copies no matrix.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Checkpoint(pub(crate) Vec<TaskOutput>);

impl Checkpoint {
    /// How far the step had come. Members can go on together only from the same point.
    pub(crate) fn passes(&self) -> usize {
        match &self.0[..] {
            [TaskOutput::Run(run)] => run.trace.len(),
            _ => 0,
        }
    }
}

/// A chain is never sharded, so it counts as the same for all members.
impl ByNode for Checkpoint {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        let map_output = |output: &'a TaskOutput| match output {
            TaskOutput::Run(run) => TaskOutput::Run(Box::new(run.map_columns(map))),
            TaskOutput::Proposal(proposal) => {
                TaskOutput::Proposal(Arc::new(proposal.map_columns(map)))
            }
            TaskOutput::Score(_) | TaskOutput::Chain(_) => output.clone(),
        };
        Self(self.0.iter().map(map_output).collect())
    }
}

pub(crate) fn foreign_step() -> Error {
    Error::Backend("a stored step does not belong to this fit; submit the job again".into())
}

impl TaskOutput {
    pub(crate) fn into_run(self) -> Result<Run> {
        match self {
            Self::Run(run) => Ok(*run),
            _ => Err(foreign_step()),
        }
    }

    pub(crate) fn into_score(self) -> Result<f64> {
        match self {
            Self::Score(score) => Ok(score),
            _ => Err(foreign_step()),
        }
    }

    pub(crate) fn into_chain(self) -> Result<Arc<Chain>> {
        match self {
            Self::Chain(chain) => Ok(chain),
            _ => Err(foreign_step()),
        }
    }

    pub(crate) fn into_proposal(self) -> Result<Arc<Proposal>> {
        match self {
            Self::Proposal(proposal) => Ok(proposal),
            _ => Err(foreign_step()),
        }
    }
}
