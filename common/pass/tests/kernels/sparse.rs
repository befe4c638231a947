//! The kernels that visit links with whole rows or their sketches.

use crate::*;

/// Masses and tilts that differ by node and group.
#[derive(Debug)]
struct Uneven;

impl NodePrior for Uneven {
    fn apply(&self, row: usize, masses: &mut [f32], tilts: &mut [f32]) {
        for (group, (mass, tilt)) in masses.iter_mut().zip(tilts).enumerate() {
            *mass *= 1.0 + (row % 3) as f32;
            *tilt = 0.5 * ((row + 2 * group) % 7) as f32 - 1.5;
        }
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
                by_node: (groups % 2 == 1).then(|| Arc::new(Uneven) as Arc<dyn NodePrior>),
                leaves_shares: false,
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
