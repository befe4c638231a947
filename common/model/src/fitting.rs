//! A whole fit: the choices, the estimate, and the groups' names.

use std::sync::Arc;
use std::time::Instant;

use mmsb_graph::{Unlisted, Values};
use mmsb_pass::trim_heap;

use crate::backend::Backend;

use crate::choose::{by_criterion, find_groups, without_empty_groups};
use crate::error::{Result, refuse};
use crate::estimation::estimate;
use crate::memory::{self, Stage};
use crate::models::{definition, plain_spec};
use crate::monitor::Monitor;
use crate::options::{Criterion, Engine, Groups, Init, Options, Provenance};
use crate::problem::{Kind, Problem, in_classes};
use crate::proposal::{Beginning, Proposal};
use crate::results::{Fit, Modes, Note, order_groups};
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::{Wanted, align_init, levels, propose};
use crate::strengths::join_classes;
use crate::validate::{check_shape, default_model, for_shape, suits, usable_engines};
use crate::warnings::{warn_if_doubtful, warn_if_slow, warn_of_sparse_reals};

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
    let options = &*for_shape(&problem.shape, options);
    check_shape(&problem.shape, options)?;

    let mut fit;
    if problem.shape.has(&[Values::Strength]) {
        let (classes, cuts) = in_classes(problem, |values| values == Values::Strength)?;
        fit = fit_in(&Session::new(&Arc::new(classes), backend, monitor), options)?;
        join_classes(problem, cuts, &mut fit)?;
    } else {
        fit = fit_in(&Session::new(problem, backend, monitor), options)?;
    }

    trim_heap();
    fit.provenance = options.provenance.clone();
    fit.notes.splice(..0, take_notes(&mut fit.provenance));
    fit.seconds = began.elapsed().as_secs_f64();
    Ok(fit)
}

fn take_notes(provenance: &mut Provenance) -> Vec<Note> {
    let notes = provenance.notes.drain(..).map(|text| (false, text));
    let warnings = provenance.warnings.drain(..).map(|text| (true, text));
    notes
        .chain(warnings)
        .map(|(warning, text)| Note { warning, text })
        .collect()
}

fn fit_in(session: &Session<'_>, options: &Options) -> Result<Fit> {
    let mut spec = first_spec(session, options);
    warn_of_sparse_reals(session);

    let mut proposal = None;
    if is_found_by_search(session, options) {
        let pace = memory::pace(session, &spec, options, Stage::Search)?;
        let found = find_groups(&session.stage("groups", pace), &spec)?;
        spec.groups = found.groups;
        spec.source_groups = found.source_groups;
        proposal = Some(found);
    }
    spec.engine = engine(session, options, &spec)?;
    if proposal.is_some() || options.given_groups().is_some() {
        memory::pace(session, &spec, options, Stage::Result)?;
    }
    warn_if_slow(session, &spec, options);

    let mut plausible = proposal.as_ref().and_then(|found| found.plausible_by_mode);
    let mut selection = proposal.as_ref().and_then(|found| found.selection.clone());
    if proposal.is_none() && options.given_groups().is_none() {
        let (groups, scores) = by_criterion(session, &spec, options)?;
        spec.groups = groups;
        selection = Some(scores);
    }

    let (mut fit, is_in_doubt) = fit_at(session, &spec, options, proposal.clone())?;
    if let Some(found) = &proposal
        && let Some(fewer) = without_empty_groups(session, found, &fit)?
    {
        spec.groups = fewer.groups;
        spec.source_groups = fewer.source_groups;
        plausible = fewer.plausible_by_mode;
        selection = fewer.selection.clone();
        (fit, _) = fit_at(session, &spec, options, Some(fewer))?;
    }

    if options.groups == Groups::Auto && options.given_groups().is_none() {
        session.enter("finding levels");
        let guides = proposal
            .as_ref()
            .map_or(&[][..], |proposal| &proposal.guides);
        fit.levels = levels(
            session.problem,
            &spec,
            fit.best().memberships.labels(),
            guides,
        )?;
    }
    warn_if_doubtful(session, &spec, options, &fit, is_in_doubt)?;
    Ok(Fit {
        selection,
        modes: fit.modes.map(|modes| Modes { plausible, ..modes }),
        notes: session.notes(),
        ..fit
    })
}

/// The search takes a pair that is not listed for one with no link. Where those were not observed,
/// held-out pairs choose K.
fn is_found_by_search(session: &Session<'_>, options: &Options) -> bool {
    let is_open = options.groups == Groups::Auto && options.given_groups().is_none();
    is_open
        && match options.select {
            None => session.shape().unlisted == Unlisted::Zero,
            Some(criterion) => criterion == Criterion::Description,
        }
}

/// Has the model, the engine that was named or else the model's last, and the given K or else one to
/// choose the engine by.
fn first_spec(session: &Session<'_>, options: &Options) -> Spec {
    let groups = match (options.given_groups(), options.groups) {
        (Some(groups), _) | (None, Groups::Between(_, groups)) => groups,
        (None, _) => session
            .tuning()
            .choice
            .probe_groups
            .min(session.shape().nodes),
    };
    let model = options.model.unwrap_or_else(|| {
        let (model, reason) = default_model(session.shape(), options);
        session.inform(format!("model {model}: {reason}"));
        model
    });
    let engines = definition(model).facts().engines;
    let engine = options.engine.unwrap_or(engines[engines.len() - 1]);

    Spec {
        source_groups: match options.groups {
            Groups::ByMode(sources, _) => Some(sources),
            _ => None,
        },
        keeps_all_shares: !options.covariates.is_empty() || session.shape().kind == Kind::Timed,
        restarts: options.restarts,
        max_iterations: options.max_iterations,
        tolerance: options.tolerance,
        prior: options.prior.clone().map(Arc::new),
        blocks: options.blocks.clone().map(Arc::new),
        alpha: options.alpha.clone(),
        rho: options.rho,
        automatic: options.engine.is_none(),
        ..plain_spec(model, engine, groups, options.seed)
    }
}

fn engine(session: &Session<'_>, options: &Options, spec: &Spec) -> Result<Engine> {
    let engine = options.engine.unwrap_or_else(|| {
        let usable = usable_engines(session.shape(), options, spec.model);
        let (engine, reason) =
            definition(spec.model).choose_engine(session.problem, spec.groups, &usable);
        if let Some(reason) = reason {
            session.inform(format!("engine {engine}: {reason}"));
        }
        engine
    });

    suits(session.shape(), options, spec.model, engine)?;
    if engine != Engine::Sparse && !session.shard().team().is_solo() {
        refuse!("the {engine} engine needs the whole network in one place; use --engine sparse");
    }
    Ok(engine)
}

/// The fit, once every choice is made. If K was found, that gave a proposal. Also says whether it is
/// still in doubt that the network has groups.
fn fit_at(
    session: &Session<'_>,
    spec: &Spec,
    options: &Options,
    found: Option<Arc<Proposal>>,
) -> Result<(Fit, bool)> {
    let pace = memory::pace(session, spec, options, Stage::Result)?;
    let session = &session.stage(&format!("k{}", spec.groups), pace);
    definition(spec.model).announce(session, spec);

    let beginning = match (&options.init, &found) {
        (Some(init), _) => Beginning::Given(Arc::new(align_init(session.problem, spec, init)?)),
        (None, Some(proposal)) => Beginning::Found(Arc::clone(proposal)),
        (None, None) => {
            session.enter("finding groups");
            Beginning::Found(propose(session, spec, Wanted::Starts)?)
        }
    };
    let (names, is_in_doubt) = match &beginning {
        Beginning::Given(init) => (given_names(spec, Some(init)), false),
        Beginning::Shares(_) => (given_names(spec, None), true),
        Beginning::Found(proposal) => {
            let is_proven = spec.degree_corrected && (proposal.saving > 0.0 || found.is_some());
            (given_names(spec, None), !is_proven)
        }
    };

    let mut fit = estimate(session, spec, beginning, options)?;
    fit.interrupted = session.stopped()?;
    fit.converged &= !fit.interrupted;

    // An α for each group goes with the order of the prior's labels and of the groups after them.
    let is_ordered = options.alpha_by_group().is_some() && options.prior.is_some();
    let fixed = if is_ordered { fit.k() } else { names.len() };
    order_groups(session.shard(), &mut fit, fixed)?;
    fit.groups = with_numbers(names, fit.k());

    Ok((fit, is_in_doubt))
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
