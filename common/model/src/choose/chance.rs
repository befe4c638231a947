//! Whether a network has groups at all. Any fit finds some.

use std::sync::Arc;

use mmsb_graph::Values;
use mmsb_partition::{Partition, Score};

use super::groups::by_criterion;
use crate::error::Result;
use crate::models::{WITH_HUBS, plain_spec, with_hubs_for};
use crate::options::{Criterion, Engine, Options};
use crate::problem::{Kind, in_classes};
use crate::results::Selection;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{self, Wanted};

/// Whether neither a fit's groups nor any others explain the links better than the degrees alone.
pub(crate) fn is_noise(session: &Session<'_>, spec: &Spec, labels: Vec<u32>) -> Result<bool> {
    let partition = Partition::new(session.shard().team().concat_numbers(labels)?);
    if Score::new(&starts::graph(session.problem, true)?, &partition)?.saving() > 0.0 {
        return Ok(false);
    }

    session.enter("comparing with a single group");
    let session = &session.step_on(session.problem);
    let spec = plain_spec(WITH_HUBS, Engine::Sparse, spec.groups, spec.seed);
    let found = starts::propose(session, &spec, Wanted::Groups)?;
    if !found.is_single() {
        return Ok(false);
    }
    let groups = faint_groups(session, spec.seed)?.map_or(1, |(groups, _)| groups);
    Ok(groups == 1 && !session.stopped()?)
}

/// Groups can be too faint to pay for naming each node's, and still predict links that were held
/// out. That takes many fits, so it is tried on a small network alone. Values count by their classes.
/// Two modes get the same number each.
pub(super) fn faint_groups(session: &Session<'_>, seed: u64) -> Result<Option<(usize, Selection)>> {
    if !session
        .tuning()
        .choice
        .faint_links
        .contains(&session.shape().links)
    {
        return Ok(None);
    }
    let (problem, _) = in_classes(session.problem, |values| values != Values::Binary)?;
    let problem = Arc::new(problem);

    let spec = match session.shape().sources {
        None => plain_spec(WITH_HUBS, Engine::Sparse, 1, seed),
        Some(_) => Spec {
            source_groups: Some(1),
            ..plain_spec(with_hubs_for(Kind::TwoMode), Engine::Sparse, 2, seed)
        },
    };
    let options = Options {
        select: Some(Criterion::CrossValidation),
        ..Options::default()
    };
    by_criterion(&session.step_on(&problem), &spec, &options).map(Some)
}
