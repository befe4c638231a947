//! Rows gathered on one thread, to be added to a [`Builder`] later.

use super::builder::Builder;
use super::interner::Interner;
use super::nodes::{FIRST_TEXT, small_number};
use super::rows::{Listing, MUTUAL, Tie, with_rows};
use crate::Mode;
use crate::error::Result;

/// Looks names up in the builder, which no thread changes meanwhile, and keeps new ones to itself.
pub struct RowBatch {
    /// The first key that the builder had not given out.
    first_new_key: u32,
    new_names: Interner,
    /// The keys of nodes that a row names alone, and at which end.
    lone: Vec<(u32, Mode)>,
    listing: Listing,
}

impl RowBatch {
    pub fn new(builder: &Builder) -> Self {
        Self {
            first_new_key: FIRST_TEXT + builder.nodes.texts.len() as u32,
            new_names: Interner::default(),
            lone: Vec::new(),
            listing: builder.listing.emptied(),
        }
    }

    #[inline(always)]
    pub fn link(&mut self, builder: &Builder, source: &str, target: &str, tie: Tie) -> Result<()> {
        let source = self.key(builder, source)?;
        let target = self.key(builder, target)?;
        let families = &builder.options.values;
        self.listing.push(families, source, target, tie)
    }

    pub fn node(&mut self, builder: &Builder, name: &str, end: Mode) -> Result<()> {
        let key = self.key(builder, name)?;
        self.lone.push((key, end));
        Ok(())
    }

    /// Adds plain links between small numbers, and counts them.
    #[inline]
    pub fn link_numbers(
        &mut self,
        builder: &Builder,
        pairs: impl Iterator<Item = [u32; 2]>,
    ) -> usize {
        match self.listing.layer(&builder.options.values, "", "") {
            Ok(layer) => layer.rows.extend(pairs),
            // None is taken, so `link` meets the same error, and the line is named.
            Err(_) => 0,
        }
    }

    /// Always inlined: for a number, a call would cost as much as the work.
    #[inline(always)]
    fn key(&mut self, builder: &Builder, name: &str) -> Result<u32> {
        match small_number(name) {
            Some(number) => Ok(number),
            None => self.text_key(builder, name),
        }
    }

    fn text_key(&mut self, builder: &Builder, name: &str) -> Result<u32> {
        let nodes = &builder.nodes;
        if let Some(known) = nodes.texts.find(name) {
            return Ok(FIRST_TEXT + known);
        }
        if let Some(new) = self.new_names.find(name) {
            return Ok(self.first_new_key + new);
        }

        nodes.check_count(nodes.texts.len() + self.new_names.len() + 1)?;
        Ok(self.first_new_key + self.new_names.insert(name))
    }

    pub fn add_to(mut self, builder: &mut Builder) -> Result<()> {
        let nodes = &mut builder.nodes;
        let mut new_keys = Vec::with_capacity(self.new_names.len());
        for new in 0..self.new_names.len() {
            new_keys.push(nodes.add(self.new_names.get(new))?);
        }

        let mut final_key = |key: u32| match key.checked_sub(self.first_new_key) {
            Some(new) => new_keys[new as usize],
            None if key < FIRST_TEXT => nodes.add_number(key),
            None => key,
        };
        for &(key, end) in &self.lone {
            builder.modes.declare(final_key(key), end);
        }
        for layer in &mut self.listing.layers {
            with_rows!(&mut layer.rows, |rows| {
                for row in rows {
                    let mutual = row[1] & MUTUAL;
                    row[0] = final_key(row[0]);
                    row[1] = final_key(row[1] & !MUTUAL) | mutual;
                }
            });
        }

        let families = &builder.options.values;
        builder.listing.append(families, self.listing)
    }
}
