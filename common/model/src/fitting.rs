//! A whole fit: the choices, the estimate, and the groups' names.

use std::sync::Arc;
use std::time::Instant;

use crate::backend::Backend;
use crate::chain::Schedule;
use crate::choose::{choose_groups, choose_model};
use crate::error::{Result, refuse};
use crate::estimation::estimate;
use crate::memory::{self, Stage};
use crate::models::{definition, plain_spec};
use crate::monitor::Monitor;
use crate::options::{Engine, Groups, Init, Model, Options};
use crate::problem::Problem;
use crate::results::{Fit, order_groups};
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::align_init;
use crate::validate::{check_shape, suits, usable_engines};
use crate::warnings::{warn_if_doubtful, warn_if_slow};

/// While the model is chosen, a group has at least this many nodes on average.
const PROBE_SIZE: usize = 8;

/// Fits the network, as one member of the problem's team. The same network, options and instruction
/// set give the same result in any team and on any backend.
///
/// # Errors
/// If the options are refused (see [`check`](crate::check)), the fit needs more memory than the
/// backend has, or the backend or the team fails.
pub fn fit(
    problem: &Arc<Problem>,
    options: &Options,
    backend: &dyn Backend,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    let began = Instant::now();
    check_shape(&problem.shape, options)?;
    let session = Session::new(problem, backend, monitor);
    let mut spec = resolve(&session, options)?;

    let mut selection = None;
    if options.given_groups().is_none() {
        let (groups, scores) = choose_groups(&session, &spec, options)?;
        spec.groups = groups;
        selection = Some(scores);
    }

    let fit = fit_at(&session, &spec, options)?;
    Ok(Fit {
        selection,
        notes: session.notes(),
        seconds: began.elapsed().as_secs_f64(),
        provenance: options.provenance.clone(),
        ..fit
    })
}

/// Makes every choice but K, which is the given one, or else one to choose the rest by.
fn resolve(session: &Session<'_>, options: &Options) -> Result<Spec> {
    let nodes = session.shape().nodes;
    let probe = session.tuning().choice.probe_groups;
    let groups = match (options.given_groups(), options.groups) {
        (Some(groups), _) | (None, Groups::Between(_, groups)) => groups,
        (None, _) => probe.min(nodes.div_ceil(PROBE_SIZE).max(2)).min(nodes),
    };

    let model = match options.model {
        Some(model) => model,
        None => {
            let (model, reason) = choose_model(session, options, groups)?;
            session.inform(format!("model {model}: {reason}"));
            model
        }
    };
    let engine = match options.engine {
        Some(engine) => engine,
        None => choose_engine(session, options, model, groups),
    };
    suits(session.shape(), options, model, engine)?;
    if engine != Engine::Sparse && !session.shard().team().is_solo() {
        refuse!("the {engine} engine needs the whole network in one place; use --engine sparse");
    }

    let spec = Spec {
        restarts: options.restarts,
        max_iterations: options.max_iterations,
        tolerance: options.tolerance,
        prior: options.prior.clone().map(Arc::new),
        blocks: options.blocks.clone().map(Arc::new),
        alpha: options.alpha.clone(),
        rho: options.rho,
        automatic: options.engine.is_none(),
        ..plain_spec(model, engine, groups, options.seed)
    };
    if options.given_groups().is_some() {
        memory::pace(session, &spec, options, Stage::Result)?;
    }
    warn_if_slow(session, &spec, options);
    Ok(spec)
}

fn choose_engine(session: &Session<'_>, options: &Options, model: Model, groups: usize) -> Engine {
    let usable = usable_engines(session.shape(), options, model);
    let (engine, reason) = definition(model).choose_engine(session.problem, groups, &usable);
    if let Some(reason) = reason {
        session.inform(format!("engine {engine}: {reason}"));
    }
    engine
}

/// The fit, once every choice is made.
fn fit_at(session: &Session<'_>, spec: &Spec, options: &Options) -> Result<Fit> {
    let pace = memory::pace(session, spec, options, Stage::Result)?;
    let session = &session.stage(&format!("k{}", spec.groups), pace);
    definition(spec.model).announce(session, spec);

    let init = match &options.init {
        Some(init) => Some(Arc::new(align_init(session.problem, spec, init)?)),
        None => None,
    };
    let names = given_names(spec, init.as_deref());
    let mut fit = estimate(session, spec, init, Schedule::new(options))?;
    fit.interrupted = session.stopped()?;
    fit.converged &= !fit.interrupted;

    // An α for each group goes with the order of the prior's labels and of the groups after them.
    let is_ordered = options.alpha_by_group().is_some() && options.prior.is_some();
    let fixed = if is_ordered { fit.k() } else { names.len() };
    order_groups(session.shard(), &mut fit, fixed)?;
    fit.groups = with_numbers(names, fit.k());

    warn_if_doubtful(session, spec, options, &fit)?;
    Ok(fit)
}

/// The names of the first groups: those of the blocks or the prior, and then an earlier fit's.
fn given_names(spec: &Spec, init: Option<&Init>) -> Vec<String> {
    let mut names = spec.named_groups().to_vec();
    if let Some(earlier) = init.filter(|init| !init.labels) {
        names.extend(earlier.names.iter().skip(names.len()).cloned());
    }
    names
}

/// Each further group is named by its place, or by the next number that is free.
fn with_numbers(mut names: Vec<String>, groups: usize) -> Vec<String> {
    let given = names.len();
    let mut number = given;
    while names.len() < groups {
        number += 1;
        if !names[..given].contains(&number.to_string()) {
            names.push(number.to_string());
        }
    }
    names
}
