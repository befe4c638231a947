//! The cosine model's ratio, and the solver for one node's shares.

use crate::*;

#[test]
fn the_cosine_ratio_is_that_of_the_bernoulli_likelihoods() {
    let unit = |node: usize| {
        [
            (node as f32 / 9.0).cos().abs(),
            (node as f32 / 9.0).sin().abs(),
        ]
    };
    let (links, unobserved, proposed, present) = ([1, 8, 18], [4, 9], [0.6, 0.8], [0.96, 0.28]);
    let likelihood = |own: [f32; 2]| -> f64 {
        let cosine = |node: u32| {
            f64::from(own[0] * unit(node as usize)[0] + own[1] * unit(node as usize)[1])
        };
        (0..19)
            .filter(|node| !unobserved.contains(node))
            .map(|node| {
                if links.contains(&node) {
                    cosine(node)
                } else {
                    1.0 - cosine(node)
                }
                .ln()
            })
            .sum()
    };
    for isa in available() {
        let mut directions = UnitRows::new(isa, 19, 2);
        (0..19).for_each(|node| directions.set(node, &unit(node)));
        assert!(
            (directions.log_ratio(&links, &unobserved, &proposed, Some(&present))
                - likelihood(proposed)
                + likelihood(present))
            .abs()
                < 1e-3
        );
        assert!(
            (directions.log_ratio(&links, &unobserved, &proposed, None) - likelihood(proposed))
                .abs()
                < 1e-3
        );
    }
}

#[test]
fn the_scalar_simplex_solver_agrees_with_bisection() {
    let mut random = ChaCha8Rng::seed_from_u64(6);
    for groups in [1, 2, 4, 50] {
        for _ in 0..200 {
            let mut draw = || 10_f32.powf(random.random_range(-3.0..3.0));
            let counts: Vec<f32> = (0..groups).map(|_| draw()).collect();
            let costs: Vec<f32> = (0..groups).map(|_| draw() - 1.0).collect();
            let mut shares = vec![0.0; groups];
            simplex::solve(&counts, &costs, 1e-6, &mut shares);

            let widen = |row: &[f32]| Vec::from_iter(row.iter().map(|&x| f64::from(x)));
            let expected = plain::on_simplex(&widen(&counts), &widen(&costs));
            for (share, expected) in widen(&shares).into_iter().zip(expected) {
                assert!((share - expected).abs() < 1e-4, "{counts:?} {costs:?}");
            }
        }
    }
}
