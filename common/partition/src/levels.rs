//! Nested partitions, coarser and finer than a given one.

use rayon::prelude::*;

use crate::descent::{Step, whole_descent};
use crate::goal::Goal;
use crate::graph::{Graph, Result};
use crate::math::ln;
use crate::partition::Partition;
use crate::sweep::choices;
use crate::table::Table;
use crate::tally::Tally;

const MOST_COARSER: usize = 4;
const MOST_FINER: usize = 3;
/// A finer level has at least this many times the groups of the one before.
const LEAST_GROWTH: f64 = 1.3;

/// Up to eight, from coarse to fine, of which `middle` is one. The finer ones follow `guides`, which
/// need not be nested.
///
/// # Errors
/// If a member is lost.
pub fn levels(
    graph: &Graph<'_>,
    goal: &Goal,
    middle: Partition,
    mut guides: Vec<Partition>,
) -> Result<Vec<Partition>> {
    if middle.groups() == 1 + usize::from(graph.form.sources.is_some()) {
        return Ok(vec![middle]);
    }
    let steps = whole_descent(&Table::count_apart(graph, &middle)?, goal);
    let knees = knees(&steps).into_iter();
    let mut levels: Vec<Partition> = knees.map(|step| middle.joined(&step.into)).collect();
    levels.push(middle);

    guides.sort_by_key(Partition::groups);
    let coarser = levels.len();
    let finest = guides.len().saturating_sub(1);
    for (place, guide) in guides.iter().enumerate() {
        let last = &levels[levels.len() - 1];
        let has_room = levels.len() - coarser < MOST_FINER - usize::from(place < finest);
        if has_room && guide.groups() as f64 >= LEAST_GROWTH * last.groups() as f64 {
            let nested = nest(graph, last, guide)?;
            if nested.groups() > last.groups() {
                levels.push(nested);
            }
        }
    }
    Ok(levels)
}

/// The range of the number of groups is cut into equal parts on a logarithmic scale. Each gives the
/// step after which merges become dearer by most. Coarsest first.
fn knees(steps: &[Step]) -> Vec<&Step> {
    let cost = |finer: &Step, coarser: &Step| {
        let saving = finer.score.saving() - coarser.score.saving();
        saving / (finer.score.entropy - coarser.score.entropy).max(1.0)
    };
    let span = ln(steps[0].score.groups as f64 / 2.0).max(f64::MIN_POSITIVE);

    let mut best: [Option<(f64, &Step)>; MOST_COARSER] = [None; MOST_COARSER];
    for three in steps.windows(3) {
        let step = &three[1];
        let bend = cost(step, &three[2]) - cost(&three[0], step);
        let part = ln(step.score.groups as f64 / 2.0) / span * MOST_COARSER as f64;
        let best = &mut best[(part as usize).min(MOST_COARSER - 1)];
        if best.is_none_or(|(most, _)| bend > most) {
            *best = Some((bend, step));
        }
    }
    best.into_iter().flatten().map(|(_, step)| step).collect()
}

/// The guide's groups, each within the outer group that holds most of it. Its other nodes go to the
/// group in their own outer one to which they have most links, or else to a group of such nodes.
fn nest(graph: &Graph<'_>, outer: &Partition, guide: &Partition) -> Result<Partition> {
    let homes = homes(outer, guide);
    let outer_of = |node: u32| outer.labels()[node as usize];
    let is_stray = |node: &u32| homes[guide.labels()[*node as usize] as usize] != outer_of(*node);
    let strays: Vec<u32> = graph.links.own().filter(is_stray).collect();

    let choose = |tally: &mut Tally, node: u32, around: &[u32]| {
        tally.reset(around.len());
        let is_within = |group: &&u32| homes[**group as usize] == outer_of(node);
        tally.add(
            around
                .iter()
                .filter(is_within)
                .map(|&group| (group.into(), 1)),
        );
        let most = tally.sums().max_by_key(|&(group, links)| (links, group));
        [
            node,
            most.map_or(guide.groups() as u32 + outer_of(node), |(group, _)| {
                group as u32
            }),
        ]
    };
    let moves = choices(&graph.links, guide.labels(), &strays, choose).collect();

    let mut labels = guide.labels().to_vec();
    for [node, group] in graph.team.concat_rows(moves)? {
        labels[node as usize] = group;
    }
    Ok(Partition::new(labels))
}

/// For each of the guide's groups, the outer group that holds most of it.
fn homes(outer: &Partition, guide: &Partition) -> Vec<u32> {
    let (members, starts) = guide.members(0..guide.labels().len() as u32);
    let home = |tally: &mut Tally, ends: &[usize]| {
        let members = &members[ends[0]..ends[1]];
        tally.reset(members.len().min(outer.groups()));
        tally.add(
            members
                .iter()
                .map(|&node| (outer.labels()[node as usize].into(), 1)),
        );
        let most = tally.sums().max_by_key(|&(group, nodes)| (nodes, group));
        most.map_or(0, |(group, _)| group as u32)
    };
    starts
        .par_windows(2)
        .map_init(Tally::default, home)
        .collect()
}
