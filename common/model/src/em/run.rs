//! A run: the passes from one start, and the best iterate among them.

use std::sync::Arc;
use std::time::Instant;

use mmsb_pass::{BadPartial, Rows};
use serde::{Deserialize, Serialize};

use super::algorithm::{EmAlgorithm, Stepping};
use super::momentum::Momentum;
use super::parameters::{Layout, Parameters};
use super::start::Start;
use crate::columns::{ByNode, ColumnMap};
use crate::error::Result;
use crate::results::TracePoint;

/// What is left to gain is little if it is less than so many passes would at the tolerance. That is what
/// a run leaves that stalls with its gains falling by a twentieth a pass.
const FORETOLD_PASSES: f64 = 20.0;

/// Where a run takes up.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Origin {
    Start(Start),
    Paused(Box<Run>),
}

/// When a run pauses or ends.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Limit {
    /// Counted from the run's start.
    pub passes: usize,
    /// A run has converged when its best objective gains less than this share a pass. With 0 it
    /// never has.
    pub tolerance: f64,
    /// Whether the run may be resumed, which takes more memory.
    pub resumable: bool,
    /// Whether its passes are iterations of the chosen engine, and not a warm-up.
    pub counted: bool,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Run {
    /// The best parameters that a pass has evaluated, and their objective; but see
    /// [`Stepping::keeps_step`].
    pub best: Parameters,
    pub objective: f64,
    pub trace: Vec<TracePoint>,
    pub converged: bool,
    /// `None` once the run has ended.
    momentum: Option<Momentum>,
}

impl Run {
    pub(crate) fn new(start: Parameters) -> Self {
        Self {
            momentum: Some(Momentum::new(start.clone())),
            best: start,
            objective: f64::MIN,
            trace: Vec::new(),
            converged: false,
        }
    }

    pub(crate) fn has_reached(&self, limit: &Limit) -> bool {
        self.momentum.is_none() || self.trace.len() >= limit.passes
    }

    /// Makes one pass, unless the run has ended.
    pub(crate) fn advance(&mut self, algorithm: &dyn EmAlgorithm, limit: &Limit) -> Result<()> {
        let Some(mut momentum) = self.momentum.take() else {
            return Ok(());
        };
        let began = Instant::now();
        let stepping = algorithm.stepping().after(self.trace.len());

        let (objective, plain) = match stepping.keeps_step {
            true => {
                if !stepping.extrapolates {
                    momentum.plain = None;
                    self.best.rows = Arc::new(Rows::zeros(0, 1));
                }
                algorithm.step_over(std::mem::replace(&mut momentum.next, self.best.clone()))?
            }
            false => algorithm.step(&momentum.next)?,
        };
        if !objective.is_finite() {
            return Err(BadPartial::NotFinite.into());
        }
        let momentum = if momentum.accepts(objective, stepping) {
            if stepping.keeps_step {
                self.best = plain.clone();
                self.objective = objective;
            } else if objective > self.objective {
                self.best = momentum.next.clone();
                self.objective = objective;
            }
            momentum.accept(objective, plain, stepping)
        } else {
            drop(plain);
            momentum.reject(&self.best, stepping)
        };

        let earlier = self.trace.last().map_or(0.0, |point| point.seconds);
        self.trace.push(TracePoint {
            objective: momentum.accepted,
            seconds: earlier + began.elapsed().as_secs_f64(),
        });

        self.converged = self.has_stalled(stepping.patience, limit.tolerance)
            || self.has_little_left(stepping, limit.tolerance);
        let is_spent = self.trace.len() >= limit.passes && !limit.resumable;
        if !self.converged && !is_spent {
            self.momentum = Some(momentum);
        }
        Ok(())
    }

    fn has_stalled(&self, patience: usize, tolerance: f64) -> bool {
        let earlier = &self.trace[..self.trace.len().saturating_sub(patience)];
        let objectives = earlier.iter().map(|point| point.objective);
        let Some(best_before) = objectives.reduce(f64::max) else {
            return false;
        };

        let least_gain = tolerance * patience as f64 * self.objective.abs().max(1.0);
        tolerance > 0.0 && self.objective - best_before < least_gain
    }

    /// Aitken's rule: EM's gains fall about geometrically, so the last ones foretell the sum of the rest.
    fn has_little_left(&self, stepping: Stepping, tolerance: f64) -> bool {
        let is_early = self.trace.len() <= stepping.foresight;
        let Some(points) = self.trace.last_chunk::<4>().filter(|_| is_early) else {
            return false;
        };
        let [first, second, last] =
            [0, 1, 2].map(|at| points[at + 1].objective - points[at].objective);
        let ratio = (second / first).max(last / second);
        let is_falling = first > second && second > last && last > 0.0;
        // A step that is kept has made the next gain already.
        let next = last * ratio * if stepping.keeps_step { ratio } else { 1.0 };
        is_falling && next / (1.0 - ratio) < FORETOLD_PASSES * tolerance * self.objective.abs()
    }

    /// Each own node's largest group.
    pub(crate) fn labels(&self) -> Vec<u32> {
        self.best.memberships().labels()
    }

    pub(crate) fn is_sound(&self, layout: &Layout) -> bool {
        let mut held = vec![&self.best];
        if let Some(momentum) = &self.momentum {
            held.push(&momentum.next);
            held.extend(&momentum.plain);
        }

        self.objective.is_finite()
            && !self.trace.is_empty()
            && held.iter().all(|parameters| parameters.is_sound(layout))
    }
}

impl ByNode for Run {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            best: self.best.map_columns(map),
            momentum: self
                .momentum
                .as_ref()
                .map(|momentum| momentum.map_columns(map)),
            trace: self.trace.clone(),
            ..*self
        }
    }
}
