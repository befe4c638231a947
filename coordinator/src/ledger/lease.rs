//! Some units of a round, lent to one worker until a deadline.

pub type WorkerId = u64;
pub type LeaseId = u64;

/// A new lease, for its worker to be told of.
#[derive(Debug, PartialEq)]
pub struct Grant {
    pub worker: WorkerId,
    pub lease: LeaseId,
    pub units: Vec<usize>,
    /// A worker has died on one of these units, so this one should be confirmed alive before it gets them.
    pub suspect: bool,
}

pub struct Lease {
    pub id: LeaseId,
    pub round: u64,
    pub units: Vec<usize>,
    pub cost: f64,
    /// The deadline is `allowance` after `since`.
    pub since: f64,
    pub allowance: f64,
    /// Whether its units have been offered to others.
    pub expired: bool,
    /// Whether its worker was seen alive after it was granted.
    pub confirmed: bool,
}

impl Lease {
    pub fn is_newly_late(&self, now: f64) -> bool {
        !self.expired && now > self.since + self.allowance
    }
}
