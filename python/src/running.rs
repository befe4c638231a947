//! Runs native work without holding the interpreter.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use mmsb_model::Monitor;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

/// As a number of threads.
pub const ALL_CORES: usize = 0;

/// Short enough that Ctrl-C seems to act at once.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Tells a fit that Python has had a signal, and Python what a job on a cluster waits for.
#[derive(Default)]
pub struct Stop(AtomicBool, Mutex<Vec<String>>);

impl Stop {
    fn log_waits(&self, py: Python<'_>) -> PyResult<()> {
        let waits = std::mem::take(&mut *self.1.lock().unwrap_or_else(PoisonError::into_inner));
        for what in waits {
            let logger = py.import("logging")?.call_method1("getLogger", ("mmsb",))?;
            logger.call_method1("warning", ("the job is waiting for %s", what))?;
        }
        Ok(())
    }
}

impl Monitor for Stop {
    fn note(&self, note: &mmsb_model::Note) {
        if let Some(what) = note
            .text
            .strip_prefix("waiting for ")
            .filter(|_| note.warning)
        {
            self.1
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(what.to_owned());
        }
    }

    fn should_stop(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// Runs `work` on `threads` threads, while this one waits and runs Python's signal handlers. If a
/// handler raises, as on Ctrl-C, the work is told to stop and the exception follows once it has.
///
/// The pool lasts for one call: a lasting one would hang in the child of a fork, as `multiprocessing` makes.
pub fn run<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Stop) -> T + Send,
) -> PyResult<T> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool = pool.map_err(|cause| PyRuntimeError::new_err(cause.to_string()))?;
    let stop = &Stop::default();

    py.detach(|| {
        pool.in_place_scope(|scope| {
            let (sender, receiver) = mpsc::channel();
            scope.spawn(move |_| {
                // After a signal nobody waits for the result.
                let _ = sender.send(work(stop));
            });
            wait(&receiver, stop)
        })
    })
}

fn wait<T>(receiver: &Receiver<T>, stop: &Stop) -> PyResult<T> {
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
            Python::attach(|py| stop.log_waits(py).and_then(|()| py.check_signals()))
        {
            stop.0.store(true, Ordering::Relaxed);
            return Err(exception);
        }
    }
}
