//! Memberships that change.

use mmsb_pass::plain::on_simplex;

use crate::*;

fn timeline(fit: &Fit) -> &Timeline {
    fit.best().timeline.as_ref().unwrap()
}

#[test]
fn a_fit_is_a_fixed_point_of_the_updates_with_other_steps_faded() {
    let (nodes, groups, steps) = (60, 3, 4);
    let mut network = simulate_over_time(
        &planted(nodes, groups, [0.35, 0.02], Values::Count, false),
        steps,
        0.15,
        1,
    )
    .unwrap()
    .network;
    // Some nodes are away at the second step.
    let layer = &mut network.relations[0].replicates[1];
    (layer.links, layer.weights) = layer
        .weighted_links()
        .filter(|(pair, _)| pair[0] >= 5)
        .unzip();

    let fit = run(&network, &to_the_end(Groups::Exactly(groups)));
    let Timeline {
        presence,
        memberships,
        smoothness,
    } = timeline(&fit);
    assert!(presence.row(0, 1).is_none() && 0.0 < *smoothness && *smoothness < 1.0);
    let (pi, blocks) = (shares(memberships), &fit.best().blocks[0]);

    let y: Vec<_> = (0..steps)
        .map(|step| value_matrix(&network, step))
        .collect();
    let present =
        |step: usize| (0..nodes).filter_map(move |node| Some((node, presence.row(node, step)?)));
    let degree = |step: usize, node: usize| 0.5 + y[step][node].iter().sum::<f64>();
    let totals: Vec<f64> = (0..steps)
        .map(|step| present(step).map(|(node, _)| degree(step, node)).sum())
        .collect();
    let mean_total = sum(steps, |step| totals[step]) / steps as f64;
    let level = |step: usize, node: usize| {
        degree(step, node) * nodes as f64 / (totals[step] * mean_total).sqrt()
    };

    let mut counts = vec![vec![0.0; groups]; presence.rows()];
    let mut costs = counts.clone();
    let mut sizes = vec![0.0; groups];
    let [mut links, mut exposure] = [[[0.0; 3]; 3]; 2];
    let cells = || (0..groups).flat_map(|g| (0..groups).map(move |h| (g, h)));
    for (step, y) in y.iter().enumerate() {
        for (p, row) in present(step) {
            (0..groups).for_each(|g| sizes[g] += level(step, p) * pi[row][g]);
            for (q, other) in present(step) {
                let part = |(g, h): (usize, usize)| pi[row][g] * blocks.get(g, h) * pi[other][h];
                let rate: f64 = cells().map(part).sum();
                let both = level(step, p) * level(step, q);
                for (g, h) in cells() {
                    counts[row][g] += y[p][q] * part((g, h)) / rate;
                    links[g][h] += y[p][q] * part((g, h)) / rate;
                    costs[row][g] += both * blocks.get(g, h) * pi[other][h];
                    exposure[g][h] += both * pi[row][g] * pi[other][h];
                }
            }
        }
    }

    for (g, h) in cells() {
        assert_close(blocks.get(g, h), links[g][h] / exposure[g][h], 2e-3);
    }
    let prior = prior_masses(&sizes, fit.mixing_cost);
    for step in 0..steps {
        for (node, row) in present(step) {
            let faded = |term: &dyn Fn(usize, usize) -> f64| {
                sum(steps, |other| {
                    presence.row(node, other).map_or(0.0, |row| {
                        smoothness.powi(step.abs_diff(other) as i32) * term(other, row)
                    })
                })
            };
            let neighbours =
                faded(&|step, _| sum(nodes, |other| f64::from(y[step][node][other] > 0.0)));
            let count = |g: usize| faded(&|_, row| counts[row][g]) + prior[g];
            let cost = |g: usize| {
                faded(&|_, row| costs[row][g]) - fit.mixing_cost * neighbours * pi[row][g].ln()
            };

            let next = on_simplex(
                &Vec::from_iter((0..groups).map(count)),
                &Vec::from_iter((0..groups).map(cost)),
            );
            for (share, next) in pi[row].iter().zip(next) {
                assert_close(*share, next, 3e-3);
            }
        }
    }
}

#[test]
fn movers_are_followed_and_the_smoothness_follows_how_many_there_are() {
    let smoothness = [0.0, 0.08, 0.5].map(|change| {
        let truth = simulate_over_time(
            &planted(240, 3, [0.07, 0.008], Values::Binary, false),
            5,
            change,
            2,
        )
        .unwrap();
        let fit = run(&truth.network, &Options::default());
        assert_eq!(fit.k(), 3);

        let by_row: Vec<_> = (0..)
            .zip(truth.timeline.unwrap().memberships.labels())
            .collect();
        let nmi = evaluate(&timeline(&fit).memberships, &by_row, 0.2).nmi;
        assert!(nmi > 0.65, "{nmi} where {change} change");
        timeline(&fit).smoothness
    });
    assert!(
        smoothness[0] > smoothness[1] && smoothness[1] > smoothness[2],
        "{smoothness:?}"
    );
}
