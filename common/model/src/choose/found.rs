//! The number of groups, for a user who names neither it nor a way to choose it.

use std::sync::Arc;

use mmsb_partition::Partition;

use super::chance::faint_groups;
use crate::error::Result;
use crate::proposal::Proposal;
use crate::results::Fit;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{Wanted, propose};

/// With its selection, and starts.
pub(crate) fn find_groups(session: &Session<'_>, spec: &Spec) -> Result<Arc<Proposal>> {
    session.enter("finding groups");
    let mut proposal = propose(session, spec, Wanted::Groups)?;
    let mut reason = "these groups describe the links best for their number";

    if proposal.groups == 1 {
        reason = "no groups explain the links better than a single one does";
        session.enter("looking for faint groups");
        if let Some((groups @ 2.., mut selection)) = faint_groups(session, spec.seed)? {
            reason = "the groups are faint, but predict held-out links better than a single one";
            selection.plausible = selection.plausible.map(|[_, greatest]| [1, greatest]);
            let starts = propose(session, &spec.with_groups(groups), Wanted::Starts)?;
            proposal = Arc::new(Proposal {
                selection: Some(selection),
                ..Arc::unwrap_or_clone(starts)
            });
        }
    }
    session.inform(format!("K = {}: {reason}", proposal.groups));
    Ok(proposal)
}

/// A fit can empty a group of a few nodes that only just paid for itself. This proposes the others,
/// unless the network is too large to be fitted twice for that.
pub(crate) fn without_empty_groups(
    session: &Session<'_>,
    found: &Proposal,
    fit: &Fit,
) -> Result<Option<Arc<Proposal>>> {
    if found.searches == 1 || fit.interrupted {
        return Ok(None);
    }
    let labels = session
        .shard()
        .team()
        .concat_numbers(fit.best().memberships.labels())?;
    let partition = Partition::new(labels);
    let groups = partition.groups();
    if groups == found.groups {
        return Ok(None);
    }

    session.inform(format!(
        "K = {groups}: the fit left the other groups with no node"
    ));
    let mut proposal = Proposal {
        groups,
        partitions: vec![Arc::new(session.shard().own_part(partition.into_labels()))],
        ..found.clone()
    };
    if let Some([least, _]) = proposal
        .selection
        .as_mut()
        .and_then(|selection| selection.plausible.as_mut())
    {
        *least = groups.min(*least);
    }
    Ok(Some(Arc::new(proposal)))
}
