//! The network as the search for a partition sees it.

use mmsb_graph::{Direction, Values};
use mmsb_partition::{Care, End, Form, Goal, Graph, Layer, Links, Partition, Piece, Score};
use mmsb_pass::Band;

use crate::error::Result;
use crate::math::argmax;
use crate::options::Init;
use crate::problem::{Cuts, Problem};
use crate::spec::Spec;

/// Searches are made so many at a time, whatever the threads.
pub(super) const SEARCHES_AT_ONCE: usize = 2;

/// A binary relation is one layer, and another is a layer for each of its classes. Pairs that were
/// not observed count as pairs with no link.
pub(crate) fn graph(problem: &Problem, degree_corrected: bool) -> Result<Graph<'_>> {
    let shard = &problem.shard;
    let mut layers = Vec::new();
    let mut classes = Vec::new();
    for (relation, observed) in problem.shape.relations.iter().enumerate() {
        let cuts = Cuts::new(problem, relation)?;
        let trials = (observed.values == Values::Binary).then_some(observed.replicates as f64);
        let first = layers.len();
        layers.resize(first + cuts.classes(), Layer { trials });
        classes.push((first, cuts));
    }
    let form = Form {
        directed: problem.shape.directed,
        degree_corrected,
        layers,
        sources: problem.shape.sources,
    };

    let bands: Vec<&Band> = problem.bands().as_bands().collect();
    let nodes = shard.halo().nodes();
    let list = |node: u32, piece: &mut Piece, (): &mut ()| {
        let row = node - shard.nodes().start;
        let band = bands[bands.partition_point(|band| band.nodes.end <= row)];
        for (relation, direction, lists) in band.links() {
            let (first, cuts) = &classes[relation];
            let side = |class: usize| form.side(first + class, direction == Direction::In);
            let neighbour = |place: u32| nodes.get(place as usize).copied().unwrap_or(place);
            let ends = lists.of((row - band.nodes.start) as usize);
            if cuts.classes() == 1 {
                piece.extend(side(0), ends.map(|(place, _)| neighbour(place)));
                continue;
            }
            for (place, value) in ends {
                piece.push(End {
                    neighbour: neighbour(place),
                    side: side(cuts.class_of(value)),
                    weight: 1,
                });
            }
        }
    };
    Ok(Graph {
        team: shard.team(),
        links: Links::build(shard.nodes(), problem.shape.nodes, list),
        form,
    })
}

pub(super) fn goal(problem: &Problem, groups: Option<usize>) -> Goal {
    let tuning = &problem.tuning.starts;
    let care = match problem.shape.links {
        links if links <= tuning.thorough_links => Care::Thorough,
        links if links <= tuning.brief_links => Care::Usual,
        _ => Care::Brief,
    };
    Goal {
        groups,
        by_mode: None,
        allowance: tuning.allowance,
        care,
    }
}

/// That of a start's largest groups. Nodes that it lacks count as one more group.
pub(crate) fn merit_of(problem: &Problem, spec: &Spec, init: &Init) -> Result<f64> {
    let mut labels = vec![spec.groups as u32; problem.shape.nodes];
    for shares in init.shares.chunk_by(|a, b| a.0 == b.0) {
        let (node, group, _) = shares[argmax(shares.iter().map(|share| share.2))];
        labels[node as usize] = group;
    }
    let score = Score::new(
        &graph(problem, spec.degree_corrected)?,
        &Partition::new(labels),
    )?;
    Ok(goal(problem, None).merit(&score))
}

/// Bytes for each link and each node: of the graph; and of one search on it, whose contracted graph
/// has nearly as many links where groups are weak.
const GRAPH_BYTES: [f64; 2] = [8.0, 8.0];
const SEARCH_BYTES: [f64; 2] = [14.0, 60.0];
/// Of a search's bytes for each node, a member needs these for the others' nodes too: while all are
/// communities, and afterwards.
const OTHERS_BYTES: [f64; 2] = [32.0, 16.0];
/// For each entry of the tables of links between groups, in their few copies.
const ENTRY_BYTES: f64 = 165.0;
/// A found partition with its communities, for each node.
const FOUND_BYTES: f64 = 20.0;

/// The most bytes that so many searches need, of which some go at once.
pub(crate) fn search_bytes(
    problem: &Problem,
    groups: usize,
    searches: usize,
    at_once: usize,
) -> f64 {
    let shape = &problem.shape;
    let nodes = problem.shard.len() as f64;
    let others = shape.nodes as f64 - nodes;
    let links = shape.links as f64 * nodes / shape.nodes as f64;
    let bytes = |[a_link, a_node]: [f64; 2]| a_link * links + a_node * nodes;

    let has_sides =
        shape.directed || shape.relations.len() > 1 || !shape.has_only(&[Values::Binary]);
    let graph = bytes(GRAPH_BYTES) + if has_sides { 8.0 * links } else { 0.0 };
    let is_brief = goal(problem, None).care == Care::Brief;
    let most_entries = shape.links as f64 * if is_brief { 0.4 } else { 1.0 };
    let entries = (4.0 * groups as f64 * groups as f64).min(most_entries);
    let at_first = SEARCH_BYTES[1] * nodes + OTHERS_BYTES[0] * others;
    let later = bytes(SEARCH_BYTES).max(ENTRY_BYTES * entries) + OTHERS_BYTES[1] * others;
    let search = at_first.max(later);
    graph
        + at_once.min(searches).min(SEARCHES_AT_ONCE) as f64 * search
        + FOUND_BYTES * (searches as f64 * nodes + searches.saturating_sub(1) as f64 * others)
}
