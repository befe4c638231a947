//! A cell of the block matrix, and the evidence in it.

use std::ops::{Add, Sub};

use crate::math::{ln, ln_1p};

/// Degree correction can expect more links of some hubs than they have pairs. A cell is taken to
/// have at least this many pairs for each expected link.
const LEAST_ROOM: f64 = 1.5;
const LEAST_EXPECTED: f64 = 1e-9;

/// A cell of the block matrix, or several together.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Cell {
    pub links: f64,
    /// The links that a single group would put there.
    pub expected: f64,
    /// The most links that it could hold, or 0 if there is no such limit.
    pub room: f64,
    /// For cells with rates of their own: what they gain, less what those cost.
    pub gain: f64,
}

impl Add for Cell {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            links: self.links + other.links,
            expected: self.expected + other.expected,
            room: self.room + other.room,
            gain: self.gain + other.gain,
        }
    }
}

impl Sub for Cell {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self {
            links: self.links - other.links,
            expected: self.expected - other.expected,
            room: self.room - other.room,
            gain: self.gain - other.gain,
        }
    }
}

impl Cell {
    /// Over the rate of a single group.
    pub fn rate(&self) -> f64 {
        self.links / self.expected.max(LEAST_EXPECTED)
    }

    /// The log-likelihood of its links at their own rate, over that where `expected` are expected:
    /// as binomial or as Poisson counts.
    pub fn deviance(&self, expected: f64) -> f64 {
        let expected = expected.max(LEAST_EXPECTED);
        let of_links = match self.links > 0.0 {
            true => self.links * ln(self.links / expected),
            false => 0.0,
        };
        if self.room <= 0.0 {
            return of_links - self.links + expected;
        }

        let room = self.room.max(LEAST_ROOM * expected);
        let absent = room - self.links;
        match absent > 1e-6 {
            true => of_links + absent * ln_1p((expected - self.links) / (room - expected)),
            false => of_links,
        }
    }
}
