//! Progress and notes on standard error: a bar on a terminal, and plain lines elsewhere.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use mmsb_graph::text::terminal_safe;
use mmsb_model::{Monitor, Note, Progress};
use signal_hook::consts::SIGINT;

/// Off a terminal, a phase that goes on gets a line this often.
const LOG_INTERVAL: Duration = Duration::from_secs(5);

pub struct Console {
    quiet: bool,
    bar: Option<ProgressBar>,
    /// The phase last shown, when, and whether it was shown with a bar.
    shown: Mutex<(String, Instant, bool)>,
    interrupted: Arc<AtomicBool>,
    acknowledged: AtomicBool,
}

/// One line on standard error. Nothing can be done if that is closed.
pub fn say(text: &str) {
    let _ = writeln!(io::stderr(), "{}", terminal_safe(text));
}

fn style(with_bar: bool) -> ProgressStyle {
    let template = if with_bar {
        "{elapsed:>4} {prefix} [{bar:24}] {pos}/{len} {wide_msg}"
    } else {
        "{elapsed:>4} {prefix} {spinner}"
    };
    ProgressStyle::with_template(template)
        .expect("the templates are valid")
        .progress_chars("=> ")
}

impl Console {
    /// A quiet console shows warnings alone.
    pub fn new(quiet: bool) -> Self {
        let bar = (!quiet && io::stderr().is_terminal())
            .then(|| ProgressBar::new(1).with_style(style(false)));
        bar.iter()
            .for_each(|bar| bar.enable_steady_tick(Duration::from_millis(120)));
        let shown = Mutex::new((String::new(), Instant::now(), false));
        Self {
            quiet,
            bar,
            shown,
            interrupted: Arc::default(),
            acknowledged: AtomicBool::new(false),
        }
    }

    /// From now on Ctrl-C sets [`Console::is_interrupted`], and a second one ends the process.
    pub fn catch_interrupt(&self) -> io::Result<()> {
        signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&self.interrupted))?;
        signal_hook::flag::register(SIGINT, Arc::clone(&self.interrupted)).map(drop)
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    pub fn inform(&self, text: &str) {
        if !self.quiet {
            self.line(text);
        }
    }

    pub fn warn(&self, text: &str) {
        self.line(&format!("warning: {text}"));
    }

    pub fn phase(&self, phase: &str) {
        self.progress(&Progress {
            phase: phase.into(),
            ..Progress::default()
        });
    }

    fn line(&self, text: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| say(text)),
            None => say(text),
        }
    }

    /// Takes the bar away, so that standard output can be written.
    pub fn clear(&self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

impl Drop for Console {
    fn drop(&mut self) {
        self.clear();
    }
}

impl Monitor for Console {
    fn progress(&self, progress: &Progress) {
        let mut shown = self.shown.lock().unwrap_or_else(PoisonError::into_inner);
        let (is_new, counted) = (shown.0 != progress.phase, progress.iteration > 0);
        let objective = || {
            progress
                .objective
                .map(|objective| format!("objective {objective:.2}"))
                .unwrap_or_default()
        };
        if let Some(bar) = &self.bar {
            if is_new || counted != shown.2 {
                bar.set_style(style(counted));
                bar.set_prefix(terminal_safe(&progress.phase).into_owned());
            }
            bar.set_length(progress.max_iterations as u64);
            bar.set_position(progress.iteration as u64);
            bar.set_message(objective());
        } else if !is_new && shown.1.elapsed() < LOG_INTERVAL {
            return;
        } else if counted {
            self.inform(&format!(
                "{}: iteration {} of at most {}, {}",
                progress.phase,
                progress.iteration,
                progress.max_iterations,
                objective()
            ));
        } else {
            self.inform(&progress.phase);
        }
        *shown = (progress.phase.clone(), Instant::now(), counted);
    }

    fn note(&self, note: &Note) {
        if note.warning {
            self.warn(&note.text)
        } else {
            self.inform(&note.text)
        }
    }

    fn should_stop(&self) -> bool {
        let interrupted = self.is_interrupted();
        if interrupted && !self.acknowledged.swap(true, Ordering::Relaxed) {
            self.line(
                "stopping, to write the best fit so far; press Ctrl-C again to quit without it",
            );
        }
        interrupted
    }
}
