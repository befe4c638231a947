//! The sparse engine, the mixture model and the cosine model against plain dense versions.

use mmsb_pass::Direction;
use mmsb_pass::plain::observed;
use special::Gamma;

use crate::*;

#[test]
fn the_sparse_objective_is_the_poisson_log_likelihood_with_its_priors() {
    for (case, model) in
        (0..4).flat_map(|case| [(case, Model::Mmsb), (case, Model::DegreeCorrected)])
    {
        let (values, directed) = (
            if case < 2 {
                Values::Binary
            } else {
                Values::Count
            },
            case % 2 == 0,
        );
        let mut network = simulate(&planted(30, 3, [0.8, 0.05], values, directed), case)
            .unwrap()
            .network;
        let layer = &mut network.relations[0].replicates[0];
        layer.missing = (0..20)
            .map(|node| [node, node + 7])
            .filter(|pair| !layer.links.contains(pair))
            .collect();
        let fit = run(
            &network,
            &Options {
                restarts: Some(1),
                tolerance: Some(1e-9),
                ..options(model, Engine::Sparse, 3)
            },
        );
        let (shares, blocks, ends) = (
            shares(&fit.best().memberships),
            &fit.best().blocks[0],
            if directed { 1.0 } else { 0.5 },
        );
        let is_binary = values == Values::Binary;
        let block = |g: usize, h: usize| match is_binary && model == Model::Mmsb {
            true => -(-blocks.get(g, h)).ln_1p(),
            false => blocks.get(g, h),
        };
        let level = |way, node: usize| {
            fit.activities
                .first()
                .map_or(1.0, |activity| f64::from(activity.side(way)[node]))
        };
        let rate = |p: usize, q: usize| {
            level(Direction::Out, p)
                * level(Direction::In, q)
                * sum(3, |g| sum(3, |h| shares[p][g] * block(g, h) * shares[q][h]))
        };
        let pairs = observed(&network, &network.relations[0].replicates[0]);
        let rates = pairs
            .iter()
            .map(|&([p, q], y)| (y, rate(p as usize, q as usize)));
        let likelihood: f64 = rates
            .clone()
            .map(|(y, rate)| match is_binary && y > 0.0 {
                true => (1.0 - (-rate).exp()).ln(),
                false => y * rate.ln() - rate - Gamma::ln_gamma(y + 1.0).0,
            })
            .sum();
        let own = if model == Model::DegreeCorrected {
            ends * sum(30, |node| rate(node, node))
        } else {
            0.0
        };
        let links: f64 = pairs.iter().map(|pair| pair.1).sum();
        let relative = |cell: usize| block(cell / 3, cell % 3) * pairs.len() as f64 / links;
        let mass = |g: usize| {
            sum(30, |node| {
                (level(Direction::Out, node) + level(Direction::In, node)) * shares[node][g]
            })
        };
        let priors = sum(3, |g| {
            (0.15 + 2.0 * fit.mixing_cost)
                * (0.1 / 3.0 + 0.9 * mass(g) / sum(3, mass))
                * sum(30, |node| shares[node][g].ln())
        }) + ends * 0.01 * sum(9, |cell| relative(cell).ln() - relative(cell) + 1.0);
        let empty_pairs = f64::from(is_binary)
            * (0.02 * pairs.len() as f64 / 9.0).min(2.0)
            * ends
            * sum(9, |cell| block(cell / 3, cell % 3));
        let link_ends = network.relations[0].replicates[0].links.iter().flatten();
        let entropy = |&node: &u32| {
            -sum(3, |g| {
                shares[node as usize][g] * shares[node as usize][g].ln()
            })
        };
        let mixing = fit.mixing_cost * link_ends.map(entropy).sum::<f64>();
        assert_eq!(mixing > 0.0, model == Model::DegreeCorrected);
        assert_close(
            fit.objective,
            likelihood - own + priors - empty_pairs - mixing,
            1e-5,
        );

        // At the optimum of B, the model expects the counts that lie behind the links.
        let count = |(y, rate): (f64, f64)| {
            if is_binary {
                y * rate / (1.0 - (-rate).exp())
            } else {
                y
            }
        };
        let expected = rates.clone().map(|(_, rate)| rate).sum::<f64>() + own + empty_pairs;
        assert_close(expected, rates.map(count).sum(), 0.01);
    }
}

#[test]
fn the_mixture_fit_is_a_fixed_point_of_the_papers_equations() {
    for directed in [true, false] {
        let network = simulate(&planted(40, 2, [0.05, 0.25], Values::Binary, directed), 5)
            .unwrap()
            .network;
        let fit = run(
            &network,
            &Options {
                tolerance: Some(1e-9),
                ..options(Model::Mixture, Engine::Sparse, 2)
            },
        );
        let (q, fractions, preferences) = (
            shares(&fit.best().memberships),
            &fit.best().fractions,
            fit.best().preferences.as_ref().unwrap(),
        );
        let theta = |r: usize, j: usize| f64::from(preferences.row(j)[r]);
        let links = &network.relations[0].replicates[0].links;
        let a =
            |i: usize, j: usize| f64::from(links.contains(&network.orient([i as u32, j as u32])));
        let joint = |i: usize, r: usize| {
            fractions[r] * (0..40).map(|j| theta(r, j).powf(a(i, j))).product::<f64>()
        };
        assert_close(
            fit.objective,
            sum(40, |i| sum(2, |r| joint(i, r)).ln()),
            1e-5,
        );
        for (i, r) in (0..80).map(|cell| (cell / 2, cell % 2)) {
            assert_close(q[i][r], joint(i, r) / sum(2, |s| joint(i, s)), 1e-4);
            assert_close(
                theta(r, i),
                sum(40, |p| a(p, i) * q[p][r]) / sum(40, |p| sum(40, |j| a(p, j)) * q[p][r]),
                1e-3,
            );
            assert_close(fractions[r], sum(40, |p| q[p][r]) / 40.0, 2e-3);
        }
    }
}

#[test]
fn the_sampler_draws_from_the_posterior_of_a_three_node_network() {
    let network = Network::from_links(3, false, [[0, 1], [1, 2]]);
    let cosine =
        |x: f64, y: f64| (x * y + (1.0 - x) * (1.0 - y)) / (x.hypot(1.0 - x) * y.hypot(1.0 - y));
    // The mean log-likelihood does not depend on the groups' labels. With x = sin²t, a Beta(α, α) prior is smooth in t.
    let integrated = |alpha: f64| {
        let grid = |step: usize| {
            ((step as f64 + 0.5) / 50.0 * std::f64::consts::FRAC_PI_2)
                .sin()
                .powi(2)
        };
        let terms = (0..50 * 50 * 50).map(|cell| {
            let [x, y, z] = [cell / 2500, cell / 50 % 50, cell % 50].map(grid);
            let likelihood = cosine(x, y) * cosine(y, z) * (1.0 - cosine(x, z)).max(1e-300);
            (
                likelihood
                    * [x, y, z]
                        .iter()
                        .map(|x| (x * (1.0 - x)).powf(alpha - 0.5))
                        .product::<f64>(),
                likelihood.ln(),
            )
        });
        terms.clone().map(|(weight, log)| weight * log).sum::<f64>()
            / terms.map(|term| term.0).sum::<f64>()
    };
    for alpha in [0.5, 2.0] {
        let options = Options {
            alpha: Some(vec![alpha]),
            burn_in: Some(100),
            draws: Some(100_000),
            chains: Some(1),
            ..options(Model::Cosine, Engine::Gibbs, 2)
        };
        assert_close(run(&network, &options).objective, integrated(alpha), 0.006);
    }
    // The ratio as the paper prints it would sample with the prior squared, which this test tells apart.
    assert!((integrated(2.0) - integrated(3.0)).abs() > 0.1);
}

#[test]
fn chains_that_have_not_mixed_are_reported() {
    let pure = Planted {
        alpha: vec![1e-4; 2],
        ..planted(20, 2, [0.9, 0.02], Values::Binary, false)
    };
    let truth = simulate(&pure, 2).unwrap();
    let sample = |burn_in, draws| {
        run(
            &truth.network,
            &Options {
                burn_in: Some(burn_in),
                draws: Some(draws),
                ..options(Model::Cosine, Engine::Gibbs, 2)
            },
        )
    };
    let (short, long) = (sample(0, 8), sample(1000, 20_000));
    assert!(
        !short.converged
            && short
                .notes
                .iter()
                .any(|note| note.warning && note.text.contains("R-hat"))
    );
    assert!(long.converged && scores(&long, &truth).accuracy > 0.95);
    let posterior = long.posterior.as_ref().unwrap();
    for node in 0..20 {
        assert!(
            (posterior.lower.row(node)[0]..=posterior.upper.row(node)[0])
                .contains(&long.best().memberships.share(node, 0))
        );
    }
}
