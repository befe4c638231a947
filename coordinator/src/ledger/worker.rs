//! One worker in the ledger: its leases, and whether it should be given more.

use super::lease::{Lease, LeaseId};

/// A worker that was slow for a while is tried again within this time.
const LONGEST_REST: f64 = 120.0;

#[derive(Default)]
pub struct Worker {
    pub threads: usize,
    pub leases: Vec<Lease>,
    /// Whether it can do the current job's work.
    pub able: bool,
    pub leaving: bool,
    /// The units of a lease that its memory holds, if more have been too many.
    pub most_units: Option<usize>,
    /// It missed a deadline and has yet to catch up.
    pub overdue: bool,
    /// How many times running others had to do its work.
    misses: i32,
    rests_until: f64,
}

impl Worker {
    pub fn new(threads: usize) -> Self {
        Self {
            threads: threads.max(1),
            ..Self::default()
        }
    }

    pub fn takes_part(&self) -> bool {
        self.able && !self.leaving
    }

    pub fn is_available(&self) -> bool {
        self.takes_part() && !self.overdue
    }

    pub fn is_rested(&self, now: f64) -> bool {
        self.rests_until <= now
    }

    pub fn remove_lease(&mut self, id: LeaseId) -> Option<Lease> {
        let place = self.leases.iter().position(|lease| lease.id == id)?;
        Some(self.leases.remove(place))
    }

    /// Takes note of the answer to a lease that it no longer holds, and of whether that answer counted.
    pub fn record_answer(&mut self, lease: &Lease, counted: bool, is_pipelined: bool, now: f64) {
        // Until it has answered all its expired leases, it would only be given its own late units again.
        let is_behind = is_pipelined && self.leases.iter().any(|other| other.expired);
        let has_caught_up = self.overdue && !is_behind;
        if has_caught_up {
            self.overdue = false;
        }

        if counted && !lease.expired {
            self.misses = 0;
        } else if !counted && has_caught_up {
            // A worker that is merely slow answers every time, and would otherwise hold up every pass.
            let rest = lease.allowance * (2_f64.powi(self.misses) - 1.0);
            self.rests_until = now + rest.min(LONGEST_REST);
            self.misses += 1;
        }
    }
}
