//! The flow of nodes between groups from step to step, and who moved.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::groups::largest_in_order;
use super::text::shown_name;
use crate::census::Census;
use crate::changes::{Mover, movers};

/// Of more steps, so many are drawn, evenly spaced.
const DRAWN_STEPS: usize = 24;
/// Smaller groups are drawn as one.
const DRAWN_GROUPS: usize = 14;
const LISTED_MOVERS: usize = 25;
const LISTED_STAYS: usize = 8;

/// `None` unless the fit is timed. One process then holds all of it.
pub fn timeline(census: &Census<'_>, group_order: &[usize]) -> Option<Value> {
    let (network, fit) = (census.held.part.network, census.held.fit);
    let timeline = fit.best().timeline.as_ref()?;
    let steps = network.steps();

    let count = steps.len().min(DRAWN_STEPS);
    let drawn: Vec<usize> = (0..count)
        .map(|at| at * (steps.len() - 1) / (count - 1).max(1))
        .collect();
    let groups = largest_in_order(census, group_order, 0..fit.k(), DRAWN_GROUPS);
    let band = |node: usize, step: usize| {
        let group = timeline
            .memberships
            .group(timeline.presence.row(node, step)?);
        let place = groups.iter().position(|&drawn| drawn == group);
        Some(place.unwrap_or(groups.len()))
    };

    let mut sizes = vec![vec![0_usize; groups.len() + 1]; count];
    let mut flows = vec![BTreeMap::<[usize; 2], usize>::new(); count - 1];
    for node in 0..network.nodes() {
        let mut before = None;
        for (at, &step) in drawn.iter().enumerate() {
            let now = band(node, step);
            now.iter().for_each(|&band| sizes[at][band] += 1);
            if let Some((from, to)) = std::mem::replace(&mut before, now).zip(now) {
                *flows[at - 1].entry([from, to]).or_default() += 1;
            }
        }
    }

    let movers = movers(network, timeline);
    let describe = |mover: &Mover| {
        let stays = mover.stays.iter().take(LISTED_STAYS);
        json!({
            "name": shown_name(network.names.get(mover.node)),
            "links": census.degrees[mover.node],
            "stays": Vec::from_iter(stays.map(|&(step, group)| (shown_name(steps[step]), group))),
            "moves": mover.stays.len() - 1,
        })
    };
    let listed = |flows: BTreeMap<[usize; 2], usize>| {
        Vec::from_iter(
            flows
                .into_iter()
                .map(|([from, to], nodes)| [from, to, nodes]),
        )
    };

    Some(json!({
        "steps": Vec::from_iter(drawn.iter().map(|&step| shown_name(steps[step]))),
        "allSteps": steps.len(),
        "smoothness": timeline.smoothness,
        "groups": groups,
        "sizes": sizes,
        "flows": Vec::from_iter(flows.into_iter().map(listed)),
        "movers": Vec::from_iter(movers.iter().take(LISTED_MOVERS).map(describe)),
        "moverCount": movers.len(),
    }))
}
