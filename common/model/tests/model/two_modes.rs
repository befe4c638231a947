//! Two kinds of node.

use mmsb_graph::Mode;
use mmsb_pass::plain::on_simplex;

use crate::*;

/// Three groups of sources, and four of targets, of which none is a mix of others.
const BLOCKS: [f64; 12] = [
    1.0, 1.0, 0.03, 0.03, 1.0, 0.03, 1.0, 0.03, 0.03, 1.0, 1.0, 1.0,
];

fn drawn(nodes: [usize; 2], scale: f64, values: Values, seed: u64) -> Simulation {
    let sources = planted(nodes[0], 3, [0.1; 2], values, false);
    let targets = planted(nodes[1], 4, [0.1; 2], values, false);
    simulate_two_modes([&sources, &targets], &BLOCKS.map(|rate| scale * rate), seed).unwrap()
}

#[test]
fn a_fit_is_a_fixed_point_of_the_updates_over_pairs_across_the_sides() {
    let (sources, nodes) = (45, 105);
    let network = drawn([sources, nodes - sources], 0.9, Values::Count, 1).network;
    let fit = run(&network, &to_the_end(Groups::ByMode(3, 4)));
    let (y, pi) = (value_matrix(&network, 0), shares(&fit.best().memberships));
    let (blocks, activity) = (&fit.best().blocks[0], &fit.activities[0]);

    let mut counts = vec![vec![0.0; 7]; nodes];
    let mut costs = counts.clone();
    let [mut links, mut exposure] = [[[0.0; 7]; 3]; 2];
    for (p, q) in (0..sources).flat_map(|p| (sources..nodes).map(move |q| (p, q))) {
        let both = f64::from(activity.outgoing[p] * activity.incoming[q]);
        let cells = (0..3).flat_map(|g| (3..7).map(move |h| (g, h)));
        let part = |(g, h): (usize, usize)| pi[p][g] * blocks.get(g, h) * pi[q][h];
        let rate: f64 = cells.clone().map(part).sum();
        for (g, h) in cells {
            let made = y[p][q] * part((g, h)) / rate;
            counts[p][g] += made;
            counts[q][h] += made;
            links[g][h] += made;
            exposure[g][h] += both * pi[p][g] * pi[q][h];
            costs[p][g] += both * blocks.get(g, h) * pi[q][h];
            costs[q][h] += both * blocks.get(g, h) * pi[p][g];
        }
    }

    for (g, h) in (0..3).flat_map(|g| (3..7).map(move |h| (g, h))) {
        assert_close(blocks.get(g, h), links[g][h] / exposure[g][h], 2e-3);
    }
    for (mode, levels) in [
        (Mode::Sources, &activity.outgoing),
        (Mode::Targets, &activity.incoming),
    ] {
        let (members, groups) = (network.names.of(mode), fit.groups_of(mode));
        let size = |group: usize| {
            members
                .clone()
                .map(|node| f64::from(levels[node]) * pi[node][group])
                .sum()
        };
        let prior = prior_masses(&Vec::from_iter(groups.clone().map(size)), fit.mixing_cost);

        for node in members.clone() {
            let neighbours = sum(nodes, |other| {
                f64::from(y[node][other] + y[other][node] > 0.0)
            });
            let cost = |group: usize| {
                costs[node][group] - fit.mixing_cost * neighbours * pi[node][group].ln()
            };
            let counts: Vec<f64> = groups
                .clone()
                .zip(&prior)
                .map(|(group, mass)| counts[node][group] + mass)
                .collect();
            let next = on_simplex(&counts, &Vec::from_iter(groups.clone().map(cost)));
            for (share, next) in pi[node][groups.clone()].iter().zip(next) {
                assert_close(*share, next, 3e-3);
            }
        }
    }
}

#[test]
fn each_side_gets_its_own_number_of_groups_and_the_rectangle_between_them() {
    for (seed, groups) in [(1, Groups::Auto), (2, Groups::ByMode(3, 4))] {
        let truth = drawn([300, 400], 0.15, Values::Binary, seed);
        let fit = run(
            &truth.network,
            &Options {
                groups,
                ..Options::default()
            },
        );
        assert_eq!(fit.block_groups(), [0..3, 3..7]);
        assert!(scores(&fit, &truth).nmi > 0.93);

        let found = matching(&truth.memberships, &fit.best().memberships);
        let labels = fit.best().memberships.labels();
        let mean_level = |levels: &[f32], group: usize| {
            let members = || (0..labels.len()).filter(|&node| labels[node] as usize == group);
            members().map(|node| f64::from(levels[node])).sum::<f64>() / members().count() as f64
        };
        for (cell, planted) in BLOCKS.iter().enumerate() {
            let [g, h] = [found[cell / 4], found[3 + cell % 4]];
            let activity = &fit.activities[0];
            let rate = fit.best().blocks[0].get(g, h)
                * mean_level(&activity.outgoing, g)
                * mean_level(&activity.incoming, h);
            assert!(
                (rate / 0.15 - planted).abs() < 0.05 + 0.2 * planted,
                "{rate} in {cell}"
            );
        }
    }
}

#[test]
fn links_at_random_have_one_group_a_side() {
    let side = |nodes| planted(nodes, 1, [0.1; 2], Values::Binary, false);
    for (seed, density) in [(1, 0.05), (2, 0.12), (3, 0.3)] {
        let network = simulate_two_modes([&side(80), &side(60)], &[density], seed)
            .unwrap()
            .network;
        let fit = run(&network, &Options::default());
        assert!(
            fit.is_single() && fit.levels.len() <= 1,
            "{} groups",
            fit.k()
        );
    }
}
