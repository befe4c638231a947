//! The number of groups, for a user who names neither it nor a way to choose it.

use std::sync::Arc;

use mmsb_partition::Partition;

use super::chance::faint_groups;
use crate::error::Result;
use crate::options::Groups;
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

    if proposal.is_single() {
        reason = "no groups explain the links better than a single one does";
        session.enter("looking for faint groups");
        if let Some((groups @ 2.., mut selection)) = faint_groups(session, spec.seed)? {
            reason = "the groups are faint, but predict held-out links better than a single one";
            let single = Spec {
                source_groups: proposal.source_groups,
                ..spec.with_groups(proposal.groups)
            };
            let greatest = selection.plausible.map_or(groups, |[_, greatest]| greatest);
            selection.plausible =
                Some([1, greatest].map(|each| single.with_groups_each(each).groups));

            let starts = propose(session, &single.with_groups_each(groups), Wanted::Starts)?;
            proposal = Arc::new(Proposal {
                selection: Some(selection),
                plausible_by_mode: single.source_groups.map(|_| [[1, greatest]; 2]),
                ..Arc::unwrap_or_clone(starts)
            });
        }
    }
    let most = session.tuning().sizes.many_groups;
    if spec.keeps_all_shares && proposal.groups > most {
        session.warn(format!(
            "the network has about {} groups, and these options allow {most}, so some are merged",
            proposal.groups
        ));
        return propose(session, &spec.with_groups(most), Wanted::Starts);
    }

    session.inform(format!("number of groups {}: {reason}", spelled(&proposal)));
    Ok(proposal)
}

/// As `-k` would give it.
fn spelled(proposal: &Proposal) -> Groups {
    match proposal.source_groups {
        Some(sources) => Groups::ByMode(sources, proposal.groups - sources),
        None => Groups::Exactly(proposal.groups),
    }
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

    let mut proposal = Proposal {
        groups,
        source_groups: session
            .shape()
            .sources
            .map(|sources| partition.groups_before(sources)),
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
    if let Some((ranges, sources)) = proposal
        .plausible_by_mode
        .as_mut()
        .zip(proposal.source_groups)
    {
        ranges[0][0] = ranges[0][0].min(sources);
        ranges[1][0] = ranges[1][0].min(groups - sources);
    }

    session.inform(format!(
        "number of groups {}: the fit left the other groups with no node",
        spelled(&proposal)
    ));
    Ok(Some(Arc::new(proposal)))
}
