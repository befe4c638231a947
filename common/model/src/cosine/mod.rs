//! The cosine model of Ouyang, Dey and Zhang: P(link) = cos(π_p, π_q), with π_p ~ Dirichlet(α), fitted by MCMC.

mod chain;

use std::sync::Arc;

use mmsb_pass::Rows;
use serde::{Deserialize, Serialize};

use crate::em::Start;
use crate::engines::densities;
use crate::error::Result;
use crate::math::{argmax, mean_and_deviation, scale_to};
use crate::session::Session;
use crate::spec::Spec;
use crate::task::{Made, Task, Work};
use crate::using::normalised_mutual_information;
use crate::{Estimate, Fit, Init, Memberships, Options, Posterior, starts};
use chain::{matching, reordered};

pub(crate) use chain::{Chain, sample};

/// Chains have mixed if no share's R-hat is above this.
const MIXED: f64 = 1.1;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Schedule {
    pub burn_in: usize,
    pub draws: usize,
    pub chains: usize,
}

impl Schedule {
    /// For fits that are only compared.
    pub const BRIEF: Self = Self {
        burn_in: 500,
        draws: 500,
        chains: 1,
    };

    /// The paper's lengths, by default.
    pub fn new(options: &Options) -> Self {
        Self {
            burn_in: options.burn_in.unwrap_or(5000),
            draws: options.draws.unwrap_or(10_000),
            chains: options.chains.unwrap_or(4),
        }
    }
}

/// 1/K for each group, as in the paper, unless it is given.
fn alpha(spec: &Spec) -> Vec<f64> {
    let given = |group: usize| {
        spec.alpha
            .as_ref()
            .map(|alpha| alpha[group.min(alpha.len() - 1)])
    };
    (0..spec.groups)
        .map(|group| given(group).unwrap_or(1.0 / spec.groups as f64))
        .collect()
}

/// Runs the chains and fills in `blank`.
pub(crate) fn fit(
    session: &Session<'_>,
    spec: &Spec,
    init: Option<&Init>,
    schedule: Schedule,
    blank: Fit,
) -> Result<Fit> {
    let (nodes, groups) = (session.problem.nodes(), spec.groups);
    session.enter("finding starts");
    let starts = match init {
        Some(init) => vec![Start::Given(Arc::new(init.clone()))],
        None => starts::propose(session, spec, schedule.chains)?,
    };
    session.enter("sampling");
    let chain = |(start, number): (&Start, u64)| {
        Task::new(spec, Work::Chain(start.clone(), schedule, number))
    };
    let made = session.batch(
        starts
            .iter()
            .cycle()
            .zip(0..schedule.chains as u64)
            .map(chain)
            .collect(),
    )?;
    let chains = made
        .into_iter()
        .map(Made::into_chain)
        .collect::<Result<Vec<_>>>()?;
    let levels: Vec<(f64, f64)> = chains
        .iter()
        .map(|chain| mean_and_deviation(&chain.likelihoods()))
        .collect();
    let best = argmax(levels.iter().map(|level| level.0));
    let orders: Vec<Vec<usize>> = chains
        .iter()
        .map(|chain| matching(&chains[best].mean, &chain.mean, groups))
        .collect();
    // A chain caught in a far worse mode shows in R-hat, and is kept out of the means and the intervals.
    let pooled: Vec<usize> = (0..chains.len())
        .filter(|&chain| levels[chain].0 >= levels[best].0 - 3.0 * levels[best].1)
        .collect();
    let means: Vec<Vec<f32>> = chains
        .iter()
        .zip(&orders)
        .map(|(chain, order)| reordered(&chain.mean, order).collect())
        .collect();
    let shares = Arc::new(Rows::build(nodes, groups, |node, row| {
        pooled.iter().for_each(|&chain| {
            row.iter_mut()
                .zip(&means[chain][node * groups..])
                .for_each(|(sum, share)| *sum += share)
        });
        scale_to(row, 1.0);
    }));
    let draws = |chain: usize, node: usize, group: usize| -> Vec<f64> {
        chains[chain].draws[node * groups + orders[chain][group]..]
            .iter()
            .step_by(nodes * groups)
            .map(|&share| f64::from(share))
            .collect()
    };
    let each = |summary: &(dyn Fn(usize, usize) -> f64 + Sync)| {
        Rows::build(nodes, groups, |node, row| {
            row.iter_mut()
                .enumerate()
                .for_each(|(group, cell)| *cell = summary(node, group) as f32)
        })
    };
    let quantile = |level: f64| {
        each(&|node, group| {
            let mut all: Vec<f64> = pooled
                .iter()
                .flat_map(|&chain| draws(chain, node, group))
                .collect();
            let place = (level * (all.len() - 1) as f64).round() as usize;
            *all.select_nth_unstable_by(place, f64::total_cmp).1
        })
    };
    let posterior = Posterior {
        lower: quantile(0.025),
        upper: quantile(0.975),
        r_hat: each(&|node, group| {
            split_r_hat(
                &(0..chains.len())
                    .map(|chain| draws(chain, node, group))
                    .collect::<Vec<_>>(),
            )
        }),
        chains: chains.len(),
        acceptance: chains.iter().map(|chain| chain.acceptance).sum::<f64>() / chains.len() as f64,
    };
    let labels = |chain: usize| {
        means[chain]
            .chunks_exact(groups)
            .map(|row| argmax(row.iter().copied()) as u32)
            .collect::<Vec<_>>()
    };
    let others = (0..chains.len())
        .filter(|&chain| chain != best)
        .map(|chain| normalised_mutual_information(&labels(best), &labels(chain)));
    Ok(Fit {
        estimates: vec![Estimate::new(
            Memberships::Dense(Arc::clone(&shares)),
            vec![densities(session, &shares)?],
        )],
        alpha: Some(alpha(spec)),
        objective: levels[best].0,
        trace: chains[best].trace.clone(),
        converged: worst_r_hat(&posterior) <= MIXED,
        agreement: (chains.len() > 1).then(|| others.sum::<f64>() / (chains.len() - 1) as f64),
        starts: chains.len(),
        posterior: Some(posterior),
        ..blank
    })
}

pub(crate) fn worst_r_hat(posterior: &Posterior) -> f64 {
    posterior
        .r_hat
        .iter()
        .flatten()
        .copied()
        .fold(1.0, f32::max)
        .into()
}

/// √(pooled variance over the variance within), with each chain cut in two so that a drift shows too.
fn split_r_hat(chains: &[Vec<f64>]) -> f64 {
    let half = chains.iter().map(Vec::len).min().unwrap_or(0) / 2;
    if half < 2 {
        return 1.0;
    }
    let halves = chains
        .iter()
        .flat_map(|draws| draws.chunks_exact(half).take(2));
    let (means, variances): (Vec<f64>, Vec<f64>) = halves
        .map(mean_and_deviation)
        .map(|(mean, deviation)| (mean, deviation * deviation))
        .unzip();
    let (within, between) = (
        mean_and_deviation(&variances).0,
        mean_and_deviation(&means).1,
    );
    // Differences in a share below a thousandth are of no consequence, however still each chain is.
    ((half - 1) as f64 / half as f64 + between * between / within.max(1e-6))
        .sqrt()
        .max(1.0)
}
