//! Runs the chains, and pools them into means, intervals and R-hat.

use std::sync::Arc;

use mmsb_pass::Rows;

use super::draws::{matching, reordered};
use crate::chain::{Chain, Schedule};
use crate::contingency::Contingency;
use crate::densities::densities;
use crate::em::Start;
use crate::error::Result;
use crate::math::{argmax, mean_and_deviation, scale_to};
use crate::matrices::Memberships;
use crate::proposal::Beginning;
use crate::results::{Estimate, Posterior, TracePoint};
use crate::session::{Pace, Session};
use crate::spec::Spec;
use crate::starts;
use crate::task::{Task, TaskKind};

/// Chains have converged if no share's R-hat is above this, as is usual.
const GREATEST_R_HAT: f64 = 1.1;
/// A chain whose mean log-likelihood lies so many standard deviations below the best one's is caught
/// in a worse mode. It shows in R-hat, and is kept out of the means and the intervals.
const FAR_WORSE: f64 = 3.0;
/// Differences in a share below a thousandth are of no consequence, however still each chain is.
const LEAST_VARIANCE: f64 = 1e-6;

/// What all chains found.
pub(crate) struct Sample {
    pub estimate: Estimate,
    pub posterior: Posterior,
    /// The best chain's mean log-likelihood, and its trace.
    pub objective: f64,
    pub trace: Vec<TracePoint>,
    pub converged: bool,
    /// The mean NMI of the best chain's groups with the others'.
    pub agreement: Option<f64>,
}

pub(crate) fn sample(
    session: &Session<'_>,
    spec: &Spec,
    beginning: Beginning,
    schedule: Schedule,
) -> Result<Sample> {
    let starts = match beginning {
        Beginning::Found(proposal) => starts::starts(session, spec, &proposal, Vec::new())?,
        one => vec![one.start()],
    };

    session.enter("sampling");
    let chains = run_chains(session, spec, &starts, schedule)?;
    let pool = Pool::new(chains, session.shape().nodes, spec.groups);

    let shares = Arc::new(pool.mean());
    let blocks = vec![densities(session, &shares)?];
    let posterior = pool.posterior();
    let best = &pool.chains[pool.best];
    Ok(Sample {
        estimate: Estimate::new(Memberships::Dense(shares), blocks),
        converged: posterior.worst_r_hat() <= GREATEST_R_HAT,
        posterior,
        objective: mean_and_deviation(&best.likelihoods()).0,
        trace: best.trace.clone(),
        agreement: pool.agreement(),
    })
}

fn run_chains(
    session: &Session<'_>,
    spec: &Spec,
    starts: &[Start],
    schedule: Schedule,
) -> Result<Vec<Arc<Chain>>> {
    let task = |number: usize| {
        let start = starts[number % starts.len()].clone();
        Task {
            spec: spec.clone(),
            kind: TaskKind::Chain(start, schedule, number as u64),
        }
    };
    let tasks: Vec<Task> = (0..schedule.chains).map(task).collect();
    let at_once = match session.pace {
        Pace::Quick => tasks.len(),
        Pace::Frugal => 1,
    };

    let mut chains = Vec::new();
    for some in tasks.chunks(at_once) {
        for output in session.whole_tasks(some.to_vec())? {
            chains.push(output.into_chain()?);
        }
    }
    Ok(chains)
}

/// Chains with their groups matched to the best one's.
struct Pool {
    nodes: usize,
    groups: usize,
    chains: Vec<Arc<Chain>>,
    orders: Vec<Vec<usize>>,
    best: usize,
    /// The chains that are not far worse than it.
    pooled: Vec<usize>,
}

impl Pool {
    fn new(chains: Vec<Arc<Chain>>, nodes: usize, groups: usize) -> Self {
        let level = |chain: &Arc<Chain>| mean_and_deviation(&chain.likelihoods());
        let levels: Vec<(f64, f64)> = chains.iter().map(level).collect();
        let best = argmax(levels.iter().map(|(mean, _)| mean));
        let least = levels[best].0 - FAR_WORSE * levels[best].1;
        let pooled = (0..chains.len()).filter(|&chain| levels[chain].0 >= least);

        let order = |chain: &Arc<Chain>| matching(&chains[best].mean, &chain.mean, groups);
        Self {
            nodes,
            groups,
            orders: chains.iter().map(order).collect(),
            best,
            pooled: pooled.collect(),
            chains,
        }
    }

    fn mean(&self) -> Rows {
        Rows::build(self.nodes, self.groups, |node, row| {
            for &chain in &self.pooled {
                let own = &self.chains[chain].mean[node * self.groups..][..self.groups];
                for (sum, share) in row.iter_mut().zip(reordered(own, &self.orders[chain])) {
                    *sum += share;
                }
            }
            scale_to(row, 1.0);
        })
    }

    /// One share's kept draws in one chain.
    fn draws(&self, chain: usize, node: usize, group: usize) -> Vec<f64> {
        let first = node * self.groups + self.orders[chain][group];
        let shares = self.chains[chain].draws[first..].iter();
        let shares = shares.step_by(self.nodes * self.groups);
        shares.map(|&share| f64::from(share)).collect()
    }

    fn by_share(&self, summary: &(dyn Fn(usize, usize) -> f64 + Sync)) -> Rows {
        Rows::build(self.nodes, self.groups, |node, row| {
            for (group, cell) in row.iter_mut().enumerate() {
                *cell = summary(node, group) as f32;
            }
        })
    }

    fn quantile(&self, level: f64) -> Rows {
        self.by_share(&|node, group| {
            let draws = |&chain: &usize| self.draws(chain, node, group);
            let mut all: Vec<f64> = self.pooled.iter().flat_map(draws).collect();
            let place = (level * (all.len() - 1) as f64).round() as usize;
            *all.select_nth_unstable_by(place, f64::total_cmp).1
        })
    }

    fn posterior(&self) -> Posterior {
        let chains = self.chains.len();
        let r_hat = self.by_share(&|node, group| {
            let draws = (0..chains).map(|chain| self.draws(chain, node, group));
            split_r_hat(&draws.collect::<Vec<_>>())
        });

        let acceptances = self.chains.iter().map(|chain| chain.acceptance);
        Posterior {
            lower: self.quantile(0.025),
            upper: self.quantile(0.975),
            r_hat,
            chains,
            acceptance: acceptances.sum::<f64>() / chains as f64,
        }
    }

    fn agreement(&self) -> Option<f64> {
        let labels = |chain: usize| -> Vec<u32> {
            let rows = self.chains[chain].mean.chunks_exact(self.groups);
            rows.map(|row| argmax(row) as u32).collect()
        };
        let best = labels(self.best);

        let others = (0..self.chains.len()).filter(|&chain| chain != self.best);
        let nmis = others.map(|chain| Contingency::new(&best, &labels(chain)).nmi());
        let nmis: Vec<f64> = nmis.collect();
        (!nmis.is_empty()).then(|| mean_and_deviation(&nmis).0)
    }
}

/// √(pooled variance over the variance within), with each chain cut in two so that a drift shows
/// too.
fn split_r_hat(chains: &[Vec<f64>]) -> f64 {
    let half = chains.iter().map(Vec::len).min().unwrap_or(0) / 2;
    if half < 2 {
        return 1.0;
    }

    let mut means = Vec::new();
    let mut variances = Vec::new();
    for draws in chains.iter().flat_map(|all| all.chunks_exact(half).take(2)) {
        let (mean, deviation) = mean_and_deviation(draws);
        means.push(mean);
        variances.push(deviation * deviation);
    }

    let within = mean_and_deviation(&variances).0.max(LEAST_VARIANCE);
    let between = mean_and_deviation(&means).1;
    let ratio = (half - 1) as f64 / half as f64 + between * between / within;
    ratio.sqrt().max(1.0)
}
