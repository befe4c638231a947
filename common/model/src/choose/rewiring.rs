//! A random network with the degrees of a sample of the nodes.

use std::collections::HashSet;

use mmsb_graph::{Direction, Layer, Names, Network, Pair, Relation};
use rand::RngExt;
use rand::seq::{SliceRandom, index};

use crate::error::Result;
use crate::problem::{Problem, Shard};
use crate::random::{Random, stream};
use crate::spec::Spec;

/// Links with which a loop or a repeat tries to trade ends, before it is dropped.
const TRADES: usize = 30;

/// Every member gets the same.
pub(super) fn rewired_sample(problem: &Problem, spec: &Spec, number: usize) -> Result<Network> {
    let shape = &problem.shape;
    let mut random = stream(spec.seed, "rewire", number as u64);
    let size = sample_size(problem, spec.groups);
    let sample = index::sample(&mut random, shape.nodes, size).into_vec();

    let mut network = Network {
        names: Names::numbered(size),
        directed: shape.directed,
        unlisted: shape.unlisted,
        relations: Vec::new(),
    };
    for relation in problem.shard.relations() {
        let mut rewired = Relation::default();
        for layer in &relation.replicates {
            let sources = link_ends(&problem.shard, layer, Direction::Out, &sample)?;
            let targets = link_ends(&problem.shard, layer, Direction::In, &sample)?;
            let pairs = pair_at_random(shape.directed, sources, targets, &mut random);
            rewired.replicates.push(Layer {
                links: untangle(&network, pairs, &mut random),
                ..Layer::default()
            });
        }
        network.relations.push(rewired);
    }
    Ok(network)
}

fn sample_size(problem: &Problem, groups: usize) -> usize {
    let tuning = &problem.tuning.chance;
    let nodes = problem.shape.nodes;
    let links = problem.shape.links.max(1);

    let for_cells = tuning.sample_links_a_cell * groups * groups;
    let wanted_links = tuning.sample_links.max(for_cells);
    let for_links = (nodes as f64 * wanted_links as f64 / links as f64) as usize;
    let for_sparseness = tuning.sample_nodes_a_link * links / nodes;
    for_links.max(for_sparseness).max(groups).min(nodes)
}

/// Each place in the sample, as many times as its node is that end of a link.
fn link_ends(shard: &Shard, layer: &Layer, end: Direction, sample: &[usize]) -> Result<Vec<u32>> {
    let mut degrees = vec![0_u32; shard.len()];
    end.add_up_from(shard.nodes().start, &layer.links, |_| 1, &mut degrees);

    let own_degree = |&node: &usize| {
        let row = node.checked_sub(shard.first());
        row.and_then(|row| degrees.get(row))
            .map_or(0, |&degree| degree.into())
    };
    let sampled = shard
        .team()
        .sum_integers(sample.iter().map(own_degree).collect())?;

    let mut ends = Vec::new();
    for (place, degree) in (0..).zip(sampled) {
        ends.extend(std::iter::repeat_n(place, degree as usize));
    }
    Ok(ends)
}

fn pair_at_random(
    directed: bool,
    mut sources: Vec<u32>,
    mut targets: Vec<u32>,
    random: &mut Random,
) -> Vec<Pair> {
    if !directed {
        sources.append(&mut targets);
        sources.shuffle(random);
        targets = sources.split_off(sources.len() / 2);
    }
    sources.shuffle(random);
    targets.shuffle(random);
    sources.into_iter().zip(targets).map(Pair::from).collect()
}

/// The pairs as sorted links. A loop or a repeat trades ends with another link: to drop it would
/// thin the network, and chance explains more of a thinner one.
fn untangle(network: &Network, pairs: Vec<Pair>, random: &mut Random) -> Vec<Pair> {
    let mut present = HashSet::new();
    let is_new_link = |&[p, q]: &Pair| p != q && present.insert(network.orient([p, q]));
    let (mut links, clashes): (Vec<Pair>, Vec<Pair>) = pairs.into_iter().partition(is_new_link);

    for [p, q] in clashes {
        for _ in 0..links.len().min(TRADES) {
            let place = random.random_range(0..links.len());
            let [r, s] = links[place];
            let traded = [[p, s], [r, q]].map(|pair| network.orient(pair));
            let is_taken = traded.iter().any(|pair| present.contains(pair));
            if p == s || r == q || traded[0] == traded[1] || is_taken {
                continue;
            }

            present.remove(&network.orient([r, s]));
            present.extend(traded);
            links[place] = [p, s];
            links.push([r, q]);
            break;
        }
    }

    for link in &mut links {
        *link = network.orient(*link);
    }
    links.sort_unstable();
    links
}
