//! Whether groups explain more than they would in a random network with the same degrees. Any fit finds groups.

use std::collections::HashSet;
use std::sync::Arc;

use mmsb_graph::{Direction, Layer, Names, Network, Pair, Relation, Values};
use rand::RngExt;
use rand::seq::{SliceRandom, index};

use crate::error::Result;
use crate::math::{ln, ln_1p};
use crate::random::{Random, stream};
use crate::search::{Purpose, search};
use crate::session::Session;
use crate::spec::{DENSE_GROUPS, Spec};
use crate::starts::Table;
use crate::{Engine, Model, Problem};

/// What chance explains for each link depends on the degrees and on K, and little on the number of nodes; so a large
/// network is stood in for by one of about this many links, or by this many for each cell of the block matrix.
const SAMPLE_LINKS: (usize, usize) = (30_000, 15);
/// A network of fewer links is compared with the mean of several.
const RIVAL_LINKS: usize = 2000;
/// The fit was searched for harder than its random rival, so it must lead by this factor, and on a small network by
/// more: chance varies there.
const MARGIN: f64 = 1.1;

/// Tested for binary networks with every pair observed, at moderate K; `false` for the rest.
pub(crate) fn is_no_better_than_chance(
    session: &Session<'_>,
    spec: &Spec,
    labels: &[u32],
) -> Result<bool> {
    let (problem, groups) = (session.problem, spec.groups);
    let binary = problem
        .network()
        .relations
        .iter()
        .all(|relation| relation.values == Values::Binary);
    if !binary || !problem.is_complete() || !(2..=DENSE_GROUPS / 2).contains(&groups) {
        return Ok(false);
    }
    let (links, information) = (
        problem.network().edges().max(1),
        Table::new(problem, true, labels, groups).information(),
    );
    if information * links as f64 > 2.0 * description(problem.network(), groups) {
        return Ok(false);
    }
    session.enter("comparing with a random network");
    let (rivals, rival_spec) = (
        (RIVAL_LINKS / links).clamp(1, 5),
        Spec::new(Model::DegreeCorrected, Engine::Sparse, groups, spec.seed),
    );
    let mut chance = 0.0;
    for number in 0..rivals {
        let rival = Arc::new(Problem::new(Arc::new(rewire(
            problem.network(),
            spec,
            number,
        ))));
        let found = search(
            &session.within(&session.next_key(), &rival),
            &rival_spec,
            Purpose::Comparison,
        )?;
        let labels = found.runs[0].best.labels(&rival, &rival_spec);
        chance += Table::new(&rival, true, &labels, groups).information() / rivals as f64;
    }
    let margin = MARGIN + 1.0 / (links as f64).sqrt();
    Ok(!session.stopped() && information <= margin * chance + 1e-9)
}

/// The nats that it takes to state every node's group and every block's links. Of so many choices, the best by chance
/// gains at most about that much likelihood, so groups that gain far more need no rival.
fn description(network: &Network, groups: usize) -> f64 {
    let cells = (network.relations.len() * groups * groups) as f64;
    network.nodes() as f64 * ln(groups as f64)
        + cells * (1.0 + ln_1p(network.edges() as f64 / cells))
}

/// A sample of the nodes with their degrees, and their links' ends paired at random.
fn rewire(network: &Network, spec: &Spec, number: usize) -> Network {
    let (nodes, links, mut random) = (
        network.nodes(),
        network.edges().max(1),
        stream(spec.seed, "rewire", number as u64),
    );
    let wanted = SAMPLE_LINKS
        .0
        .max(SAMPLE_LINKS.1 * spec.groups * spec.groups);
    // With too few nodes for their degrees, the sample would be dense where the network is not.
    let size = ((nodes as f64 * wanted as f64 / links as f64) as usize)
        .max(20 * links / nodes)
        .max(spec.groups)
        .min(nodes);
    let sample = index::sample(&mut random, nodes, size).into_vec();
    let mut layer = |layer: &Layer| {
        let ends = |direction: Direction| {
            let mut degrees = vec![0_u32; nodes];
            direction.add_up(&layer.links, |_| 1, &mut degrees);
            let each = sample.iter().zip(0..);
            Vec::from_iter(
                each.flat_map(|(&node, place)| std::iter::repeat_n(place, degrees[node] as usize)),
            )
        };
        let (mut sources, mut targets) = (ends(Direction::Out), ends(Direction::In));
        if !network.directed {
            sources.append(&mut targets);
            sources.shuffle(&mut random);
            targets = sources.split_off(sources.len() / 2);
        }
        sources.shuffle(&mut random);
        targets.shuffle(&mut random);
        let links = untangle(
            network,
            sources.into_iter().zip(targets).map(|(p, q)| [p, q]),
            &mut random,
        );
        Layer {
            links,
            ..Layer::default()
        }
    };
    let relations = network.relations.iter().map(|relation| Relation {
        replicates: relation.replicates.iter().map(&mut layer).collect(),
        ..Relation::default()
    });
    Network {
        names: Names::numbered(size),
        directed: network.directed,
        unlisted: network.unlisted,
        relations: relations.collect(),
    }
}

/// The pairs as sorted links. A loop or a repeat trades ends with another link: to drop it would thin the network, and
/// chance explains more of a thinner one.
fn untangle(
    network: &Network,
    pairs: impl Iterator<Item = Pair>,
    random: &mut Random,
) -> Vec<Pair> {
    let mut present = HashSet::new();
    let (mut links, clashes): (Vec<Pair>, Vec<Pair>) =
        pairs.partition(|&[p, q]| p != q && present.insert(network.orient([p, q])));
    for [p, q] in clashes {
        for _ in 0..links.len().min(30) {
            let place = random.random_range(0..links.len());
            let [r, s] = links[place];
            let traded = [[p, s], [r, q]].map(|pair| network.orient(pair));
            if p != s
                && r != q
                && traded[0] != traded[1]
                && !traded.iter().any(|pair| present.contains(pair))
            {
                present.remove(&network.orient([r, s]));
                present.extend(traded);
                links[place] = [p, s];
                links.push([r, q]);
                break;
            }
        }
    }
    links
        .iter_mut()
        .for_each(|pair| *pair = network.orient(*pair));
    links.sort_unstable();
    links
}
