//! The links between the groups of a partition. Every member has the whole table.

use std::ops::Range;

use rayon::prelude::*;

use crate::counting::{Count, own_counts};
use crate::graph::{Form, Graph, Result};
use crate::partition::Partition;
use crate::tally::{key_of, side_and_group};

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
    /// If no group has both sources and targets, and none may get them: how many have sources. Those come first.
    pub source_groups: Option<usize>,
}

impl Table {
    pub fn count(graph: &Graph<'_>, partition: &Partition) -> Result<Self> {
        let counts = graph.team.concat(own_counts(graph, partition))?;
        Ok(Self::of_counts(&graph.form, partition.groups(), &counts))
    }

    /// For a partition that keeps two modes [apart](Partition::apart), if the graph has them.
    pub fn count_apart(graph: &Graph<'_>, partition: &Partition) -> Result<Self> {
        Ok(Self {
            source_groups: graph
                .form
                .sources
                .map(|sources| partition.groups_before(sources)),
            ..Self::count(graph, partition)?
        })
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
            source_groups: None,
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

    /// The sources' groups and the targets'. Unless they are kept apart, all are the first.
    pub fn modes(&self) -> [Range<usize>; 2] {
        let sources = self.source_groups.unwrap_or(self.groups());
        [0..sources, sources..self.groups()]
    }

    /// The place of a group's mode among [`Table::modes`].
    pub fn mode_of(&self, group: usize) -> usize {
        usize::from(self.source_groups.is_some_and(|sources| group >= sources))
    }

    /// Whether it has as few groups as can be.
    pub fn is_single(&self) -> bool {
        self.modes().iter().all(|groups| groups.len() <= 1)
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
        joined.source_groups = self
            .source_groups
            .map(|sources| into.groups_before(sources));
        joined.complete();
        joined
    }
}
