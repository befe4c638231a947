//! Carries a fit's progress from its own threads to the Python thread that waits for it.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use mmsb_model::{Monitor, Note, Progress};
use pyo3::prelude::*;

/// Is called again and again while work goes on, with a list of what is new, which may be empty. An item is a phase,
/// its iteration, the most iterations, and the objective.
pub type Watcher = Option<Py<PyAny>>;

/// What Python has yet to hear.
#[derive(Default)]
struct News {
    /// The latest of each phase.
    progress: Vec<Progress>,
    /// What holds up a job on a cluster, where that is unusual.
    waits: Vec<String>,
}

pub struct Relay {
    watcher: Watcher,
    news: Mutex<News>,
    is_stopped: AtomicBool,
}

impl Relay {
    pub fn new(watcher: Watcher) -> Self {
        Self {
            watcher,
            news: Mutex::default(),
            is_stopped: AtomicBool::new(false),
        }
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Relaxed);
    }

    pub fn deliver(&self, py: Python<'_>) -> PyResult<()> {
        let news = std::mem::take(&mut *self.news());
        for what in news.waits {
            let logger = py.import("logging")?.call_method1("getLogger", ("mmsb",))?;
            logger.call_method1("warning", ("the job is waiting for %s", what))?;
        }

        if let Some(watcher) = &self.watcher {
            let item = |at: Progress| (at.phase, at.iteration, at.max_iterations, at.objective);
            let items: Vec<_> = news.progress.into_iter().map(item).collect();
            watcher.call1(py, (items,))?;
        }
        Ok(())
    }

    fn news(&self) -> MutexGuard<'_, News> {
        self.news.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Monitor for Relay {
    fn progress(&self, progress: &Progress) {
        if self.watcher.is_none() {
            return;
        }
        let mut news = self.news();
        news.progress
            .retain(|earlier| earlier.phase != progress.phase);
        news.progress.push(progress.clone());
    }

    fn note(&self, note: &Note) {
        let Some(what) = note.text.strip_prefix("waiting for ") else {
            return;
        };
        if note.warning {
            self.news().waits.push(what.to_owned());
        }
        self.progress(&Progress {
            phase: note.text.clone(),
            ..Progress::default()
        });
    }

    fn should_stop(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }
}
