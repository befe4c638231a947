//! One pair's roles φ over all pairs, for the de-noising of section 2.2.

use crate::family::Family;
use crate::math::softmax;
use crate::options::Engine;
use crate::problem::Shape;
use crate::results::Fit;
use crate::roles::{PairCells, Roles, outer};
use mmsb_graph::Network;

const INNER_ROUNDS: usize = 50;
const INNER_TOLERANCE: f64 = 1e-7;

pub(super) fn roles<'a>(network: &Network, fit: &'a Fit, relation: usize) -> Roles<'a> {
    let family = Family::new(Shape::of(network).relations[relation], None);
    let variance = fit.best().variances[relation];
    Box::new(move |cells, value| {
        let log_likelihood = |&mean: &f64| family.log_likelihood(value, mean, variance);
        let logs: Vec<f64> = cells.means.iter().map(log_likelihood).collect();
        match fit.engine {
            Engine::Nested => nested_roles(cells, &logs),
            _ => joint_roles(cells, logs),
        }
    })
}

/// φ_gh ∝ a_pg f(y | g, h) a_qh.
fn joint_roles(cells: &PairCells, mut logs: Vec<f64>) -> Vec<f64> {
    let width = cells.receiving.len();
    for (cell, log) in logs.iter_mut().enumerate() {
        *log += cells.sending[cell / width] + cells.receiving[cell % width];
    }
    softmax(&mut logs);
    logs
}

/// φ→ φ←', by equations 2 and 3 in turn.
fn nested_roles(cells: &PairCells, logs: &[f64]) -> Vec<f64> {
    let mut sender = Vec::new();
    let mut receiver = cells.receiving.clone();
    softmax(&mut receiver);

    for _ in 0..INNER_ROUNDS {
        sender = sender_role(cells, logs, &receiver);
        let before = std::mem::replace(&mut receiver, receiver_role(cells, logs, &sender));
        let mut changes = receiver
            .iter()
            .zip(before)
            .map(|(now, before)| now - before);
        if changes.all(|change| change.abs() < INNER_TOLERANCE) {
            break;
        }
    }
    outer(&sender, &receiver)
}

/// Equation 2: φ→_g ∝ a_pg Π_h f(y | g, h)^φ←_h.
fn sender_role(cells: &PairCells, logs: &[f64], receiver: &[f64]) -> Vec<f64> {
    let mut role = cells.sending.clone();
    for (g, log) in role.iter_mut().enumerate() {
        let row = logs[g * receiver.len()..].iter().zip(receiver);
        *log += row.map(|(log, share)| log * share).sum::<f64>();
    }
    softmax(&mut role);
    role
}

/// Equation 3: φ←_h ∝ a_qh Π_g f(y | g, h)^φ→_g.
fn receiver_role(cells: &PairCells, logs: &[f64], sender: &[f64]) -> Vec<f64> {
    let mut role = cells.receiving.clone();
    let width = role.len();
    for (h, log) in role.iter_mut().enumerate() {
        let column = logs.iter().skip(h).step_by(width).zip(sender);
        *log += column.map(|(log, share)| log * share).sum::<f64>();
    }
    softmax(&mut role);
    role
}
