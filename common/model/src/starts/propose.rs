//! The starts of a model's runs or chains.

use super::align::align_labels;
use super::spread::spread;
use crate::em::Start;
use crate::error::Result;
use crate::proposal::Proposal;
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
