//! Every kernel against its scalar twin, on each instruction set that this processor has, at awkward sizes.

mod all_pairs;
mod scalar;
mod sparse;
mod top_shares;

use std::sync::Arc;

use mmsb_graph::{Layer, Names, Network, Relation, Unlisted, Values};
use mmsb_pass::plain::{self, Plain};
use mmsb_pass::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// (nodes, groups): either side of a vector, a strip and a tile.
const SIZES: [(usize, usize); 9] = [
    (1, 1),
    (2, 2),
    (7, 1),
    (17, 3),
    (33, 9),
    (65, 5),
    (20, 17),
    (9, 41),
    (131, 2),
];

fn network(random: &mut ChaCha8Rng, nodes: usize, values: Values, variant: usize) -> Network {
    let (directed, unlisted) = (
        variant.is_multiple_of(2),
        if variant % 4 == 3 {
            Unlisted::Missing
        } else {
            Unlisted::Zero
        },
    );
    let mut layer = || {
        let mut layer = Layer::default();
        for pair in (0..nodes as u32).flat_map(|p| (0..nodes as u32).map(move |q| [p, q])) {
            match random.random_range(0..10) {
                _ if pair[0] == pair[1] || (!directed && pair[0] > pair[1]) => {}
                0 | 1 => {
                    layer.links.push(pair);
                    layer.weights.extend(
                        (values != Values::Binary).then(|| random.random_range(1..5) as f32),
                    );
                }
                2 if unlisted == Unlisted::Missing => layer.zeros.push(pair),
                2 if variant > 1 => layer.missing.push(pair),
                _ => {}
            }
        }
        layer
    };
    let replicates: &[usize] = if variant > 1 { &[2, 1] } else { &[1] };
    let relations = replicates.iter().map(|&count| Relation {
        name: String::new(),
        values,
        replicates: (0..count).map(|_| layer()).collect(),
    });
    Network {
        names: Names::numbered(nodes),
        directed,
        unlisted,
        relations: relations.collect(),
        ..Network::default()
    }
}

fn shares(random: &mut ChaCha8Rng, nodes: usize, groups: usize) -> Arc<Rows> {
    let mut rows = Rows::zeros(nodes, groups);
    for node in 0..nodes {
        let row: Vec<f32> = (0..groups)
            .map(|_| random.random_range(0.05..1.0_f32).powi(4))
            .collect();
        rows.row_mut(node)
            .iter_mut()
            .zip(&row)
            .for_each(|(share, part)| *share = part / row.iter().sum::<f32>());
    }
    Arc::new(rows)
}

fn cases(mut check: impl FnMut(&mut ChaCha8Rng, &Network, Arc<Rows>)) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (nodes, groups) in SIZES {
        for (variant, values) in
            (0..4).flat_map(|variant| [(variant, Values::Binary), (variant, Values::Count)])
        {
            let (network, rows) = (
                network(&mut random, nodes, values, variant),
                shares(&mut random, nodes, groups),
            );
            check(&mut random, &network, rows);
        }
    }
}

/// Any positive numbers will do, so long as each relation, direction and node has its own.
fn activities(network: &Network) -> Vec<Activity> {
    let levels = |nodes: usize, salt: usize| {
        let level = |node: usize| 0.25 + ((node * 7 + salt * 3) % 11) as f32 / 7.0;
        (0..nodes).map(level).collect()
    };
    let receivers = if network.directed { network.nodes() } else { 0 };
    let activity = |relation: usize| Activity {
        unit: 1.0,
        target_unit: None,
        outgoing: levels(network.nodes(), 2 * relation),
        incoming: levels(receivers, 2 * relation + 1),
    };
    (0..network.relations.len()).map(activity).collect()
}

/// Bands so small that every network of more than a few nodes has several.
fn bands(network: &Network) -> Plan {
    let edges = band_edges(network, &(1000..1 << 20));
    let ranges: Vec<_> = edges.windows(2).map(|ends| ends[0]..ends[1]).collect();
    Plan::bands(network, &ranges, &activities(network), |node| node)
}

fn available() -> impl Iterator<Item = Isa> {
    Isa::ALL.into_iter().filter(|isa| isa.is_available())
}

#[track_caller]
fn assert_matches(plan: &Plan, input: &Input, expected: &Plain, tolerance: f64) {
    let pass = |isa| Totals::compute(plan, input, isa).unwrap().finish();
    assert_each_set_gives(pass, expected, tolerance);
}

fn assert_each_set_gives(
    pass: impl Fn(Isa) -> (Rows, Vec<f64>),
    (rows, sums): &Plain,
    tolerance: f64,
) {
    for isa in available() {
        let (found_rows, found_sums) = pass(isa);
        assert_eq!(found_sums.len(), sums.len());
        let found = found_rows
            .iter()
            .flatten()
            .map(|&cell| f64::from(cell))
            .chain(found_sums);
        for (place, (found, expected)) in found.zip(rows.iter().flatten().chain(sums)).enumerate() {
            assert!(
                (found - expected).abs() <= tolerance * (0.1 + expected.abs()),
                "{isa}, {found_rows:?}, number {place}: {found} for {expected}"
            );
        }
    }
}
