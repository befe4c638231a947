//! Fits find what was planted, and give a sensible result where there is nothing to find.

use crate::*;

#[test]
fn each_family_gives_back_its_groups_and_blocks() {
    let families = [
        (Values::Binary, [0.5, 0.05]),
        (Values::Probability, [0.7, 0.2]),
        (Values::Count, [1.0, 4.0]),
        (Values::Real, [-0.5, 0.5]),
    ];
    for ((values, means), directed) in families.into_iter().zip([true, false, true, false]) {
        let truth = simulate(&planted(90, 3, means, values, directed), 3).unwrap();
        let sparse = matches!(values, Values::Binary | Values::Count).then_some(Engine::Sparse);
        for engine in [Engine::Nested, Engine::Joint].into_iter().chain(sparse) {
            let fit = run(
                &truth.network,
                &Options {
                    restarts: Some(3),
                    ..options(Model::Mmsb, engine, 3)
                },
            );
            assert!(
                scores(&fit, &truth).accuracy > 0.95,
                "{values:?} on {engine}"
            );
            // Blocks trade against how mixed the nodes are; the expected value of a pair does not.
            let (predictor, labels) = (
                Predictor::new(&truth.network, &fit, 0),
                truth.memberships.labels(),
            );
            for (same, mean) in [true, false].into_iter().zip(means) {
                let pairs = (0..90)
                    .flat_map(|p| (0..p).map(move |q| [q, p]))
                    .filter(|&[p, q]| (labels[p as usize] == labels[q as usize]) == same);
                let predicted = predictor.pairs(&pairs.collect::<Vec<_>>());
                assert_close(
                    predicted.iter().sum::<f64>() / predicted.len() as f64,
                    mean,
                    0.12,
                );
            }
        }
    }
}

#[test]
fn auto_finds_communities_and_cross_linked_groups_among_hubs() {
    for (partner, directed) in [(0, false), (1, false), (1, true)] {
        let blocks = (0..16)
            .map(|cell| {
                if cell / 4 == (cell % 4) ^ partner {
                    0.12
                } else {
                    0.005
                }
            })
            .collect();
        let truth = simulate(
            &Planted {
                model: Model::DegreeCorrected,
                blocks,
                ..planted(600, 4, [0.0; 2], Values::Binary, directed)
            },
            4,
        )
        .unwrap();
        let fit = run(
            &truth.network,
            &Options {
                groups: Groups::Exactly(4),
                restarts: Some(6),
                ..Options::default()
            },
        );
        assert_eq!(
            (fit.model, fit.engine),
            (Model::DegreeCorrected, Engine::Sparse)
        );
        assert!(
            scores(&fit, &truth).accuracy > 0.95 && fit.notes.iter().all(|note| !note.warning),
            "{:?}",
            fit.notes
        );
        let agreement = fit.agreement.expect("several runs find these groups");
        assert!(agreement > 0.9, "{agreement}");
    }
}

#[test]
fn the_mixture_model_tells_groups_apart_by_their_keystones() {
    for seed in 0..5 {
        let noise = simulate(&planted(100, 1, [0.1; 2], Values::Binary, true), seed)
            .unwrap()
            .network;
        let keystones = (0..100)
            .flat_map(|node| (0..4).map(move |step| [node, 100 + (2 * (node / 25) + step) % 8]));
        let network = Network::from_links(
            108,
            true,
            keystones.chain(noise.relations[0].replicates[0].links.clone()),
        );
        let fit = run(&network, &options(Model::Mixture, Engine::Sparse, 4));
        let truth = Vec::from_iter((0..100).map(|node| (node, node / 25)));
        assert!(
            evaluate(&fit.best().memberships, &truth, 0.2).accuracy > 0.965,
            "seed {seed}"
        );
    }
}

#[test]
fn an_all_pairs_fit_goes_on_from_the_best_sparse_one() {
    let network = simulate(&planted(100, 10, [0.6, 0.04], Values::Binary, false), 1)
        .unwrap()
        .network;
    for seed in 0..3 {
        let [sparse, joint] = [Engine::Sparse, Engine::Joint].map(|engine| {
            run(
                &network,
                &Options {
                    seed,
                    restarts: Some(6),
                    ..options(Model::Mmsb, engine, 10)
                },
            )
        });
        let labels = Vec::from_iter((0..).zip(sparse.best().memberships.labels()));
        let kept = evaluate(&joint.best().memberships, &labels, 0.2).accuracy;
        assert!(kept > 0.9, "seed {seed}: {kept}");
    }
}

#[test]
fn relations_that_cancel_in_their_union_are_told_apart() {
    let draw = |means| simulate(&planted(90, 3, means, Values::Binary, true), 6).unwrap();
    let mut truth = draw([0.3, 0.05]);
    truth
        .network
        .relations
        .append(&mut draw([0.05, 0.3]).network.relations);
    let fit = run(
        &truth.network,
        &Options {
            groups: Groups::Exactly(3),
            restarts: Some(4),
            ..Options::default()
        },
    );
    assert!(scores(&fit, &truth).accuracy > 0.95);
    assert!(fit.best().blocks[0].get(0, 0) > 0.2 && fit.best().blocks[1].get(0, 0) < 0.1);
}

#[test]
fn many_groups_keep_a_few_shares_each() {
    for directed in [false, true] {
        let truth = simulate(
            &planted(6000, 300, [0.6, 0.0002], Values::Binary, directed),
            7,
        )
        .unwrap();
        let fit = run(
            &truth.network,
            &Options {
                restarts: Some(1),
                ..options(Model::DegreeCorrected, Engine::Sparse, 300)
            },
        );
        assert!(matches!(
            (&fit.best().memberships, &fit.best().blocks[0]),
            (Memberships::Top { .. }, Blocks::Sparse(_))
        ));
        assert!(scores(&fit, &truth).nmi > 0.96);
        let again = resample(&truth.network, &fit, 1).unwrap().network;
        assert_close(
            again.edges() as f64 / truth.network.edges() as f64,
            0.9,
            0.12,
        );
    }
}

#[test]
fn a_prior_names_the_groups_and_a_wrong_label_moves_furthest() {
    let truth = simulate(&planted(90, 3, [0.5, 0.02], Values::Binary, true), 8).unwrap();
    let labels = truth.memberships.labels();
    let shares = (0..30)
        .map(|node| {
            (
                node,
                (labels[node as usize] + u32::from(node == 7)) % 3,
                1.0,
            )
        })
        .collect();
    let prior = Prior {
        labels: ["x", "y", "z"].map(String::from).to_vec(),
        shares,
        strength: 5.0,
    };
    for (model, engine) in [
        (Model::Mmsb, Engine::Joint),
        (Model::Mmsb, Engine::Nested),
        (Model::DegreeCorrected, Engine::Sparse),
    ] {
        let fit = run(
            &truth.network,
            &Options {
                prior: Some(prior.clone()),
                groups: Groups::Auto,
                restarts: Some(2),
                ..options(model, engine, 0)
            },
        );
        assert_eq!(
            (fit.groups.clone(), fit.moved(0)[0].0),
            (prior.labels.clone(), 7)
        );
        assert!(
            fit.best()
                .memberships
                .labels()
                .iter()
                .zip(&labels)
                .filter(|(found, planted)| found != planted)
                .count()
                <= 3
        );
        let held = run(
            &truth.network,
            &Options {
                prior: Some(Prior {
                    strength: 1e4,
                    ..prior.clone()
                }),
                restarts: Some(1),
                ..options(model, engine, 3)
            },
        );
        assert!(held.moved(0)[0].1 < 0.05);
    }
}

#[test]
fn fixed_blocks_order_the_groups() {
    let blocks = vec![0.05, 0.5, 0.02, 0.02, 0.05, 0.02, 0.02, 0.02, 0.5];
    let truth = simulate(
        &Planted {
            blocks: blocks.clone(),
            ..planted(90, 3, [0.0; 2], Values::Binary, true)
        },
        9,
    )
    .unwrap();
    let fixed = FixedBlocks {
        names: ["from", "to", "apart"].map(String::from).to_vec(),
        matrices: vec![blocks.clone()],
    };
    for engine in [Engine::Joint, Engine::Sparse] {
        let fit = run(
            &truth.network,
            &Options {
                blocks: Some(fixed.clone()),
                restarts: Some(4),
                ..options(Model::Mmsb, engine, 3)
            },
        );
        assert_eq!(
            (0..3)
                .flat_map(|group| fit.best().blocks[0].row(group))
                .collect::<Vec<_>>(),
            blocks
        );
        assert!(
            fit.best()
                .memberships
                .labels()
                .iter()
                .zip(truth.memberships.labels())
                .filter(|(found, planted)| *found != planted)
                .count()
                <= 4
        );
    }
}

#[test]
fn degenerate_networks_give_finite_results_with_every_node() {
    let complete = (0..6).flat_map(|p| (0..6).map(move |q| [p, q])).collect();
    let shapes: [Vec<[u32; 2]>; 5] = [
        vec![],
        vec![[0, 1]],
        (1..6).map(|leaf| [0, leaf]).collect(),
        vec![[0, 1], [2, 3], [4, 5]],
        complete,
    ];
    for (links, directed) in shapes
        .iter()
        .flat_map(|links| [(links, false), (links, true)])
    {
        let network = Network::from_links(6, directed, links.iter().copied());
        let explicit = KINDS
            .iter()
            .filter(|kind| !directed || kind.0 != Model::Cosine)
            .flat_map(|&(model, engine)| {
                let (sweeps, restarts) = if model == Model::Cosine {
                    (Some(50), None)
                } else {
                    (None, Some(2))
                };
                [1, 2, 6].map(|groups| Options {
                    burn_in: sweeps,
                    draws: sweeps,
                    restarts,
                    ..options(model, engine, groups)
                })
            });
        for options in explicit.chain([Options::default()]) {
            let fit = watched(&network, &options, &Silent)
                .unwrap_or_else(|error| panic!("{error}: {links:?} with {options:?}"));
            shares(&fit.best().memberships)
                .iter()
                .for_each(|row| assert_close(row.iter().sum(), 1.0, 1e-5));
            let predicted = Predictor::new(&network, &fit, 0).pairs(&[[0, 1], [5, 2]]);
            assert!(
                fit.objective.is_finite()
                    && predicted.iter().all(|chance| (0.0..=1.0).contains(chance))
            );
            assert!(
                links.len() < 36 || fit.model != Model::Mmsb || predicted[0] > 0.9,
                "{predicted:?} with {options:?}"
            );
        }
    }
}
