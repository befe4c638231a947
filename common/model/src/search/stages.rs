//! The stages of a search, in their order: starts, a race, and the runs that continue its best.

use std::sync::Arc;

use super::effort::Purpose;
use super::pruning::pruned_start;
use super::race::Race;
use super::shaking::shake;
use crate::em::{Run, Start};
use crate::em_model::{EmModel, keeps_top_shares};
use crate::error::Result;
use crate::math::{argmax, ln};

use crate::proposal::Proposal;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts;

/// One run.
pub(crate) fn from_start(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
    start: Start,
) -> Result<Vec<Run>> {
    session.enter("fitting");
    Race::new(session, model, spec, Purpose::Result).finish(vec![start])
}

/// The best runs, best first.
pub(crate) fn search(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
    proposal: &Proposal,
    purpose: Purpose,
) -> Result<Vec<Run>> {
    let race = Race::new(session, model, spec, purpose);
    if let Some(surrogate) = model.surrogate(session.shape(), spec) {
        let runs = search(session, model, &surrogate, proposal, purpose.of_surrogate())?;
        return continue_runs(&race, runs);
    }

    session.enter(match purpose {
        Purpose::WarmUp => "warming up",
        _ => "fitting",
    });
    let own = model.own_starts(session.problem, spec, race.effort.starts)?;
    let mut starts = starts::starts(session, spec, proposal, own)?;

    if keeps_top_shares(session.problem, model, spec) {
        let is_affordable =
            proposal.searches > 1 && proposal.selection.is_none() && spec.source_groups.is_none();
        if is_affordable && purpose == Purpose::Result {
            starts.push(pruned_start(session, model, spec)?);
        }
    } else if spec.mixing_cost > 0.0 && !spec.is_anchored() {
        // The likelihood would prefer whichever run drifts furthest, so the partitions' own score
        // ranks the runs.
        // Where the searches agree, further runs would only repeat the first.
        let agreed = session.tuning().starts.agreed;
        let is_settled =
            spec.restarts.is_none() && proposal.agreement.is_some_and(|nmi| nmi >= agreed);
        starts.truncate(if is_settled { 1 } else { race.effort.finalists });
        return race.finish(starts);
    }

    let mut runs = race.run(starts)?;
    if model.annealing(spec).is_some() {
        shake(&race, &mut runs)?;
    }
    Ok(runs)
}

/// Continues a surrogate's best runs, and keeps the best of them first. The bound over all pairs
/// cannot rank them: it charges about ½ ln 2N for each share that a node holds, so it prefers
/// whichever run shed most shares. Only a run that gains more than that for every second node takes
/// the lead.
fn continue_runs(race: &Race<'_>, runs: Vec<Run>) -> Result<Vec<Run>> {
    let session = race.session;
    let tuning = &session.tuning().search;
    let best = runs.into_iter().take(race.effort.continued());
    let starts = best
        .map(|run| warm_start(run, tuning.warm_softening))
        .collect();
    session.enter("fitting");
    let mut runs = race.finish(starts)?;

    let nodes = session.shape().nodes as f64;
    let lead = tuning.lead_gain * nodes * ln(2.0 * nodes);
    let highest = argmax(runs.iter().map(|run| run.objective));
    if runs[highest].objective - runs[0].objective > lead {
        runs.swap(0, highest);
    }
    Ok(runs)
}

/// A run's shares, with a little spread over all groups.
fn warm_start(run: Run, softening: f32) -> Start {
    if run.best.memberships().is_top() {
        return Start::Labels(Arc::new(run.labels()));
    }

    let mut shares = Arc::unwrap_or_clone(run.best.rows);
    let even = softening / shares.width() as f32;
    shares.update(|_, row| {
        for share in row {
            *share = (1.0 - softening) * *share + even;
        }
    });
    Start::Shares(Arc::new(shares))
}
