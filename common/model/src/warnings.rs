//! What a user should be told before a slow fit, and about a doubtful one.

use mmsb_graph::Values;

use crate::choose::is_no_better_than_chance;
use crate::cosine::{self, Schedule};
use crate::cost::{duration, pass_seconds};
use crate::error::Result;
use crate::session::Session;
use crate::spec::Spec;
use crate::{Engine, Fit, Note, Options};

/// A fit that would take longer than this, in seconds, says so first.
const SLOW: f64 = 60.0;
/// Runs that agree less than this with the best one are worth a warning.
const WEAK_AGREEMENT: f64 = 0.5;

pub(crate) fn warn_if_slow(
    session: &Session<'_>,
    spec: &Spec,
    options: &Options,
    notes: &mut Vec<Note>,
) {
    let network = session.problem.network();
    let schedule = Schedule::new(options);
    let passes = match spec.engine {
        Engine::Sparse => return,
        Engine::Gibbs => schedule.chains * (schedule.burn_in + schedule.draws),
        _ => options.max_iterations.unwrap_or(usize::MAX).min(200),
    };
    let seconds = passes as f64 * spec.pass_seconds(network);
    if seconds > SLOW {
        let sparse = network
            .relations
            .iter()
            .all(|relation| matches!(relation.values, Values::Binary | Values::Count));
        let faster = match spec.engine {
            _ if sparse => format!(
                "; --model auto --engine sparse would take about {}",
                duration(4.0 + 100.0 * pass_seconds(network, Engine::Sparse, spec.groups))
            ),
            Engine::Nested => format!(
                "; --engine joint would take about {}",
                duration(passes as f64 * pass_seconds(network, Engine::Joint, spec.groups))
            ),
            _ => "; a cluster shares that among its workers".into(),
        };
        session.note(
            notes,
            true,
            format!(
                "the {} engine may take about {} of one core's time here{faster}",
                spec.engine,
                duration(seconds)
            ),
        );
    }
}

pub(crate) fn warn(
    session: &Session<'_>,
    spec: &Spec,
    options: &Options,
    fit: &Fit,
    notes: &mut Vec<Note>,
) -> Result<()> {
    let mut warnings = Vec::new();
    let searched = options.init.is_none()
        && options.restarts != Some(1)
        && !spec.is_anchored()
        && !fit.interrupted;
    if fit.interrupted {
        warnings.push(
            "the fit was interrupted; this is the best result so far, and it has not converged"
                .into(),
        );
    } else if let Some(posterior) = fit.posterior.as_ref().filter(|_| !fit.converged) {
        let worst = cosine::worst_r_hat(posterior);
        warnings.push(format!(
            "the chains disagree (R-hat up to {worst:.2}); raise --burn-in and --draws, or try another K"
        ));
    } else if !fit.converged {
        let remedy = if options.tolerance == Some(0.0) {
            "--tol 0 never ends a run early"
        } else {
            "raise --max-iter"
        };
        warnings.push(format!(
            "the run did not converge in {} iterations; its best result is kept ({remedy})",
            fit.trace.len()
        ));
    }
    if let Some(rho) = spec.rho {
        let relations = fit
            .best()
            .blocks
            .iter()
            .zip(&session.problem.network().relations);
        let capped = relations.filter(|(_, relation)| {
            matches!(relation.values, Values::Binary | Values::Probability)
        });
        let capped = capped
            .flat_map(|(blocks, _)| blocks.dense())
            .filter(|&&cell| rho > 0.0 && cell >= (1.0 - rho) * (1.0 - 1e-9))
            .count();
        if capped > 0 {
            warnings.push(format!(
                "--rho {rho} caps {capped} of the blocks at a link probability of {:.3}; lower it, or leave it out",
                1.0 - rho
            ));
        }
    }
    let memberships = &fit.best().memberships;
    if searched && is_no_better_than_chance(session, spec, &memberships.labels())? {
        warnings.push("these groups explain the links no better than groups found in a random network with the same degrees; they may be noise".into());
    } else if let Some(agreement) = fit
        .agreement
        .filter(|&agreement| agreement < WEAK_AGREEMENT && !fit.interrupted)
    {
        warnings.push(format!(
            "other good runs found different groups (NMI {agreement:.2} with these); another seed or K may too"
        ));
    }
    let empty = memberships
        .counts()
        .into_iter()
        .filter(|&count| count == 0)
        .count();
    if empty > 0 {
        session.note(
            notes,
            false,
            format!(
                "{empty} of the {} groups hold no node's largest share",
                fit.k()
            ),
        );
    }
    warnings
        .into_iter()
        .for_each(|text| session.note(notes, true, text));
    Ok(())
}
