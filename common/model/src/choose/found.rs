//! The number of groups, for a user who names neither it nor a way to choose it.

use std::sync::Arc;

use super::chance::faint_groups;
use crate::error::Result;
use crate::proposal::Proposal;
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
