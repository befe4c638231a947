//! One member's nodes with their names and links, and its ways of reaching the other members' nodes.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use mmsb_graph::{Attribute, Mode, Network, Pair, Relation, sent_by};
use mmsb_pass::{Rows, Sketch};
use mmsb_team::{Bands, Halo, Solo, Team};
use rayon::prelude::*;

use crate::error::Result;
use crate::matrices::matrix_bytes;

/// Matrices and vectors over nodes have a row for each own node, from 0. Pairs name nodes by their
/// numbers in the whole network, which the halo turns into rows.
///
/// Each method that returns a `Result` waits for the whole team.
#[derive(Debug)]
pub(crate) struct Shard {
    team: Arc<dyn Team>,
    bands: Bands,
    /// The own nodes' names, and every pair with an end among them. For a team of one, that is the
    /// whole network.
    part: Arc<Network>,
    halo: Halo,
}

impl Shard {
    pub(super) fn new(team: Arc<dyn Team>, bands: Bands, part: Arc<Network>) -> Result<Self> {
        // One member does independent steps side by side, which only `Solo` can be asked for.
        let team = if team.is_solo() { Arc::new(Solo) } else { team };
        let lists = part
            .layers()
            .flat_map(|(_, layer)| [&layer.links, &layer.missing, &layer.zeros]);
        let ends = lists.flat_map(|pairs| pairs.as_flattened()).copied();
        let halo = Halo::new(&*team, bands.own_nodes(), ends)?;
        Ok(Self {
            team,
            bands,
            part,
            halo,
        })
    }

    /// The same nodes in the same bands, with other pairs.
    pub(super) fn with_relations(&self, relations: Vec<Relation>) -> Result<Self> {
        let part = Network {
            names: self.part.names.clone(),
            attributes: self.part.attributes.clone(),
            relations,
            ..*self.part
        };
        Self::new(Arc::clone(&self.team), self.bands.clone(), Arc::new(part))
    }

    pub(super) fn part(&self) -> &Arc<Network> {
        &self.part
    }

    pub fn team(&self) -> &dyn Team {
        &*self.team
    }

    pub fn bands(&self) -> &Bands {
        &self.bands
    }

    /// Places the own nodes' neighbours.
    pub fn halo(&self) -> &Halo {
        &self.halo
    }

    /// Every pair with an own end. Those with an own source are this member's to count.
    pub fn relations(&self) -> &[Relation] {
        &self.part.relations
    }

    /// Those of the own nodes.
    pub fn attributes(&self) -> &[Attribute] {
        &self.part.attributes
    }

    /// That of the own node in a row.
    pub fn mode(&self, row: usize) -> Mode {
        self.part.names.mode(row)
    }

    /// The links whose sources are its own.
    pub fn sent_links(&self) -> usize {
        let layers = self.part.layers();
        layers
            .map(|(_, layer)| sent_by(&layer.links, &self.nodes()).len())
            .sum()
    }

    pub fn relations_where(&self, keep: impl Fn(Pair) -> bool) -> Vec<Relation> {
        self.part.relations_where(keep)
    }

    /// The own nodes' numbers in the whole network.
    pub fn nodes(&self) -> Range<u32> {
        self.bands.own_nodes()
    }

    /// How many nodes are its own.
    pub fn len(&self) -> usize {
        self.nodes().len()
    }

    /// The number, in the whole network, of the node in row 0.
    pub fn first(&self) -> usize {
        self.nodes().start as usize
    }

    /// The own nodes' part of something that has an item for every node.
    pub fn own_part<T: Clone>(&self, whole: Vec<T>) -> Vec<T> {
        if whole.len() == self.len() {
            return whole;
        }
        whole[self.first()..][..self.len()].to_vec()
    }

    /// The own nodes' (row, group, number), from a sorted table of (node, group, number).
    pub fn own_entries(&self, entries: &[(u32, u32, f32)]) -> Vec<(u32, u32, f32)> {
        let nodes = self.nodes();
        let from = |node: u32| entries.partition_point(|entry| entry.0 < node);
        let own = entries[from(nodes.start)..from(nodes.end)].iter();
        own.map(|&(node, group, number)| (node - nodes.start, group, number))
            .collect()
    }

    /// The team's sum of `term`, which is given the rows of one band at a time.
    pub fn sum_bands(&self, term: &(dyn Fn(Range<usize>) -> Vec<f64> + Sync)) -> Result<Vec<f64>> {
        let first = self.first();
        let rows = |nodes: Range<u32>| nodes.start as usize - first..nodes.end as usize - first;
        Ok(self.bands.sum(self.team(), |nodes| term(rows(nodes)))?)
    }

    /// The same, with `term` given the numbers of the band's nodes, by which pairs name them.
    pub fn sum_senders(&self, term: &(dyn Fn(Range<u32>) -> Vec<f64> + Sync)) -> Result<Vec<f64>> {
        Ok(self.bands.sum(self.team(), term)?)
    }

    /// The team's `len` sums, to which `add` adds one node's part.
    pub fn sum_nodes(
        &self,
        len: usize,
        add: impl Fn(usize, &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        self.sum_bands(&|band| {
            let mut sums = vec![0.0; len];
            for node in band {
                add(node, &mut sums);
            }
            sums
        })
    }

    /// The same, with each node's row at hand.
    pub fn sum_rows(
        &self,
        rows: &Rows,
        len: usize,
        add: impl Fn(usize, &[f32], &mut [f64]) + Sync,
    ) -> Result<Vec<f64>> {
        self.sum_bands(&|band| {
            let mut sums = vec![0.0; len];
            let padded = rows.padded_rows(band.clone()).chunks_exact(rows.stride());
            for (node, row) in band.zip(padded) {
                add(node, &row[..rows.width()], &mut sums);
            }
            sums
        })
    }

    /// The team's sum of one number, which `change` gives for each band as it changes its rows.
    pub fn update_and_sum(
        &self,
        rows: &mut Rows,
        change: &(dyn Fn(&mut dyn Iterator<Item = &mut [f32]>) -> f64 + Sync),
    ) -> Result<f64> {
        let width = rows.width();
        let stride = rows.stride();
        let mut rest = rows.padded_mut();
        let mut bands = Vec::new();
        for nodes in self.bands.own() {
            bands.extend(rest.split_off_mut(..nodes.len() * stride));
        }

        let sums = self.bands.sum_with(self.team(), &mut bands, |padded| {
            let mut rows = padded.chunks_exact_mut(stride).map(|row| &mut row[..width]);
            vec![change(&mut rows)]
        })?;
        Ok(sums[0])
    }

    /// The own nodes' values, and then those of the halo's other nodes.
    pub fn values_with_others<'a, T: Pod + Send + Sync>(
        &self,
        halo: &Halo,
        own: &'a [T],
    ) -> Result<Cow<'a, [T]>> {
        if self.team().is_solo() {
            return Ok(own.into());
        }
        let mut all = vec![T::zeroed(); own.len() + halo.others()];
        all[..own.len()].copy_from_slice(own);
        halo.fetch(self.team(), 1, &mut all)?;
        Ok(all.into())
    }

    /// The same for the rows of a matrix.
    pub fn rows_with_others(&self, halo: &Halo, own: &Arc<Rows>) -> Result<Arc<Rows>> {
        if self.team().is_solo() {
            return Ok(Arc::clone(own));
        }
        let mut all = Rows::zeros(own.nodes() + halo.others(), own.width());
        all.padded_mut()[..own.padded().len()].copy_from_slice(own.padded());
        halo.fetch(self.team(), own.stride(), all.padded_mut())?;
        Ok(Arc::new(all))
    }

    /// The bytes that [`Shard::rows_with_others`] takes.
    pub fn exchange_bytes(&self, width: usize) -> f64 {
        match self.halo.others() {
            0 => 0.0,
            others => matrix_bytes(self.len() + others, width),
        }
    }

    /// The bytes of a sketch or of four places for each row that a pass reads, with those on their way.
    pub fn short_rows_bytes(&self) -> f64 {
        let others = self.halo.others();
        ((self.len() + others + others / 2) * size_of::<Sketch>()) as f64
    }

    /// Does independent steps that may each wait for the team: in parallel if that is allowed and
    /// there is no one to wait for, and else in turn.
    pub fn map_steps<T: Send>(
        &self,
        count: usize,
        in_parallel: bool,
        step: &(dyn Fn(usize) -> Result<T> + Sync),
    ) -> Result<Vec<T>> {
        if in_parallel && self.team().is_solo() {
            (0..count).into_par_iter().map(step).collect()
        } else {
            (0..count).map(step).collect()
        }
    }
}
