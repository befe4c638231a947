//! Prediction, de-noising, new nodes, evaluation and simulation.

use mmsb_pass::Rows;

use crate::*;

fn each_model() -> impl Iterator<Item = Options> {
    KINDS.into_iter().map(|(model, engine)| match engine {
        Engine::Gibbs => Options {
            burn_in: Some(200),
            draws: Some(200),
            ..options(model, engine, 3)
        },
        _ => Options {
            restarts: Some(4),
            ..options(model, engine, 3)
        },
    })
}

fn three_groups(directed: bool) -> Simulation {
    simulate(&planted(75, 3, [0.6, 0.03], Values::Binary, directed), 1).unwrap()
}

#[test]
fn the_top_links_are_those_of_scoring_every_pair() {
    for (options, directed) in each_model().zip([true, false, true, true, false, false]) {
        let network = three_groups(directed).network;
        let fit = run(&network, &options);
        let (predictor, links) = (
            Predictor::new(&network, &fit, 0),
            &network.relations[0].replicates[0].links,
        );
        let absent = (0..75)
            .flat_map(|p| (0..75).map(move |q| [p, q]))
            .filter(|&pair| {
                pair[0] != pair[1] && network.orient(pair) == pair && !links.contains(&pair)
            });
        let absent: Vec<_> = absent.collect();
        let mut scores = predictor.pairs(&absent);
        scores.sort_by(|a, b| b.total_cmp(a));
        let top = predictor.top(40);
        assert_eq!(
            top.iter().map(|scored| scored.score).collect::<Vec<_>>(),
            scores[..40],
            "{options:?}"
        );
        assert!(top.iter().all(|scored| absent.contains(&scored.pair)));
        assert_eq!(predictor.top(usize::MAX).len(), absent.len());
        for (reached, target) in predictor.reached_from(40, 0..40).zip(0..) {
            assert_close(reached, predictor.pairs(&[[40, target]])[0], 1e-5);
        }
    }
}

#[test]
fn a_prediction_comes_from_the_mean_rate_of_the_runs() {
    let network = three_groups(true).network;
    let fit = run(
        &network,
        &Options {
            restarts: Some(6),
            ..options(Model::Mmsb, Engine::Sparse, 4)
        },
    );
    let one = |estimate: &Estimate| {
        let shares = shares(&estimate.memberships);
        sum(4, |g| {
            sum(4, |h| {
                let rate = -(1.0 - estimate.blocks[0].get(g, h)).ln();
                shares[3][g] * rate * shares[9][h]
            })
        })
    };
    let rate = fit.estimates.iter().map(one).sum::<f64>() / fit.estimates.len() as f64;
    assert!(fit.estimates.len() > 1);
    assert_close(
        Predictor::new(&network, &fit, 0).pairs(&[[3, 9]])[0],
        1.0 - (-rate).exp(),
        1e-6,
    );
}

#[test]
fn denoising_names_the_group_that_a_mixed_node_acted_in() {
    // Two cliques, and node 20 linked to half of each.
    let cliques = (0..20)
        .flat_map(|p| (0..20).map(move |q| [p, q]))
        .filter(|[p, q]| p / 10 == q / 10);
    let network = Network::from_links(21, false, cliques.chain((5..15).map(|node| [20, node])));
    for engine in [Engine::Nested, Engine::Joint, Engine::Sparse] {
        let fit = run(&network, &options(Model::Mmsb, engine, 2));
        let found = Denoiser::new(&network, &fit, 0)
            .unwrap()
            .pairs(&[[20, 5], [14, 20], [20, 0]]);
        let [left, right] = [5, 14].map(|node| fit.best().memberships.group(node));
        assert_eq!(
            [found[0].roles, found[1].roles],
            [[left; 2], [right; 2]],
            "{engine}"
        );
        // Rates add up on the sparse engine, so half a share in a clique gives more than half a link.
        let absent = if engine == Engine::Sparse { 0.8 } else { 0.55 };
        assert!(
            left != right && found[0].score > 0.9 && found[2].score < absent,
            "{engine}: {found:?}"
        );
    }
}

#[test]
fn a_copy_of_a_node_is_assigned_to_its_group() {
    for (options, directed) in each_model().zip([false, true, false, true, true, false]) {
        let truth = three_groups(directed);
        let (fit, links) = (
            run(&truth.network, &options),
            &truth.network.relations[0].replicates[0].links,
        );
        let copy = |node: u32| {
            let own = links.iter().filter(|pair| pair.contains(&node));
            Newcomer {
                ties: own
                    .map(|&[p, q]| Tie {
                        other: p + q - node,
                        outgoing: p == node,
                        relation: 0,
                        value: 1.0,
                    })
                    .collect(),
                ..Newcomer::default()
            }
        };
        let pure: Vec<u32> = (0..20)
            .filter(|&node| {
                truth
                    .memberships
                    .of(node as usize)
                    .any(|held| held.1 > 0.95)
            })
            .collect();
        let assigned = assign(
            &truth.network,
            &fit,
            &GroupMasses::of(&fit),
            &pure
                .iter()
                .map(|&node| copy(node))
                .chain([Newcomer::default()])
                .collect::<Vec<_>>(),
            Isa::best(),
        );
        for (&node, row) in pure.iter().zip(assigned.iter()) {
            let group = fit.best().memberships.group(node as usize);
            assert!(
                (row[group] - fit.best().memberships.share(node as usize, group)).abs() < 0.2,
                "{options:?}: {row:?}"
            );
        }
        assert_close(
            assigned.row(pure.len()).iter().sum::<f32>().into(),
            1.0,
            1e-5,
        );
    }
}

#[test]
fn evaluation_matches_values_worked_out_by_hand() {
    let firsts = [1.0, 1.0, 0.7, 0.0, 0.0, 0.0, 1.0];
    let memberships = Memberships::Dense(Arc::new(Rows::build(7, 2, |node, row| {
        row.copy_from_slice(&[firsts[node], 1.0 - firsts[node]])
    })));
    // Groups {0, 1, 2} and {3, 4, 5} against labels {0, 1} and {2, 3, 4, 5}. Node 1 has a second label, node 6 none.
    let scores = evaluate(
        &memberships,
        &[(0, 7), (1, 7), (2, 9), (3, 9), (4, 9), (5, 9), (1, 9)],
        0.2,
    );
    // I = ⅓ ln 2 + ⅙ ln ½ + ½ ln 1.5 = 0.318257; the entropies are 0.693147 and 0.636514.
    assert_close(scores.nmi, 0.478704, 1e-6);
    // 4 pairs are together in both, 6 in the groups, 7 in the labels, of 15: (4 − 2.8)/(6.5 − 2.8).
    assert_close(scores.ari, 1.2 / 3.7, 1e-12);
    assert_close(scores.accuracy, 5.0 / 6.0, 1e-12);
    // {0, 1, 2} with {0, 1} gives 4/5, and {2, 3, 4, 5} with {1, 2, 3, 4, 5} gives 8/9.
    assert_close(scores.overlapping_f1, (0.8 + 8.0 / 9.0) / 2.0, 1e-12);
    assert_eq!(scores.nodes, 6);
}

#[test]
fn simulated_values_have_the_models_mean_and_share_of_zeros() {
    for (values, means, directed) in [
        (Values::Binary, [0.95, 0.1], true),
        (Values::Binary, [0.2, 0.01], false),
        (Values::Count, [4.0, 0.2], true),
        (Values::Real, [3.0, -1.0], false),
    ] {
        let truth = simulate(
            &Planted {
                alpha: vec![0.5; 2],
                ..planted(300, 2, means, values, directed)
            },
            2,
        )
        .unwrap();
        truth.network.validate().unwrap();
        let shares = shares(&truth.memberships);
        let same = sum(300, |p| {
            sum(300, |q| {
                f64::from(p != q) * sum(2, |g| shares[p][g] * shares[q][g])
            })
        }) / (300.0 * 299.0);
        let expected = |f: fn(f64) -> f64| {
            truth.network.pairs() * (same * f(means[0]) + (1.0 - same) * f(means[1]))
        };
        let layer = &truth.network.relations[0].replicates[0];
        assert_close(
            layer.weighted_links().map(|link| f64::from(link.1)).sum(),
            expected(|mean| mean),
            0.04,
        );
        if values == Values::Count {
            assert_close(
                layer.links.len() as f64,
                expected(|mean| 1.0 - (-mean).exp()),
                0.01,
            );
        }
    }
}
