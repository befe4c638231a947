//! A timed network as the passes see it, and a fit at one of its steps.

use std::sync::Arc;

use mmsb_graph::{Direction, Layer, Names, Network, Pair, Relation, Texts, Values};
use mmsb_pass::{Activity, Rows};
use rayon::prelude::*;

use crate::matrices::Memberships;
use crate::options::Model;
use crate::problem::{Presence, Problem};
use crate::results::{Estimate, Fit};

/// A link between the rows of its two nodes at its step.
#[derive(Clone, Copy)]
pub(super) struct RowLink {
    pub nodes: Pair,
    pub rows: Pair,
    pub value: f32,
}

pub(super) fn row_links<'a>(
    relation: &'a Relation,
    presence: &'a Presence,
) -> impl Iterator<Item = RowLink> + 'a {
    relation
        .replicates
        .iter()
        .enumerate()
        .flat_map(move |(step, layer)| {
            let row = move |node: u32| {
                presence
                    .row(node as usize, step)
                    .expect("a linked node is present") as u32
            };
            layer.weighted_links().map(move |(nodes, value)| RowLink {
                nodes,
                rows: nodes.map(row),
                value,
            })
        })
}

/// Each row's, from its degree. They are scaled so that a step expects as many links as it has, under a B that
/// suits nodes of mean activity in a mean step.
fn activity(network: &Network, relation: &Relation, presence: &Presence) -> Activity {
    let mut degrees =
        vec![vec![Activity::DEGREE_OFFSET as f32; presence.rows()]; Direction::of(network).len()];
    for RowLink { rows, value, .. } in row_links(relation, presence) {
        let weight = if relation.values == Values::Strength {
            1.0
        } else {
            value
        };
        degrees[0][rows[0] as usize] += weight;
        degrees[usize::from(network.directed)][rows[1] as usize] += weight;
    }

    let mut totals = vec![0.0; relation.replicates.len()];
    for (row, &degree) in degrees[0].iter().enumerate() {
        totals[presence.step(row)] += f64::from(degree);
    }
    let mean = totals.iter().sum::<f64>() / totals.len() as f64;
    let nodes = network.nodes() as f64;
    let scales: Vec<f32> = totals
        .iter()
        .map(|total| (nodes / (total * mean).sqrt()) as f32)
        .collect();

    for (row, degree) in degrees
        .iter_mut()
        .flat_map(|side| side.iter_mut().enumerate())
    {
        *degree *= scales[presence.step(row)];
    }
    Activity {
        unit: mean / nodes,
        outgoing: degrees.remove(0),
        incoming: degrees.pop().unwrap_or_default(),
        target_unit: None,
    }
}

/// A network with a node for each row of the presence, and one layer for each relation with the links whose
/// nodes are `wanted`. Its activities are those of all links.
pub(super) fn unrolled(problem: &Problem, wanted: impl Fn(Pair) -> bool) -> Arc<Problem> {
    let (network, presence) = (problem.network(), problem.presence());
    let unroll = |relation: &Relation| {
        let links = row_links(relation, presence).filter(|link| wanted(link.nodes));
        let mut links: Vec<(Pair, f32)> = links.map(|link| (link.rows, link.value)).collect();
        links.par_sort_unstable_by_key(|&([p, q], _)| u64::from(p) << 32 | u64::from(q));

        let has_weights = relation.values != Values::Binary;
        let layer = Layer {
            weights: links
                .iter()
                .filter(|_| has_weights)
                .map(|&(_, value)| value)
                .collect(),
            links: links.iter().map(|&(rows, _)| rows).collect(),
            ..Layer::default()
        };
        Relation {
            name: String::new(),
            values: relation.values,
            replicates: vec![layer],
        }
    };

    let rows = Network {
        // No pass reads a name.
        names: Names::of_modes(
            Texts::from_iter(std::iter::repeat_n("", presence.rows())),
            0,
        ),
        directed: network.directed,
        relations: network.relations.iter().map(unroll).collect(),
        ..Network::default()
    };
    let activities = network
        .relations
        .iter()
        .map(|relation| activity(network, relation, presence));
    Arc::new(
        Problem::alone(Arc::new(rows), problem.tuning.clone())
            .with_activities(activities.collect()),
    )
}

/// One step of a timed fit, as a plain fit of that step's links. A node that is absent then has no activity.
///
/// # Panics
/// If the fit is not timed, or has no such step.
pub fn at_step(network: &Network, fit: &Fit, step: usize) -> (Network, Fit) {
    let best = fit.best();
    let timeline = best.timeline.as_ref().expect("the fit is timed");
    let rows: Vec<Option<usize>> = (0..network.nodes())
        .map(|node| timeline.presence.row(node, step))
        .collect();

    let shares = Rows::build(network.nodes(), fit.k(), |node, shares| {
        shares.copy_from_slice(match rows[node] {
            Some(row) => timeline.memberships.rows().row(row),
            None => best.memberships.rows().row(node),
        });
    });

    let of_nodes = |of_rows: &[f32]| match of_rows {
        [] => Vec::new(),
        _ => rows
            .iter()
            .map(|row| row.map_or(0.0, |row| of_rows[row]))
            .collect(),
    };
    let activity_then = |relation: &Relation| {
        let all = activity(network, relation, &timeline.presence);
        Activity {
            outgoing: of_nodes(&all.outgoing),
            incoming: of_nodes(&all.incoming),
            ..all
        }
    };
    let fit = Fit {
        model: Model::DegreeCorrected,
        estimates: vec![Estimate::new(
            Memberships::Dense(Arc::new(shares)),
            best.blocks.clone(),
        )],
        activities: Arc::new(network.relations.iter().map(activity_then).collect()),
        ..fit.clone()
    };

    let mut then = network.pick(0..network.nodes());
    then.timed = false;
    for (relation, whole) in then.relations.iter_mut().zip(&network.relations) {
        relation.replicates = vec![whole.replicates[step].clone()];
    }
    (then, fit)
}
