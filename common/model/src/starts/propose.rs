//! The starts of a model's runs or chains.

use std::sync::Arc;

use rand::RngExt;

use super::align::align_labels;
use super::graph::graph;
use super::spread::spread;
use crate::em::Start;
use crate::error::Result;
use crate::problem::Problem;
use crate::proposal::Proposal;
use crate::random::stream;
use crate::session::Session;
use crate::spec::Spec;

/// At least one, and no more than `--restarts`: from known labels, of the model's `own` kind, and the
/// proposed partitions.
pub(crate) fn starts(
    session: &Session<'_>,
    spec: &Spec,
    proposal: &Proposal,
    own: Vec<Start>,
) -> Result<Vec<Start>> {
    let mut starts = Vec::new();
    if let Some(prior) = spec.prior.as_ref().filter(|_| spec.groups > 1) {
        starts.push(spread(session, prior, spec.groups)?);
    }
    starts.extend(own.into_iter().filter(|_| spec.groups > 1));

    let room = spec
        .restarts
        .unwrap_or(usize::MAX)
        .saturating_sub(starts.len());
    for labels in proposal.partitions.iter().take(room) {
        starts.push(Start::Labels(align_labels(
            session.problem,
            spec,
            labels.clone(),
        )?));
    }
    Ok(starts)
}

/// Groups of nodes whose links go to the same places.
pub(crate) fn role_starts(problem: &Problem, spec: &Spec, count: usize) -> Result<Vec<Start>> {
    if count == 0 {
        return Ok(Vec::new());
    }
    let graph = graph(problem, spec.degree_corrected)?;
    let start = |index: usize| {
        let seed = stream(spec.seed, "roles", index as u64).random();
        let labels = mmsb_partition::roles(&graph, spec.groups, seed)?.into_labels();
        Ok(Start::Labels(Arc::new(problem.shard.own_part(labels))))
    };
    (0..count).map(start).collect()
}
