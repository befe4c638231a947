//! The kernel for many groups.

use crate::*;

fn step(kernel: &Top, network: &Network, rows: &Rows, isa: Isa) -> (Rows, Vec<f64>) {
    let packed = PackedPlaces::new(rows, 0, kernel.relations[0].blocks[0].groups());
    let (mut rows, mut sums) = (rows.clone(), Vec::new());
    let plan = bands(network);
    let bands = Vec::from_iter(plan.as_bands());
    kernel
        .step_in_place(&bands, &packed, isa, &mut rows, &mut sums)
        .unwrap();
    (rows, sums.into_iter().map(fixed::to_sum).collect())
}

#[test]
fn with_every_group_held_the_top_shares_step_is_the_dense_one() {
    for (values, variant) in [(Values::Count, 1), (Values::Binary, 1), (Values::Binary, 0)] {
        for places in [4, 16] {
            let mut random = ChaCha8Rng::seed_from_u64(3);
            top_step_matches(&network(&mut random, 90, values, variant), places);
        }
    }
}

fn top_step_matches(network: &Network, places: usize) {
    const SHARES: usize = FEWEST_PLACES;
    let dense = Rows::build(90, SHARES, |node, row| {
        row.iter_mut()
            .zip(node..)
            .for_each(|(share, turn)| *share = [0.4, 0.3, 0.2, 0.1][turn % 4])
    });
    let blocks = SparseBlocks::new(
        SHARES,
        0.1,
        vec![
            (0, 0, 0.5),
            (1, 1, 0.4),
            (2, 2, 0.6),
            (3, 3, 0.3),
            (0, 2, 0.2),
            (2, 0, 0.2),
        ],
    );
    let mut rates = vec![blocks.background; SHARES * SHARES];
    blocks
        .cells()
        .for_each(|(g, h, excess)| rates[g * SHARES + h] += excess);
    let activities = activities(network);
    let mass = |way: Direction, group: usize| {
        let each = dense.iter().zip(activities[0].side(way));
        each.map(|(row, level)| level * row[group]).sum::<f32>()
    };
    let relations = vec![SparseRelation {
        rates,
        senders: Vec::new(),
        receivers: Vec::new(),
    }];
    let (next, sums) = plain::sparse(
        network,
        &activities,
        &Sparse {
            corrected: true,
            prior: vec![0.01; SHARES],
            known: Vec::new(),
            mixing_cost: 0.1,
            by_node: None,
            leaves_shares: false,
            relations,
        },
        &dense,
    );

    // B is symmetric, so both ends see the same.
    let mut relation = TopRelation::default();
    for way in Direction::of(network) {
        let expected = |g| {
            blocks
                .row(g)
                .map(|(h, excess)| excess * mass(way.opposite(), h))
                .sum()
        };
        relation
            .expected_links
            .push((0..SHARES).map(expected).collect());
        relation.blocks.push(blocks.clone());
        relation.partners.push((0..4).map(|g| (g, 0.5)).collect());
    }
    let relations = vec![relation];
    let rows = Rows::build(90, 2 * places, |node, row| {
        (0..SHARES).for_each(|g| (row[g], row[places + g]) = (g as f32, dense.row(node)[g]))
    });
    let kernel = Top {
        corrected: true,
        mixing_cost: 0.1,
        relations,
    };
    for isa in available() {
        let (found, found_sums) = step(&kernel, network, &rows, isa);
        let log_prior: f32 = dense.iter().flatten().map(|share| 0.01 * share.ln()).sum();
        assert!(((found_sums[0] + f64::from(log_prior)) / sums[0] - 1.0).abs() < 1e-5);
        assert!(
            (found_sums[1..].iter().sum::<f64>() / sums[1..=SHARES * SHARES].iter().sum::<f64>()
                - 1.0)
                .abs()
                < 1e-5
        );
        for (row, next) in found.iter().zip(&next) {
            (0..SHARES).for_each(|place| {
                assert!((f64::from(row[places + place]) - next[row[place] as usize]).abs() < 1e-3)
            });
        }
    }
}

/// Node 0 has two links into each of six groups, and one into each of two more.
#[test]
fn a_node_takes_as_many_places_as_its_links_call_for() {
    let group_of = |node: usize| {
        if node <= 12 {
            node.saturating_sub(1) / 2
        } else {
            node - 7
        }
    };
    let network = Network::from_links(15, false, (1..15).map(|leaf| [0, leaf]));
    let blocks = SparseBlocks::new(8, 1e-4, (0..8).map(|g| (g, g, 0.1)).collect());
    let kernel = Top {
        corrected: false,
        mixing_cost: 0.0,
        relations: vec![TopRelation {
            blocks: vec![blocks],
            expected_links: vec![vec![1.0; 8]],
            partners: vec![(0..8).map(|g| (g, 0.1)).collect()],
        }],
    };

    for (places, expected) in [(4, 4), (8, 6), (16, 6)] {
        let rows = Rows::build(15, 2 * places, |node, row| {
            row[0] = group_of(node) as f32;
            row[places] = 1.0;
        });
        let (next, _) = step(&kernel, &network, &rows, Isa::best());

        let (groups, shares) = next.row(0).split_at(places);
        let held = shares.iter().filter(|&&share| share > 0.0).count();
        assert_eq!(held, expected, "{groups:?} {shares:?}");
        assert!(groups[..held].iter().all(|&group| group < 6.0));
    }
}
