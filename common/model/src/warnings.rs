//! What a user should be told before a slow fit, and about a doubtful one.

use mmsb_graph::Values;

use crate::chain::Schedule;
use crate::choose::is_noise;
use crate::definition::Method;
use crate::error::Result;
use crate::models::{GENERAL, definition, plain_spec};
use crate::options::{Engine, Options};
use crate::problem::Observed;
use crate::results::{Fit, group_totals};
use crate::session::Session;
use crate::spec::Spec;

/// A fit that would take longer than this, in seconds, says so first.
const SLOW: f64 = 60.0;
/// The passes that a run usually takes, over all pairs and over links.
const USUAL_PASSES: usize = 200;
const USUAL_SPARSE_PASSES: f64 = 100.0;
/// A list with less than this part of all pairs is sparse.
const SPARSE: f64 = 0.5;
/// Searches that agree less than this with the best one are worth a warning.
const WEAK_AGREEMENT: f64 = 0.5;

pub(crate) fn warn_if_slow(session: &Session<'_>, spec: &Spec, options: &Options) {
    let method = definition(spec.model).method();
    let schedule = Schedule::new(options);
    let passes = match method {
        _ if spec.engine == Engine::Sparse => return,
        Method::Em(_) => USUAL_PASSES.min(options.max_iterations.unwrap_or(usize::MAX)),
        Method::Mcmc(_) => schedule.chains * schedule.sweeps(),
    } as f64;

    let seconds = passes * method.pass_seconds(session.problem, spec);
    if seconds > SLOW {
        session.warn(format!(
            "the {} engine may take about {} of one core's time here; {}",
            spec.engine,
            duration(seconds),
            faster_way(session, spec, passes)
        ));
    }
}

fn faster_way(session: &Session<'_>, spec: &Spec, passes: f64) -> String {
    let general = definition(GENERAL);
    let pass_seconds = |engine: Engine| {
        let spec = plain_spec(GENERAL, engine, spec.groups, spec.seed);
        general.method().pass_seconds(session.problem, &spec)
    };

    if general.objection(session.shape(), Engine::Sparse).is_none() {
        let search = session.tuning().search.budget;
        let time = duration(search + USUAL_SPARSE_PASSES * pass_seconds(Engine::Sparse));
        format!("--model auto --engine sparse would take about {time}")
    } else if spec.engine == Engine::Nested {
        let time = duration(passes * pass_seconds(Engine::Joint));
        format!("--engine joint would take about {time}")
    } else {
        "a cluster shares that among its workers".into()
    }
}

/// A text such as "40 s", "12 min" or "3 h".
fn duration(seconds: f64) -> String {
    match seconds {
        ..1.0 => "under a second".into(),
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        ..172_800.0 => format!("{:.0} h", seconds / 3600.0),
        _ => format!("{:.0} days", seconds / 86_400.0),
    }
}

/// Real values measure every pair against the same mean, so the zeros of a sparse list swamp them.
pub(crate) fn warn_of_sparse_reals(session: &Session<'_>) {
    let is_sparse = |observed: &Observed| {
        observed.values == Values::Real && observed.links < SPARSE * observed.pairs
    };
    if session.shape().relations.iter().any(is_sparse) {
        let text = "--values real takes every pair that is not listed for a measured 0, and most pairs here are; \
                    the groups may then be mere levels of weight, so for positive weights use --values strength";
        session.warn(text.into());
    }
}

/// With `is_in_doubt`, nothing has yet shown that the network has groups.
pub(crate) fn warn_if_doubtful(
    session: &Session<'_>,
    spec: &Spec,
    options: &Options,
    fit: &Fit,
    is_in_doubt: bool,
) -> Result<()> {
    let memberships = &fit.best().memberships;
    let (counts, _) = group_totals(session.shard(), memberships)?;
    let empty = counts.iter().filter(|&&count| count == 0.0).count();
    if empty > 0 {
        let groups = fit.k();
        session.inform(format!(
            "{empty} of the {groups} groups are no node's main group"
        ));
    }

    if !fit.converged {
        session.warn(why_not_converged(fit, options));
    }
    if fit.interrupted {
        return Ok(());
    }

    let is_tested =
        is_in_doubt && !fit.is_single() && options.restarts != Some(1) && !spec.is_anchored();
    if is_tested && is_noise(session, spec, memberships.labels())? {
        let text = "these groups explain the links no better than each node's number of links does; \
                    they may be noise";
        session.warn(text.into());
    } else if let Some(nmi) = fit.agreement.filter(|&nmi| nmi < WEAK_AGREEMENT) {
        session.warn(format!(
            "other good searches found different groups (they agree with these at {nmi:.2} out of 1); \
             another seed or number of groups may too"
        ));
    }
    Ok(())
}

fn why_not_converged(fit: &Fit, options: &Options) -> String {
    if fit.interrupted {
        let text = "the fit was interrupted; \
                    this is the best result so far, and it has not converged";
        return text.into();
    }
    if let Some(posterior) = &fit.posterior {
        return format!(
            "separate runs of the sampler disagree (R-hat is up to {:.2}, and 1 is agreement); \
             raise --burn-in and --draws, or try another number of groups",
            posterior.worst_r_hat()
        );
    }

    let remedy = match options.tolerance {
        Some(0.0) => "--tol 0 never ends a run early",
        _ => "raise --max-iter",
    };
    let passes = fit.trace.len();
    format!("the run did not converge in {passes} iterations; its best result is kept ({remedy})")
}
