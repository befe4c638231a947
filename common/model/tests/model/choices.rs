//! What `auto` picks, what is warned of, and what is refused.

use crate::*;

fn chosen_k(network: &Network, criterion: Criterion, engine: Engine, groups: Groups) -> usize {
    let options = Options {
        groups,
        select: Some(criterion),
        restarts: Some(2),
        ..options(Model::Mmsb, engine, 0)
    };
    let fit = run(network, &options);

    let has_folds = criterion == Criterion::CrossValidation;
    for score in &fit.selection.as_ref().unwrap().scores {
        assert_eq!(score.spread.is_some(), has_folds);
    }
    fit.k()
}

#[test]
fn cross_validation_finds_the_planted_number_of_groups() {
    let three = planted(60, 3, [0.6, 0.03], Values::Binary, false);
    let network = simulate(&three, 1).unwrap().network;
    let cases = [
        (Engine::Joint, Groups::Between(2, 4)),
        (Engine::Sparse, Groups::Auto),
    ];
    for (engine, groups) in cases {
        let found = chosen_k(&network, Criterion::CrossValidation, engine, groups);
        assert_eq!(found, 3, "{engine}");
    }
}

/// BIC does not charge for the memberships, so from about 50 nodes it often takes too many groups.
#[test]
fn bic_finds_the_planted_number_of_groups_in_most_small_networks() {
    let three = planted(24, 3, [0.8, 0.03], Values::Binary, false);
    let mut found = Vec::new();
    for draw in 1..=20 {
        let network = simulate(&three, draw).unwrap().network;
        let range = Groups::Between(2, 5);
        found.push(chosen_k(&network, Criterion::Bic, Engine::Joint, range));
    }
    let right = found.iter().filter(|&&groups| groups == 3).count();
    assert!(right >= 16, "{found:?}");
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
                .any(|note| note.warning && note.text.contains("may be noise"))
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
            "dc-mmsb runs on sparse",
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
fn keeping_few_shares_is_announced_whether_k_was_given_or_chosen() {
    let truth = simulate(&planted(300, 6, [0.3, 0.005], Values::Binary, false), 1).unwrap();
    let mut tuning = Tuning::default();
    tuning.sizes.many_groups = 4;

    for (groups, is_announced) in [
        (Groups::Exactly(6), true),
        (Groups::Between(5, 6), true),
        (Groups::Between(3, 4), false),
    ] {
        let options = Options {
            groups,
            restarts: Some(1),
            ..options(Model::DegreeCorrected, Engine::Sparse, 0)
        };
        let fit = tuned(&truth.network, &options, &tuning, None, &Silent).unwrap();
        let keeps_few = matches!(fit.best().memberships, Memberships::Top { .. });
        assert_eq!(keeps_few, is_announced);
        assert_eq!(says(&fit, "keeps up to 16 shares"), is_announced);
    }
}

/// Remembers the most passes that any run of the search was allowed, and how many were made.
#[derive(Default)]
struct PassCounter(std::sync::Mutex<(usize, usize)>);

impl Monitor for PassCounter {
    fn progress(&self, progress: &Progress) {
        let (most, made) = &mut *self.0.lock().unwrap();
        *most = progress.max_iterations.max(*most);
        *made += usize::from(progress.objective.is_some());
    }
}

#[test]
fn the_mixture_models_whole_search_keeps_to_the_limits_on_passes() {
    let truth = simulate(&planted(200, 4, [0.12, 0.03], Values::Binary, false), 1).unwrap();
    let passes = |max_iterations, tolerance| {
        let options = Options {
            restarts: Some(1),
            max_iterations,
            tolerance,
            ..options(Model::Mixture, Engine::Sparse, 4)
        };
        let counter = PassCounter::default();
        watched(&truth.network, &options, &counter).unwrap();
        counter.0.into_inner().unwrap()
    };

    // One run under the prior, and one without.
    assert_eq!(passes(Some(3), None), (3, 6));
    assert_eq!(passes(Some(300), Some(0.0)), (300, 600));
    assert_eq!(passes(None, Some(0.9)).1, 10);
}
