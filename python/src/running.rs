//! Runs native work without holding the interpreter.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::watch::{Relay, Watcher};

/// As a number of threads.
pub const ALL_CORES: usize = 0;

/// Short enough that Ctrl-C seems to act at once.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// [`run_watched`], with nobody to show the progress.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Relay) -> T + Send,
) -> PyResult<T> {
    run_watched(py, threads, None, work)
}

/// Runs `work` on `threads` threads, while this one waits, and calls the watcher and Python's signal handlers. If one
/// of those raises, as on Ctrl-C, the work is told to stop and the exception follows once it has.
///
/// The pool lasts for one call: a lasting one would hang in the child of a fork, as `multiprocessing` makes.
pub fn run_watched<T: Send>(
    py: Python<'_>,
    threads: usize,
    watcher: Watcher,
    work: impl FnOnce(&Relay) -> T + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    let relay = &Relay::new(watcher);

    let result = py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| {
                // After a signal nobody waits for the result.
                let _ = sender.send(work(relay));
            });
            wait(&receiver, relay)
        })
    })?;
    relay.deliver(py)?;
    Ok(result)
}

fn wait<T>(receiver: &Receiver<T>, relay: &Relay) -> PyResult<T> {
    loop {
        match receiver.recv_timeout(SIGNAL_INTERVAL) {
            Ok(result) => return Ok(result),
            // The work has panicked, and the scope raises that as it ends.
            Err(RecvTimeoutError::Disconnected) => {
                return Err(PyRuntimeError::new_err("the work failed"));
            }
            Err(RecvTimeoutError::Timeout) => {}
        }

        if let Err(exception) =
            Python::attach(|py| relay.deliver(py).and_then(|()| py.check_signals()))
        {
            relay.stop();
            return Err(exception);
        }
    }
}
