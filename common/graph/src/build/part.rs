//! Rows gathered on one thread, to be added to a [`Builder`] later.

use super::interner::Interner;
use super::nodes::{FIRST_TEXT, small_number};
use super::rows::{Listing, MUTUAL, either};
use super::{Builder, Tie};
use crate::error::Result;

/// Looks names up in the builder, which no thread changes meanwhile, and keeps new ones to itself.
pub struct Part {
    /// The first key that the builder had not given out.
    first_new: u32,
    new: Interner,
    listing: Listing,
}

impl Part {
    pub fn of(builder: &Builder) -> Self {
        let first_new = FIRST_TEXT + builder.nodes.texts.len() as u32;
        Self {
            first_new,
            new: Interner::default(),
            listing: Listing::default(),
        }
    }

    #[inline]
    pub fn link(&mut self, builder: &Builder, source: &str, target: &str, tie: Tie) -> Result<()> {
        let (source, target) = (self.key(builder, source), self.key(builder, target));
        self.listing
            .push(&builder.options.values, source, target, tie)
    }

    #[inline]
    fn key(&mut self, builder: &Builder, name: &str) -> u32 {
        small_number(name).unwrap_or_else(|| match builder.nodes.texts.find(name) {
            Some(known) => FIRST_TEXT + known,
            None => self.first_new + self.new.intern(name),
        })
    }

    pub fn add_to(mut self, builder: &mut Builder) -> Result<()> {
        let nodes = &mut builder.nodes;
        let keys: Vec<u32> = (0..self.new.len())
            .map(|at| nodes.add(self.new.get(at)))
            .collect();
        let mut settled = |key: u32| match key.checked_sub(self.first_new) {
            Some(new) => keys[new as usize],
            None if key < FIRST_TEXT => nodes.add_number(key),
            None => key,
        };
        for layer in &mut self.listing.layers {
            either!(&mut layer.rows, rows => for row in rows {
                (row[0], row[1]) = (settled(row[0]), settled(row[1] & !MUTUAL) | row[1] & MUTUAL);
            });
        }
        builder
            .listing
            .append(&builder.options.values, self.listing)
    }
}
