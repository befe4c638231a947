//! What a member's own nodes add to the table of a partition.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::graph::Graph;
use crate::label::Label;
use crate::partition::Partition;
use crate::sweep::visit;
use crate::tally::{Tally, key_of};

/// A large group is counted in runs of so many nodes, side by side.
const RUN: usize = 4096;
/// A grid has a cell for each pair of groups. It must fit in the cache, and be small beside its work.
const MOST_CELLS: usize = 1 << 20;
const ENDS_A_CELL: usize = 4;

/// A number that some nodes add to the table. The kinds beyond the sides are each layer's loops, and
/// then the size.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Count {
    pub group: u64,
    pub key: u64,
    pub count: u64,
}

/// In no order, and with repeats.
pub(crate) fn own_counts(graph: &Graph<'_>, partition: &Partition) -> Vec<Count> {
    let cells = partition.groups().pow(2) * graph.form.sides();
    let ends = graph.links.own_ends();
    let grids = (ends / (ENDS_A_CELL * cells).max(1)).min(rayon::current_num_threads());
    if grids == 0 || cells > MOST_CELLS || u32::try_from(ends).is_err() {
        return count_by_group(graph, partition);
    }
    match partition.groups() {
        ..=0x100 => count_in_grids(graph, &u8::all(partition), partition.groups(), grids),
        _ => count_in_grids(graph, &u16::all(partition), partition.groups(), grids),
    }
}

/// Adds a node that has links to each layer's loops, and to the size.
#[inline]
fn add_node(graph: &Graph<'_>, node: u32, degrees: &mut [u64], totals: &mut [u64]) {
    let form = &graph.form;
    degrees.fill(0);
    for (side, count) in graph.links.sides(node) {
        degrees[side as usize] += count as u64;
    }
    for (loops, degrees) in totals.iter_mut().zip(degrees.chunks_exact(form.ways())) {
        let product = degrees[0] * degrees[form.ways() - 1];
        *loops += if form.degree_corrected { product } else { 1 };
    }
    totals[form.layers.len()] += 1;
}

/// For few groups. The nodes go in their order, so only the labels are read at random.
fn count_in_grids<L: Label>(
    graph: &Graph<'_>,
    labels: &[L],
    groups: usize,
    grids: usize,
) -> Vec<Count> {
    let pieces = graph.links.pieces();
    let part = |grid: usize| grid * pieces / grids..(grid + 1) * pieces / grids;
    (0..grids)
        .into_par_iter()
        .flat_map_iter(|grid| count_in_grid(graph, labels, groups, part(grid)))
        .collect()
}

fn count_in_grid<L: Label>(
    graph: &Graph<'_>,
    labels: &[L],
    groups: usize,
    pieces: Range<usize>,
) -> Vec<Count> {
    let sides = graph.form.sides();
    let kinds = graph.form.layers.len() + 1;
    let mut grid = vec![0_u32; groups * sides * groups];
    let mut totals = vec![0; groups * kinds];
    let mut degrees = vec![0; sides];
    graph
        .links
        .visit_in_order(pieces, labels, |node, mut around| {
            if around.is_empty() {
                return;
            }
            let group = labels[node as usize].index();
            for (side, count) in graph.links.sides(node) {
                let row = &mut grid[(group * sides + side as usize) * groups..][..groups];
                for other in &around[..count] {
                    row[other.index()] += 1;
                }
                around = &around[count..];
            }
            add_node(graph, node, &mut degrees, &mut totals[group * kinds..]);
        });

    let mut counts = Vec::new();
    let rows = grid
        .chunks_exact(sides * groups)
        .zip(totals.chunks_exact(kinds));
    for (group, (cells, totals)) in (0..).zip(rows) {
        let key = |cell: usize| key_of((cell / groups) as u32, (cell % groups) as u32);
        let used = cells.iter().enumerate().filter(|(_, ends)| **ends > 0);
        let of_cells = used.map(|(cell, &ends)| (key(cell), u64::from(ends)));
        let all = of_cells.chain(keys_of_kinds(graph).zip(totals.iter().copied()));
        counts.extend(all.map(|(key, count)| Count { group, key, count }));
    }
    counts
}

fn keys_of_kinds(graph: &Graph<'_>) -> impl Iterator<Item = u64> + use<> {
    (graph.form.sides() as u32..).map(|kind| key_of(kind, 0))
}

fn count_by_group(graph: &Graph<'_>, partition: &Partition) -> Vec<Count> {
    let (members, starts) = partition.members(graph.links.own());
    let groups = starts.windows(2).map(|ends| &members[ends[0]..ends[1]]);
    let runs: Vec<&[u32]> = groups.flat_map(|members| members.chunks(RUN)).collect();

    // Small groups share a task.
    let mut load = 0;
    let ends_task = |run: &&[u32]| {
        load += run.len();
        let is_full = load >= RUN / 4;
        load *= usize::from(!is_full);
        is_full
    };
    let tasks: Vec<&[&[u32]]> = runs.split_inclusive(ends_task).collect();
    let of_task = |tally: &mut Tally, runs: &&[&[u32]]| {
        let each = runs
            .iter()
            .flat_map(|run| count_run(graph, partition, run, tally));
        each.collect()
    };
    let each = tasks.par_iter().with_max_len(4);
    let counts: Vec<Vec<Count>> = each.map_init(Tally::default, of_task).collect();
    counts.concat()
}

/// Of some nodes of one group.
fn count_run(
    graph: &Graph<'_>,
    partition: &Partition,
    run: &[u32],
    tally: &mut Tally,
) -> Vec<Count> {
    let form = &graph.form;
    let labels = partition.labels();
    let ends: usize = run
        .iter()
        .map(|&node| graph.links.neighbours(node).len())
        .sum();
    tally.reset(ends.min(partition.groups() * form.sides()) + form.layers.len() + 1);

    let mut totals = vec![0; form.layers.len() + 1];
    let mut degrees = vec![0; form.sides()];
    visit(&graph.links, labels, run, |node, around| {
        if around.is_empty() {
            return;
        }
        let ends = graph.links.ends(node).zip(around);
        tally.add(ends.map(|(end, &other)| (key_of(end.side, other), 1)));
        add_node(graph, node, &mut degrees, &mut totals);
    });
    tally.add(keys_of_kinds(graph).zip(totals));

    let group = labels[run[0] as usize].into();
    let sums = tally.sums();
    sums.map(|(key, count)| Count { group, key, count })
        .collect()
}
