//! The nested and the joint kernel, and the totals of their tiles.

use crate::*;

#[track_caller]
fn assert_matches_twin(network: &Network, kernel: AllPairs, rows: Arc<Rows>, tolerance: f64) {
    let expected = plain::all_pairs(network, &kernel, &rows);
    let input = Input {
        kernel: Kernel::AllPairs(kernel),
        rows,
    };
    assert_matches(&Plan::tiles(network), &input, &expected, tolerance);
}

fn all_pairs(inner: Inner, spread: f64) {
    cases(|random, network, rows| {
        let mut cells = |low: f64| {
            (0..rows.width().pow(2))
                .map(|_| random.random_range(low..0.0))
                .collect()
        };
        let likelihood = |_| Likelihood {
            base: cells(-spread),
            slope: cells(-0.7),
            centre: 0.05,
            scale: 0.9,
        };
        let kernel = AllPairs {
            inner,
            relations: network.relations.iter().map(likelihood).collect(),
        };
        assert_matches_twin(network, kernel, rows, 2e-4);
    });
}

#[test]
fn nested_matches_its_twin_with_small_and_large_exponents() {
    all_pairs(Inner::Nested { tolerance: 2e-6 }, 0.6);
    all_pairs(Inner::Nested { tolerance: 2e-6 }, 1.5);
}

#[test]
fn joint_matches_its_twin() {
    all_pairs(Inner::Joint, 6.0);
}

#[test]
fn joint_matches_its_twin_on_tiles_of_several_batches_of_strips() {
    let (nodes, groups) = (3100, 2);
    let network = Network::from_links(
        nodes,
        false,
        (0..3000).map(|node| [node, node + 1 + node % 97]),
    );
    let rows = shares(&mut ChaCha8Rng::seed_from_u64(6), nodes, groups);
    let (base, slope) = (vec![-0.5, -0.1, -0.1, -0.9], vec![-1.0, -3.0, -3.0, -0.5]);
    let kernel = AllPairs {
        inner: Inner::Joint,
        relations: vec![Likelihood {
            base,
            slope,
            centre: 0.0,
            scale: 1.0,
        }],
    };
    assert_matches_twin(&network, kernel, rows, 2e-4);
}

#[test]
fn all_pairs_stay_finite_and_whole_at_the_extremes() {
    let network = network(&mut ChaCha8Rng::seed_from_u64(2), 70, Values::Binary, 0);
    // Pure nodes, an empty group, and blocks that touch 0 and 1.
    let rows = Arc::new(Rows::build(70, 3, |node, row| {
        row.fill(AllPairs::FLOOR);
        row[node % 2] = 1.0;
    }));
    let blocks = [
        1.0 - 1e-6,
        1e-10,
        0.5,
        1e-10,
        1.0 - 1e-6,
        1e-10,
        0.5,
        1e-10,
        1e-10_f64,
    ];
    let (base, slope) = blocks
        .iter()
        .map(|b| ((1.0 - b).ln(), (b / (1.0 - b)).ln()))
        .unzip();
    let relations = vec![Likelihood {
        base,
        slope,
        centre: 0.0,
        scale: 1.0,
    }];
    for inner in [Inner::Joint, Inner::Nested { tolerance: 1e-5 }] {
        let kernel = AllPairs {
            inner,
            relations: relations.clone(),
        };
        assert_matches_twin(&network, kernel, rows.clone(), 1e-4);
    }
}

#[test]
fn totals_do_not_depend_on_how_blocks_are_grouped_and_refuse_foreign_results() {
    let mut random = ChaCha8Rng::seed_from_u64(4);
    let (network, rows) = (
        network(&mut random, 400, Values::Binary, 0),
        shares(&mut random, 400, 3),
    );
    let relations = vec![Likelihood {
        base: (0..9).map(|cell| -0.1 * f64::from(cell)).collect(),
        slope: vec![-1.0; 9],
        centre: 0.0,
        scale: 1.0,
    }];
    let plan = Plan::tiles(&network);
    let input = Input {
        kernel: Kernel::AllPairs(AllPairs {
            inner: Inner::Joint,
            relations,
        }),
        rows: rows.clone(),
    };
    let compute = |block: usize, rows: &Rows| {
        Partial::compute(&plan.blocks()[block], &input.kernel, rows, Isa::best())
    };
    let mut totals = Totals::new(&plan, &input);
    let broken = Rows::build(400, 3, |_, row| row.fill(f32::NAN));
    assert_eq!(
        totals.add(&plan, &[0], compute(0, &broken)),
        Err(BadPartial::NotFinite)
    );
    assert_eq!(
        totals.add(&plan, &[1], compute(0, &rows)),
        Err(BadPartial::Shape)
    );

    for blocks in (0..plan.blocks().len()).rev().collect::<Vec<_>>().chunks(3) {
        let mut partial = Partial::default();
        blocks
            .iter()
            .for_each(|&block| partial.merge(compute(block, &rows)));
        totals.add(&plan, blocks, partial).unwrap();
    }
    assert_eq!(
        totals.finish(),
        Totals::compute(&plan, &input, Isa::best())
            .unwrap()
            .finish()
    );
}
