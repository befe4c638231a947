//! Positive weights of any scale.

use crate::*;

const NODES: u32 = 240;

/// Links at random, whose weights are heavier within three groups.
fn weighted(scale: f32, power: i32) -> Network {
    let noise = planted(NODES as usize, 1, [0.2; 2], Values::Binary, false);
    let mut network = simulate(&noise, 1).unwrap().network;
    network.relations[0].values = Values::Strength;

    let layer = &mut network.relations[0].replicates[0];
    let weight = |&[p, q]: &[u32; 2]| {
        let spread = ((p * 37 + q * q * 11) % 97) as f32 / 97.0;
        scale * (1.0 + spread + 0.8 * f32::from(p % 3 == q % 3)).powi(power)
    };
    layer.weights = layer.links.iter().map(weight).collect();
    network
}

#[test]
fn groups_that_lie_in_the_weights_alone_are_found_at_any_scale_and_tail() {
    let fit = run(&weighted(1.0, 1), &Options::default());
    let labels: Vec<(u32, u32)> = (0..NODES).map(|node| (node, node % 3)).collect();
    assert_eq!(fit.k(), 3);
    assert!(evaluate(&fit.best().memberships, &labels, 0.2).accuracy > 0.97);

    for other in [weighted(1e-6, 1), weighted(1e9, 12)] {
        assert!(run(&other, &Options::default()).estimates == fit.estimates);
    }
}

#[test]
fn predictions_are_of_a_link_of_any_strength() {
    let network = weighted(50.0, 1);
    let fit = run(&network, &Options::default());
    let pairs: Vec<[u32; 2]> = (1..NODES)
        .flat_map(|q| (0..q).map(move |p| [p, q]))
        .collect();
    let expected: f64 = Predictor::new(&network, &fit, 0).pairs(&pairs).iter().sum();
    assert_close(expected, network.edges() as f64, 0.02);

    let drawn = resample(&network, &fit, 0).unwrap().network;
    assert_eq!(drawn.relations[0].values, Values::Binary);
}

#[test]
fn a_newcomer_is_placed_by_its_weights() {
    let network = weighted(1.0, 1);
    let fit = run(&network, &Options::default());
    for group in 0..3 {
        let tie = |other: u32| Tie {
            other,
            outgoing: true,
            relation: 0,
            value: if other % 3 == group { 2.6 } else { 1.2 },
        };
        let newcomer = Newcomer {
            ties: (0..30).map(tie).collect(),
            ..Newcomer::default()
        };
        let shares = assign(
            &network,
            &fit,
            &GroupMasses::of(&fit),
            &[newcomer],
            Isa::best(),
        );
        assert!(shares.row(0)[fit.best().memberships.group(group as usize)] > 0.9);
    }
}

#[test]
fn other_models_refuse_them_and_name_the_one_that_does_not() {
    for (model, engine) in KINDS
        .into_iter()
        .filter(|kind| kind.0 != Model::DegreeCorrected)
    {
        let error = check(&weighted(1.0, 1), &options(model, engine, 2)).unwrap_err();
        assert!(error.to_string().contains("--model dc-mmsb"), "{error}");
    }
}
