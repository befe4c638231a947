//! The links between the groups of a partition, scored as a Poisson blockmodel with one group for each node.

use mmsb_graph::{Values, add_by_cell};
use rayon::prelude::*;

use crate::Problem;
use crate::math::{argmax, x_ln_y};
use crate::spec::Spec;

#[derive(Clone, Debug)]
pub(crate) struct Table {
    groups: usize,
    corrected: bool,
    sizes: Vec<f64>,
    /// K × K for each relation; a relation's negative values, if it has any, make a matrix of their own.
    /// An undirected link counts both ways.
    pub(super) links: Vec<Vec<f64>>,
    /// Each matrix's row sums and column sums.
    margins: Vec<[Vec<f64>; 2]>,
}

/// What adding two counts gains in Σ m ln m.
fn pooling(a: f64, b: f64) -> f64 {
    if a > 0.0 && b > 0.0 {
        x_ln_y(a, (a + b) / a) + x_ln_y(b, (a + b) / b)
    } else {
        0.0
    }
}

impl Table {
    pub fn new(problem: &Problem, corrected: bool, labels: &[u32], groups: usize) -> Self {
        let network = problem.network();
        let mut sizes = vec![0.0; groups];
        labels
            .iter()
            .for_each(|&label| sizes[label as usize] += 1.0);
        let (mut links, mut negative) = (Vec::new(), Vec::new());
        for (relation, observed) in network.relations.iter().zip(problem.observed()) {
            let (signed, square) = (observed.sum < observed.magnitude, groups * groups);
            let mut cells = vec![0.0; if signed { 2 * square } else { square }];
            let scale = if observed.values == Values::Real {
                observed.link_scale()
            } else {
                1.0
            };
            for layer in &relation.replicates {
                add_by_cell(layer.links.len(), &mut cells, |link| {
                    let ([g, h], weight) = (
                        layer.links[link].map(|node| labels[node as usize]),
                        layer.weight(link),
                    );
                    let first = if signed && weight < 0.0 { square } else { 0 };
                    (
                        first + g as usize * groups + h as usize,
                        scale * f64::from(weight.abs()),
                    )
                });
            }
            let mut matrices = cells.chunks_exact(square).map(|cells| {
                let back = |at: usize| {
                    if network.directed {
                        0.0
                    } else {
                        cells[at % groups * groups + at / groups]
                    }
                };
                (0..square)
                    .map(|at| cells[at] + back(at))
                    .collect::<Vec<_>>()
            });
            links.extend(matrices.next());
            negative.extend(matrices);
        }
        links.extend(negative);
        Self::with_margins(corrected, sizes, links)
    }

    fn with_margins(corrected: bool, sizes: Vec<f64>, links: Vec<Vec<f64>>) -> Self {
        let groups = sizes.len();
        let sums = |cells: &[f64], across: usize, down: usize| {
            (0..groups)
                .map(|g| (0..groups).map(|h| cells[g * across + h * down]).sum())
                .collect()
        };
        let margins = links
            .iter()
            .map(|cells| [sums(cells, groups, 1), sums(cells, 1, groups)])
            .collect();
        Self {
            groups,
            corrected,
            sizes,
            links,
            margins,
        }
    }

    /// The table in which group g is part of group `into[g]`.
    pub fn joined(&self, into: &[u32], groups: usize) -> Self {
        let mut sizes = vec![0.0; groups];
        into.iter()
            .zip(&self.sizes)
            .for_each(|(&group, size)| sizes[group as usize] += size);
        let join = |cells: &Vec<f64>| {
            let mut joined = vec![0.0; groups * groups];
            for (place, cell) in cells.iter().enumerate() {
                joined[into[place / self.groups] as usize * groups
                    + into[place % self.groups] as usize] += cell;
            }
            joined
        };
        Self::with_margins(self.corrected, sizes, self.links.iter().map(join).collect())
    }

    /// What a group's rates are measured against, as a sender (0) or a receiver (1): its degrees, or its size.
    pub(super) fn mass(&self, matrix: usize, end: usize, group: usize) -> f64 {
        if self.corrected {
            self.margins[matrix][end][group]
        } else {
            self.sizes[group]
        }
    }

    /// Σ m_gh ln(m_gh / (mass_g mass_h)): the log-likelihood, but for a constant.
    pub fn score(&self) -> f64 {
        let margins = (0..self.links.len()).flat_map(|matrix| {
            (0..2).flat_map(move |end| (0..self.groups).map(move |group| (matrix, end, group)))
        });
        self.links
            .iter()
            .flatten()
            .map(|&links| x_ln_y(links, links))
            .sum::<f64>()
            - margins
                .map(|(matrix, end, group)| {
                    x_ln_y(
                        self.margins[matrix][end][group],
                        self.mass(matrix, end, group),
                    )
                })
                .sum::<f64>()
    }

    /// What the groups add to the score of a single group, for each link.
    pub fn information(&self) -> f64 {
        let links: f64 = self.links.iter().flatten().sum();
        (self.score() - self.joined(&vec![0; self.groups], 1).score()) / links.max(1.0)
    }

    /// The part of a merge's gain that comes from the links between a or b and the group h.
    fn gain_through(&self, a: usize, b: usize, h: usize) -> f64 {
        let k = self.groups;
        self.links
            .iter()
            .map(|cells| {
                pooling(cells[a * k + h], cells[b * k + h])
                    + pooling(cells[h * k + a], cells[h * k + b])
            })
            .sum()
    }

    /// The change in [`Table::score`] from merging two groups: never positive.
    pub fn merge_gain(&self, a: usize, b: usize) -> f64 {
        let k = self.groups;
        let mut gain: f64 = (0..k)
            .filter(|&h| h != a && h != b)
            .map(|h| self.gain_through(a, b, h))
            .sum();
        for (matrix, cells) in self.links.iter().enumerate() {
            let [aa, ab, ba, bb] =
                [a * k + a, a * k + b, b * k + a, b * k + b].map(|place| cells[place]);
            gain += pooling(aa, ab) + pooling(ba, bb) + pooling(aa + ab, ba + bb);
            for end in 0..2 {
                let both = self.mass(matrix, end, a) + self.mass(matrix, end, b);
                let loss = |group: usize| {
                    x_ln_y(
                        self.margins[matrix][end][group],
                        both / self.mass(matrix, end, group),
                    )
                };
                gain -= loss(a) + loss(b);
            }
        }
        gain
    }

    /// Moves all of b into a.
    fn merge(&mut self, a: usize, b: usize) {
        let k = self.groups;
        let shift = |cells: &mut [f64], to: usize, from: usize| {
            cells[to] += std::mem::take(&mut cells[from])
        };
        for cells in &mut self.links {
            (0..k).for_each(|h| shift(cells, a * k + h, b * k + h));
            (0..k).for_each(|g| shift(cells, g * k + a, g * k + b));
        }
        self.margins
            .iter_mut()
            .flatten()
            .chain([&mut self.sizes])
            .for_each(|sums| shift(sums, a, b));
    }

    /// Merges the cheapest pair until `target` groups remain, never the pair `spared`. Returns each group's new number.
    pub fn merges(mut self, target: usize, spared: Option<(usize, usize)>) -> Vec<u32> {
        let mut into: Vec<usize> = (0..self.groups).collect();
        let pairs: Vec<_> = (0..self.groups)
            .flat_map(|b| (0..b).map(move |a| (a, b)))
            .filter(|&pair| Some(pair) != spared)
            .collect();
        let mut gains: Vec<_> = pairs
            .into_par_iter()
            .with_min_len(256)
            .map(|(a, b)| (a, b, self.merge_gain(a, b)))
            .collect();
        for remaining in (target..self.groups).rev() {
            let (a, b, _) = gains[argmax(gains.iter().map(|gain| gain.2))];
            into.iter_mut()
                .filter(|group| **group == b)
                .for_each(|group| *group = a);
            if remaining == target {
                break;
            }
            gains.retain(|&(c, d, _)| c != b && d != b);
            let apart = |&(c, d, _): &(usize, usize, f64)| c != a && d != a;
            gains
                .par_iter_mut()
                .with_min_len(2048)
                .filter(|gain| apart(gain))
                .for_each(|(c, d, gain)| {
                    *gain -= self.gain_through(*c, *d, a) + self.gain_through(*c, *d, b);
                });
            self.merge(a, b);
            gains.par_iter_mut().with_min_len(2048).for_each(|gain| {
                gain.2 = if apart(gain) {
                    gain.2 + self.gain_through(gain.0, gain.1, a)
                } else {
                    self.merge_gain(gain.0, gain.1)
                };
            });
        }
        let mut into: Vec<u32> = into.into_iter().map(|group| group as u32).collect();
        super::renumber(&mut into);
        into
    }

    /// A partition of `groups` groups, merged down to the spec's K.
    pub fn merge_down(
        problem: &Problem,
        spec: &Spec,
        mut labels: Vec<u32>,
        groups: usize,
    ) -> Vec<u32> {
        if groups > spec.groups {
            let into =
                Self::new(problem, spec.corrected(), &labels, groups).merges(spec.groups, None);
            labels
                .iter_mut()
                .for_each(|label| *label = into[*label as usize]);
        }
        labels
    }
}
