//! The regularised, normalised adjacency matrix, as something that multiplies rows.

use std::sync::Arc;

use mmsb_pass::{Direction, Rows};

use crate::error::Result;
use crate::problem::Problem;
use crate::session::{ScaledSide, Session};

/// x ↦ D⁻¹ M x for a symmetric M: a sum of adjacency matrices, or of A E⁻¹ A' for each side with E
/// its far degrees.
pub(super) struct Operator<'a> {
    pub session: &'a Session<'a>,
    sides: Vec<ScaledSide>,
    /// One for each side, if M is made of two steps.
    far_degrees: Option<Vec<Vec<f32>>>,
    /// D, for the own nodes.
    pub degrees: Vec<f32>,
}

/// Each own node's degree over these sides, plus a share of the mean degree.
fn degrees(problem: &Problem, sides: &[ScaledSide], regularisation: f32) -> Vec<f32> {
    let mut degrees = vec![0.0; problem.shard.len()];
    for &(relation, direction, scale) in sides {
        let activity = &problem.activities[relation];
        let replicates = problem.shape.relations[relation].replicates as f32;
        let unit = scale * activity.unit as f32 * replicates;
        for (degree, activity) in degrees.iter_mut().zip(activity.side(direction)) {
            *degree += unit * (activity + regularisation);
        }
    }
    degrees
}

fn reversed((relation, direction, scale): ScaledSide) -> ScaledSide {
    (relation, direction.opposite(), scale)
}

impl<'a> Operator<'a> {
    /// Over every relation's links in the given directions, on a common scale.
    pub fn new(
        session: &'a Session<'a>,
        directions: &[Direction],
        two_steps: bool,
        regularisation: f32,
    ) -> Self {
        let problem = session.problem;
        let mut sides = Vec::new();
        for (relation, observed) in problem.shape.relations.iter().enumerate() {
            for &direction in directions {
                sides.push((relation, direction, observed.link_scale() as f32));
            }
        }

        let far = |&side: &ScaledSide| degrees(problem, &[reversed(side)], regularisation);
        Self {
            session,
            far_degrees: two_steps.then(|| sides.iter().map(far).collect()),
            degrees: degrees(problem, &sides, regularisation),
            sides,
        }
    }

    /// M x.
    pub fn multiply(&self, x: &Arc<Rows>) -> Result<Rows> {
        let Some(far_degrees) = &self.far_degrees else {
            return self.session.multiply(&self.sides, x);
        };

        let mut total: Option<Rows> = None;
        for (&side, far) in self.sides.iter().zip(far_degrees) {
            let mut there = self.session.multiply(&[reversed(side)], x)?;
            there.update(|node, row| {
                for cell in row {
                    *cell /= far[node];
                }
            });

            let mut back = self.session.multiply(&[side], &Arc::new(there))?;
            if let Some(earlier) = &total {
                back.update(|node, row| {
                    for (cell, term) in row.iter_mut().zip(earlier.row(node)) {
                        *cell += term;
                    }
                });
            }
            total = Some(back);
        }
        Ok(total.expect("a network has at least one relation"))
    }

    /// D⁻¹ M x.
    pub fn apply(&self, x: &Arc<Rows>) -> Result<Rows> {
        let mut image = self.multiply(x)?;
        image.update(|node, row| {
            let scale = 1.0 / self.degrees[node];
            for cell in row {
                *cell *= scale;
            }
        });
        Ok(image)
    }
}
