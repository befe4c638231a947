//! Floating-point sums whose order depends on the bands' numbers alone.
//!
//! The bands are the leaves of a binary tree, in which each run of bands is halved. Vectors are
//! added up that tree. A member adds whole subtrees by itself, so it holds and sends a number of
//! vectors that grows with the logarithm of its bands.

use std::ops::Range;

use crate::error::{Result, TeamError};

/// The sums of some subtrees, in the order of their bands.
#[derive(Clone, Debug, PartialEq)]
pub struct BandSums {
    /// The bands of the whole network.
    bands: usize,
    subtrees: Vec<(Range<usize>, Vec<f64>)>,
}

fn halves(bands: &Range<usize>) -> [Range<usize>; 2] {
    let middle = bands.start.midpoint(bands.end);
    [bands.start..middle, middle..bands.end]
}

fn add(mut left: Vec<f64>, right: &[f64]) -> Vec<f64> {
    for (sum, term) in left.iter_mut().zip(right) {
        *sum += term;
    }
    left
}

/// The largest subtrees of `tree` that lie within `own`.
fn subtrees_within(tree: Range<usize>, own: &Range<usize>) -> Vec<Range<usize>> {
    if own.is_empty() || tree.end <= own.start || own.end <= tree.start {
        return Vec::new();
    }
    if own.start <= tree.start && tree.end <= own.end {
        return vec![tree];
    }
    halves(&tree)
        .into_iter()
        .flat_map(|half| subtrees_within(half, own))
        .collect()
}

/// The sum of a whole subtree, which has one item for each band.
fn sum_subtree<T: Send>(items: &mut [T], term: &(impl Fn(&mut T) -> Vec<f64> + Sync)) -> Vec<f64> {
    if let [item] = items {
        return term(item);
    }
    let (left, right) = items.split_at_mut(items.len() / 2);
    let (left, right) = rayon::join(|| sum_subtree(left, term), || sum_subtree(right, term));
    add(left, &right)
}

impl BandSums {
    /// Adds `term` of each item, in parallel. `items` has one for each band in `own`.
    pub(crate) fn compute<T: Send>(
        bands: usize,
        own: &Range<usize>,
        items: &mut [T],
        term: impl Fn(&mut T) -> Vec<f64> + Sync,
    ) -> Self {
        let mut subtrees = Vec::new();
        for subtree in subtrees_within(0..bands, own) {
            let items = &mut items[subtree.start - own.start..subtree.end - own.start];
            subtrees.push((subtree, sum_subtree(items, &term)));
        }
        Self { bands, subtrees }
    }

    /// The number of bands; then each subtree's first band, last band and length, and its sums.
    pub fn encode(&self) -> Vec<f64> {
        let mut numbers = vec![self.bands as f64];
        for (bands, sums) in &self.subtrees {
            numbers.extend([bands.start, bands.end, sums.len()].map(|count| count as f64));
            numbers.extend(sums);
        }
        numbers
    }

    /// # Errors
    /// If the numbers are not those of [`BandSums::encode`].
    pub fn decode(numbers: &[f64]) -> Result<Self> {
        let (&bands, mut rest) = numbers.split_first().ok_or(TeamError::OutOfStep)?;
        let mut subtrees = Vec::new();
        while !rest.is_empty() {
            let (header, body) = rest.split_first_chunk().ok_or(TeamError::OutOfStep)?;
            let [start, end, len] = header.map(|count| count as usize);
            let (sums, later) = body.split_at_checked(len).ok_or(TeamError::OutOfStep)?;
            subtrees.push((start..end, sums.to_vec()));
            rest = later;
        }
        Ok(Self {
            bands: bands as usize,
            subtrees,
        })
    }

    /// The sum of all bands, from every member's part in the order of their ranks.
    ///
    /// # Errors
    /// If the parts do not cover each band once, with vectors of one length.
    pub fn total(parts: Vec<Self>) -> Result<Vec<f64>> {
        let bands = parts.first().map_or(0, |part| part.bands);
        let mut subtrees: Vec<_> = parts.into_iter().flat_map(|part| part.subtrees).collect();
        subtrees.reverse();

        let total = take_sum(0..bands, &mut subtrees)?;
        if subtrees.is_empty() {
            Ok(total)
        } else {
            Err(TeamError::OutOfStep)
        }
    }
}

/// The sum of `tree`, from the subtrees on top of the stack.
fn take_sum(tree: Range<usize>, stack: &mut Vec<(Range<usize>, Vec<f64>)>) -> Result<Vec<f64>> {
    if let Some((_, sums)) = stack.pop_if(|(bands, _)| *bands == tree) {
        return Ok(sums);
    }
    if tree.len() < 2 {
        return Err(TeamError::OutOfStep);
    }

    let [left, right] = halves(&tree);
    let left = take_sum(left, stack)?;
    let right = take_sum(right, stack)?;
    if left.len() != right.len() {
        return Err(TeamError::OutOfStep);
    }
    Ok(add(left, &right))
}
