//! A trouble that may pass. The job is set aside, others run, and it is tried again.

use std::fmt::Display;
use std::time::{Duration, Instant};

use mmsb_proto::jobs::Hindrance;

/// The pause doubles with each setback, from a second up to this.
const LONGEST_PAUSE: Duration = Duration::from_secs(60);
/// Free memory seldom grows with no worker joining, and each try reads the network.
const LONGEST_MEMORY_PAUSE: Duration = Duration::from_secs(300);
/// In this time a worker that only lost its connection has dialled again.
const REDIAL_PAUSE: Duration = Duration::from_secs(4);

#[derive(Clone, Debug)]
pub struct Obstacle {
    pub kind: Hindrance,
    /// Follows the words "waiting for".
    pub what: String,
}

impl Obstacle {
    pub fn files(cause: impl Display) -> Self {
        Self {
            kind: Hindrance::Files,
            what: format!("its files to be usable again ({cause})"),
        }
    }

    pub fn connections(cause: impl Display) -> Self {
        Self {
            kind: Hindrance::Connections,
            what: format!("workers that stay connected ({cause})"),
        }
    }

    pub fn memory(need: impl Display) -> Self {
        Self {
            kind: Hindrance::Memory,
            what: format!("more memory: {need}; add workers, or give them more"),
        }
    }

    pub fn other_worker(cause: impl Display) -> Self {
        Self {
            kind: Hindrance::Workers,
            what: format!("a worker that can take it ({cause})"),
        }
    }

    /// For a job that has had so many `setbacks` before, when so many workers have joined.
    pub(super) fn pause(&self, setbacks: u32, joinings: u64) -> Pause {
        let doubled = Duration::from_secs(1 << setbacks.min(16));
        let length = match self.kind {
            Hindrance::Memory => doubled.min(LONGEST_MEMORY_PAUSE),
            Hindrance::Connections => doubled.clamp(REDIAL_PAUSE, LONGEST_PAUSE),
            _ => doubled.min(LONGEST_PAUSE),
        };
        Pause {
            until: Instant::now() + length,
            joinings: (self.kind != Hindrance::Connections).then_some(joinings),
        }
    }
}

pub(super) struct Pause {
    until: Instant,
    /// If a new worker may help, one more than these ends the pause.
    joinings: Option<u64>,
}

impl Pause {
    pub fn is_over(&self, joinings: u64) -> bool {
        Instant::now() >= self.until || self.joinings.is_some_and(|before| joinings > before)
    }
}
