//! The one EM loop, for every engine and every backend.

use std::sync::Arc;
use std::time::Instant;

use mmsb_pass::{BadPartial, Rows};
use serde::{Deserialize, Serialize};

use crate::engines::{self, Parameters, Stepper};
use crate::error::Result;
use crate::session::Session;
use crate::spec::Spec;
use crate::starts::Labels;
use crate::task::Made;
use crate::{Checkpoint, Init, Problem, TracePoint};

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Start {
    Labels(Labels),
    /// Each node's shares, all positive.
    Shares(Arc<Rows>),
    Given(Arc<Init>),
    Resume(Box<Run>),
}

/// When a run pauses or ends.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Limit {
    /// Counted from the run's start.
    pub passes: usize,
    /// A run has converged when its best objective gains less than this share a pass. With 0 it never has.
    pub tolerance: f64,
    /// Whether the run may be resumed, which takes more memory.
    pub resumable: bool,
    /// Whether its passes are iterations of the chosen engine, and not a warm-up.
    pub counted: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Run {
    /// The best parameters that a pass has evaluated, and their objective.
    pub best: Parameters,
    pub objective: f64,
    pub trace: Vec<TracePoint>,
    pub converged: bool,
    course: Option<Course>,
}

/// What the next pass depends on.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Course {
    next: Parameters,
    /// The plain step from the last accepted parameters.
    plain: Option<Parameters>,
    /// The objective of the last accepted parameters.
    accepted: f64,
    /// Steps accepted in a row. From the second on, `next` goes beyond `plain`.
    streak: u32,
}

/// Runs passes until the limit, and at least one.
pub(crate) fn run(session: &Session<'_>, spec: &Spec, start: Start, limit: Limit) -> Result<Run> {
    let engine = engines::stepper(session, spec);
    let (key, began) = (session.next_key(), Instant::now());
    let mut run = match (
        session
            .monitor
            .restore(&key)
            .and_then(|kept| kept.0.into_iter().next()),
        start,
    ) {
        (Some(kept), _) => kept.into_run()?,
        (None, Start::Resume(run)) => *run,
        (None, start) => Run::new(begin(&*engine, session.problem, spec, start)?),
    };
    let shown = limit.counted && session.is_outermost();
    while run.trace.is_empty()
        || !(run.converged || run.trace.len() >= limit.passes || session.stopped())
    {
        let Some(course) = run.course.take() else {
            break;
        };
        run.advance(&*engine, course)?;
        run.converged = run.has_stalled(engine.patience(), limit.tolerance);
        session.report(
            if shown { run.trace.len() } else { 0 },
            limit.passes,
            Some(run.objective),
        );
        if run.converged || (run.trace.len() >= limit.passes && !limit.resumable) {
            run.course = None;
        }
        session.offer(
            &key,
            &Checkpoint(vec![Made::Run(Box::new(run.clone()))]),
            began,
        );
    }
    Ok(run)
}

fn begin(engine: &dyn Stepper, problem: &Problem, spec: &Spec, start: Start) -> Result<Parameters> {
    let given = if let Start::Given(init) = &start {
        init.blocks.clone()
    } else {
        None
    };
    let estimated = engine.begin(start)?;
    let free = spec.blocks.is_none() && spec.rho.is_none();
    let same = given.filter(|given| free && (given.0, given.1) == (spec.model, spec.engine));
    let continued = same.map(|(.., blocks)| Parameters {
        blocks: Arc::new(blocks),
        ..estimated.clone()
    });
    Ok(continued
        .filter(|continued| continued.is_sound(problem, spec))
        .unwrap_or(estimated))
}

impl Run {
    fn new(start: Parameters) -> Self {
        let course = Course {
            next: start.clone(),
            plain: None,
            accepted: f64::MIN,
            streak: 0,
        };
        Self {
            best: start,
            objective: f64::MIN,
            trace: Vec::new(),
            converged: false,
            course: Some(course),
        }
    }

    /// One pass. A step that raises the objective is followed by a longer one, with Nesterov's momentum in log space;
    /// a longer one that lowers it is replaced by the plain step, and a plain one that does is halved.
    fn advance(&mut self, engine: &dyn Stepper, mut course: Course) -> Result<()> {
        let began = Instant::now();
        let (objective, plain) = engine.step(&course.next)?;
        if !objective.is_finite() {
            return Err(BadPartial::NotFinite.into());
        }
        let leapt = course.streak > 1 && engine.can_leap();
        if objective >= course.accepted || (!leapt && engine.accepts_falls()) {
            if objective > self.objective {
                (self.best, self.objective) = (course.next, objective);
            }
            if objective < course.accepted {
                course.streak = 0;
            }
            let momentum = f64::from(course.streak) / f64::from(course.streak + 3);
            course.next = match course.plain.take() {
                Some(previous) if course.streak > 0 && engine.can_leap() => {
                    engine.leap(&plain, previous, momentum)
                }
                _ => plain.clone(),
            };
            (course.plain, course.accepted, course.streak) =
                (Some(plain), objective, course.streak + 1);
        } else {
            course.next = match course.plain.clone() {
                Some(plain) if leapt => plain,
                _ => engine.leap(&self.best, course.next, -0.5),
            };
            course.streak = 0;
        }
        let seconds =
            self.trace.last().map_or(0.0, |point| point.seconds) + began.elapsed().as_secs_f64();
        self.trace.push(TracePoint {
            objective: course.accepted,
            seconds,
        });
        self.course = Some(course);
        Ok(())
    }

    fn has_stalled(&self, patience: usize, tolerance: f64) -> bool {
        let earlier = &self.trace[..self.trace.len().saturating_sub(patience)];
        let before = earlier.iter().map(|point| point.objective).reduce(f64::max);
        before.is_some_and(|before| {
            self.objective - before < tolerance * patience as f64 * self.objective.abs().max(1.0)
        })
    }

    pub fn is_sound(&self, problem: &Problem, spec: &Spec) -> bool {
        let pending = self
            .course
            .iter()
            .flat_map(|course| [Some(&course.next), course.plain.as_ref()])
            .flatten();
        self.objective.is_finite()
            && !self.trace.is_empty()
            && pending
                .chain([&self.best])
                .all(|parameters| parameters.is_sound(problem, spec))
    }
}
