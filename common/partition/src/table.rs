//! The links between the groups of a partition. Every member has the whole table.

use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;

use crate::graph::{Form, Graph, Result};
use crate::partition::Partition;
use crate::sweep::visit;
use crate::tally::{Tally, key_of, side_and_group};

/// A large group is counted in runs of so many nodes, side by side.
const RUN: usize = 4096;
/// Fewer groups than this are not worth handing to another thread.
pub(crate) const LEAST_SHARED_GROUPS: usize = 16;

/// A group's ends, on one side, of links with another group. An undirected link within a group has
/// both of its ends in one entry.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Entry {
    pub side: u32,
    pub other: u32,
    pub ends: f64,
}

impl Entry {
    #[inline]
    pub fn key(&self) -> u64 {
        key_of(self.side, self.other)
    }
}

/// All of its numbers are whole, so no sum depends on its order.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Table {
    pub form: Form,
    /// Each group's entries that hold a link, by side and then by other group.
    pub rows: Vec<Vec<Entry>>,
    /// Each group's nodes that have a link. Where the others lie says nothing.
    pub sizes: Vec<f64>,
    /// The ends of each group's links.
    pub volumes: Vec<f64>,
    /// For each group and side, what its rates are measured against: its degrees, or its size.
    pub masses: Vec<f64>,
    /// For each group and layer, the part of the product of its masses that pairs a node with itself.
    pub loops: Vec<f64>,
}

/// A number that some nodes add to the table. The kinds beyond the sides are each layer's loops, and
/// then the size.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Count {
    group: u64,
    key: u64,
    count: u64,
}

impl Table {
    pub fn count(graph: &Graph<'_>, partition: &Partition) -> Result<Self> {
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
        let counts = graph.team.concat(counts.concat())?;
        Ok(Self::of_counts(&graph.form, partition.groups(), &counts))
    }

    fn of_counts(form: &Form, groups: usize, counts: &[Count]) -> Self {
        let layers = form.layers.len();
        let mut table = Self::empty(form, groups);
        for count in counts {
            let group = count.group as usize;
            let number = count.count as f64;
            let (side, other) = side_and_group(count.key);
            match side.checked_sub(form.sides()) {
                None => table.rows[group].push(Entry {
                    side: side as u32,
                    other: other as u32,
                    ends: number,
                }),
                Some(layer) if layer < layers => table.loops[group * layers + layer] += number,
                Some(_) => table.sizes[group] += number,
            }
        }
        table.complete();
        table
    }

    fn empty(form: &Form, groups: usize) -> Self {
        Self {
            form: form.clone(),
            rows: vec![Vec::new(); groups],
            sizes: vec![0.0; groups],
            volumes: Vec::new(),
            masses: vec![0.0; groups * form.sides()],
            loops: vec![0.0; groups * form.layers.len()],
        }
    }

    /// Sorts the rows, joins their repeats, and adds up the masses.
    fn complete(&mut self) {
        let rows = self
            .rows
            .par_iter_mut()
            .with_min_len(4 * LEAST_SHARED_GROUPS);
        rows.for_each(|row| {
            row.sort_by_key(Entry::key);
            row.dedup_by(|later, first| {
                let is_same = later.key() == first.key();
                if is_same {
                    first.ends += later.ends;
                }
                is_same
            });
        });

        let volume = |row: &Vec<Entry>| row.iter().map(|entry| entry.ends).sum();
        self.volumes = self.rows.iter().map(volume).collect();

        let masses = self.masses.chunks_exact_mut(self.form.sides());
        for ((masses, row), &size) in masses.zip(&self.rows).zip(&self.sizes) {
            if self.form.degree_corrected {
                for entry in row {
                    masses[entry.side as usize] += entry.ends;
                }
            } else {
                masses.fill(size);
            }
        }
    }

    pub fn groups(&self) -> usize {
        self.rows.len()
    }

    #[inline]
    pub fn mass(&self, group: usize, side: usize) -> f64 {
        self.masses[group * self.form.sides() + side]
    }

    /// Each cell has two entries, or is an undirected one within a group. This tells one of them.
    #[inline]
    pub fn is_first_end(&self, group: usize, entry: &Entry) -> bool {
        match self.form.directed {
            true => !self.form.is_incoming(entry.side as usize),
            false => group <= entry.other as usize,
        }
    }

    /// Whether over half of the links lie within groups.
    pub fn is_mostly_inner(&self) -> bool {
        let mut inner = 0.0;
        for (group, row) in self.rows.iter().enumerate() {
            let own = row.iter().filter(|entry| entry.other as usize == group);
            inner += own.map(|entry| entry.ends).sum::<f64>();
        }
        2.0 * inner > self.volumes.iter().sum()
    }

    /// The ends that a group has on one side of links with another.
    #[inline]
    pub fn ends(&self, group: usize, key: u64) -> f64 {
        let row = &self.rows[group];
        let place = row.binary_search_by_key(&key, Entry::key);
        place.map_or(0.0, |place| row[place].ends)
    }

    #[inline]
    pub fn loops(&self, group: usize, layer: usize) -> f64 {
        self.loops[group * self.form.layers.len() + layer]
    }

    /// The table in which group g is part of group `into.labels()[g]`.
    pub fn joined(&self, into: &Partition) -> Self {
        let layers = self.form.layers.len();
        let labels = into.labels();
        let mut joined = Self::empty(&self.form, into.groups());
        for (part, &group) in labels.iter().enumerate() {
            let group = group as usize;
            joined.sizes[group] += self.sizes[part];
            for layer in 0..layers {
                joined.loops[group * layers + layer] += self.loops(part, layer);
            }
            joined.rows[group].extend(self.rows[part].iter().map(|&entry| Entry {
                other: labels[entry.other as usize],
                ..entry
            }));
        }
        joined.complete();
        joined
    }
}

/// What some own nodes of one group add to the table.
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

    let mut of_nodes = vec![0; form.layers.len() + 1];
    let mut degrees = vec![0; form.sides()];
    visit(&graph.links, partition.labels(), run, |node, around| {
        if around.is_empty() {
            return;
        }
        let ends = graph.links.ends(node);
        degrees.fill(0);
        for (side, count) in graph.links.sides(node) {
            degrees[side as usize] += count as u64;
        }
        tally.add(
            ends.zip(around)
                .map(|(end, &other)| (key_of(end.side, other), 1)),
        );

        for (loops, degrees) in of_nodes.iter_mut().zip(degrees.chunks_exact(form.ways())) {
            let product = degrees[0] * degrees[form.ways() - 1];
            *loops += if form.degree_corrected { product } else { 1 };
        }
        of_nodes[form.layers.len()] += 1;
    });
    let kinds = (form.sides() as u32..).map(|kind| key_of(kind, 0));
    tally.add(kinds.zip(of_nodes));

    let group = labels[run[0] as usize].into();
    let sums = tally.sums();
    sums.map(|(key, count)| Count { group, key, count })
        .collect()
}
