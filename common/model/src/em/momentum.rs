//! Nesterov's momentum in log space. A step that raises the objective is followed by a longer one.
//! A longer one that lowers it is replaced by the plain step, and a plain one that does is halved.
//!
//! Each row is extrapolated by itself, and each decision reads the team's objective alone.

use std::sync::Arc;

use mmsb_pass::Rows;
use serde::{Deserialize, Serialize};

use super::algorithm::Stepping;
use super::parameters::Parameters;
use crate::columns::{ByNode, ColumnMap};
use crate::math::{lane_sum, scale_to};
use crate::matrices::Blocks;

/// The most that one extrapolation may multiply or divide a share by.
const GREATEST_GROWTH: f32 = 4.0;

/// What the next pass depends on.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Momentum {
    /// What the next pass evaluates.
    pub next: Parameters,
    /// The plain step from the last accepted parameters.
    pub plain: Option<Parameters>,
    /// The objective of the last accepted parameters.
    pub accepted: f64,
    /// In a row. From the second on, `next` goes beyond `plain`.
    accepted_steps: u32,
}

impl Momentum {
    pub fn new(start: Parameters) -> Self {
        Self {
            next: start,
            plain: None,
            accepted: f64::MIN,
            accepted_steps: 0,
        }
    }

    fn is_extrapolated(&self, stepping: Stepping) -> bool {
        stepping.extrapolates && self.accepted_steps > 1
    }

    pub fn accepts(&self, objective: f64, stepping: Stepping) -> bool {
        objective >= self.accepted || (stepping.accepts_falls && !self.is_extrapolated(stepping))
    }

    /// Moves on from `next`, which had this objective and this plain step.
    pub fn accept(self, objective: f64, plain: Parameters, stepping: Stepping) -> Self {
        drop(self.next);
        let steps = match objective < self.accepted {
            true => 0,
            false => self.accepted_steps,
        };

        let next = match self.plain {
            Some(previous) if stepping.extrapolates && steps > 0 => {
                let factor = f64::from(steps) / f64::from(steps + 3);
                // Going forward, B follows the memberships.
                Parameters {
                    rows: extrapolate(&plain.rows, previous.rows, factor as f32),
                    ..plain.clone()
                }
            }
            _ => plain.clone(),
        };
        Self {
            next,
            plain: Some(plain),
            accepted: objective,
            accepted_steps: steps + 1,
        }
    }

    /// Falls back from `next`: to the plain step if it went beyond that, and else towards `best`.
    pub fn reject(self, best: &Parameters, stepping: Stepping) -> Self {
        let next = match &self.plain {
            Some(plain) if self.is_extrapolated(stepping) => plain.clone(),
            _ => halfway(best, self.next),
        };
        Self {
            next,
            plain: self.plain,
            accepted: self.accepted,
            accepted_steps: 0,
        }
    }
}

impl ByNode for Momentum {
    fn map_columns<'a>(&'a self, map: &mut dyn ColumnMap<'a>) -> Self {
        Self {
            next: self.next.map_columns(map),
            plain: self.plain.as_ref().map(|plain| plain.map_columns(map)),
            ..*self
        }
    }
}

fn halfway(best: &Parameters, rejected: Parameters) -> Parameters {
    let mean = |(a, b): (&Blocks, &Blocks)| Blocks::Dense((a.dense() + b.dense()) / 2.0);
    let blocks = best.blocks.iter().zip(rejected.blocks.iter()).map(mean);
    Parameters {
        blocks: Arc::new(blocks.collect()),
        rows: extrapolate(&best.rows, rejected.rows, -0.5),
        ..best.clone()
    }
}

/// Moves on from `to`, by `factor` times its distance from `from` in log space; backwards if `factor`
/// is negative. Each row keeps the sum that it has in `to`. The memory of `from` is used again where
/// nothing else holds it.
fn extrapolate(to: &Rows, from: Arc<Rows>, factor: f32) -> Arc<Rows> {
    let mut rows = Arc::unwrap_or_clone(from);
    rows.update(|node, row| {
        let target = to.row(node);
        for (cell, &x) in row.iter_mut().zip(target) {
            *cell = extrapolate_share(x, *cell, factor);
        }
        scale_to(row, lane_sum(target));
    });
    Arc::new(rows)
}

/// x (x/y)^factor, to first order in ln(x/y) and positive however far apart they are. Plain
/// comparisons, unlike `min` and `max`, compile to vector code.
#[inline]
fn extrapolate_share(x: f32, y: f32, factor: f32) -> f32 {
    let low = if x < y { x } else { y };
    let high = if x < y { y } else { x };
    let base = if factor < 0.0 { high } else { low };

    let mut growth = 1.0 + factor * (high - low) / base.max(f32::MIN_POSITIVE);
    if growth > GREATEST_GROWTH {
        growth = GREATEST_GROWTH;
    }
    if x < y { x / growth } else { x * growth }
}
