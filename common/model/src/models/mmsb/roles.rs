//! One pair's roles φ over all pairs, for the de-noising of section 2.2.

use crate::family::Family;
use crate::math::{ln, softmax};
use crate::options::Engine;
use crate::problem::Shape;
use crate::results::Fit;
use crate::roles::Roles;
use mmsb_graph::Network;

const INNER_ROUNDS: usize = 50;
const INNER_TOLERANCE: f64 = 1e-7;

pub(super) fn roles<'a>(network: &Network, fit: &'a Fit, relation: usize) -> Roles<'a> {
    let family = Family::new(Shape::of(network).relations[relation], None);
    let variance = fit.best().variances[relation];
    Roles {
        log_weight: Box::new(move |mean, value| family.log_likelihood(value, mean, variance)),
        apart: (fit.engine == Engine::Nested).then_some(nested_roles),
    }
}

/// φ→ and φ←, by equations 2 and 3 in turn.
fn nested_roles(logs: &[f64], priors: [&[f64]; 2]) -> [Vec<f64>; 2] {
    let [sending, receiving] = priors.map(|prior| Vec::from_iter(prior.iter().copied().map(ln)));
    let mut sender = Vec::new();
    let mut receiver = priors[1].to_vec();

    for _ in 0..INNER_ROUNDS {
        sender = sender_role(&sending, logs, &receiver);
        let before = std::mem::replace(&mut receiver, receiver_role(&receiving, logs, &sender));
        let mut changes = receiver
            .iter()
            .zip(before)
            .map(|(now, before)| now - before);
        if changes.all(|change| change.abs() < INNER_TOLERANCE) {
            break;
        }
    }
    [sender, receiver]
}

/// Equation 2: φ→_g ∝ a_pg Π_h f(y | g, h)^φ←_h.
fn sender_role(log_prior: &[f64], logs: &[f64], receiver: &[f64]) -> Vec<f64> {
    let mut role = log_prior.to_vec();
    for (g, log) in role.iter_mut().enumerate() {
        let row = logs[g * receiver.len()..].iter().zip(receiver);
        *log += row.map(|(log, share)| log * share).sum::<f64>();
    }
    softmax(&mut role);
    role
}

/// Equation 3: φ←_h ∝ a_qh Π_g f(y | g, h)^φ→_g.
fn receiver_role(log_prior: &[f64], logs: &[f64], sender: &[f64]) -> Vec<f64> {
    let mut role = log_prior.to_vec();
    let width = role.len();
    for (h, log) in role.iter_mut().enumerate() {
        let column = logs.iter().skip(h).step_by(width).zip(sender);
        *log += column.map(|(log, share)| log * share).sum::<f64>();
    }
    softmax(&mut role);
    role
}
