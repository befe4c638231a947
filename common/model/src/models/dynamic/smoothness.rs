//! Learns how much a link says of other steps than its own, by which amount predicts held-out links best.

use std::cell::OnceCell;
use std::sync::Arc;

use mmsb_graph::Pair;
use ndarray::{Array2, Axis};
use rand::RngExt;

use super::steps::{row_links, unrolled};
use super::updates::{USUAL_SMOOTHNESS, Updates, exposure};
use crate::em::{EmAlgorithm, Parameters, Start};
use crate::error::Result;
use crate::math::{ln, x_ln_y};
use crate::problem::Problem;
use crate::random::{scramble, stream};
use crate::session::Session;
use crate::spec::Spec;
use crate::task::{TaskOutput, foreign_step};

/// From steps that stand alone to no change at all.
const LADDER: [f64; 11] = [
    0.0,
    0.15,
    0.3,
    0.45,
    USUAL_SMOOTHNESS,
    0.72,
    0.82,
    0.9,
    0.95,
    0.98,
    1.0,
];
/// One pair in so many is held out, at all steps: a pair that links again and again would else foretell itself.
const PAIRS_A_HELD_ONE: u64 = 5;
/// A trial is short, since only the order of its score matters.
const PASSES: usize = 12;
/// A held-out link's rate is mixed with this part of the mean, so that no stray link decides.
const MEAN_PART: f64 = 0.05;

/// Whole shares predict best when they are so smooth that a node which moves is left behind. So main groups decide,
/// and shares count this much, for where those are the same at any smoothness.
const SHARES_WEIGHT: f64 = 0.1;

pub(super) fn learn(session: &Session<'_>, spec: &Spec, start: &Start) -> Result<f64> {
    session.enter("finding how fast memberships change");
    let mut outputs =
        session.remember(|session| Ok(vec![TaskOutput::Score(climb(session, spec, start)?)]))?;
    let smoothness = outputs.pop().ok_or_else(foreign_step)?.into_score()?;

    session.inform(format!(
        "smoothness {smoothness}: a link counts that much one step away, which predicts held-out links best"
    ));
    Ok(smoothness)
}

/// Goes up the ladder while that gains, and else down.
fn climb(session: &Session<'_>, spec: &Spec, start: &Start) -> Result<f64> {
    let key = stream(spec.seed, "held pairs", 0).random();
    let is_held = |[p, q]: Pair| {
        scramble(key, u64::from(p.min(q)) << 32 | u64::from(p.max(q)))
            .is_multiple_of(PAIRS_A_HELD_ONE)
    };
    let training = unrolled(session.problem, |pair| !is_held(pair));
    let updates = |smoothness: f64| {
        Updates::new(
            session,
            spec,
            smoothness,
            OnceCell::from(Arc::clone(&training)),
        )
    };

    let first = updates(USUAL_SMOOTHNESS).begin(start.clone())?;
    let score =
        |rung: usize| -> Result<f64> {
            let updates = updates(LADDER[rung]);
            let mut parameters = first.clone();
            for _ in 0..PASSES {
                (_, parameters) = updates.step(&parameters)?;
            }
            let of_shares = held_out_likelihood(session.problem, &updates, &parameters, &is_held);
            Ok(held_out_information(session.problem, &parameters, &is_held)
                + SHARES_WEIGHT * of_shares)
        };

    let usual = LADDER.partition_point(|&smoothness| smoothness < USUAL_SMOOTHNESS);
    let mut best = (usual, score(usual)?);
    for way in [1, -1] {
        while let Some(rung) = best
            .0
            .checked_add_signed(way)
            .filter(|&rung| rung < LADDER.len())
        {
            if session.stopped()? {
                break;
            }
            match score(rung)? {
                higher if higher > best.1 => best = (rung, higher),
                _ => break,
            }
        }
        if best.0 != usual {
            break;
        }
    }
    Ok(LADDER[best.0])
}

/// What the main group at one end of each held-out link says of that at the other, in nats.
fn held_out_information(
    problem: &Problem,
    parameters: &Parameters,
    is_held: &dyn Fn(Pair) -> bool,
) -> f64 {
    let shares = parameters.memberships();
    let labels = shares.labels();
    let sum = |counts: &mut dyn Iterator<Item = f64>| {
        counts.map(|count| x_ln_y(count, count)).sum::<f64>()
    };

    let of_relation = |relation| {
        let mut counts = Array2::<f64>::zeros((shares.groups(), shares.groups()));
        for link in row_links(relation, problem.presence()).filter(|link| is_held(link.nodes)) {
            counts[link.rows.map(|row| labels[row as usize] as usize)] += f64::from(link.value);
        }
        if !problem.shape.directed {
            counts = (&counts + &counts.t()) / 2.0;
        }

        let margins = [Axis(0), Axis(1)].map(|axis| sum(&mut counts.sum_axis(axis).into_iter()));
        sum(&mut counts.iter().copied()) - margins[0] - margins[1]
    };
    problem.network().relations.iter().map(of_relation).sum()
}

/// Σ y ln of each held-out link's rate over the mean. The activities are the same under any smoothness.
fn held_out_likelihood(
    problem: &Problem,
    updates: &Updates<'_>,
    parameters: &Parameters,
    is_held: &dyn Fn(Pair) -> bool,
) -> f64 {
    let shares = parameters.memberships();
    let masses = updates.masses(&parameters.rows);
    let mut weighted = vec![0.0; shares.groups()];
    let mut total = 0.0;

    for ((relation, blocks), masses) in problem
        .network()
        .relations
        .iter()
        .zip(parameters.blocks.iter())
        .zip(&masses)
    {
        let exposure = exposure(masses);
        let mean = (blocks.dense() * &exposure).iter().sum::<f64>() / exposure.iter().sum::<f64>();

        let mut source = None;
        for link in row_links(relation, problem.presence()).filter(|link| is_held(link.nodes)) {
            let [p, q] = link.rows.map(|row| row as usize);
            if source.replace(p) != Some(p) {
                blocks.weigh_rows(shares.of(p), &mut weighted);
            }
            let rate = f64::from(shares.dot(q, &weighted)) / mean;
            total += f64::from(link.value) * ln((1.0 - MEAN_PART) * rate + MEAN_PART);
        }
    }
    total
}
