//! What the links show between groups, with each node in the group of its largest share.
//!
//! A model's blocks are those of pure members. Where mixed nodes make all the links between two
//! groups, their block is next to 0, and this table is not.

use mmsb_graph::{Layer, Pair, Part, Unlisted, Values, add_to_cells};

use crate::fit_part::Result;

/// Among some groups, row by row. A cell with nothing to measure is NaN.
pub struct Observed {
    /// The part of the observed pairs that are linked; or their mean value, in a family whose zeros
    /// are values.
    pub densities: Vec<f64>,
    /// For strengths, the geometric mean of the links' weights.
    pub weights: Option<Vec<f64>>,
}

/// Sums over the ordered pairs of some groups. An undirected pair counts both ways.
struct Cells<'a> {
    part: Part<'a>,
    side: usize,
    /// Each node's group's place among them; `side` for any other. Links read them at random, so
    /// they are narrow.
    places: &'a [u16],
}

impl Cells<'_> {
    fn sum(&self, terms: impl Iterator<Item = (Pair, f64)>) -> Result<Vec<f64>> {
        let stride = self.side + 1;
        let mut sums = vec![0.0; stride * stride];
        let cell_of = |([p, q], term): (Pair, f64)| {
            let place = |node: u32| self.places[node as usize] as usize;
            (place(p) * stride + place(q), term)
        };
        add_to_cells(terms.map(cell_of), &mut sums);
        let sums = self.part.team.sum_roughly(sums)?;

        let cell = |at: usize| {
            let [g, h] = [at / self.side, at % self.side];
            sums[g * stride + h]
                + if self.part.network.directed {
                    0.0
                } else {
                    sums[h * stride + g]
                }
        };
        Ok((0..self.side * self.side).map(cell).collect())
    }

    fn count<'p>(&self, lists: impl Iterator<Item = &'p Vec<Pair>>) -> Result<Vec<f64>> {
        let sent = lists.flat_map(|pairs| &pairs[self.part.sent(pairs)]);
        self.sum(sent.map(|&pair| (pair, 1.0)))
    }

    fn all_pairs(&self) -> Vec<f64> {
        let mut sizes = vec![0.0; self.side + 1];
        for &place in self.places {
            sizes[place as usize] += 1.0;
        }
        let cell = |at: usize| {
            let [g, h] = [at / self.side, at % self.side];
            sizes[g] * (sizes[h] - f64::from(g == h))
        };
        (0..self.side * self.side).map(cell).collect()
    }
}

impl Observed {
    /// `groups` rise, and `labels` has that of each node of the whole network. Waits for the whole team.
    pub fn new(part: Part<'_>, relation: usize, labels: &[u32], groups: &[usize]) -> Result<Self> {
        let network = part.network;
        let mut by_group = vec![groups.len() as u16; groups.last().map_or(0, |last| last + 1)];
        for (place, &group) in (0..).zip(groups) {
            by_group[group] = place;
        }
        let place = |&label: &u32| {
            *by_group
                .get(label as usize)
                .unwrap_or(&(groups.len() as u16))
        };
        let cells = Cells {
            part,
            side: groups.len(),
            places: &labels.iter().map(place).collect::<Vec<_>>(),
        };
        let relation = &network.relations[relation];
        let layers = || relation.replicates.iter();
        let sum_values = |term: fn(f64) -> f64| {
            cells.sum(layers().flat_map(|layer: &Layer| {
                let sent = part.sent(&layer.links);
                sent.map(move |link| (layer.links[link], term(layer.weight(link).into())))
            }))
        };

        let pairs = match network.unlisted {
            Unlisted::Missing => {
                cells.count(layers().flat_map(|layer| [&layer.links, &layer.zeros]))?
            }
            _ => {
                let missing = cells.count(layers().map(|layer| &layer.missing))?;
                let each = cells.all_pairs().into_iter().zip(missing);
                each.map(|(all, missing)| layers().len() as f64 * all - missing)
                    .collect()
            }
        };

        if relation.values != Values::Strength {
            return Ok(Self {
                densities: ratios(&sum_values(|value| value)?, &pairs).collect(),
                weights: None,
            });
        }
        let links = sum_values(|_| 1.0)?;
        Ok(Self {
            densities: ratios(&links, &pairs).collect(),
            weights: Some(
                ratios(&sum_values(f64::ln)?, &links)
                    .map(f64::exp)
                    .collect(),
            ),
        })
    }
}

fn ratios(sums: &[f64], counts: &[f64]) -> impl Iterator<Item = f64> {
    sums.iter().zip(counts).map(|(sum, count)| sum / count)
}

#[cfg(test)]
mod tests {
    use mmsb_graph::Network;

    use super::*;

    #[test]
    fn densities_count_each_observed_pair_once() {
        let mut network = Network::from_links(6, false, [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5]]);
        network.relations[0].replicates[0].missing = vec![[0, 3], [0, 4]];
        let labels = [0, 0, 0, 2, 2, 1];
        let observed = Observed::new(Part::whole(&network), 0, &labels, &[0, 2]).unwrap();
        assert_eq!(observed.densities, [2.0 / 3.0, 0.25, 0.25, 1.0]);

        network.directed = true;
        network.relations[0].values = Values::Strength;
        network.relations[0].replicates[0].weights = vec![2.0, 8.0, 1.0, 5.0, 9.0];
        let observed = Observed::new(Part::whole(&network), 0, &labels, &[0, 2]).unwrap();
        assert_eq!(observed.densities, [2.0 / 6.0, 0.25, 0.0, 0.5]);
        let weights = observed.weights.unwrap();
        assert!((weights[0] - 4.0).abs() < 1e-9 && weights[2].is_nan());
    }
}
