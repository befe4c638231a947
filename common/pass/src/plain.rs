//! The scalar twins of the kernels: the same inputs and results, pair by pair in `f64`, with no
//! blocks and no SIMD. Tests hold the kernels to them, and the benchmark measures against them.
//! They share no arithmetic with the product.

use mmsb_graph::{Direction, Layer, Network, Pair, Unlisted, Values};

use crate::activity::Activity;
use crate::kernels::{AllPairs, Inner, Sparse};
use crate::rows::Rows;

const INNER_ROUNDS: usize = 50;
const BISECTIONS: usize = 100;

/// The nodes' rows, and the sums.
pub type Plain = (Vec<Vec<f64>>, Vec<f64>);

/// A layer's observed pairs with their values, an undirected pair once.
pub fn observed(network: &Network, layer: &Layer) -> Vec<(Pair, f64)> {
    let nodes = network.nodes() as u32;
    let mut observed = Vec::new();
    for p in 0..nodes {
        for q in (0..nodes).filter(|&q| p < q || (network.directed && p > q)) {
            let is_in = |pairs: &[Pair]| pairs.binary_search(&[p, q]).is_ok();
            let is_zero = match network.unlisted {
                Unlisted::Missing => is_in(&layer.zeros),
                _ => !is_in(&layer.missing),
            };
            match layer.links.binary_search(&[p, q]) {
                Ok(link) => observed.push(([p, q], f64::from(layer.weight(link)))),
                Err(_) if is_zero => observed.push(([p, q], 0.0)),
                Err(_) => {}
            }
        }
    }
    observed
}

fn widen(row: &[f32]) -> Vec<f64> {
    row.iter().map(|&cell| f64::from(cell)).collect()
}

fn sum(count: usize, term: impl Fn(usize) -> f64) -> f64 {
    (0..count).map(term).sum()
}

/// Replaces logarithms by shares that sum to 1, and returns the logarithm of their former sum.
fn normalise(logs: &mut [f64]) -> f64 {
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    for log in logs.iter_mut() {
        *log = (*log - largest).exp();
    }

    let total: f64 = logs.iter().sum();
    for share in logs {
        *share /= total;
    }
    largest + total.ln()
}

/// Writes the K × K distribution of a pair's roles, and returns the pair's part of the bound.
fn joint_roles(sender: &[f64], receiver: &[f64], logs: &[f64], roles: &mut [f64]) -> f64 {
    let k = sender.len();
    for (cell, role) in roles.iter_mut().enumerate() {
        *role = sender[cell / k] + receiver[cell % k] + logs[cell];
    }
    normalise(roles)
}

/// The same, by equations 2 and 3 of Airoldi et al. (2008).
fn nested_roles(
    sender: &[f64],
    receiver: &[f64],
    logs: &[f64],
    tolerance: f64,
    roles: &mut [f64],
) -> f64 {
    let k = sender.len();
    let mut out = vec![0.0; k];
    let mut before = vec![f64::MAX; k];
    let mut back = receiver.to_vec();
    normalise(&mut back);

    for _ in 0..=INNER_ROUNDS {
        for g in 0..k {
            out[g] = sender[g] + sum(k, |h| logs[g * k + h] * back[h]);
        }
        normalise(&mut out);
        if sum(k, |g| (out[g] - before[g]).abs()) <= tolerance {
            break;
        }
        before.copy_from_slice(&out);

        for h in 0..k {
            back[h] = receiver[h] + sum(k, |g| logs[g * k + h] * out[g]);
        }
        normalise(&mut back);
    }

    for (roles, out) in roles.chunks_exact_mut(k).zip(&out) {
        for (role, back) in roles.iter_mut().zip(&back) {
            *role = out * back;
        }
    }
    sum(k * k, |cell| roles[cell] * logs[cell])
        - divergence(&out, sender)
        - divergence(&back, receiver)
}

/// Σ φ (ln φ − ln prior).
fn divergence(shares: &[f64], log_priors: &[f64]) -> f64 {
    let terms = shares.iter().zip(log_priors);
    terms
        .filter(|(share, _)| **share > 0.0)
        .map(|(share, log_prior)| share * (share.ln() - log_prior))
        .sum()
}

pub fn all_pairs(network: &Network, kernel: &AllPairs, rows: &Rows) -> Plain {
    let k = rows.width();
    let cells = k * k;
    let log_row = |row| widen(row).into_iter().map(f64::ln).collect();
    let priors: Vec<Vec<f64>> = rows.iter().map(log_row).collect();

    let mut counts = vec![vec![0.0; k]; rows.nodes()];
    let mut sums = vec![0.0; 1 + 2 * kernel.relations.len() * cells];
    let mut logs = vec![0.0; cells];
    let mut roles = vec![0.0; cells];
    for (relation, layer) in network.layers() {
        let likelihood = &kernel.relations[relation];
        for (pair, value) in observed(network, layer) {
            let [p, q] = pair.map(|node| node as usize);
            let t = (value - likelihood.centre) * likelihood.scale;
            for (cell, log) in logs.iter_mut().enumerate() {
                *log = likelihood.base[cell] + t * likelihood.slope[cell];
            }

            sums[0] += match kernel.inner {
                Inner::Joint => joint_roles(&priors[p], &priors[q], &logs, &mut roles),
                Inner::Nested { tolerance } => {
                    nested_roles(&priors[p], &priors[q], &logs, tolerance.into(), &mut roles)
                }
            };

            for g in 0..k {
                for h in 0..k {
                    let role = roles[g * k + h];
                    let place = 1 + 2 * relation * cells + g * k + h;
                    counts[p][g] += role;
                    counts[q][h] += role;
                    sums[place] += role;
                    sums[place + cells] += t * role;
                }
            }
        }
    }
    (counts, sums)
}

/// A layer's N × N values, with `None` where a pair was not observed.
fn value_matrix(network: &Network, layer: &Layer, loops_are_zeros: bool) -> Vec<Option<f64>> {
    let nodes = network.nodes();
    let mut values = vec![None; nodes * nodes];
    for (pair, value) in observed(network, layer) {
        let [p, q] = pair.map(|node| node as usize);
        values[p * nodes + q] = Some(value);
        if !network.directed {
            values[q * nodes + p] = Some(value);
        }
    }
    for node in 0..nodes {
        values[node * (nodes + 1)] = loops_are_zeros.then_some(0.0);
    }
    values
}

/// Unlike the kernel, this visits every pair, and so does not use the column sums that the kernel
/// is given.
pub fn sparse(network: &Network, activities: &[Activity], kernel: &Sparse, rows: &Rows) -> Plain {
    let nodes = rows.nodes();
    let k = rows.width();
    let cells = k * k;
    let shares: Vec<Vec<f64>> = rows.iter().map(widen).collect();

    let mut counts = vec![widen(&kernel.prior); nodes];
    let mut tilts = vec![vec![0.0; k]; nodes];
    if let Some(by_node) = &kernel.by_node {
        for node in 0..nodes {
            let (mut masses, mut tilt) = (kernel.prior.clone(), vec![0.0; k]);
            by_node.apply(node, &mut masses, &mut tilt);
            (counts[node], tilts[node]) = (widen(&masses), widen(&tilt));
        }
    }
    for &(node, group, mass) in &kernel.known {
        counts[node as usize][group as usize] += f64::from(mass);
    }
    let mut sums = vec![0.0; 1 + 2 * kernel.relations.len() * cells];
    let log_prior =
        |p: usize, g: usize| counts[p][g] * shares[p][g].ln() + tilts[p][g] * shares[p][g];
    sums[0] = sum(nodes, |p| sum(k, |g| log_prior(p, g)));

    let against = |tilts: &Vec<f64>| tilts.iter().map(|tilt| -tilt).collect();
    let mut expected_links: Vec<Vec<f64>> = tilts.iter().map(against).collect();
    let ends = if network.directed { 1.0 } else { 0.5 };
    let usually_observed = network.unlisted == Unlisted::Zero;
    for (relation, layer) in network.layers() {
        let rates = widen(&kernel.relations[relation].rates);
        let first = 1 + 2 * relation * cells;
        let activity = |direction: Direction, node: usize| match kernel.corrected {
            true => f64::from(activities[relation].side(direction)[node]),
            false => 1.0,
        };

        let values = value_matrix(network, layer, kernel.corrected && usually_observed);
        for (place, value) in values.into_iter().enumerate() {
            let [p, q] = [place / nodes, place % nodes];
            let both_activities = activity(Direction::Out, p) * activity(Direction::In, q);
            let rate = sum(cells, |cell| {
                shares[p][cell / k] * rates[cell] * shares[q][cell % k]
            });

            // Each pair's −λ is left to the column sums, and its y ln(u_p v_q) to the caller.
            let mean = both_activities * rate;
            let is_link =
                network.relations[relation].values == Values::Binary && value == Some(1.0);
            let value = value.map(|value| {
                if is_link {
                    mean / -(-mean).exp_m1()
                } else {
                    value
                }
            });
            sums[0] += ends
                * match is_link {
                    true => (-(-mean).exp_m1()).ln() + mean - both_activities.ln(),
                    false => value.unwrap_or(0.0) * rate.ln(),
                };

            let exception = f64::from(value.is_some()) - f64::from(usually_observed);
            for (cell, &block) in rates.iter().enumerate() {
                let [g, h] = [cell / k, cell % k];
                let both_shares = shares[p][g] * shares[q][h];
                sums[first + cells + cell] += both_activities * both_shares * exception;

                let Some(value) = value else { continue };
                let links = value * both_shares * block / rate;
                sums[first + cell] += links;
                counts[p][g] += ends * links;
                counts[q][h] += ends * links;
                expected_links[p][g] += ends * both_activities * block * shares[q][h];
                expected_links[q][h] += ends * both_activities * block * shares[p][g];
            }
        }
    }

    for (_, layer) in network.layers() {
        for &node in layer.links.as_flattened() {
            for (expected, share) in expected_links[node as usize]
                .iter_mut()
                .zip(&shares[node as usize])
            {
                *expected -= f64::from(kernel.mixing_cost) * share.ln();
                sums[0] += f64::from(kernel.mixing_cost) * share * share.ln();
            }
        }
    }

    let next = (0..nodes).map(|node| on_simplex(&counts[node], &expected_links[node]));
    (next.collect(), sums)
}

/// n_k/(c_k + μ), summing to 1, by bisection.
pub fn on_simplex(counts: &[f64], costs: &[f64]) -> Vec<f64> {
    let least = costs.iter().copied().fold(f64::MAX, f64::min);
    let shares = |root: f64| {
        let terms = counts.iter().zip(costs);
        terms.map(move |(count, cost)| count / (cost - least + root))
    };

    let mut low = 0.0_f64;
    let mut high = counts.iter().sum::<f64>();
    for _ in 0..BISECTIONS {
        let middle = low.midpoint(high);
        if shares(middle).sum::<f64>() > 1.0 {
            low = middle;
        } else {
            high = middle;
        }
    }
    shares(high).collect()
}
