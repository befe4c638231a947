//! A fit with no options: its number of groups, its levels, and its likelihood.

use crate::*;

fn blocks_of(groups: usize, cell: impl Fn(usize, usize) -> f64) -> Vec<f64> {
    (0..groups * groups)
        .map(|at| cell(at / groups, at % groups))
        .collect()
}

#[test]
fn the_planted_number_is_found_and_the_plausible_range_is_narrow() {
    for (groups, directed) in [(1, false), (2, true), (5, false), (12, true)] {
        let truth = simulate(
            &planted(
                40 * groups.max(4),
                groups,
                [0.3, 0.01],
                Values::Binary,
                directed,
            ),
            1,
        )
        .unwrap();
        let fit = run(&truth.network, &Options::default());

        assert_eq!(
            (fit.model, fit.engine, fit.k()),
            (Model::DegreeCorrected, Engine::Sparse, groups)
        );
        assert!(scores(&fit, &truth).accuracy > 0.95);
        let selection = fit.selection.unwrap();
        let [least, most] = selection.plausible.unwrap();
        assert!(
            least == groups && most <= groups + usize::from(groups > 2),
            "{least} to {most}"
        );
        let best = selection
            .scores
            .iter()
            .max_by(|a, b| a.score.total_cmp(&b.score));
        assert_eq!(best.unwrap().groups, groups);
    }
}

#[test]
fn levels_are_nested_and_hold_both_the_camps_and_their_parts() {
    let mut two_camps = planted(600, 6, [0.0; 2], Values::Binary, false);
    two_camps.blocks = blocks_of(6, |g, h| {
        if g == h {
            0.3
        } else if g / 3 == h / 3 {
            0.03
        } else {
            0.003
        }
    });
    let truth = simulate(&two_camps, 2).unwrap();
    let fit = run(&truth.network, &Options::default());

    for pair in fit.levels.windows(2) {
        let mut parents = std::collections::HashMap::new();
        for (fine, coarse) in pair[1].labels.iter().zip(&pair[0].labels) {
            assert_eq!(*parents.entry(fine).or_insert(coarse), coarse);
        }
        assert_eq!(parents.len(), pair[1].groups);
    }

    let own = fit.levels.iter().find(|level| level.groups == 6).unwrap();
    assert_eq!(own.labels, fit.best().memberships.labels());
    let camps = truth
        .memberships
        .labels()
        .into_iter()
        .zip(&fit.levels[0].labels);
    let alike = camps.filter(|&(part, &camp)| part / 3 == camp).count();
    assert!(
        fit.levels[0].groups == 2 && alike.max(600 - alike) > 590,
        "{alike}"
    );
}

#[test]
fn a_node_with_no_link_gets_the_networks_mix_in_every_engine_and_as_a_newcomer() {
    let mut uneven = planted(60, 2, [0.6, 0.03], Values::Binary, false);
    uneven.alpha = vec![0.03, 0.01];
    let links = simulate(&uneven, 3)
        .unwrap()
        .network
        .relations
        .remove(0)
        .replicates
        .remove(0)
        .links;
    let network = Network::from_links(63, false, links);

    for (model, engine) in KINDS {
        let mut options = options(model, engine, 2);
        if engine == Engine::Gibbs {
            (options.burn_in, options.draws) = (Some(50), Some(50));
        }
        let fit = run(&network, &options);
        let shares = shares(&fit.best().memberships);
        let mean = sum(60, |node| shares[node][0]) / 60.0;
        assert!(mean > 0.55, "{model}: {mean}");

        assert_close(shares[62][0], mean, 1e-5);
        let newcomer = assign(
            &network,
            &fit,
            &GroupMasses::of(&fit),
            &[Newcomer::default()],
            Isa::best(),
        );
        assert_close(newcomer.row(0)[0].into(), mean, 1e-5);
    }
}

/// A Poisson count of 1 would give a clique a probability of 1 − 1/e.
#[test]
fn dense_groups_get_their_true_probabilities() {
    let truth = simulate(&planted(150, 3, [0.9, 0.3], Values::Binary, false), 4).unwrap();
    let labels = truth.memberships.labels();
    let pairs: Vec<[u32; 2]> = (1..150).flat_map(|q| (0..q).map(move |p| [p, q])).collect();

    for model in [Model::Mmsb, Model::DegreeCorrected] {
        let fit = run(&truth.network, &options(model, Engine::Sparse, 3));
        let predicted = Predictor::new(&truth.network, &fit, 0).pairs(&pairs);
        for (is_inner, expected) in [(true, 0.88), (false, 0.31)] {
            let is_wanted =
                |[p, q]: [u32; 2]| (labels[p as usize] == labels[q as usize]) == is_inner;
            let chosen: Vec<f64> = (0..pairs.len())
                .filter(|&at| is_wanted(pairs[at]))
                .map(|at| predicted[at])
                .collect();
            let mean = chosen.iter().sum::<f64>() / chosen.len() as f64;
            assert!((mean - expected).abs() < 0.04, "{model}: {mean}");
        }
    }
}

#[test]
fn reals_on_a_sparse_list_are_warned_of() {
    let mut network = simulate(&planted(60, 2, [0.3, 0.02], Values::Count, false), 5)
        .unwrap()
        .network;
    network.relations[0].values = Values::Real;
    assert!(says(
        &run(&network, &options(Model::Mmsb, Engine::Joint, 2)),
        "--values strength"
    ));

    let complete = simulate(&planted(30, 2, [1.0, -1.0], Values::Real, false), 5)
        .unwrap()
        .network;
    assert!(!says(
        &run(&complete, &options(Model::Mmsb, Engine::Joint, 2)),
        "--values strength"
    ));
}

#[test]
fn noise_is_doubted_in_every_family() {
    for (values, mean) in [
        (Values::Count, 2.0),
        (Values::Probability, 0.4),
        (Values::Real, 1.0),
    ] {
        let noise = simulate(&planted(60, 1, [mean; 2], values, false), 6)
            .unwrap()
            .network;
        assert_eq!(run(&noise, &Options::default()).k(), 1, "{values:?}");

        let given = Options {
            groups: Groups::Exactly(3),
            ..Options::default()
        };
        assert!(says(&run(&noise, &given), "may be noise"), "{values:?}");
        let groups = simulate(&planted(60, 3, [2.0 * mean, mean / 4.0], values, false), 6)
            .unwrap()
            .network;
        assert!(!says(&run(&groups, &given), "may be noise"), "{values:?}");
    }
}
