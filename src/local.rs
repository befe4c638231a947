//! Fitting on this machine.

use std::sync::Arc;

use mmsb_model::{Monitor, Note, Options, Problem, Progress, Silent, Threads};
use mmsb_pass::Isa;

use crate::error::{Error, Result};
use crate::fitted::Fit;
use crate::memory::room_for_fit;
use crate::network::Network;
use crate::options::FitOptions;

/// Fits the network on this machine. The same network and options give the same result on any number of threads.
///
/// # Errors
/// If an option or a side table is refused, or the fit would not fit in memory.
pub fn fit(network: &Network, options: &FitOptions) -> Result<Fit> {
    let resolved = options.resolve(network)?;
    let run = || fit_watched(network, &resolved, options.memory, &Silent);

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
    let monitor = MemoryLimited {
        monitor,
        bytes: room_for_fit(memory)?,
    };
    let backend = Threads::new(instruction_set()?, &monitor);

    // Running on the pool itself saves a wake-up for each of a small network's many short passes.
    let fit = rayon::scope(|_| mmsb_model::fit(&problem, options, &backend, &monitor))?;
    Ok(Fit::from_parts(Arc::clone(&network.inner), fit))
}

/// The fastest, unless `MMSB_ISA` names another so that machines of different kinds give the same bytes.
fn instruction_set() -> Result<Isa> {
    let name = std::env::var("MMSB_ISA").unwrap_or_default();
    if name.is_empty() {
        return Ok(Isa::best());
    }

    let isa: Isa = name
        .parse()
        .map_err(|cause| Error::Input(format!("MMSB_ISA: {cause}")))?;
    if !isa.is_available() {
        return Err(Error::Input(format!(
            "MMSB_ISA: this processor lacks {isa}; its best set is {}",
            Isa::best()
        )));
    }
    Ok(isa)
}

/// Adds a memory limit to a monitor.
struct MemoryLimited<'a> {
    monitor: &'a dyn Monitor,
    bytes: Option<u64>,
}

impl Monitor for MemoryLimited<'_> {
    fn progress(&self, progress: &Progress) {
        self.monitor.progress(progress);
    }

    fn note(&self, note: &Note) {
        self.monitor.note(note);
    }

    fn should_stop(&self) -> bool {
        self.monitor.should_stop()
    }

    fn memory_limit(&self) -> Option<u64> {
        self.bytes
    }
}
