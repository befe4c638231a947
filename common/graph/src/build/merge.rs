//! The rules that turn listed rows into links: direction, loops, repeats, zeros and missing pairs.

use mmsb_team::Team;
use rayon::prelude::*;

use super::direction::Orientations;
use super::nodes::Numbering;
use super::rows::{MUTUAL, value};
use crate::error::Result;
use crate::{Dropped, Layer, Pair, Unlisted, Values};

/// A row takes nanoseconds, so a thread is given at least this many.
const ROWS_PER_TASK: usize = 1 << 14;

/// What merging met, over all layers.
#[derive(Default)]
pub struct MergeCounts {
    pub dropped: Dropped,
    pub weighted: bool,
    /// Whether a relation had weights, and is binary only by default.
    pub unused_weights: bool,
    /// The family that weights were given because every pair is linked.
    pub adopted: Option<Values>,
    pub negative_links: usize,
    pub fractional_counts: usize,
    pub averaged: usize,
}

impl MergeCounts {
    /// Makes these the whole team's.
    pub fn add_up(&mut self, team: &dyn Team) -> Result<()> {
        let Dropped {
            loops,
            repeats,
            mirrors,
            zeros,
        } = &mut self.dropped;
        team.add_up([loops, repeats, mirrors, zeros])?;
        team.add_up([
            &mut self.negative_links,
            &mut self.fractional_counts,
            &mut self.averaged,
        ])?;
        self.weighted = team.any(self.weighted)?;
        self.unused_weights = team.any(self.unused_weights)?;
        Ok(())
    }
}

/// Replaces keys by node numbers and drops loops, which it counts. With `split_edges`, an edge becomes two arcs.
pub fn renumber<const WIDTH: usize>(
    rows: &mut Vec<[u32; WIDTH]>,
    numbering: &Numbering,
    split_edges: bool,
) -> usize {
    let mut loops = 0;
    rows.retain(|row| {
        let is_loop = row[0] == row[1] & !MUTUAL;
        loops += usize::from(is_loop && value(row) != 0.0);
        !is_loop
    });

    if split_edges {
        for at in 0..rows.len() {
            let mut back = rows[at];
            if back[1] & MUTUAL != 0 {
                back[1] &= !MUTUAL;
                back.swap(0, 1);
                rows.push(back);
            }
        }
    }

    let all = rows.par_iter_mut().with_min_len(ROWS_PER_TASK);
    all.for_each(|row| {
        row[0] = numbering.place(row[0]);
        row[1] = numbering.place(row[1] & !MUTUAL);
    });
    loops
}

/// How rows are packed for sorting. The lowest bit of the second word says that the ends were swapped.
#[derive(Clone, Copy)]
pub enum Packing {
    /// From plain pairs, with the smaller node first, so that the two ways of a pair become neighbours.
    Folded,
    /// From plain pairs, as they are.
    Arcs,
    /// From folded pairs, back to the way they were listed.
    Unfolded,
}

impl Packing {
    #[inline]
    fn pack(self, p: u32, q: u32) -> [u32; 2] {
        match self {
            Self::Folded => [p.min(q), p.max(q) << 1 | u32::from(p > q)],
            Self::Arcs => [p, q << 1],
            Self::Unfolded if q & 1 == 1 => [q >> 1, p << 1],
            Self::Unfolded => [p, q],
        }
    }
}

/// Packs and sorts. Values take part in the order, so that sums do not depend on the order of the file.
pub fn sort<const WIDTH: usize>(rows: &mut [[u32; WIDTH]], packing: Packing) {
    let all = rows.par_iter_mut().with_min_len(ROWS_PER_TASK);
    all.for_each(|row| [row[0], row[1]] = packing.pack(row[0], row[1]));

    super::sort::by_pair(rows);
}

fn pair<const WIDTH: usize>(row: &[u32; WIDTH]) -> Pair {
    [row[0], row[1] >> 1]
}

fn is_swapped<const WIDTH: usize>(row: &[u32; WIDTH]) -> bool {
    row[1] & 1 == 1
}

/// The rows of one pair: those as packed, and those that were swapped.
fn by_way<const WIDTH: usize>(rows: &[[u32; WIDTH]]) -> (&[[u32; WIDTH]], &[[u32; WIDTH]]) {
    rows.split_at(rows.partition_point(|row| !is_swapped(row)))
}

/// The value of a pair listed with `values`, NaN if none was observed.
fn combined(values: impl Iterator<Item = f32>, family: Values) -> f32 {
    let mut is_observed = false;
    let mut sum = 0.0;
    let mut count = 0.0;
    for value in values.filter(|value| !value.is_nan()) {
        is_observed = true;
        if family != Values::Binary || value != 0.0 {
            sum += f64::from(value);
            count += 1.0;
        }
    }

    match family {
        _ if !is_observed => f32::NAN,
        Values::Binary if count == 0.0 => 0.0,
        // Opposite signs must not cancel a binary link.
        Values::Binary if sum == 0.0 => 1.0,
        Values::Count | Values::Strength => (sum as f32).min(f32::MAX),
        _ => (sum / count) as f32,
    }
}

/// Adds folded rows to the evidence for a direction.
pub fn count_orientations<const WIDTH: usize>(
    rows: &[[u32; WIDTH]],
    family: Values,
    seen: &mut Orientations,
) {
    let link_value = |rows: &[[u32; WIDTH]]| {
        let value = combined(rows.iter().map(value), family);
        (value.abs() > 0.0).then_some(value)
    };

    for rows in rows.chunk_by(|a, b| pair(a) == pair(b)) {
        if let [row] = rows {
            let way = if is_swapped(row) {
                &mut seen.downward
            } else {
                &mut seen.upward
            };
            *way += usize::from(value(row).abs() > 0.0);
            continue;
        }

        let (up, down) = by_way(rows);
        match (link_value(up), link_value(down)) {
            (None, None) => {}
            (Some(_), None) if down.is_empty() => seen.upward += 1,
            (None, Some(_)) if up.is_empty() => seen.downward += 1,
            (up, down) if up == down => seen.both += 1,
            _ => seen.unequal += 1,
        }
    }
}

pub fn has_weights<const WIDTH: usize>(rows: &[[u32; WIDTH]]) -> bool {
    let is_weight = |value: f32| value.abs() > 0.0 && value != 1.0;
    WIDTH > 2 && rows.iter().map(value).any(is_weight)
}

/// The pairs that sorted rows link or mark as missing, and the least and the greatest of their weights.
pub fn coverage<const WIDTH: usize>(rows: &[[u32; WIDTH]]) -> (usize, [f32; 2]) {
    let by_pair = rows.chunk_by(|a, b| pair(a) == pair(b));
    let linked = by_pair.filter(|rows| rows.iter().any(|row| value(row) != 0.0));
    let values = rows.iter().map(value).filter(|value| value.abs() > 0.0);
    let least = values.clone().fold(f32::INFINITY, f32::min);
    (
        linked.count(),
        [least, values.fold(f32::NEG_INFINITY, f32::max)],
    )
}

/// Gives each pair of sorted rows its one value. The links take over the memory of plain rows.
pub fn into_layer<const WIDTH: usize>(
    mut rows: Vec<[u32; WIDTH]>,
    family: Values,
    unlisted: Unlisted,
    counts: &mut MergeCounts,
) -> Layer {
    counts.weighted |= has_weights(&rows);

    let mut layer = Layer::default();
    let mut scratch = Vec::new();
    let mut links = 0;
    let mut start = 0;
    while start < rows.len() {
        let ends = pair(&rows[start]);
        let same_pair = rows[start..].iter().take_while(|row| pair(row) == ends);
        let end = start + same_pair.count();
        let value = match &rows[start..end] {
            [row] => value(row),
            several => merge_repeats(several, family, counts, &mut scratch),
        };
        start = end;

        if value.is_nan() {
            layer.missing.push(ends);
        } else if value == 0.0 {
            counts.dropped.zeros += 1;
            if unlisted == Unlisted::Missing {
                layer.zeros.push(ends);
            }
        } else {
            rows[links][..2].copy_from_slice(&ends);
            links += 1;
            counts.negative_links += usize::from(family == Values::Binary && value < 0.0);
            counts.fractional_counts +=
                usize::from(family == Values::Count && value.fract() != 0.0);
            if family != Values::Binary {
                layer.weights.push(value);
            }
        }
    }

    rows.truncate(links);
    layer.links = rows.into_iter().map(|row| [row[0], row[1]]).collect();
    layer.links.shrink_to_fit();
    layer
}

/// The value of a pair that has several rows. `values` is only room to work in.
fn merge_repeats<const WIDTH: usize>(
    rows: &[[u32; WIDTH]],
    family: Values,
    counts: &mut MergeCounts,
    values: &mut Vec<f32>,
) -> f32 {
    let (up, down) = by_way(rows);
    values.clear();
    values.extend(up.iter().map(value));

    // Each row can be mirrored once. Both ways are sorted by the bits of their values.
    let mut unmatched = up.iter().map(|row| value(row).to_bits()).peekable();
    for value in down.iter().map(value) {
        while unmatched.next_if(|&bits| bits < value.to_bits()).is_some() {}
        match unmatched.next_if_eq(&value.to_bits()) {
            Some(_) => counts.dropped.mirrors += 1,
            None => values.push(value),
        }
    }

    let is_averaged = matches!(family, Values::Probability | Values::Real);
    counts.dropped.repeats += values.len() - 1;
    counts.averaged += usize::from(is_averaged && values.len() > 1);

    values.sort_unstable_by(f32::total_cmp);
    combined(values.iter().copied(), family)
}
