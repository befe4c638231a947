//! Whether groups explain more than they would in a random network with the same degrees. Any fit
//! finds groups.

use std::sync::Arc;

use mmsb_graph::Values;

use super::rewiring::rewired_sample;
use crate::error::Result;
use crate::estimation::quick_estimate;
use crate::math::{ln, ln_1p};
use crate::models::{WITH_HUBS, plain_spec};
use crate::options::Engine;
use crate::partitions::BlockCounts;
use crate::problem::{Problem, Shape};
use crate::session::Session;
use crate::spec::Spec;

/// Groups that gain this many times their description length need no rival.
const BEYOND_DOUBT: f64 = 2.0;

/// Tested for binary networks with every pair observed, at moderate K; `false` for the rest.
pub(crate) fn is_no_better_than_chance(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
) -> Result<bool> {
    let shape = session.shape();
    let tuning = session.tuning();
    let groups = spec.groups;
    let is_moderate = (2..=tuning.sizes.splittable_groups()).contains(&groups);
    if !shape.has_only(&[Values::Binary]) || !shape.is_complete() || !is_moderate {
        return Ok(false);
    }

    let links = shape.links.max(1);
    let information = BlockCounts::new(session.problem, true, labels, groups)?.information();
    if information * links as f64 > BEYOND_DOUBT * description_length(shape, groups) {
        return Ok(false);
    }

    session.enter("comparing with a random network");
    let rivals = (tuning.chance.rival_links / links).clamp(1, tuning.chance.most_rivals);
    let mut by_chance = 0.0;
    for number in 0..rivals {
        by_chance += rival_information(session, spec, number)? / rivals as f64;
    }

    // Chance varies more on a small network.
    let margin = tuning.chance.margin + 1.0 / (links as f64).sqrt();
    Ok(!session.stopped()? && information <= margin * by_chance + 1e-9)
}

/// The nats that it takes to state every node's group and every block's links. Of so many choices,
/// the best by chance gains at most about that much likelihood.
fn description_length(shape: &Shape, groups: usize) -> f64 {
    let cells = (shape.relations.len() * groups * groups) as f64;
    let of_labels = shape.nodes as f64 * ln(groups as f64);
    of_labels + cells * (1.0 + ln_1p(shape.links as f64 / cells))
}

/// What groups explain in the numbered random network. It is small, so each member fits it alone.
fn rival_information(session: &Session<'_>, spec: &Spec, number: usize) -> Result<f64> {
    let network = Arc::new(rewired_sample(session.problem, spec, number)?);
    let rival = Arc::new(Problem::alone(network, session.tuning().clone()));
    let spec = plain_spec(WITH_HUBS, Engine::Sparse, spec.groups, spec.seed);

    let estimate = quick_estimate(&session.step_on(&rival), &spec)?;
    let counts = BlockCounts::of(&rival, &spec, &estimate.memberships.labels())?;
    Ok(counts.information())
}
