//! Whether groups explain more than they would in a random network with the same degrees. Any fit finds groups.

use std::sync::Arc;

use mmsb_graph::{Layer, Names, Network, Relation, Values};
use rand::seq::{SliceRandom, index};

use crate::error::Result;
use crate::random::stream;
use crate::search::{Purpose, search};
use crate::session::Session;
use crate::spec::{DENSE_GROUPS, Spec};
use crate::starts::Table;
use crate::{Engine, Model, Problem};

/// What chance explains for each link depends on the degrees and on K, and little on the number of nodes; so a large
/// network is stood in for by one of about this many links, or by this many for each cell of the block matrix.
const SAMPLE_LINKS: (usize, usize) = (30_000, 15);
/// The fit was searched for harder than its random rival, so it must lead by this factor, and on a small network by
/// more: chance varies there.
const MARGIN: f64 = 1.1;

/// Tested for binary networks with every pair observed, at moderate K; `false` for the rest.
pub(crate) fn is_no_better_than_chance(session: &Session<'_>, spec: &Spec, labels: &[u32]) -> Result<bool> {
    let (problem, groups) = (session.problem, spec.groups);
    let binary = problem.network().relations.iter().all(|relation| relation.values == Values::Binary);
    if !binary || !problem.is_complete() || !(2..=DENSE_GROUPS / 2).contains(&groups) {
        return Ok(false);
    }
    session.enter("comparing with a random network");
    let rival = Arc::new(Problem::new(Arc::new(rewire(problem.network(), spec))));
    let rival_spec = Spec::new(Model::DegreeCorrected, Engine::Sparse, groups, spec.seed);
    let found = search(&session.within(&session.next_key(), &rival), &rival_spec, Purpose::Comparison)?;
    let chance = Table::new(&rival, true, &found.runs[0].best.labels(&rival, &rival_spec), groups).information();
    let margin = MARGIN + 2.0 / (rival.network().edges().max(1) as f64).sqrt();
    Ok(!session.stopped() && Table::new(problem, true, labels, groups).information() <= margin * chance + 1e-9)
}

/// A sample of the nodes with their degrees, and their links' ends paired at random.
fn rewire(network: &Network, spec: &Spec) -> Network {
    let (nodes, links, mut random) = (network.nodes(), network.edges().max(1), stream(spec.seed, "rewire", 0));
    let wanted = SAMPLE_LINKS.0.max(SAMPLE_LINKS.1 * spec.groups * spec.groups);
    // With too few nodes for their degrees, the sample would be dense where the network is not.
    let size =
        ((nodes as f64 * wanted as f64 / links as f64) as usize).max(20 * links / nodes).max(spec.groups).min(nodes);
    let mut places = vec![u32::MAX; nodes];
    index::sample(&mut random, nodes, size).into_iter().zip(0..).for_each(|(node, place)| places[node] = place);
    let mut layer = |layer: &Layer| {
        let ends = |end: usize| {
            layer
                .links
                .iter()
                .map(|pair| places[pair[end] as usize])
                .filter(|&place| place != u32::MAX)
                .collect::<Vec<_>>()
        };
        let (mut sources, mut targets) = (ends(0), ends(1));
        if !network.directed {
            sources.append(&mut targets);
            sources.shuffle(&mut random);
            targets = sources.split_off(sources.len() / 2);
        }
        sources.shuffle(&mut random);
        targets.shuffle(&mut random);
        let mut links: Vec<_> =
            sources.into_iter().zip(targets).filter(|(p, q)| p != q).map(|(p, q)| network.orient([p, q])).collect();
        links.sort_unstable();
        links.dedup();
        Layer { links, ..Layer::default() }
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
