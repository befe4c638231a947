//! A whole fit: the choices, the search, and the result.

use std::sync::Arc;
use std::time::Instant;

use mmsb_graph::Values;
use mmsb_pass::SHARES;

use crate::choose::{choose_engine, choose_groups, choose_model};
use crate::cosine::{self, Schedule};
use crate::cost::memory;
use crate::engines::stepper;
use crate::error::{Result, refuse};
use crate::search::{self, Found, Purpose};
use crate::session::Session;
use crate::spec::{DENSE_GROUPS, Spec};
use crate::validate::{check, implied_groups, suits};
use crate::warnings::{warn, warn_if_slow};
use crate::{Backend, Engine, Estimate, Fit, Groups, Model, Monitor, Note, Options, Problem};

/// K while the model is chosen, if K is itself still to be chosen.
const PROBE_GROUPS: usize = 8;
/// The runs kept for prediction, and the shares that they may hold between them.
const ENSEMBLE: (usize, usize) = (10, 8_000_000);

/// Fits the network. The same network, options and instruction set give the same result on any backend.
///
/// # Errors
/// If the options are refused (see [`check`]), the fit needs more memory than the monitor allows, or the backend fails.
pub fn fit(
    problem: &Arc<Problem>,
    options: &Options,
    backend: &dyn Backend,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    let began = Instant::now();
    check(problem.network(), options)?;
    let (session, mut notes) = (Session::new(problem, backend, monitor), Vec::new());
    let fixed = match (options.groups, implied_groups(options)) {
        (Groups::Exactly(groups), _) | (_, Some((groups, _))) => Some(groups),
        _ => None,
    };
    let mut spec = resolve(&session, options, fixed, &mut notes)?;
    let mut selection = None;
    if fixed.is_none() {
        let (groups, scores) =
            choose_groups(&session, &spec, options.groups, options.select, &mut notes)?;
        (spec.groups, selection) = (groups, Some(scores));
    }
    let mut fit = if spec.model == Model::Cosine {
        cosine::fit(
            &session,
            &spec,
            options.init.as_ref(),
            Schedule::new(options),
            blank(&session, &spec),
        )?
    } else {
        let found = match &options.init {
            Some(init) => search::from_given(&session, &spec, init)?,
            None => search::search(&session, &spec, Purpose::Result)?,
        };
        conclude(&session, &spec, found)?
    };
    fit.interrupted = session.stopped();
    fit.converged &= !fit.interrupted;
    name_groups(&mut fit, options);
    warn(&session, &spec, options, &fit, &mut notes)?;
    Ok(Fit {
        selection,
        notes,
        seconds: began.elapsed().as_secs_f64(),
        provenance: options.provenance.clone(),
        ..fit
    })
}

/// Makes every choice but K, which is `fixed` or else the largest that may be tried.
fn resolve(
    session: &Session<'_>,
    options: &Options,
    fixed: Option<usize>,
    notes: &mut Vec<Note>,
) -> Result<Spec> {
    let (problem, network) = (session.problem, session.problem.network());
    let groups = match options.groups {
        Groups::Between(_, high) => high,
        _ => fixed.unwrap_or(
            PROBE_GROUPS
                .min(problem.nodes().div_ceil(8).max(2))
                .min(problem.nodes()),
        ),
    };
    let model = match options.model {
        Some(model) => model,
        None => {
            let (model, reason) = choose_model(session, options, groups)?;
            session.note(notes, false, format!("model {model}: {reason}"));
            model
        }
    };
    let (suggested, reason) = choose_engine(problem, options, model, groups);
    if let (None, Some(reason)) = (options.engine, reason) {
        session.note(notes, false, format!("engine {suggested}: {reason}"));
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
        ..Spec::new(
            model,
            options.engine.unwrap_or(suggested),
            groups,
            options.seed,
        )
    };
    suits(network, options, model, spec.engine)?;
    check_memory(session, &spec)?;
    if spec.keeps_top_shares(problem) && fixed.is_some() {
        let remedy = if groups > DENSE_GROUPS {
            ""
        } else {
            "; --engine sparse keeps them all, and is slower"
        };
        let kept =
            format!("each node keeps its {SHARES} largest shares and most blocks share one rate");
        session.note(
            notes,
            false,
            format!("with {groups} groups, {kept}{remedy}"),
        );
    }
    warn_if_slow(session, &spec, options, notes);
    Ok(spec)
}

pub(crate) fn check_memory(session: &Session<'_>, spec: &Spec) -> Result<()> {
    let needed = memory(
        session.problem.network(),
        spec.engine,
        spec.groups,
        spec.keeps_top_shares(session.problem),
    );
    if let Some(limit) = session
        .monitor
        .memory_limit()
        .filter(|&limit| needed > limit)
    {
        let remedy = if spec.engine == Engine::Sparse {
            "fewer groups"
        } else {
            "fewer groups or --engine sparse"
        };
        let [needed, limit] = [needed, limit].map(|bytes| bytes as f64 / 1e9);
        refuse!(
            "this fit needs about {needed:.1} GB of memory, and {limit:.1} GB is available; use {remedy}"
        );
    }
    Ok(())
}

/// A fit with no estimate yet.
fn blank(session: &Session<'_>, spec: &Spec) -> Fit {
    let corrected = matches!(spec.model, Model::DegreeCorrected | Model::Mixture);
    let binary = session
        .problem
        .observed()
        .iter()
        .filter(|observed| matches!(observed.values, Values::Binary | Values::Probability));
    let (links, pairs) = binary.fold((0.0, 0.0), |sums, observed| {
        (sums.0 + observed.sum, sums.1 + observed.pairs)
    });
    Fit {
        model: spec.model,
        engine: spec.engine,
        groups: (1..=spec.groups).map(|number| number.to_string()).collect(),
        estimates: Vec::new(),
        activities: if corrected {
            Arc::clone(session.problem.activities())
        } else {
            Arc::default()
        },
        alpha: None,
        // The paper's estimate of ρ, whatever φ is.
        rho: spec
            .rho
            .or((spec.model == Model::Mmsb && pairs > 0.0).then(|| 1.0 - links / pairs)),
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
        provenance: Default::default(),
    }
}

fn conclude(session: &Session<'_>, spec: &Spec, found: Found) -> Result<Fit> {
    let (engine, best) = (stepper(session, spec), &found.runs[0]);
    let kept =
        (ENSEMBLE.1 / (best.best.rows.nodes() * best.best.rows.width())).clamp(1, ENSEMBLE.0);
    Ok(Fit {
        estimates: found
            .runs
            .iter()
            .take(kept)
            .map(|run| engine.estimate(&run.best))
            .collect::<Result<_>>()?,
        alpha: spec
            .engine
            .visits_all_pairs()
            .then(|| best.best.alpha.clone()),
        objective: best.objective,
        trace: best.trace.clone(),
        converged: best.converged,
        agreement: found.agreement,
        starts: found.starts,
        ..blank(session, spec)
    })
}

/// A fit made with little effort, to be compared with others.
pub(crate) fn quick_estimate(session: &Session<'_>, spec: &Spec) -> Result<Estimate> {
    if spec.model == Model::Cosine {
        return Ok(
            cosine::fit(session, spec, None, Schedule::BRIEF, blank(session, spec))?
                .estimates
                .swap_remove(0),
        );
    }
    stepper(session, spec)
        .estimate(&search::search(session, spec, Purpose::Comparison)?.runs[0].best)
}

/// Groups that the user named or ordered stay so; the rest are numbered from the largest down.
fn name_groups(fit: &mut Fit, options: &Options) {
    let named = options
        .blocks
        .as_ref()
        .map(|blocks| &blocks.names)
        .or(options.prior.as_ref().map(|prior| &prior.labels));
    let named = named.map_or(&[][..], Vec::as_slice);
    let ordered =
        options.alpha.as_ref().is_some_and(|alpha| alpha.len() > 1) && options.prior.is_some();
    fit.order_groups(if ordered { fit.k() } else { named.len() });
    let numbers = (named.len() + 1..)
        .map(|number| number.to_string())
        .filter(|number| !named.contains(number));
    fit.groups = named.iter().cloned().chain(numbers).take(fit.k()).collect();
}
