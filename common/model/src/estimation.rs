//! Fits one model at one K, by whichever method it has.

use std::sync::Arc;

use crate::associations::associations;
use crate::chain::Schedule;
use crate::covariates;
use crate::definition::Method;
use crate::em::Run;
use crate::em_model::{EmModel, keeps_top_shares};
use crate::error::Result;
use crate::mcmc::{self, Sample};
use crate::models::definition;
use crate::options::{Options, Provenance};
use crate::proposal::Beginning;
use crate::results::{Estimate, Fit, Modes};
use crate::search::{self, Purpose};
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{Wanted, merit_of, propose};
use crate::unlinked::mix_unlinked;

/// The fit that the user gets, with its groups in no particular order yet.
pub(crate) fn estimate(
    session: &Session<'_>,
    spec: &Spec,
    beginning: Beginning,
    options: &Options,
) -> Result<Fit> {
    let definition = definition(spec.model);
    let spec = with_mixing_cost(session, spec, &beginning)?;
    let spec = &definition.prepare(session, spec, &beginning)?;

    let fit_from = |spec: &Spec, beginning: Beginning| {
        by_method(session, spec, beginning, Schedule::new(options))
    };
    let mut fit = match &options.covariates[..] {
        [] => {
            let mut fit = fit_from(spec, beginning)?;
            fit.associations =
                associations(session, spec.seed, &|| fit.best().memberships.labels())?;
            fit
        }
        names => covariates::fit(session, spec, beginning, names, &fit_from)?,
    };

    mix_unlinked(session.problem, spec, &mut fit)?;
    definition.complete(session, spec, &mut fit);
    Ok(fit)
}

fn by_method(
    session: &Session<'_>,
    spec: &Spec,
    beginning: Beginning,
    schedule: Schedule,
) -> Result<Fit> {
    let fit = match definition(spec.model).method() {
        Method::Em(model) => match beginning {
            Beginning::Found(proposal) => {
                let runs = search::search(session, model, spec, &proposal, Purpose::Result)?;
                Fit {
                    agreement: proposal.agreement,
                    starts: proposal.searches,
                    ..of_runs(session, model, spec, runs)?
                }
            }
            one => of_runs(
                session,
                model,
                spec,
                search::from_start(session, model, spec, one.start())?,
            )?,
        },
        Method::Mcmc(_) => of_sample(
            session,
            spec,
            mcmc::sample(session, spec, beginning, schedule)?,
        ),
    };
    Ok(fit)
}

/// An estimate made with little effort, to be compared with others.
pub(crate) fn quick_estimate(session: &Session<'_>, spec: &Spec) -> Result<Estimate> {
    let proposal = propose(session, spec, Wanted::Comparison)?;
    let spec = &with_mixing_cost(session, spec, &Beginning::Found(Arc::clone(&proposal)))?;
    match definition(spec.model).method() {
        Method::Em(model) => {
            let runs = search::search(session, model, spec, &proposal, Purpose::Comparison)?;
            model.algorithm(session, spec).estimate(&runs[0].best)
        }
        Method::Mcmc(_) => {
            Ok(mcmc::sample(session, spec, Beginning::Found(proposal), Schedule::BRIEF)?.estimate)
        }
    }
}

/// Left to itself, the likelihood makes groups into extremes that no node is near, and nodes into
/// mixtures of those. So shares pay for their entropy. In faint groups they pay little, and keep
/// their doubt.
fn with_mixing_cost(session: &Session<'_>, spec: &Spec, beginning: &Beginning) -> Result<Spec> {
    let merit = match beginning {
        _ if !definition(spec.model).facts().charges_for_mixing => 0.0,
        Beginning::Found(proposal) => proposal.merit,
        Beginning::Given(init) => merit_of(session.problem, spec, init)?,
        Beginning::Shares(_) => 0.0,
    };
    let tuning = &session.tuning().search;
    let greatest = match definition(spec.model).method() {
        Method::Em(model) if keeps_top_shares(session.problem, model, spec) => {
            tuning.top_mixing_cost
        }
        _ => tuning.mixing_cost,
    };
    Ok(Spec {
        mixing_cost: (tuning.mixing_cost_a_merit * merit).clamp(0.0, greatest),
        ..spec.clone()
    })
}

fn of_runs(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
    mut runs: Vec<Run>,
) -> Result<Fit> {
    let tuning = &session.tuning().search;
    let shares = session.shape().nodes * runs[0].best.rows.width();
    let kept = (tuning.ensemble_shares / shares).clamp(1, tuning.ensemble_runs);
    runs.truncate(kept);

    let best = &runs[0];
    let mut fit = Fit {
        alpha: Some(best.best.alpha.clone()).filter(|alpha| !alpha.is_empty()),
        objective: best.objective,
        trace: best.trace.clone(),
        converged: best.converged,
        ..blank(session, spec)
    };

    let algorithm = model.algorithm(session, spec);
    for run in runs {
        fit.estimates.push(algorithm.estimate(&run.best)?);
    }
    Ok(fit)
}

fn of_sample(session: &Session<'_>, spec: &Spec, sample: Sample) -> Fit {
    Fit {
        estimates: vec![sample.estimate],
        objective: sample.objective,
        trace: sample.trace,
        converged: sample.converged,
        agreement: sample.agreement,
        starts: sample.posterior.chains,
        posterior: Some(sample.posterior),
        ..blank(session, spec)
    }
}

/// A fit with no estimate yet.
fn blank(session: &Session<'_>, spec: &Spec) -> Fit {
    Fit {
        model: spec.model,
        engine: spec.engine,
        groups: (1..=spec.groups).map(|number| number.to_string()).collect(),
        estimates: Vec::new(),
        activities: match definition(spec.model).facts().has_activities {
            true => Arc::clone(&session.problem.activities),
            false => Arc::default(),
        },
        alpha: None,
        rho: None,
        objective: 0.0,
        trace: Vec::new(),
        converged: false,
        interrupted: false,
        agreement: None,
        starts: 1,
        selection: None,
        posterior: None,
        prior: spec.prior.as_deref().cloned(),
        notes: Vec::new(),
        seed: spec.seed,
        seconds: 0.0,
        version: env!("CARGO_PKG_VERSION").into(),
        instruction_set: session.backend.isa().to_string(),
        provenance: Provenance::default(),
        levels: Vec::new(),
        classes: None,
        mixing_cost: spec.mixing_cost,
        modes: spec.source_groups.map(|source_groups| Modes {
            source_groups,
            plausible: None,
        }),
        associations: Vec::new(),
        effects: None,
        exact_links: definition(spec.model).facts().has_exact_links(spec.engine),
    }
}
