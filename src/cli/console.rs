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
/// On a terminal, the spinner turns this often.
const TICK_INTERVAL: Duration = Duration::from_millis(120);

pub struct Console {
    quiet: bool,
    bar: Option<ProgressBar>,
    shown: Mutex<Shown>,
    interrupted: Arc<AtomicBool>,
    acknowledged: AtomicBool,
}

/// The progress that was last shown.
struct Shown {
    phase: String,
    at: Instant,
    /// Whether it counted iterations.
    counted: bool,
}

impl Shown {
    fn now(progress: &Progress) -> Self {
        Self {
            phase: progress.phase.clone(),
            at: Instant::now(),
            counted: is_counted(progress),
        }
    }
}

fn is_counted(progress: &Progress) -> bool {
    progress.iteration > 0
}

fn objective(progress: &Progress) -> String {
    match progress.objective {
        Some(objective) => format!("fit {objective:.2} (higher is better)"),
        None => String::new(),
    }
}

fn log_line(progress: &Progress) -> String {
    if !is_counted(progress) {
        return progress.phase.clone();
    }
    format!(
        "{}: iteration {} of at most {}, {}",
        progress.phase,
        progress.iteration,
        progress.max_iterations,
        objective(progress)
    )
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

fn spinner() -> ProgressBar {
    let bar = ProgressBar::new(1).with_style(style(false));
    bar.enable_steady_tick(TICK_INTERVAL);
    bar
}

impl Console {
    /// A quiet console shows warnings alone.
    pub fn new(quiet: bool) -> Self {
        let has_bar = !quiet && io::stderr().is_terminal();
        Self {
            quiet,
            bar: has_bar.then(spinner),
            shown: Mutex::new(Shown::now(&Progress::default())),
            interrupted: Arc::default(),
            acknowledged: AtomicBool::new(false),
        }
    }

    /// From now on Ctrl-C sets [`Console::is_interrupted`], and a second one ends the process.
    pub fn catch_interrupt(&self) -> io::Result<()> {
        signal_hook::flag::register_conditional_default(SIGINT, Arc::clone(&self.interrupted))?;
        signal_hook::flag::register(SIGINT, Arc::clone(&self.interrupted))?;
        Ok(())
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
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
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
        let is_new = shown.phase != progress.phase;

        if let Some(bar) = &self.bar {
            if is_new || is_counted(progress) != shown.counted {
                bar.set_style(style(is_counted(progress)));
                bar.set_prefix(terminal_safe(&progress.phase).into_owned());
            }
            bar.set_length(progress.max_iterations as u64);
            bar.set_position(progress.iteration as u64);
            bar.set_message(objective(progress));
            *shown = Shown::now(progress);
        } else if is_new || shown.at.elapsed() >= LOG_INTERVAL {
            self.inform(&log_line(progress));
            *shown = Shown::now(progress);
        }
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
