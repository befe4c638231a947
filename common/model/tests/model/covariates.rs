//! Attributes that steer the prior, and attributes that are only compared with the groups.

use crate::*;

fn drawn(nodes: usize, [within, between]: [f64; 2], effect: f64, seed: u64) -> Simulation {
    simulate_with_covariates(
        &planted(nodes, 3, [within, between], Values::Binary, false),
        effect,
        seed,
    )
    .unwrap()
}

fn with(covariates: &[&str]) -> Options {
    Options {
        groups: Groups::Exactly(3),
        covariates: covariates.iter().map(|&name| name.to_owned()).collect(),
        restarts: Some(2),
        ..Options::default()
    }
}

#[test]
fn intervals_of_95_percent_cover_the_planted_effects_that_often() {
    for (name, rates, effect) in [("clear", [0.1, 0.005], 1.0), ("faint", [0.04, 0.005], 0.6)] {
        let [mut covered, mut all] = [0.0; 2];
        for seed in 0..25 {
            let truth = drawn(500, rates, effect, seed);
            let fit = run(&truth.network, &with(&["kind", "score", "noise"]));
            let groups = matching(&truth.memberships, &fit.best().memberships);
            let found = fit.effects.as_ref().unwrap().all();

            for planted in truth.effects.as_ref().unwrap().all() {
                let key = (planted.covariate, planted.level, groups[planted.group]);
                let effect = found
                    .iter()
                    .find(|effect| (effect.covariate, effect.level, effect.group) == key)
                    .unwrap();
                covered += f64::from(
                    (effect.estimate - planted.estimate).abs() <= 1.96 * effect.standard_error,
                );
                all += 1.0;
            }
        }
        println!("{name} groups: {covered} of {all}");
        assert!(
            (0.9..=0.99).contains(&(covered / all)),
            "{name} groups: {covered} of {all}"
        );
    }
}

#[test]
fn telling_covariates_help_and_a_useless_one_changes_nothing() {
    let truth = drawn(900, [0.016, 0.003], 2.0, 3);
    let [plain, useless, telling] = [&[][..], &["noise"], &["kind", "score", "noise"]]
        .map(|names| run(&truth.network, &with(names)));

    assert_eq!(
        useless.best().memberships.labels(),
        plain.best().memberships.labels()
    );
    let [without, helped] = [&plain, &telling].map(|fit| scores(fit, &truth).nmi);
    assert!(helped > without + 0.05, "{helped} after {without}");
}

#[test]
fn attributes_are_compared_with_the_groups_and_do_not_steer_them() {
    let mut truth = drawn(400, [0.1, 0.005], 1.5, 4);
    let fit = run(&truth.network, &with(&[]));
    let p_value = |name: &str| {
        fit.associations
            .iter()
            .find(|found| found.attribute == name)
            .unwrap()
            .p_value
    };
    assert!(p_value("kind") < 0.01 && p_value("score") < 0.01 && p_value("noise") > 0.01);

    truth.network.attributes.clear();
    assert_eq!(run(&truth.network, &with(&[])).estimates, fit.estimates);
}
