//! Every kernel against its scalar twin, on each instruction set that this processor has, at awkward sizes.

use std::sync::Arc;

use mmsb_graph::{Layer, Names, Network, Relation, Unlisted, Values};
use mmsb_pass::plain::{self, Plain};
use mmsb_pass::*;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// (nodes, groups): either side of a vector, a strip and a tile.
const SIZES: [(usize, usize); 9] = [
    (1, 1),
    (2, 2),
    (7, 1),
    (17, 3),
    (33, 9),
    (65, 5),
    (20, 17),
    (9, 41),
    (131, 2),
];

fn network(random: &mut ChaCha8Rng, nodes: usize, values: Values, variant: usize) -> Network {
    let (directed, unlisted) = (
        variant.is_multiple_of(2),
        if variant % 4 == 3 {
            Unlisted::Missing
        } else {
            Unlisted::Zero
        },
    );
    let mut layer = || {
        let mut layer = Layer::default();
        for pair in (0..nodes as u32).flat_map(|p| (0..nodes as u32).map(move |q| [p, q])) {
            match random.random_range(0..10) {
                _ if pair[0] == pair[1] || (!directed && pair[0] > pair[1]) => {}
                0 | 1 => {
                    layer.links.push(pair);
                    layer.weights.extend(
                        (values != Values::Binary).then(|| random.random_range(1..5) as f32),
                    );
                }
                2 if unlisted == Unlisted::Missing => layer.zeros.push(pair),
                2 if variant > 1 => layer.missing.push(pair),
                _ => {}
            }
        }
        layer
    };
    let replicates: &[usize] = if variant > 1 { &[2, 1] } else { &[1] };
    let relations = replicates.iter().map(|&count| Relation {
        name: String::new(),
        values,
        replicates: (0..count).map(|_| layer()).collect(),
    });
    Network {
        names: Names::numbered(nodes),
        directed,
        unlisted,
        relations: relations.collect(),
    }
}

fn shares(random: &mut ChaCha8Rng, nodes: usize, groups: usize) -> Arc<Rows> {
    let mut rows = Rows::zeros(nodes, groups);
    for node in 0..nodes {
        let row: Vec<f32> = (0..groups)
            .map(|_| random.random_range(0.05..1.0_f32).powi(4))
            .collect();
        rows.row_mut(node)
            .iter_mut()
            .zip(&row)
            .for_each(|(share, part)| *share = part / row.iter().sum::<f32>());
    }
    Arc::new(rows)
}

fn cases(mut check: impl FnMut(&mut ChaCha8Rng, &Network, Arc<Rows>)) {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for (nodes, groups) in SIZES {
        for (variant, values) in
            (0..4).flat_map(|variant| [(variant, Values::Binary), (variant, Values::Count)])
        {
            let (network, rows) = (
                network(&mut random, nodes, values, variant),
                shares(&mut random, nodes, groups),
            );
            check(&mut random, &network, rows);
        }
    }
}

/// Any positive numbers will do, so long as each relation, direction and node has its own.
fn activities(network: &Network) -> Vec<Activity> {
    let levels = |nodes: usize, salt: usize| {
        let level = |node: usize| 0.25 + ((node * 7 + salt * 3) % 11) as f32 / 7.0;
        (0..nodes).map(level).collect()
    };
    let receivers = if network.directed { network.nodes() } else { 0 };
    let activity = |relation: usize| Activity {
        unit: 1.0,
        outgoing: levels(network.nodes(), 2 * relation),
        incoming: levels(receivers, 2 * relation + 1),
    };
    (0..network.relations.len()).map(activity).collect()
}

/// Bands so small that every network of more than a few nodes has several.
fn bands(network: &Network) -> Plan {
    let edges = band_edges(network, &(1000..1 << 20));
    let ranges: Vec<_> = edges.windows(2).map(|ends| ends[0]..ends[1]).collect();
    Plan::bands(network, &ranges, &activities(network), |node| node)
}

fn available() -> impl Iterator<Item = Isa> {
    Isa::ALL.into_iter().filter(|isa| isa.is_available())
}

#[track_caller]
fn assert_matches(plan: &Plan, input: &Input, expected: &Plain, tolerance: f64) {
    let pass = |isa| Totals::compute(plan, input, isa).unwrap().finish();
    assert_each_set_gives(pass, expected, tolerance);
}

fn assert_each_set_gives(
    pass: impl Fn(Isa) -> (Rows, Vec<f64>),
    (rows, sums): &Plain,
    tolerance: f64,
) {
    for isa in available() {
        let (found_rows, found_sums) = pass(isa);
        assert_eq!(found_sums.len(), sums.len());
        let found = found_rows
            .iter()
            .flatten()
            .map(|&cell| f64::from(cell))
            .chain(found_sums);
        for (place, (found, expected)) in found.zip(rows.iter().flatten().chain(sums)).enumerate() {
            assert!(
                (found - expected).abs() <= tolerance * (0.1 + expected.abs()),
                "{isa}, {found_rows:?}, number {place}: {found} for {expected}"
            );
        }
    }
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
        let expected = plain::all_pairs(network, &kernel, &rows);
        assert_matches(
            &Plan::tiles(network),
            &Input {
                kernel: Kernel::AllPairs(kernel),
                rows,
            },
            &expected,
            2e-4,
        );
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
    let expected = plain::all_pairs(&network, &kernel, &rows);
    assert_matches(
        &Plan::tiles(&network),
        &Input {
            kernel: Kernel::AllPairs(kernel),
            rows,
        },
        &expected,
        2e-4,
    );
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
        let expected = plain::all_pairs(&network, &kernel, &rows);
        assert_matches(
            &Plan::tiles(&network),
            &Input {
                kernel: Kernel::AllPairs(kernel),
                rows: rows.clone(),
            },
            &expected,
            1e-4,
        );
    }
}

#[test]
fn sparse_matches_its_twin_with_and_without_activities() {
    cases(|random, network, rows| {
        let (groups, activities) = (rows.width(), activities(network));
        let prior = vec![0.05; groups];

        // The twin reads the rows that sketches stand for.
        let has_sketches = Sketch::suits(groups) && network.relations.len() == 1;
        let sketches = has_sketches.then(|| Sketches::new(&rows, 0, 0, &prior, Isa::best()));
        let rows = sketches.as_ref().map_or(rows.clone(), |sketches| {
            let fill = |node: usize, row: &mut [f32]| row.copy_from_slice(&sketches.row(node));
            Arc::new(Rows::build(rows.nodes(), groups, fill))
        });
        for corrected in [false, true] {
            let mut relation = |activity: &Activity| {
                let drawn: Vec<f32> = (0..groups * groups)
                    .map(|_| random.random_range(0.01..0.6))
                    .collect();
                let rate = |cell: usize| {
                    drawn[if network.directed {
                        cell
                    } else {
                        cell.min(cell % groups * groups + cell / groups)
                    }]
                };
                let [senders, receivers] = [Direction::Out, Direction::In].map(|way| {
                    let level = |node: usize| {
                        if corrected {
                            activity.side(way)[node]
                        } else {
                            1.0
                        }
                    };
                    (0..groups)
                        .map(|group| {
                            rows.iter()
                                .enumerate()
                                .map(|(node, row)| level(node) * row[group])
                                .sum()
                        })
                        .collect()
                });
                SparseRelation {
                    rates: (0..groups * groups).map(rate).collect(),
                    senders,
                    receivers,
                }
            };
            let known = vec![(rows.nodes() as u32 / 2, groups as u32 - 1, 3.0)];
            let kernel = Sparse {
                corrected,
                prior: prior.clone(),
                known,
                mixing_cost: 0.2 * f32::from(corrected),
                relations: activities.iter().map(&mut relation).collect(),
            };
            let input = Input {
                kernel: Kernel::Sparse(kernel.clone()),
                rows: rows.clone(),
            };
            let plan = bands(network);
            let expected = plain::sparse(network, &activities, &kernel, &rows);
            assert_matches(&plan, &input, &expected, 2e-3);

            if let Some(sketches) = &sketches {
                let pass = |isa| {
                    let (mut rows, mut sums) = (Rows::clone(&rows), Vec::new());
                    let bands = Vec::from_iter(plan.as_bands());
                    for stage in bands.chunks(2) {
                        kernel
                            .step_in_place(stage, sketches, isa, &mut rows, &mut sums)
                            .unwrap();
                    }
                    (rows, sums.into_iter().map(fixed::to_sum).collect())
                };
                assert_each_set_gives(pass, &expected, 2e-3);
            }
        }
    });
}

#[test]
fn product_is_the_adjacency_matrix_times_the_rows() {
    cases(|_, network, rows| {
        let (relation, direction) = (
            network.relations.len() - 1,
            *Direction::of(network).last().unwrap(),
        );
        let mut expected = vec![vec![0.0; rows.width()]; rows.nodes()];
        for ([p, q], weight) in network.relations[relation]
            .replicates
            .iter()
            .flat_map(Layer::weighted_links)
        {
            for (to, from) in
                [(q, p), (p, q)]
                    .into_iter()
                    .take(if network.directed { 1 } else { 2 })
            {
                expected[to as usize]
                    .iter_mut()
                    .zip(rows.row(from as usize))
                    .for_each(|(sum, &x)| *sum += f64::from(0.5 * weight * x));
            }
        }
        let input = Input {
            kernel: Kernel::Product(Product {
                sides: vec![(relation, direction, 0.5)],
            }),
            rows,
        };
        assert_matches(&bands(network), &input, &(expected, Vec::new()), 1e-5);
    });
}

#[test]
fn a_sketch_keeps_the_shares_that_stand_out_and_their_sum() {
    let mut random = ChaCha8Rng::seed_from_u64(5);
    for groups in [9, 41, Sketch::MOST_GROUPS] {
        let prior: Vec<f32> = (0..groups)
            .map(|_| random.random_range(0.5..2.0) / groups as f32)
            .collect();
        let mut rows = Rows::zeros(2000, groups);
        for node in 0..rows.nodes() {
            let mut counts = prior.clone();
            for _ in 0..node % 9 {
                counts[random.random_range(0..groups)] += random.random_range(1.0..9.0);
            }
            let total: f32 = counts.iter().sum();
            counts.iter_mut().for_each(|count| *count /= total);
            rows.row_mut(node).copy_from_slice(&counts);
        }

        let sketches = Sketches::new(&rows, 77, 0, &prior, Isa::best());
        let mut bias = vec![0.0; groups];
        for (node, row) in rows.iter().enumerate() {
            let sketched = sketches.row(node);
            assert!((sketched.iter().sum::<f32>() - 1.0).abs() < 1e-4);
            for (group, (found, share)) in sketched.iter().zip(row).enumerate() {
                assert!((found - share).abs() < 0.03, "{found} for {share}");
                bias[group] += (found - share) / rows.nodes() as f32;
            }
        }
        assert!(bias.iter().all(|bias| bias.abs() < 5e-4), "{bias:?}");

        let mut bytes = Vec::new();
        for sketch in sketches.all() {
            sketch.write(&mut bytes);
        }
        assert!(bytes.len() < 11 * rows.nodes());
        let mut unread = &bytes[..bytes.len() - 1];
        let read = Vec::from_iter(std::iter::from_fn(|| Sketch::read(&mut unread)));
        assert_eq!(read, sketches.all()[..rows.nodes() - 1]);
    }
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
    let input = Input {
        kernel: Kernel::Top(Top {
            corrected: true,
            mixing_cost: 0.1,
            relations,
        }),
        rows: Arc::new(rows),
    };
    for isa in available() {
        let (found, found_sums) = Totals::compute(&bands(network), &input, isa)
            .unwrap()
            .finish();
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
    let kernel = Kernel::Top(Top {
        corrected: false,
        mixing_cost: 0.0,
        relations: vec![TopRelation {
            blocks: vec![blocks],
            expected_links: vec![vec![1.0; 8]],
            partners: vec![(0..8).map(|g| (g, 0.1)).collect()],
        }],
    });

    for (places, expected) in [(4, 4), (8, 6), (16, 6)] {
        let rows = Rows::build(15, 2 * places, |node, row| {
            row[0] = group_of(node) as f32;
            row[places] = 1.0;
        });
        let input = Input {
            kernel: kernel.clone(),
            rows: Arc::new(rows),
        };
        let (next, _) = Totals::compute(&bands(&network), &input, Isa::best())
            .unwrap()
            .finish();

        let (groups, shares) = next.row(0).split_at(places);
        let held = shares.iter().filter(|&&share| share > 0.0).count();
        assert_eq!(held, expected, "{groups:?} {shares:?}");
        assert!(groups[..held].iter().all(|&group| group < 6.0));
    }
}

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
