//! Valued links as a few classes of plain ones: the lightest third, the middle and the heaviest.
//! Only the values' order counts, so neither their scale nor their tail matters.

use mmsb_graph::{Layer, Relation, Unlisted, Values, sent_by};
use serde::{Deserialize, Serialize};

use super::assembly::Problem;
use crate::error::Result;

/// With fewer, a class of heavy links is too mixed to show groups. More leave each too few links.
const CLASSES: usize = 3;

/// The least value of each class but the first, rising. Equal values are never parted, so there may
/// be fewer classes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Cuts(Vec<f32>);

impl Cuts {
    /// Of the whole team's links in one relation.
    pub(crate) fn new(problem: &Problem, relation: usize) -> Result<Self> {
        let observed = problem.shape.relations[relation];
        let links = observed.links as usize;
        if observed.values == Values::Binary || links == 0 {
            return Ok(Self::default());
        }

        let mut cuts = Vec::new();
        for class in 1..CLASSES {
            let rank = class * links / CLASSES;
            let (value, below, equal) = value_at_rank(problem, relation, rank)?;
            let sides = [(below, value), (below + equal, value.next_up())].into_iter();
            let inner = sides.filter(|&(lighter, _)| 0 < lighter && lighter < links);
            cuts.extend(inner.min_by_key(|&(lighter, _)| lighter.abs_diff(rank)));
        }
        cuts.dedup_by_key(|&mut (lighter, _)| lighter);
        Ok(Self(cuts.into_iter().map(|(_, cut)| cut).collect()))
    }

    pub(crate) fn classes(&self) -> usize {
        self.0.len() + 1
    }

    #[inline]
    pub(crate) fn class_of(&self, value: f32) -> usize {
        self.0.iter().filter(|&&cut| value >= cut).count()
    }
}

/// Bits that rise with the value.
fn ordered_bits(value: f32) -> u32 {
    let bits = value.to_bits();
    if value < 0.0 { !bits } else { bits | 1 << 31 }
}

fn from_ordered_bits(bits: u32) -> f32 {
    f32::from_bits(if bits >> 31 == 0 {
        !bits
    } else {
        bits & !(1 << 31)
    })
}

/// The value with so many before it, and how many are below it and equal to it. Its bits are found
/// eight at a time, from the team's counts.
fn value_at_rank(problem: &Problem, relation: usize, rank: usize) -> Result<(f32, usize, usize)> {
    let shard = &problem.shard;
    let mut known = 0_u64;
    let mut below = 0;
    let mut equal = 0;
    for shift in [24, 16, 8, 0] {
        let mut counts = vec![0; 256];
        for layer in &shard.relations()[relation].replicates {
            for &value in &layer.weights[sent_by(&layer.links, &shard.nodes())] {
                let bits = u64::from(ordered_bits(value)) >> shift;
                counts[bits as usize & 255] += i128::from(bits >> 8 == known);
            }
        }

        for (byte, count) in (0..).zip(shard.team().sum_integers(counts)?) {
            equal = count as usize;
            if below + equal > rank {
                known = known << 8 | byte;
                break;
            }
            below += equal;
        }
    }
    Ok((from_ordered_bits(known as u32), below, equal))
}

/// The network with a relation for each class of each relation that `is_cut`, and every relation's
/// cuts. A class's links are counts of 1: the classes of a pair are then a multinomial draw.
pub(crate) fn in_classes(
    problem: &Problem,
    is_cut: impl Fn(Values) -> bool,
) -> Result<(Problem, Vec<Cuts>)> {
    let mut relations = Vec::new();
    let mut all_cuts = Vec::new();
    for (number, relation) in problem.shard.relations().iter().enumerate() {
        if !is_cut(relation.values) {
            relations.push(relation.clone());
            all_cuts.push(Cuts::default());
            continue;
        }

        let cuts = Cuts::new(problem, number)?;
        for class in 0..cuts.classes() {
            let of_class = |layer| class_layer(problem, layer, &cuts, class);
            relations.push(Relation {
                name: relation.name.clone(),
                values: Values::Count,
                replicates: relation.replicates.iter().map(of_class).collect(),
            });
        }
        all_cuts.push(cuts);
    }
    Ok((problem.with_relations(relations)?, all_cuts))
}

fn class_layer(problem: &Problem, layer: &Layer, cuts: &Cuts, class: usize) -> Layer {
    let pairs = |is_wanted: bool| {
        let links = layer.weighted_links();
        let wanted = links.filter(move |&(_, value)| (cuts.class_of(value) == class) == is_wanted);
        wanted.map(|(pair, _)| pair)
    };
    let links: Vec<_> = pairs(true).collect();

    // A link of another class was observed, too.
    let mut zeros = layer.zeros.clone();
    if problem.shape.unlisted == Unlisted::Missing {
        zeros.extend(pairs(false));
        zeros.sort_unstable();
    }
    Layer {
        name: layer.name.clone(),
        weights: vec![1.0; links.len()],
        links,
        missing: layer.missing.clone(),
        zeros,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use mmsb_graph::Network;

    use super::*;

    fn class_sizes(values: &[f32]) -> Vec<usize> {
        let links = (1..=values.len() as u32).map(|leaf| [0, leaf]);
        let mut network = Network::from_links(values.len() + 1, false, links);
        network.relations[0].values = Values::Real;
        network.relations[0].replicates[0].weights = values.to_vec();

        let cuts = Cuts::new(&Problem::new(Arc::new(network)), 0).unwrap();
        let size = |class| {
            values
                .iter()
                .filter(|&&y| cuts.class_of(y) == class)
                .count()
        };
        (0..cuts.classes()).map(size).collect()
    }

    #[test]
    fn classes_are_as_even_as_equal_values_allow() {
        let spread: Vec<f32> = (0..300).map(|at| (at * 7 % 300) as f32 - 120.5).collect();
        assert_eq!(class_sizes(&spread), [100, 100, 100]);
        assert_eq!(class_sizes(&[1e-30, 1e30, 1.0]), [1, 1, 1]);
        assert_eq!(class_sizes(&[2.0; 9]), [9]);
        assert_eq!(class_sizes(&[1.0, 1.0, -1.0, 1.0, 1.0, 1.0]), [1, 5]);
        assert_eq!(
            class_sizes(&[1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 2.0, 9.0]),
            [7, 2]
        );
    }
}
