//! The links between the groups of a partition, scored as a Poisson blockmodel with one group for
//! each node.

use mmsb_graph::{Values, sent_by};
use rayon::prelude::*;

use super::labels::renumber;
use crate::error::Result;
use crate::math::{argmax, x_ln_y};
use crate::problem::Problem;
use crate::spec::Spec;

/// Fewer pairs of groups than these are not worth handing to another thread: where each one's gain
/// is computed, and where it is only brought up to date.
const LEAST_COMPUTED: usize = 256;
const LEAST_UPDATED: usize = 2048;

/// The whole team's counts. Every member has the same.
#[derive(Clone, Debug)]
pub(crate) struct BlockCounts {
    groups: usize,
    degree_corrected: bool,
    sizes: Vec<f64>,
    /// K × K for each relation; a relation's negative values, if it has any, make a matrix of their
    /// own after those. An undirected link counts both ways.
    links: Vec<Vec<f64>>,
    /// Each matrix's row sums and column sums.
    margins: Vec<[Vec<f64>; 2]>,
}

/// Two groups, the smaller number first, and the change in the score from merging them.
#[derive(Clone, Copy)]
struct Merge {
    a: usize,
    b: usize,
    gain: f64,
}

/// The team's K × K sums of `term(y)` over one relation's links. An undirected link counts both
/// ways. `labels` has the halo's other nodes too.
pub(crate) fn sum_between_groups(
    problem: &Problem,
    relation: usize,
    labels: &[u32],
    groups: usize,
    term: impl Fn(f64) -> f64 + Sync,
) -> Result<Vec<f64>> {
    let shard = &problem.shard;
    let group = |node: u32| labels[shard.halo().place(node)] as usize;
    let cells = shard.sum_senders(&|senders| {
        let mut cells = vec![0.0; groups * groups];
        for layer in &shard.relations()[relation].replicates {
            for link in sent_by(&layer.links, &senders) {
                let [g, h] = layer.links[link].map(group);
                cells[g * groups + h] += term(f64::from(layer.weight(link)));
            }
        }
        cells
    })?;
    if problem.shape.directed {
        return Ok(cells);
    }

    let both_ways = |at: usize| cells[at] + cells[at % groups * groups + at / groups];
    Ok((0..groups * groups).map(both_ways).collect())
}

/// A partition of `groups` groups, merged down to the spec's K.
pub(crate) fn merge_down(
    problem: &Problem,
    spec: &Spec,
    mut labels: Vec<u32>,
    groups: usize,
) -> Result<Vec<u32>> {
    if groups > spec.groups {
        let counts = BlockCounts::new(problem, spec.degree_corrected, &labels, groups)?;
        let merged = counts.merge_to(spec.groups, None);
        for label in &mut labels {
            *label = merged[*label as usize];
        }
    }
    Ok(labels)
}

/// What adding two counts gains in Σ m ln m.
fn pooling(a: f64, b: f64) -> f64 {
    if a > 0.0 && b > 0.0 {
        x_ln_y(a, (a + b) / a) + x_ln_y(b, (a + b) / b)
    } else {
        0.0
    }
}

impl BlockCounts {
    pub fn new(
        problem: &Problem,
        degree_corrected: bool,
        labels: &[u32],
        groups: usize,
    ) -> Result<Self> {
        let shard = &problem.shard;
        let sizes = shard.sum_nodes(groups, |node, sizes| sizes[labels[node] as usize] += 1.0)?;
        let labels = shard.values_with_others(shard.halo(), labels)?;

        let mut links = Vec::new();
        let mut negative = Vec::new();
        for (relation, observed) in problem.shape.relations.iter().enumerate() {
            let scale = match observed.values {
                Values::Real => observed.link_scale(),
                _ => 1.0,
            };
            let of_sign = |sign: f64| {
                let magnitude = |y: f64| scale * (sign * y).max(0.0);
                sum_between_groups(problem, relation, &labels, groups, magnitude)
            };

            links.push(of_sign(1.0)?);
            if observed.sum < observed.magnitude {
                negative.push(of_sign(-1.0)?);
            }
        }
        links.extend(negative);
        Ok(Self::with_margins(degree_corrected, sizes, links))
    }

    /// At the spec's K.
    pub fn of(problem: &Problem, spec: &Spec, labels: &[u32]) -> Result<Self> {
        Self::new(problem, spec.degree_corrected, labels, spec.groups)
    }

    fn with_margins(degree_corrected: bool, sizes: Vec<f64>, links: Vec<Vec<f64>>) -> Self {
        let groups = sizes.len();
        let margins_of = |cells: &Vec<f64>| {
            let mut margins = [vec![0.0; groups], vec![0.0; groups]];
            for (g, row) in cells.chunks_exact(groups).enumerate() {
                for (h, cell) in row.iter().enumerate() {
                    margins[0][g] += cell;
                    margins[1][h] += cell;
                }
            }
            margins
        };
        Self {
            groups,
            degree_corrected,
            sizes,
            margins: links.iter().map(margins_of).collect(),
            links,
        }
    }

    /// The counts in which group g is part of group `into[g]`.
    pub fn joined(&self, into: &[u32], groups: usize) -> Self {
        let mut sizes = vec![0.0; groups];
        for (&group, size) in into.iter().zip(&self.sizes) {
            sizes[group as usize] += size;
        }

        let join = |cells: &Vec<f64>| {
            let mut joined = vec![0.0; groups * groups];
            for (&g, row) in into.iter().zip(cells.chunks_exact(self.groups)) {
                for (&h, cell) in into.iter().zip(row) {
                    joined[g as usize * groups + h as usize] += cell;
                }
            }
            joined
        };
        let links = self.links.iter().map(join).collect();
        Self::with_margins(self.degree_corrected, sizes, links)
    }

    /// What a group's rates are measured against, as a sender (0) or a receiver (1): its degrees, or
    /// its size.
    pub fn mass(&self, matrix: usize, end: usize, group: usize) -> f64 {
        if self.degree_corrected {
            self.margins[matrix][end][group]
        } else {
            self.sizes[group]
        }
    }

    /// Σ m_gh ln(m_gh / (mass_g mass_h)): the log-likelihood, but for a constant.
    pub fn score(&self) -> f64 {
        let cells = self.links.iter().flatten();
        let of_cells: f64 = cells.map(|&links| x_ln_y(links, links)).sum();

        let mut of_masses = 0.0;
        for (matrix, margins) in self.margins.iter().enumerate() {
            for (end, margin) in margins.iter().enumerate() {
                for (group, &links) in margin.iter().enumerate() {
                    of_masses += x_ln_y(links, self.mass(matrix, end, group));
                }
            }
        }
        of_cells - of_masses
    }

    /// What the groups add to the score of a single group, for each link.
    pub fn information(&self) -> f64 {
        let links: f64 = self.links.iter().flatten().sum();
        let single = self.joined(&vec![0; self.groups], 1);
        (self.score() - single.score()) / links.max(1.0)
    }

    /// The part of a merge's gain that comes from the links between a or b and the group h.
    fn gain_through(&self, a: usize, b: usize, h: usize) -> f64 {
        let k = self.groups;
        let gain = |cells: &Vec<f64>| {
            pooling(cells[a * k + h], cells[b * k + h])
                + pooling(cells[h * k + a], cells[h * k + b])
        };
        self.links.iter().map(gain).sum()
    }

    /// The change in [`BlockCounts::score`] from merging two groups: never positive.
    pub fn merge_gain(&self, a: usize, b: usize) -> f64 {
        let k = self.groups;
        let others = (0..k).filter(|&h| h != a && h != b);
        let mut gain: f64 = others.map(|h| self.gain_through(a, b, h)).sum();

        for (matrix, cells) in self.links.iter().enumerate() {
            let [aa, ab, ba, bb] = [a * k + a, a * k + b, b * k + a, b * k + b].map(|at| cells[at]);
            gain += pooling(aa, ab) + pooling(ba, bb) + pooling(aa + ab, ba + bb);

            for (end, margin) in self.margins[matrix].iter().enumerate() {
                let mass = |group: usize| self.mass(matrix, end, group);
                let loss = |group: usize| x_ln_y(margin[group], (mass(a) + mass(b)) / mass(group));
                gain -= loss(a) + loss(b);
            }
        }
        gain
    }

    /// Moves all of b into a.
    fn merge(&mut self, a: usize, b: usize) {
        fn shift(cells: &mut [f64], to: usize, from: usize) {
            cells[to] += std::mem::take(&mut cells[from]);
        }

        let k = self.groups;
        for cells in &mut self.links {
            for h in 0..k {
                shift(cells, a * k + h, b * k + h);
            }
            for g in 0..k {
                shift(cells, g * k + a, g * k + b);
            }
        }
        for margin in self.margins.iter_mut().flatten() {
            shift(margin, a, b);
        }
        shift(&mut self.sizes, a, b);
    }

    /// Merges the cheapest pair until `target` groups remain, never the pair `spared`. Returns each
    /// group's new number.
    pub fn merge_to(mut self, target: usize, spared: Option<(usize, usize)>) -> Vec<u32> {
        let mut merges = Vec::new();
        for b in 0..self.groups {
            let partners = (0..b).filter(|&a| Some((a, b)) != spared);
            merges.extend(partners.map(|a| Merge { a, b, gain: 0.0 }));
        }
        let each = merges.par_iter_mut().with_min_len(LEAST_COMPUTED);
        each.for_each(|merge| merge.gain = self.merge_gain(merge.a, merge.b));

        let mut into: Vec<u32> = (0..self.groups as u32).collect();
        for remaining in (target..self.groups).rev() {
            let Merge { a, b, .. } = merges[argmax(merges.iter().map(|merge| merge.gain))];
            for group in into.iter_mut().filter(|group| **group == b as u32) {
                *group = a as u32;
            }
            if remaining > target {
                self.merge_and_update(a, b, &mut merges);
            }
        }
        renumber(&mut into);
        into
    }

    /// A merge of two other groups changes only in its terms through a and b.
    fn merge_and_update(&mut self, a: usize, b: usize, merges: &mut Vec<Merge>) {
        merges.retain(|merge| merge.a != b && merge.b != b);
        let is_apart = |merge: &Merge| merge.a != a && merge.b != a;

        let each = merges.par_iter_mut().with_min_len(LEAST_UPDATED);
        each.for_each(|merge| {
            if is_apart(merge) {
                let through = |h: usize| self.gain_through(merge.a, merge.b, h);
                merge.gain -= through(a) + through(b);
            }
        });

        self.merge(a, b);
        let each = merges.par_iter_mut().with_min_len(LEAST_UPDATED);
        each.for_each(|merge| {
            if is_apart(merge) {
                merge.gain += self.gain_through(merge.a, merge.b, a);
            } else {
                merge.gain = self.merge_gain(merge.a, merge.b);
            }
        });
    }
}
