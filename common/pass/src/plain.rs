//! The scalar twins of the kernels: the same inputs and results, pair by pair in `f64`, with no blocks and no SIMD.
//! Tests hold the kernels to them, and the benchmark measures against them.

use mmsb_graph::{Layer, Network, Pair, Unlisted};

use crate::{Activity, AllPairs, Direction, Inner, Rows, Sparse};

/// The nodes' rows, and the sums.
pub type Plain = (Vec<Vec<f64>>, Vec<f64>);

/// A layer's observed pairs with their values, an undirected pair once.
pub fn observed(network: &Network, layer: &Layer) -> Vec<(Pair, f64)> {
    let nodes = network.nodes() as u32;
    let pairs = (0..nodes)
        .flat_map(|p| (0..nodes).map(move |q| [p, q]))
        .filter(|&[p, q]| p < q || (network.directed && p > q));
    let value = |pair: Pair| match layer.links.binary_search(&pair) {
        Ok(link) => Some(f64::from(layer.weight(link))),
        Err(_) if network.unlisted == Unlisted::Missing => {
            layer.zeros.binary_search(&pair).is_ok().then_some(0.0)
        }
        Err(_) => layer.missing.binary_search(&pair).is_err().then_some(0.0),
    };
    pairs
        .filter_map(|pair| Some((pair, value(pair)?)))
        .collect()
}

fn widen(rows: &Rows) -> Vec<Vec<f64>> {
    rows.iter()
        .map(|row| row.iter().map(|&cell| f64::from(cell)).collect())
        .collect()
}

/// Replaces logarithms by shares that sum to 1, and returns the logarithm of their former sum.
fn normalise(logs: &mut [f64]) -> f64 {
    let largest = logs.iter().copied().fold(f64::MIN, f64::max);
    logs.iter_mut()
        .for_each(|log| *log = (*log - largest).exp());
    let total: f64 = logs.iter().sum();
    logs.iter_mut().for_each(|share| *share /= total);
    largest + total.ln()
}

/// Writes the K × K distribution of a pair's roles, and returns the pair's part of the bound.
fn infer(inner: Inner, [sender, receiver]: [&[f64]; 2], logs: &[f64], roles: &mut [f64]) -> f64 {
    let k = sender.len();
    let Inner::Nested { tolerance } = inner else {
        roles
            .iter_mut()
            .enumerate()
            .for_each(|(cell, role)| *role = sender[cell / k] + receiver[cell % k] + logs[cell]);
        return normalise(roles);
    };
    let (mut out, mut back, mut before) = (vec![0.0; k], receiver.to_vec(), vec![f64::MAX; k]);
    normalise(&mut back);
    for _ in 0..=50 {
        (0..k).for_each(|g| {
            out[g] = sender[g] + (0..k).map(|h| logs[g * k + h] * back[h]).sum::<f64>()
        });
        normalise(&mut out);
        if out
            .iter()
            .zip(&before)
            .map(|(now, before)| (now - before).abs())
            .sum::<f64>()
            <= f64::from(tolerance)
        {
            break;
        }
        before.copy_from_slice(&out);
        (0..k).for_each(|h| {
            back[h] = receiver[h] + (0..k).map(|g| logs[g * k + h] * out[g]).sum::<f64>()
        });
        normalise(&mut back);
    }
    roles.chunks_exact_mut(k).zip(&out).for_each(|(row, out)| {
        row.iter_mut()
            .zip(&back)
            .for_each(|(role, back)| *role = out * back)
    });
    let surprise = |shares: &[f64], priors: &[f64]| -> f64 {
        shares
            .iter()
            .zip(priors)
            .filter(|(share, _)| **share > 0.0)
            .map(|(share, prior)| share * (prior - share.ln()))
            .sum()
    };
    roles
        .iter()
        .zip(logs)
        .map(|(role, log)| role * log)
        .sum::<f64>()
        + surprise(&out, sender)
        + surprise(&back, receiver)
}

pub fn all_pairs(network: &Network, kernel: &AllPairs, rows: &Rows) -> Plain {
    let (k, cells) = (rows.width(), rows.width() * rows.width());
    let priors: Vec<Vec<f64>> = widen(rows)
        .into_iter()
        .map(|row| row.into_iter().map(f64::ln).collect())
        .collect();
    let (mut counts, mut sums) = (
        vec![vec![0.0; k]; rows.nodes()],
        vec![0.0; 1 + 2 * kernel.relations.len() * cells],
    );
    let (mut logs, mut roles) = (vec![0.0; cells], vec![0.0; cells]);
    for (relation, layer) in network.layers() {
        let likelihood = &kernel.relations[relation];
        for (pair, value) in observed(network, layer) {
            let ([p, q], t) = (
                pair.map(|node| node as usize),
                (value - likelihood.centre) * likelihood.scale,
            );
            (0..cells)
                .for_each(|cell| logs[cell] = likelihood.base[cell] + t * likelihood.slope[cell]);
            sums[0] += infer(kernel.inner, [&priors[p], &priors[q]], &logs, &mut roles);
            for (g, h) in (0..k).flat_map(|g| (0..k).map(move |h| (g, h))) {
                let (role, place) = (roles[g * k + h], 1 + 2 * relation * cells + g * k + h);
                counts[p][g] += role;
                counts[q][h] += role;
                sums[place] += role;
                sums[place + cells] += t * role;
            }
        }
    }
    (counts, sums)
}

/// Unlike the kernel, this visits every pair, and so does not use the column sums that the kernel is given.
pub fn sparse(network: &Network, activities: &[Activity], kernel: &Sparse, rows: &Rows) -> Plain {
    let (nodes, k, cells, shares) = (
        rows.nodes(),
        rows.width(),
        rows.width() * rows.width(),
        widen(rows),
    );
    let mut priors = vec![
        kernel
            .prior
            .iter()
            .map(|&mass| f64::from(mass))
            .collect::<Vec<_>>();
        nodes
    ];
    kernel
        .known
        .iter()
        .for_each(|&(node, group, mass)| priors[node as usize][group as usize] += f64::from(mass));
    let mut sums = vec![0.0; 1 + 2 * kernel.relations.len() * cells];
    sums[0] = priors
        .iter()
        .flatten()
        .zip(shares.iter().flatten())
        .map(|(mass, share)| mass * share.ln())
        .sum();
    let (mut masses, mut demands) = (priors, vec![vec![0.0; k]; nodes]);
    let ends = if network.directed { 1.0 } else { 0.5 };
    for (relation, layer) in network.layers() {
        let (rates, first) = (&kernel.relations[relation].rates, 1 + 2 * relation * cells);
        let level = |way: Direction, node: usize| {
            if kernel.corrected {
                f64::from(activities[relation].side(way)[node])
            } else {
                1.0
            }
        };
        let mut values = vec![None; nodes * nodes];
        for (pair, value) in observed(network, layer) {
            let [p, q] = pair.map(|node| node as usize);
            values[p * nodes + q] = Some(value);
            values[q * nodes + p] = values[q * nodes + p].or((!network.directed).then_some(value));
        }
        let usually_observed = network.unlisted == Unlisted::Zero;
        (0..nodes).for_each(|node| {
            values[node * (nodes + 1)] = (kernel.corrected && usually_observed).then_some(0.0)
        });
        for (place, value) in values.into_iter().enumerate() {
            let (p, q) = (place / nodes, place % nodes);
            let levels = level(Direction::Out, p) * level(Direction::In, q);
            let rate: f64 = (0..cells)
                .map(|cell| shares[p][cell / k] * f64::from(rates[cell]) * shares[q][cell % k])
                .sum();
            sums[0] += ends * value.unwrap_or(0.0) * rate.ln();
            for (cell, &block) in rates.iter().enumerate() {
                let (g, h, block) = (cell / k, cell % k, f64::from(block));
                let both = shares[p][g] * shares[q][h];
                sums[first + cells + cell] +=
                    levels * both * (f64::from(value.is_some()) - f64::from(usually_observed));
                let Some(value) = value else { continue };
                sums[first + cell] += value * both * block / rate;
                masses[p][g] += ends * value * both * block / rate;
                masses[q][h] += ends * value * both * block / rate;
                demands[p][g] += ends * levels * block * shares[q][h];
                demands[q][h] += ends * levels * block * shares[p][g];
            }
        }
    }
    (
        masses
            .iter()
            .zip(&demands)
            .map(|(masses, demands)| on_simplex(masses, demands))
            .collect(),
        sums,
    )
}

/// n_k/(c_k + μ), summing to 1, by bisection.
fn on_simplex(masses: &[f64], demands: &[f64]) -> Vec<f64> {
    let least = demands.iter().copied().fold(f64::MAX, f64::min);
    let shares = |root: f64| {
        masses
            .iter()
            .zip(demands)
            .map(move |(mass, demand)| mass / (demand - least + root))
    };
    let (mut low, mut high) = (0.0_f64, masses.iter().sum::<f64>());
    for _ in 0..100 {
        let middle = low.midpoint(high);
        if shares(middle).sum::<f64>() > 1.0 {
            low = middle
        } else {
            high = middle
        }
    }
    shares(high).collect()
}
