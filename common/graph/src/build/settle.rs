//! The rules that turn listed rows into links: direction, loops, repeats, zeros and missing pairs.

use rayon::prelude::*;

use super::nodes::Numbering;
use super::rows::{MUTUAL, value};
use crate::{Dropped, Layer, Pair, Unlisted, Values};

/// How the links of a network were listed.
#[derive(Default)]
pub struct Ways {
    /// Links listed from the smaller node only.
    pub upward: usize,
    pub downward: usize,
    /// Pairs listed both ways with one value.
    pub both: usize,
    /// Pairs listed both ways with two values.
    pub unequal: usize,
}

/// What settling met, over all layers.
#[derive(Default)]
pub struct Tally {
    pub dropped: Dropped,
    pub weighted: bool,
    /// Whether a binary relation had weights.
    pub unused_weights: bool,
    pub negative_links: usize,
    pub fractional_counts: usize,
    pub averaged: usize,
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
                (back[0], back[1]) = (back[1] & !MUTUAL, back[0]);
                rows.push(back);
            }
        }
    }
    rows.par_iter_mut().with_min_len(1 << 14).for_each(|row| {
        (row[0], row[1]) = (numbering.place(row[0]), numbering.place(row[1] & !MUTUAL));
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

/// Packs and sorts. Values take part in the order, so that sums do not depend on the order of the file.
pub fn sort<const WIDTH: usize>(rows: &mut [[u32; WIDTH]], packing: Packing) {
    rows.par_iter_mut().with_min_len(1 << 14).for_each(|row| {
        let (p, q) = (row[0], row[1]);
        (row[0], row[1]) = match packing {
            Packing::Folded => (p.min(q), p.max(q) << 1 | u32::from(p > q)),
            Packing::Arcs => (p, q << 1),
            Packing::Unfolded if q & 1 == 1 => (q >> 1, p << 1),
            Packing::Unfolded => (p, q),
        };
    });
    super::sort::by_pair(rows);
}

fn pair<const WIDTH: usize>(row: &[u32; WIDTH]) -> Pair {
    [row[0], row[1] >> 1]
}

/// The rows of one pair: those as packed, and those that were swapped.
fn by_way<const WIDTH: usize>(rows: &[[u32; WIDTH]]) -> (&[[u32; WIDTH]], &[[u32; WIDTH]]) {
    rows.split_at(rows.partition_point(|row| row[1] & 1 == 0))
}

/// The value of a pair listed with `values`, NaN if none was observed.
fn combined(values: impl Iterator<Item = f32>, family: Values) -> f32 {
    let observed = values.filter(|value| !value.is_nan());
    let counts = |value: &f32| family != Values::Binary || *value != 0.0;
    let (mut sum, mut count, mut any) = (0.0, 0.0, false);
    for value in observed.inspect(|_| any = true).filter(counts) {
        sum += f64::from(value);
        count += 1.0;
    }
    match family {
        _ if !any => f32::NAN,
        // Opposite signs must not cancel a binary link.
        Values::Binary if sum == 0.0 => f32::from(u8::from(count > 0.0)),
        Values::Count => (sum as f32).min(f32::MAX),
        _ => (sum / count) as f32,
    }
}

/// Adds folded rows to the evidence for a direction.
pub fn survey<const WIDTH: usize>(rows: &[[u32; WIDTH]], family: Values, ways: &mut Ways) {
    let strength = |rows: &[[u32; WIDTH]]| {
        Some(combined(rows.iter().map(value), family)).filter(|v| v.abs() > 0.0)
    };
    for rows in rows.chunk_by(|a, b| pair(a) == pair(b)) {
        if let [row] = rows {
            let way = if row[1] & 1 == 0 {
                &mut ways.upward
            } else {
                &mut ways.downward
            };
            *way += usize::from(value(row).abs() > 0.0);
            continue;
        }
        let (up, down) = by_way(rows);
        match (strength(up), strength(down)) {
            (None, None) => {}
            (Some(_), None) if down.is_empty() => ways.upward += 1,
            (None, Some(_)) if up.is_empty() => ways.downward += 1,
            (up, down) if up == down => ways.both += 1,
            _ => ways.unequal += 1,
        }
    }
}

/// Gives each pair of sorted rows its one value. The links take over the memory of plain rows.
pub fn merge<const WIDTH: usize>(
    mut rows: Vec<[u32; WIDTH]>,
    family: Values,
    unlisted: Unlisted,
    tally: &mut Tally,
) -> Layer {
    let mut layer = Layer::default();
    let weighted = WIDTH > 2
        && rows
            .iter()
            .map(value)
            .any(|value| value.abs() > 0.0 && value != 1.0);
    tally.weighted |= weighted;
    tally.unused_weights |= weighted && family == Values::Binary;
    let (mut start, mut links, mut scratch) = (0, 0, Vec::new());
    while start < rows.len() {
        let ends = pair(&rows[start]);
        let count = rows[start..]
            .iter()
            .take_while(|row| pair(row) == ends)
            .count();
        let value = match &rows[start..start + count] {
            [row] => value(row),
            several => merge_repeats(several, family, tally, &mut scratch),
        };
        start += count;
        if value.is_nan() {
            layer.missing.push(ends);
        } else if value == 0.0 {
            tally.dropped.zeros += 1;
            layer
                .zeros
                .extend((unlisted == Unlisted::Missing).then_some(ends));
        } else {
            rows[links][..2].copy_from_slice(&ends);
            links += 1;
            tally.negative_links += usize::from(family == Values::Binary && value < 0.0);
            tally.fractional_counts += usize::from(family == Values::Count && value.fract() != 0.0);
            layer
                .weights
                .extend((family != Values::Binary).then_some(value));
        }
    }
    rows.truncate(links);
    layer.links = rows.into_iter().map(|row| [row[0], row[1]]).collect();
    layer.links.shrink_to_fit();
    layer
}

fn merge_repeats<const WIDTH: usize>(
    rows: &[[u32; WIDTH]],
    family: Values,
    tally: &mut Tally,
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
            Some(_) => tally.dropped.mirrors += 1,
            None => values.push(value),
        }
    }
    tally.dropped.repeats += values.len() - 1;
    tally.averaged +=
        usize::from(values.len() > 1 && matches!(family, Values::Probability | Values::Real));
    values.sort_unstable_by(f32::total_cmp);
    combined(values.iter().copied(), family)
}
