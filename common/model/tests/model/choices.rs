//! What `auto` picks, what is warned of, and what is refused.

use crate::*;

#[test]
fn both_criteria_find_the_planted_number_of_groups() {
    let network = simulate(&planted(60, 3, [0.6, 0.03], Values::Binary, false), 1)
        .unwrap()
        .network;
    let cases = [
        (Criterion::Bic, Engine::Joint, Groups::Between(2, 5)),
        (
            Criterion::CrossValidation,
            Engine::Joint,
            Groups::Between(2, 4),
        ),
        (Criterion::CrossValidation, Engine::Sparse, Groups::Auto),
    ];
    for (criterion, engine, groups) in cases {
        let fit = run(
            &network,
            &Options {
                groups,
                select: Some(criterion),
                restarts: Some(2),
                ..options(Model::Mmsb, engine, 0)
            },
        );
        assert_eq!(fit.k(), 3, "{criterion} on {engine}: {:?}", fit.selection);
        assert!(
            fit.selection
                .unwrap()
                .scores
                .iter()
                .all(|score| score.spread.is_some() == (criterion == Criterion::CrossValidation))
        );
    }
}

#[test]
fn a_best_k_at_the_edge_of_the_range_is_announced() {
    let network = simulate(&planted(400, 5, [0.2, 0.004], Values::Binary, false), 2)
        .unwrap()
        .network;
    let fit = run(
        &network,
        &Options {
            groups: Groups::Between(2, 3),
            restarts: Some(1),
            ..options(Model::DegreeCorrected, Engine::Sparse, 0)
        },
    );
    assert_eq!(
        (fit.k(), fit.selection.unwrap().criterion),
        (3, Criterion::CrossValidation)
    );
    assert!(
        fit.notes
            .iter()
            .any(|note| note.warning && note.text.contains("edge of the range"))
    );
}

#[test]
fn a_random_network_is_warned_of() {
    for (seed, model) in [Model::Mmsb, Model::DegreeCorrected]
        .into_iter()
        .enumerate()
    {
        let network = simulate(
            &Planted {
                model,
                ..planted(300, 1, [0.03; 2], Values::Binary, false)
            },
            seed as u64,
        )
        .unwrap()
        .network;
        let fit = run(
            &network,
            &Options {
                restarts: Some(4),
                ..options(Model::DegreeCorrected, Engine::Sparse, 3)
            },
        );
        assert!(
            fit.notes
                .iter()
                .any(|note| note.warning && note.text.contains("random network"))
        );
    }
}

#[test]
fn options_that_cannot_be_honoured_are_refused() {
    let network = Network::from_links(5, true, [[0, 1], [1, 2]]);
    let (plain, corrected) = (
        options(Model::Mmsb, Engine::Joint, 2),
        options(Model::DegreeCorrected, Engine::Sparse, 2),
    );
    let cases = [
        (options(Model::Mmsb, Engine::Joint, 0), "from 1 to 5"),
        (options(Model::Mmsb, Engine::Joint, 6), "from 1 to 5"),
        (
            options(Model::DegreeCorrected, Engine::Nested, 2),
            "dc-mmsb and mixture on sparse",
        ),
        (options(Model::Cosine, Engine::Gibbs, 2), "--undirected"),
        (
            Options {
                alpha: Some(vec![0.1]),
                ..corrected.clone()
            },
            "cannot honour --alpha",
        ),
        (
            Options {
                rho: Some(0.1),
                ..corrected
            },
            "cannot honour --rho",
        ),
        (
            Options {
                chains: Some(2),
                ..plain.clone()
            },
            "cannot honour --chains",
        ),
        (
            Options {
                alpha: Some(vec![0.1; 3]),
                ..plain.clone()
            },
            "--alpha has 3 groups",
        ),
        (
            Options {
                tolerance: Some(f64::NAN),
                ..plain.clone()
            },
            "--tol",
        ),
        (
            Options {
                select: Some(Criterion::Bic),
                ..plain.clone()
            },
            "--select",
        ),
        (
            Options {
                groups: Groups::Between(4, 2),
                ..plain
            },
            "empty",
        ),
    ];
    for (options, remedy) in cases {
        let error = check(&network, &options).unwrap_err();
        assert!(
            error.is_usage() && error.to_string().contains(remedy),
            "{error}"
        );
    }
}

#[test]
fn a_fit_too_large_for_memory_is_refused_with_the_estimate() {
    struct Small;
    impl Monitor for Small {
        fn memory_limit(&self) -> Option<u64> {
            Some(1_000_000_000)
        }
    }
    let error = watched(
        &Network::from_links(100_000, false, [[0, 1]]),
        &options(Model::Mmsb, Engine::Nested, 50_000),
        &Small,
    )
    .unwrap_err();
    assert!(
        error.is_usage()
            && error
                .to_string()
                .contains("GB of memory, and 1.0 GB is available"),
        "{error}"
    );
}
