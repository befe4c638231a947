//! Whether a model, on an engine, can honour the network and every option.

use mmsb_graph::Values;

use super::kinds::kind_words;
use crate::definition::Method;
use crate::error::{Result, refuse};
use crate::models::{GENERAL, WITH_HUBS, definition, facts, with_hubs_for};
use crate::options::{Engine, Flag, Model, Options};
use crate::problem::{Kind, Shape};

/// Refuses options that no engine of their model can honour.
pub(super) fn some_engine_suits(shape: &Shape, options: &Options) -> Result<()> {
    let model = match (options.model, options.engine) {
        (Some(model), _) => model,
        (None, _) => default_model(shape, options).0,
    };
    let engines = facts(model).engines;
    let engine = options.engine.unwrap_or(engines[0]);
    if !engines.contains(&engine) {
        let combinations = combinations();
        refuse!("--model {model} does not run on --engine {engine}: {combinations}");
    }

    if options.engine.is_none() && !usable_engines(shape, options, model).is_empty() {
        return Ok(());
    }
    suits(shape, options, model, engine)
}

/// The model for a user who names none, and why. Degree correction does no harm where degrees are
/// even, and elsewhere keeps the nodes of few links from making a group of their own.
pub(crate) fn default_model(shape: &Shape, options: &Options) -> (Model, String) {
    match shape.kind {
        Kind::Plain if options.covariates.is_empty() => {}
        Kind::Plain => return (WITH_HUBS, "it takes covariates".into()),
        Kind::TwoMode => {
            return (
                with_hubs_for(shape.kind),
                "each kind of node has groups of its own".into(),
            );
        }
        Kind::Timed => {
            return (
                with_hubs_for(shape.kind),
                "memberships may change from step to step".into(),
            );
        }
    }

    if let Some(engine) = options
        .engine
        .filter(|engine| !facts(WITH_HUBS).engines.contains(engine))
    {
        return (
            engine.first_model(),
            format!("it is the {engine} engine's model"),
        );
    }

    // A given matrix holds mean values, unless the user says that it holds rates.
    let is_usable =
        options.blocks.is_none() && !usable_engines(shape, options, WITH_HUBS).is_empty();
    match is_usable || shape.has(&[Values::Strength]) {
        true => (
            WITH_HUBS,
            "it allows for nodes that link more or less than others".into(),
        ),
        false => (GENERAL, "these values and options call for it".into()),
    }
}

impl Engine {
    fn first_model(self) -> Model {
        let mut models = Model::ALL.iter().copied();
        let first = models.find(|&model| facts(model).engines.contains(&self));
        first.unwrap_or(GENERAL)
    }
}

pub(crate) fn usable_engines(shape: &Shape, options: &Options, model: Model) -> Vec<Engine> {
    let engines = facts(model).engines.iter().copied();
    let is_usable = |&engine: &Engine| suits(shape, options, model, engine).is_ok();
    engines.filter(is_usable).collect()
}

pub(crate) fn suits(shape: &Shape, options: &Options, model: Model, engine: Engine) -> Result<()> {
    let definition = definition(model);
    let subject = match definition.facts().engines {
        [_] if shape.kind != Kind::Plain && definition.facts().kind == shape.kind => {
            format!("a fit with {}", kind_words(shape.kind))
        }
        [_] => format!("--model {model}"),
        _ => format!("--engine {engine}"),
    };

    if definition.facts().kind != shape.kind {
        let (own, given) = (kind_words(definition.facts().kind), kind_words(shape.kind));
        refuse!(
            "--model {model} is for networks with {own}, and this one has {given}; leave --model out"
        );
    }
    if !options.covariates.is_empty() && model != WITH_HUBS {
        refuse!("--model {model} cannot be combined with --covariates; use --model {WITH_HUBS}");
    }
    for (flag, name) in options.model_flags() {
        if !definition.honours(flag, engine) {
            let owners = owners_of(flag);
            refuse!("{subject} cannot honour {name}, which applies to {owners}");
        }
    }
    if let Some((name, owners)) = flag_of_another_method(options, definition.method()) {
        refuse!("{subject} cannot honour {name}, which applies to {owners}");
    }

    if shape.has(&[Values::Strength]) && model != with_hubs_for(shape.kind) {
        refuse!("{subject} cannot fit strengths; use --model {WITH_HUBS}, or other --values");
    }
    if shape.has(&[Values::Strength]) && options.blocks.is_some() {
        refuse!("--blocks has no rates for strengths; leave it out, or use other --values");
    }
    if options.rho.is_some() && !shape.has(&[Values::Binary, Values::Probability]) {
        refuse!(
            "--rho scales link probabilities, and this network has only counts or reals; \
             leave it out"
        );
    }
    if let Some(objection) = definition.objection(shape, engine) {
        refuse!("{subject} {objection}");
    }
    if !definition.facts().skips_missing_pairs && !shape.is_complete() {
        refuse!("{subject} has no way to leave out missing pairs; use --model mmsb or dc-mmsb");
    }
    Ok(())
}

/// The first such option that was given, and what it applies to.
fn flag_of_another_method(options: &Options, method: Method) -> Option<(&'static str, String)> {
    let is_sampled = |model: &&Model| matches!(definition(**model).method(), Method::Mcmc(_));
    let sampled = Model::ALL.iter().filter(is_sampled);
    let sampled = format!("--model {}", listed(sampled, "and"));
    let by_chains = "the EM models; use --chains";
    let by_sweeps = "the EM models; use --burn-in and --draws";

    let flags = match method {
        Method::Em(_) => [
            ("--burn-in", options.burn_in.is_some(), &*sampled),
            ("--draws", options.draws.is_some(), &*sampled),
            ("--chains", options.chains.is_some(), &*sampled),
        ],
        Method::Mcmc(_) => [
            ("--restarts", options.restarts.is_some(), by_chains),
            ("--max-iter", options.max_iterations.is_some(), by_sweeps),
            ("--tol", options.tolerance.is_some(), by_sweeps),
        ],
    };
    let (name, _, owners) = flags.into_iter().find(|&(_, is_given, _)| is_given)?;
    Some((name, owners.to_owned()))
}

/// The models and engines that honour an option.
fn owners_of(flag: Flag) -> String {
    let mut owners = Vec::new();
    for &model in Model::ALL {
        let all = facts(model).engines;
        let honours = |engine: &&Engine| definition(model).honours(flag, **engine);
        let engines: Vec<&Engine> = all.iter().filter(honours).collect();
        if engines.len() == all.len() {
            owners.push(format!("--model {model}"));
        } else if !engines.is_empty() {
            let engines = listed(engines, "or");
            owners.push(format!("--model {model} with --engine {engines}"));
        }
    }
    owners.join(", and to ")
}

fn combinations() -> String {
    let runs_on = |&model: &Model| {
        let engines = listed(facts(model).engines, "and");
        format!("{model} runs on {engines}")
    };
    let each: Vec<String> = Model::ALL.iter().map(runs_on).collect();
    each.join("; ")
}

/// Such as "a, b and c".
fn listed(items: impl IntoIterator<Item = impl ToString>, conjunction: &str) -> String {
    let mut items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    let last = items.pop().unwrap_or_default();
    match items.is_empty() {
        true => last,
        false => format!("{} {conjunction} {last}", items.join(", ")),
    }
}
