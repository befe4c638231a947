//! Fitting on this machine.

use std::sync::Arc;

use mmsb_model::{Monitor, Options, Problem, Silent, Threads};

use crate::error::{Error, Result};
use crate::fitted::Fit;
use crate::instruction_set::instruction_set;
use crate::memory::memory_limit;
use crate::network::Network;
use crate::observer::{AsMonitor, Observer};
use crate::options::FitOptions;
use crate::output::writing_bytes;

/// Fits the network on this machine. The same network and options give the same result on any number of threads.
///
/// # Errors
/// If an option or a side table is refused, or the fit would not fit in memory.
pub fn fit(network: &Network, options: &FitOptions) -> Result<Fit> {
    fit_on_threads(network, options, &Silent)
}

/// [`fit`], with an observer that hears of its progress and can stop it.
///
/// ```
/// use mmsb::{FitOptions, Network, Observer, Progress, ReadOptions};
///
/// struct Log;
///
/// impl Observer for Log {
///     fn progress(&self, progress: &Progress<'_>) {
///         eprintln!("{}, pass {}", progress.phase, progress.iteration);
///     }
/// }
///
/// let network = Network::read("examples/karate.csv", &ReadOptions::default())?;
/// assert!(mmsb::fit_with(&network, &FitOptions::default(), &Log)?.converged());
/// # Ok::<(), mmsb::Error>(())
/// ```
///
/// # Errors
/// As [`fit`].
pub fn fit_with(network: &Network, options: &FitOptions, observer: &dyn Observer) -> Result<Fit> {
    fit_on_threads(network, options, &AsMonitor(observer))
}

fn fit_on_threads(network: &Network, options: &FitOptions, monitor: &dyn Monitor) -> Result<Fit> {
    let resolved = options.resolve(network)?;
    let run = || fit_watched(network, &resolved, options.memory, monitor);

    match options.threads {
        None => run(),
        Some(0) => Err(Error::Input("--threads must be at least 1".into())),
        Some(threads) => {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
            let pool = pool.map_err(|cause| Error::Failed(cause.to_string()))?;
            pool.install(run)
        }
    }
}

/// [`fit`] with a monitor, on the current thread pool. `memory` is [`FitOptions::memory`].
pub fn fit_watched(
    network: &Network,
    options: &Options,
    memory: Option<u64>,
    monitor: &dyn Monitor,
) -> Result<Fit> {
    let problem = Arc::new(Problem::new(Arc::clone(&network.inner)));
    let limit = memory_limit(memory, writing_bytes(&network.inner))?;
    let backend = Threads::new(instruction_set()?, monitor).within(limit);

    // Running on the pool itself saves a wake-up for each of a small network's many short passes.
    let fit = rayon::scope(|_| mmsb_model::fit(&problem, options, &backend, monitor))?;
    Ok(Fit::from_parts(Arc::clone(&network.inner), fit))
}
