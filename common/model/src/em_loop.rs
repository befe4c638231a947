//! The one EM loop, for every model, backend and team.

use std::sync::Arc;
use std::time::Instant;

use crate::em::{EmAlgorithm, Layout, Limit, Origin, Parameters, Run, Start};
use crate::em_model::EmModel;
use crate::error::Result;
use crate::session::Session;
use crate::spec::Spec;
use crate::task::{Checkpoint, TaskOutput};

/// Runs passes until the limit, and at least one.
pub(crate) fn run(
    session: &Session<'_>,
    model: &dyn EmModel,
    spec: &Spec,
    origin: Origin,
    limit: Limit,
) -> Result<Run> {
    let algorithm = model.algorithm(session, spec);
    let began = Instant::now();
    let key = session.next_key();

    let kept = session.restore(&key)?;
    let mut run = match (kept.and_then(|mut kept| kept.0.pop()), origin) {
        (Some(kept), _) => kept.into_run()?,
        (None, Origin::Paused(run)) => *run,
        (None, Origin::Start(start)) => {
            let layout = model.layout(session.problem, spec);
            Run::new(begin(&*algorithm, spec, &layout, start)?)
        }
    };

    while run.trace.is_empty() || !(run.has_reached(&limit) || session.stopped()?) {
        run.advance(&*algorithm, &limit)?;

        let iteration = if limit.counted { run.trace.len() } else { 0 };
        session.report(iteration, limit.passes, Some(run.objective));
        let state = TaskOutput::Run(Box::new(run.clone()));
        session.offer(&key, &Checkpoint(vec![state]), began);
    }
    Ok(run)
}

/// A run from an earlier fit of the same model and engine takes up that fit's B.
fn begin(
    algorithm: &dyn EmAlgorithm,
    spec: &Spec,
    layout: &Layout,
    start: Start,
) -> Result<Parameters> {
    let earlier = match &start {
        Start::Given(init) if spec.blocks.is_none() && spec.rho.is_none() => init.blocks.clone(),
        _ => None,
    };
    let mut parameters = algorithm.begin(start)?;

    if let Some((model, engine, blocks)) = earlier
        && (model, engine) == (spec.model, spec.engine)
        && layout.suits(&blocks)
    {
        parameters.blocks = Arc::new(algorithm.working_blocks(blocks));
    }
    Ok(parameters)
}
