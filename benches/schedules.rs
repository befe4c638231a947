//! The nested schedule against the naive one of Airoldi et al. (2008, figure 7), from the same starts.
//!
//! The naive schedule keeps φ for every pair and updates it once between global updates. It exists only here.
//!
//! `cargo bench --bench schedules`

use std::sync::Arc;
use std::time::Instant;

use mmsb_graph::{Network, Values};
use mmsb_model::*;
use mmsb_pass::{Isa, plain};
use special::Gamma;

const ALPHA: f64 = 0.05;
const TOLERANCE: f64 = 1e-6;
const STARTS: u32 = 5;

struct Outcome {
    bound: f64,
    passes: usize,
    seconds: f64,
}

/// Sets `shares` to the softmax of `log(g)`.
fn softmax(shares: &mut [f64], log: impl Fn(usize) -> f64) {
    shares
        .iter_mut()
        .enumerate()
        .for_each(|(group, share)| *share = log(group).exp());
    let total: f64 = shares.iter().sum();
    shares
        .iter_mut()
        .for_each(|share| *share = (*share / total).max(1e-100));
}

/// Plain scalar variational EM. With `nested`, each pair's φ starts afresh and is iterated until it settles.
fn scalar(network: &Network, labels: &[u32], k: usize, nested: bool) -> Outcome {
    let (began, nodes) = (Instant::now(), network.nodes());
    let pairs = plain::observed(network, &network.relations[0].replicates[0]);
    let start = |node: u32| {
        (0..k).map(move |group| {
            0.1 / k as f64
                + if labels[node as usize] as usize == group {
                    0.9
                } else {
                    0.0
                }
        })
    };
    let mut kept: Vec<f64> = if nested {
        vec![0.0; 2 * k]
    } else {
        vec![1.0 / k as f64; 2 * k * pairs.len()]
    };
    let (mut logs, mut factors) = (
        vec![vec![0.0; k]; nodes],
        [vec![0.0; k * k], vec![0.0; k * k]],
    );
    let (mut node_terms, mut history) = (0.0, Vec::new());
    for pass in 0..=3000 {
        let (mut gamma, mut counts, mut bound) = (
            vec![vec![ALPHA; k]; nodes],
            [vec![1e-9; k * k], vec![1e-9; k * k]],
            node_terms,
        );
        for (index, &([p, q], value)) in pairs.iter().enumerate() {
            let (f, sender, receiver) = (
                &factors[value as usize],
                &logs[p as usize],
                &logs[q as usize],
            );
            let mut first: Vec<f64> = if pass == 0 {
                start(p).chain(start(q)).collect()
            } else {
                Vec::new()
            };
            let roles = if pass == 0 {
                &mut first[..]
            } else {
                &mut kept[if nested { 0 } else { 2 * k * index }..][..2 * k]
            };
            let (out, back) = roles.split_at_mut(k);
            if nested && pass > 0 {
                softmax(back, |h| receiver[h]);
            }
            for _ in 0..if pass == 0 {
                0
            } else if nested {
                50
            } else {
                1
            } {
                let before: f64 = back.iter().map(|share| share * share).sum();
                softmax(out, |g| {
                    sender[g] + (0..k).map(|h| back[h] * f[g * k + h]).sum::<f64>()
                });
                softmax(back, |h| {
                    receiver[h] + (0..k).map(|g| out[g] * f[g * k + h]).sum::<f64>()
                });
                if (back.iter().map(|share| share * share).sum::<f64>() - before).abs() < 1e-3 {
                    break;
                }
            }
            for g in 0..k {
                gamma[p as usize][g] += out[g];
                gamma[q as usize][g] += back[g];
                bound +=
                    out[g] * (sender[g] - out[g].ln()) + back[g] * (receiver[g] - back[g].ln());
                for h in 0..k {
                    counts[value as usize][g * k + h] += out[g] * back[h];
                    bound += out[g] * back[h] * f[g * k + h];
                }
            }
        }
        history
            .extend((pass > 0).then(|| history.last().map_or(bound, |best: &f64| best.max(bound))));
        if history.len() > 10
            && history[pass - 1] - history[pass - 11] < 10.0 * TOLERANCE * bound.abs()
        {
            break;
        }
        factors = [0, 1].map(|value| {
            (0..k * k)
                .map(|cell| (counts[value][cell] / (counts[0][cell] + counts[1][cell])).ln())
                .collect()
        });
        let ln_gamma = |x: f64| Gamma::ln_gamma(x).0;
        node_terms = nodes as f64 * (ln_gamma(k as f64 * ALPHA) - k as f64 * ln_gamma(ALPHA));
        for (logs, gamma) in logs.iter_mut().zip(&gamma) {
            let total: f64 = gamma.iter().sum();
            *logs = gamma
                .iter()
                .map(|part| part.digamma() - total.digamma())
                .collect();
            node_terms += gamma
                .iter()
                .zip(&*logs)
                .map(|(&part, log)| ln_gamma(part) + (ALPHA - part) * log)
                .sum::<f64>()
                - ln_gamma(total);
        }
    }
    Outcome {
        bound: history[history.len() - 1],
        passes: history.len(),
        seconds: began.elapsed().as_secs_f64(),
    }
}

fn product(network: &Network, labels: &[u32], groups: usize) -> Outcome {
    let init = Init {
        groups,
        shares: (0..)
            .zip(labels)
            .map(|(node, &label)| (node, label, 1.0))
            .collect(),
        labels: true,
        ..Init::default()
    };
    let options = Options {
        engine: Some(Engine::Nested),
        init: Some(init),
        alpha: Some(vec![ALPHA]),
        tolerance: Some(TOLERANCE),
        ..Options::default()
    };
    let problem = Arc::new(Problem::new(Arc::new(network.clone())));
    let fit = fit(
        &problem,
        &options,
        &Threads::new(Isa::best(), &Silent),
        &Silent,
    )
    .expect("the options are valid");
    Outcome {
        bound: fit.objective,
        passes: fit.trace.len(),
        seconds: fit.seconds,
    }
}

fn main() {
    rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .build_global()
        .expect("no pool has been made");
    let (nodes, k) = (100, 4);
    let blocks = (0..k * k)
        .map(|cell| if cell % (k + 1) == 0 { 0.5 } else { 0.01 })
        .collect();
    let planted = Planted {
        model: Model::Mmsb,
        nodes,
        alpha: vec![ALPHA; k],
        blocks,
        values: Values::Binary,
        directed: true,
        noise: 1.0,
    };
    let truth = simulate(&planted, 0).expect("the parameters are valid");
    // Each start is the truth with a different fifth of the nodes put in the wrong group.
    let start = |number: u32| {
        (0..)
            .zip(truth.memberships.labels())
            .map(|(node, label)| (label + u32::from(node % STARTS == number)) % k as u32)
            .collect()
    };
    let starts: Vec<Vec<u32>> = (0..STARTS).map(start).collect();
    println!(
        "{nodes} nodes, {k} groups, means over {STARTS} starts\nschedule              bound  passes  seconds  numbers kept"
    );
    let stored = |nested: bool| nodes * k + 2 * k * if nested { 1 } else { nodes * (nodes - 1) };
    for (name, nested) in [
        ("naive, scalar", Some(false)),
        ("nested, scalar", Some(true)),
        ("nested, mmsb", None),
    ] {
        let run = |labels: &Vec<u32>| {
            nested.map_or_else(
                || product(&truth.network, labels, k),
                |nested| scalar(&truth.network, labels, k, nested),
            )
        };
        let outcomes: Vec<Outcome> = starts.iter().map(run).collect();
        let mean = |figure: fn(&Outcome) -> f64| {
            outcomes.iter().map(figure).sum::<f64>() / f64::from(STARTS)
        };
        let kept = nested
            .map(|nested| stored(nested).to_string())
            .unwrap_or_default();
        println!(
            "{name:16}{:11.1}{:8.0}{:9.3}{kept:>14}",
            mean(|run| run.bound),
            mean(|run| run.passes as f64),
            mean(|run| run.seconds)
        );
    }
}
