//! The all-pairs engines against a direct transcription of Airoldi et al. (2008), section 3 and appendix B.

use mmsb_graph::{Layer, Unlisted};
use mmsb_pass::plain::observed;
use special::Gamma;

use crate::*;

#[derive(Clone)]
struct State {
    gamma: Vec<Vec<f64>>,
    alpha: Vec<f64>,
    blocks: Vec<Vec<Vec<f64>>>,
    variances: Vec<f64>,
}

/// An observation, and the distribution of its two roles.
struct Roles {
    relation: usize,
    pair: [usize; 2],
    value: f64,
    joint: Vec<Vec<f64>>,
}

fn ln_gamma(x: f64) -> f64 {
    Gamma::ln_gamma(x).0
}

fn expected_logs(gamma: &[f64]) -> Vec<f64> {
    gamma
        .iter()
        .map(|part| part.digamma() - gamma.iter().sum::<f64>().digamma())
        .collect()
}

fn softmax(logs: Vec<f64>) -> Vec<f64> {
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter()
        .map(|log| {
            (log - largest).exp() / logs.iter().map(|log| (log - largest).exp()).sum::<f64>()
        })
        .collect()
}

impl State {
    /// With the groups in their starting order: that of the first K nodes.
    fn of(fit: &Fit) -> Self {
        let best = fit.best();
        let order: Vec<usize> = (0..fit.k())
            .map(|node| best.memberships.group(node))
            .collect();
        let gamma = shares(&best.memberships)
            .into_iter()
            .zip(&best.concentrations);
        Self {
            gamma: gamma
                .map(|(row, &sum)| order.iter().map(|&g| row[g] * f64::from(sum)).collect())
                .collect(),
            alpha: order
                .iter()
                .map(|&g| fit.alpha.as_ref().unwrap()[g])
                .collect(),
            blocks: best
                .blocks
                .iter()
                .map(|b| {
                    order
                        .iter()
                        .map(|&g| order.iter().map(|&h| b.get(g, h)).collect())
                        .collect()
                })
                .collect(),
            variances: best.variances.clone(),
        }
    }

    fn log_f(&self, network: &Network, relation: usize, y: f64, g: usize, h: usize) -> f64 {
        let (b, variance) = (self.blocks[relation][g][h], self.variances[relation]);
        match network.relations[relation].values {
            Values::Count => y * b.ln() - b - ln_gamma(y + 1.0),
            Values::Real => {
                -(y - b).powi(2) / (2.0 * variance) - (std::f64::consts::TAU * variance).ln() / 2.0
            }
            _ => y * b.ln() + (1.0 - y) * (1.0 - b).ln(),
        }
    }

    /// Equations 2 and 3, or their closed form.
    fn e_step(&self, network: &Network, engine: Engine) -> Vec<Roles> {
        let k = self.alpha.len();
        let infer = |relation: usize, (pair, value): ([u32; 2], f64)| {
            let pair = pair.map(|node| node as usize);
            let ([sender, receiver], f) =
                (pair.map(|node| expected_logs(&self.gamma[node])), |g, h| {
                    self.log_f(network, relation, value, g, h)
                });
            let cells = if engine == Engine::Joint {
                softmax(
                    (0..k * k)
                        .map(|cell| sender[cell / k] + receiver[cell % k] + f(cell / k, cell % k))
                        .collect(),
                )
            } else {
                let (mut out, mut back) = (Vec::new(), softmax(receiver.clone()));
                for _ in 0..30 {
                    out = softmax(
                        (0..k)
                            .map(|g| sender[g] + sum(k, |h| back[h] * f(g, h)))
                            .collect(),
                    );
                    back = softmax(
                        (0..k)
                            .map(|h| receiver[h] + sum(k, |g| out[g] * f(g, h)))
                            .collect(),
                    );
                }
                (0..k * k)
                    .map(|cell| out[cell / k] * back[cell % k])
                    .collect()
            };
            Roles {
                relation,
                pair,
                value,
                joint: cells.chunks(k).map(<[f64]>::to_vec).collect(),
            }
        };
        network
            .layers()
            .flat_map(|(relation, layer)| {
                observed(network, layer)
                    .into_iter()
                    .map(move |each| infer(relation, each))
            })
            .collect()
    }

    /// Appendix B.2, with `known` added to the first node's prior for the first group.
    fn bound(&self, network: &Network, roles: &[Roles], known: f64) -> f64 {
        let (k, logs): (usize, Vec<_>) = (
            self.alpha.len(),
            self.gamma
                .iter()
                .map(|gamma| expected_logs(gamma))
                .collect(),
        );
        let pairs = roles.iter().map(
            |&Roles {
                 relation,
                 pair: [p, q],
                 value,
                 ref joint,
             }| {
                let term = |g: usize, h: usize| {
                    self.log_f(network, relation, value, g, h) + logs[p][g] + logs[q][h]
                        - joint[g][h].max(1e-300).ln()
                };
                sum(k, |g| sum(k, |h| joint[g][h] * term(g, h)))
            },
        );
        let dirichlet = |a: &[f64], logs: &[f64]| {
            ln_gamma(a.iter().sum()) + sum(k, |g| (a[g] - 1.0) * logs[g] - ln_gamma(a[g]))
        };
        let nodes = self
            .gamma
            .iter()
            .zip(&logs)
            .enumerate()
            .map(|(node, (gamma, logs))| {
                let mut prior = self.alpha.clone();
                prior[0] += if node == 0 { known } else { 0.0 };
                dirichlet(&prior, logs) - dirichlet(gamma, logs)
            });
        pairs.chain(nodes).sum()
    }
}

/// Each family; directed or not; and with replicates, a second relation, and missing pairs in either form.
fn networks() -> impl Iterator<Item = Network> {
    let families = [
        (Values::Binary, [0.6, 0.15]),
        (Values::Probability, [0.7, 0.2]),
        (Values::Count, [3.0, 0.5]),
        (Values::Real, [2.0, 0.5]),
    ];
    (0..12).map(move |case: usize| {
        let draw = |family: usize, seed: usize| {
            let (values, means) = families[family % 4];
            simulate(
                &planted(14, 3, means, values, case % 3 != 1),
                (10 * case + seed) as u64,
            )
            .unwrap()
            .network
        };
        let mut network = draw(case, 0);
        if case >= 4 {
            network.relations[0]
                .replicates
                .append(&mut draw(case, 1).relations[0].replicates);
            network.relations.append(&mut draw(case + 1, 2).relations);
            network.unlisted = if case >= 8 {
                Unlisted::Missing
            } else {
                Unlisted::Zero
            };
            for layer in network
                .relations
                .iter_mut()
                .flat_map(|relation| &mut relation.replicates)
            {
                let (links, weights): (Vec<_>, Vec<_>) = layer
                    .weighted_links()
                    .filter(|([p, q], _)| (p + q) % 4 > 0)
                    .unzip();
                let taken = (0..14)
                    .flat_map(|p| (p + 1..14).map(move |q| [p, q]))
                    .filter(|[p, q]| (p + q) % 4 == 0)
                    .collect();
                let (zeros, missing) = if case >= 8 {
                    (taken, Vec::new())
                } else {
                    (Vec::new(), taken)
                };
                *layer = Layer {
                    name: String::new(),
                    links,
                    weights: if layer.weights.is_empty() {
                        Vec::new()
                    } else {
                        weights
                    },
                    missing,
                    zeros,
                };
            }
        }
        network.validate().unwrap();
        network
    })
}

/// The parameters that the last of so many passes evaluated, from a start with node n in group n mod 3.
fn after(network: &Network, engine: Engine, passes: usize, known: f64) -> Fit {
    let init = Init {
        groups: 3,
        shares: (0..14).map(|node| (node, node % 3, 1.0)).collect(),
        labels: true,
        ..Init::default()
    };
    let prior = (known > 0.0).then(|| Prior {
        labels: vec!["a".into()],
        shares: vec![(0, 0, 1.0)],
        strength: known,
    });
    run(
        network,
        &Options {
            init: Some(init),
            prior,
            max_iterations: Some(passes),
            tolerance: Some(0.0),
            ..options(Model::Mmsb, engine, 3)
        },
    )
}

#[test]
fn the_objective_is_the_full_bound() {
    for (network, known) in networks().zip([0.0, 4.0].into_iter().cycle()) {
        for engine in [Engine::Nested, Engine::Joint] {
            let fit = after(&network, engine, 2, known);
            let state = State::of(&fit);
            assert_close(
                fit.objective,
                state.bound(&network, &state.e_step(&network, engine), known),
                2e-5,
            );
        }
    }
}

#[test]
fn each_update_is_the_papers_and_raises_the_bound_at_fixed_roles() {
    for (network, known) in networks().zip([0.0, 0.0, 4.0].into_iter().cycle()) {
        for engine in [Engine::Nested, Engine::Joint] {
            let [old, new] =
                [1, 2].map(|passes| State::of(&after(&network, engine, passes, known)));
            let roles = old.e_step(&network, engine);
            // Equation 4.
            let gamma = |alpha: &[f64]| {
                let mut gamma = vec![alpha.to_vec(); 14];
                gamma[0][0] += known;
                for (roles, g, h) in roles
                    .iter()
                    .flat_map(|roles| (0..9).map(move |cell| (roles, cell / 3, cell % 3)))
                {
                    gamma[roles.pair[0]][g] += roles.joint[g][h];
                    gamma[roles.pair[1]][h] += roles.joint[g][h];
                }
                gamma
            };
            new.gamma
                .iter()
                .flatten()
                .zip(gamma(&new.alpha).iter().flatten())
                .for_each(|(&found, &expected)| assert_close(found, expected, 2e-3));
            for (relation, g, h) in
                (0..network.relations.len() * 9).map(|cell| (cell / 9, cell % 9 / 3, cell % 3))
            {
                let weight = |roles: &Roles| {
                    roles.joint[g][h]
                        + if network.directed {
                            0.0
                        } else {
                            roles.joint[h][g]
                        }
                };
                let own = roles.iter().filter(|roles| roles.relation == relation);
                let mean = own
                    .clone()
                    .map(|roles| roles.value * weight(roles))
                    .sum::<f64>()
                    / own.map(weight).sum::<f64>();
                assert_close(new.blocks[relation][g][h], mean, 1e-3);
            }

            let with_gamma = State {
                gamma: gamma(&old.alpha),
                ..old.clone()
            };
            let with_alpha = State {
                alpha: new.alpha.clone(),
                ..with_gamma.clone()
            };
            let with_blocks = State {
                blocks: new.blocks.clone(),
                variances: new.variances.clone(),
                ..with_alpha.clone()
            };
            let bound = |state: &State| state.bound(&network, &roles, known);
            let bounds = [&old, &with_gamma, &with_alpha, &with_blocks, &new].map(bound);
            assert!(
                bounds.is_sorted_by(|a, b| a - 1e-4 <= *b) && bounds[4] > bounds[0],
                "{bounds:?}"
            );
            // α and σ² are maxima.
            for factor in [0.95, 1.05] {
                for group in 0..3 {
                    let mut moved = with_alpha.clone();
                    moved.alpha[group] *= factor;
                    assert!(bound(&moved) < bounds[2]);
                }
                let variances = new
                    .variances
                    .iter()
                    .map(|variance| factor * variance)
                    .collect();
                assert!(
                    bound(&State {
                        variances,
                        ..with_blocks.clone()
                    }) <= bounds[3]
                );
            }
        }
    }
}

#[test]
fn the_joint_bound_never_falls_and_every_engine_keeps_its_best_iterate() {
    for network in networks() {
        let counts = network
            .relations
            .iter()
            .all(|relation| matches!(relation.values, Values::Binary | Values::Count));
        for engine in [Engine::Nested, Engine::Joint, Engine::Sparse]
            .into_iter()
            .filter(|&engine| counts || engine != Engine::Sparse)
        {
            let fit = after(&network, engine, 60, 0.0);
            let trace: Vec<f64> = fit.trace.iter().map(|point| point.objective).collect();
            assert_eq!((trace.len(), fit.converged), (60, false));
            assert_eq!(
                fit.objective,
                trace.iter().copied().fold(f64::MIN, f64::max)
            );
            assert!(engine == Engine::Nested || trace.is_sorted());
        }
    }
}

#[test]
fn fixed_parameters_are_kept_and_a_binding_cap_is_announced() {
    let network = simulate(&planted(40, 2, [0.7, 0.05], Values::Binary, true), 1)
        .unwrap()
        .network;
    for engine in [Engine::Nested, Engine::Joint] {
        let fit = run(
            &network,
            &Options {
                alpha: Some(vec![1e-8]),
                rho: Some(0.6),
                restarts: Some(1),
                ..options(Model::Mmsb, engine, 2)
            },
        );
        assert_eq!(
            (fit.alpha.clone(), fit.rho),
            (Some(vec![1e-8; 2]), Some(0.6))
        );
        assert_close(fit.best().blocks[0].get(0, 0), 0.4, 1e-9);
        assert!(
            fit.notes
                .iter()
                .any(|note| note.warning && note.text.contains("caps 2 of the blocks"))
        );
    }
    let free = run(
        &network,
        &Options {
            restarts: Some(1),
            ..options(Model::Mmsb, Engine::Joint, 2)
        },
    );
    assert_close(
        free.rho.unwrap(),
        1.0 - network.edges() as f64 / network.pairs(),
        1e-12,
    );
}
