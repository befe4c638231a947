//! Memberships for new nodes from their links to fitted ones, with the fit held fixed.

use mmsb_graph::{Network, Unlisted};
use mmsb_pass::{Direction, Directions, Isa, Rows};

use crate::engines::family::Family;
use crate::math::{dot, exp, ln, scale_to};
use crate::problem::Observed;
use crate::random::{Dirichlet, stream};
use crate::{Blocks, Fit, Model};

const ROUNDS: usize = 500;
const COSINE_DRAWS: usize = 4000;

/// A pair of a new node and a fitted one, whose value is not 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tie {
    pub other: u32,
    /// Whether the new node is the source; ignored in an undirected network.
    pub outgoing: bool,
    pub relation: usize,
    pub value: f32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Newcomer {
    pub ties: Vec<Tie>,
}

/// One row of shares for each newcomer. Its other pairs are zeros, or missing if the network's unlisted pairs are.
pub fn assign(network: &Network, fit: &Fit, newcomers: &[Newcomer]) -> Rows {
    let sides = if matches!(fit.model, Model::Mmsb | Model::DegreeCorrected) {
        sides(network, fit)
    } else {
        Vec::new()
    };
    Rows::build(newcomers.len(), fit.k(), |index, shares| {
        let ties = &newcomers[index].ties;
        match fit.model {
            Model::Mixture => by_preferences(network, fit, ties, shares),
            Model::Cosine => by_sampling(network, fit, ties, shares),
            _ => by_blocks(network, fit, &sides, ties, shares),
        }
    })
}

/// One relation in one direction.
struct Side {
    relation: usize,
    direction: Direction,
    /// Rows are the other node's groups, and columns the new node's.
    blocks: Blocks,
    /// The other nodes' activities, and their shares summed with those as weights.
    activities: Vec<f32>,
    masses: Vec<f64>,
    family: Family,
}

fn sides(network: &Network, fit: &Fit) -> Vec<Side> {
    let side = |relation: usize, direction: Direction| {
        let blocks = &fit.best().blocks[relation];
        let activities = fit
            .activities
            .get(relation)
            .map(|activity| activity.side(direction.opposite()));
        Side {
            relation,
            direction,
            blocks: if direction == Direction::Out {
                blocks.transposed()
            } else {
                blocks.clone()
            },
            activities: activities.unwrap_or_default().to_vec(),
            masses: fit.best().memberships.weighted_sizes(activities),
            family: Family::new(Observed::of(network, &network.relations[relation]), None),
        }
    };
    (0..network.relations.len())
        .flat_map(|relation| {
            Direction::of(network)
                .iter()
                .map(move |&way| side(relation, way))
        })
        .collect()
}

/// Maximises Σ_i w_i ln(π · ℓ_i) − π · c + a Σ ln π, where each ℓ_i is a tie's likelihood for each role of the node.
fn by_blocks(network: &Network, fit: &Fit, sides: &[Side], ties: &[Tie], shares: &mut [f32]) {
    let (best, groups) = (fit.best(), fit.k());
    let (mut links, mut zeros, mut demands) = (Vec::new(), Vec::new(), vec![0.0_f32; groups]);
    for side in sides {
        let own = ties.iter().filter(|tie| {
            tie.relation == side.relation
                && (side.direction == Direction::Both
                    || tie.outgoing == (side.direction == Direction::Out))
        });
        let replicates = network.relations[side.relation].replicates.len() as f64;
        let mut listed = vec![0.0; groups];
        for tie in own.clone() {
            let level = super::predict::level(&side.activities, tie.other as usize);
            best.memberships
                .of(tie.other as usize)
                .for_each(|(group, share)| listed[group] += f64::from(share * level));
        }
        let all: Vec<f64> = if network.unlisted == Unlisted::Zero {
            side.masses.iter().map(|mass| replicates * mass).collect()
        } else {
            listed.clone()
        };
        if fit.engine.visits_all_pairs() {
            let factors = |value: f32, others: &mut dyn Iterator<Item = (usize, f32)>| {
                let log = |mean: f64| {
                    let (base, slope) = side
                        .family
                        .natural(side.family.clamp(mean), best.variances[side.relation]);
                    base + side.family.shift(value.into()) * slope
                };
                let rows: Vec<Vec<f64>> = others
                    .map(|(h, share)| {
                        side.blocks
                            .row(h)
                            .into_iter()
                            .map(|mean| log(mean) + ln(share.into()))
                            .collect()
                    })
                    .collect();
                let largest = rows.iter().flatten().copied().fold(f64::MIN, f64::max);
                (0..groups)
                    .map(|g| {
                        rows.iter()
                            .map(|row| exp(row[g] - largest))
                            .sum::<f64>()
                            .max(1e-20) as f32
                    })
                    .collect::<Vec<_>>()
            };
            links.extend(own.map(|tie| {
                (
                    1.0,
                    factors(tie.value, &mut best.memberships.of(tie.other as usize)),
                )
            }));
            // The zeros are taken by the group that the other node acts in, and not one by one.
            zeros.extend((0..groups).map(|h| {
                (
                    (all[h] - listed[h]).max(0.0) as f32,
                    factors(0.0, &mut [(h, 1.0)].into_iter()),
                )
            }));
        } else {
            let mut row = vec![0.0; groups];
            let degree: f64 = own.clone().map(|tie| f64::from(tie.value)).sum();
            let level = match fit.activities.get(side.relation) {
                Some(activity) => {
                    activity.of_degree(degree) * side.masses.iter().sum::<f64>()
                        / all.iter().sum::<f64>().max(1e-9)
                }
                None => 1.0,
            };
            side.blocks.weigh_rows(
                all.iter().map(|mass| (level * mass) as f32).enumerate(),
                &mut row,
            );
            demands
                .iter_mut()
                .zip(&row)
                .for_each(|(demand, more)| *demand += more);
            for tie in own {
                side.blocks
                    .weigh_rows(best.memberships.of(tie.other as usize), &mut row);
                links.push((tie.value, row.clone()));
            }
        }
    }
    let prior = crate::engines::prior(sides.iter().map(|side| &side.masses));
    shares.fill(1.0 / groups as f32);
    for _ in 0..ROUNDS {
        let pull = |terms: &[(f32, Vec<f32>)]| {
            let mut pull = vec![0.0; groups];
            for (weight, factors) in terms {
                let scale = f64::from(weight / dot(shares, factors).max(f32::MIN_POSITIVE));
                pull.iter_mut()
                    .zip(factors)
                    .for_each(|(pull, &factor)| *pull += scale * f64::from(factor));
            }
            pull
        };
        let masses: Vec<f64> = pull(&links)
            .iter()
            .zip(&*shares)
            .zip(&prior)
            .map(|((pull, &share), prior)| pull * f64::from(share) + prior)
            .collect();
        let costs: Vec<f64> = pull(&zeros)
            .iter()
            .zip(&demands)
            .map(|(pull, &demand)| f64::from(demand) - pull)
            .collect();
        let mut moved = 0.0;
        for (share, next) in shares.iter_mut().zip(on_simplex(&masses, &costs)) {
            // Half a step, because the zeros' pull was taken at the present shares.
            moved += (next as f32 - *share).abs();
            *share = share.midpoint(next as f32);
        }
        if moved < 1e-5 {
            break;
        }
    }
    scale_to(shares, 1.0);
}

/// n_k/(c_k + μ), with μ such that they sum to 1, by Newton's method on the reciprocal of the sum.
fn on_simplex(masses: &[f64], costs: &[f64]) -> Vec<f64> {
    let least = costs.iter().copied().fold(f64::MAX, f64::min);
    let each = masses
        .iter()
        .zip(costs)
        .map(|(&mass, cost)| (mass, cost - least));
    let mut root = each
        .clone()
        .map(|(mass, cost)| mass - cost)
        .fold(0.0, f64::max);
    for _ in 0..50 {
        let (sum, slope) = each.clone().fold((0.0, 0.0), |(sum, slope), (mass, cost)| {
            (
                sum + mass / (cost + root),
                slope + mass / (cost + root) / (cost + root),
            )
        });
        if sum < 1.0 + 1e-9 {
            break;
        }
        root += sum * (sum - 1.0) / slope;
    }
    each.map(|(mass, cost)| mass / (cost + root)).collect()
}

/// The mixture model's E step, over the node's outgoing links.
fn by_preferences(network: &Network, fit: &Fit, ties: &[Tie], shares: &mut [f32]) {
    let mut logs: Vec<f64> = fit
        .best()
        .fractions
        .iter()
        .map(|&fraction| ln(fraction.max(1e-300)))
        .collect();
    for (tie, preferences) in ties
        .iter()
        .filter(|tie| tie.outgoing || !network.directed)
        .zip(fit.best().preferences.iter().cycle())
    {
        let row = preferences.row(tie.other as usize);
        logs.iter_mut().zip(row).for_each(|(log, &preference)| {
            *log += f64::from(tie.value) * ln(f64::from(preference).max(1e-300))
        });
    }
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    shares
        .iter_mut()
        .zip(logs)
        .for_each(|(share, log)| *share = exp(log - largest) as f32);
    scale_to(shares, 1.0);
}

/// The cosine model's posterior mean, from draws of the prior weighted by their likelihood.
fn by_sampling(network: &Network, fit: &Fit, ties: &[Tie], shares: &mut [f32]) {
    let (nodes, groups) = (network.nodes(), fit.k());
    let to_unit = |row: &[f32]| {
        row.iter()
            .map(|share| share / dot(row, row).sqrt())
            .collect::<Vec<_>>()
    };
    let mut directions = Directions::new(Isa::best(), nodes, groups);
    for node in 0..nodes {
        directions.set(
            node,
            &to_unit(
                &(0..groups)
                    .map(|group| fit.best().memberships.share(node, group))
                    .collect::<Vec<_>>(),
            ),
        );
    }
    let links: Vec<u32> = ties.iter().map(|tie| tie.other).collect();
    let unobserved: Vec<u32> = (0..nodes as u32)
        .filter(|node| network.unlisted == Unlisted::Missing && !links.contains(node))
        .collect();
    let alpha = fit
        .alpha
        .clone()
        .filter(|alpha| alpha.iter().all(|alpha| (1e-30..=1e9).contains(alpha)));
    let (prior, mut random) = (
        Dirichlet::new(&alpha.unwrap_or_else(|| vec![1.0 / groups as f64; groups])),
        stream(fit.seed, "assign", 0),
    );
    let (mut draw, mut largest) = (vec![0.0; groups], f64::MIN);
    for _ in 0..COSINE_DRAWS {
        prior.draw(&mut random, &mut draw);
        let log = directions.log_ratio(&links, &unobserved, &to_unit(&draw), None);
        let (old, new) = (
            exp(largest - largest.max(log)) as f32,
            exp(log - largest.max(log)) as f32,
        );
        shares
            .iter_mut()
            .zip(&draw)
            .for_each(|(sum, share)| *sum = old * *sum + new * share);
        largest = largest.max(log);
    }
    scale_to(shares, 1.0);
}
