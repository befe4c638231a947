//! How far each attribute of the nodes follows the groups, against shuffles of the groups among the nodes.

use mmsb_graph::{Attribute, AttributeKind, Mode};
use rand::RngExt;
use rand::seq::SliceRandom;
use rayon::prelude::*;

use crate::error::Result;
use crate::problem::Problem;
use crate::random::{scramble, stream};
use crate::results::Association;
use crate::session::Session;

const SHUFFLES: usize = 999;
/// Among more nodes, about so many are compared. That shows an association of 0.03 as clearly as any.
const SAMPLED_NODES: usize = 10_000;
/// Statistics that differ by less than this part differ only in their rounding.
const ROUNDING: f64 = 1e-9;

/// The rows of the own nodes that have a link, or of a random part of them with about `count` in the whole team.
pub(crate) fn sampled_rows(
    problem: &Problem,
    key: u64,
    count: usize,
    is_wanted: impl Fn(usize) -> bool,
) -> Result<Vec<usize>> {
    let linked = problem
        .degrees()
        .enumerate()
        .filter(|&(row, degree)| degree > 0 && is_wanted(row));
    let mut rows: Vec<usize> = linked.map(|(row, _)| row).collect();

    let (_, all) = problem.shard.team().count_before(rows.len())?;
    rows.retain(|row| {
        scramble(key, (problem.shard.first() + row) as u64) % (all as u64) < count as u64
    });
    Ok(rows)
}

/// For each mode, and each attribute of categories or numbers that it has. `labels` gives the own nodes' groups.
pub(crate) fn associations(
    session: &Session<'_>,
    seed: u64,
    labels: &dyn Fn() -> Vec<u32>,
) -> Result<Vec<Association>> {
    let shard = session.shard();
    let attributes: Vec<&Attribute> = shard
        .attributes()
        .iter()
        .filter(|attribute| attribute.kind != AttributeKind::Text)
        .collect();
    if attributes.is_empty() {
        return Ok(Vec::new());
    }

    let labels = labels();
    let key = stream(seed, "compared nodes", 0).random();
    let mut samples = Vec::new();
    for mode in Mode::BOTH {
        for &attribute in &attributes {
            let has_value =
                |row: usize| shard.mode(row) == mode && !attribute.cells.get(row).is_empty();
            let rows = sampled_rows(session.problem, key, SAMPLED_NODES, has_value)?;

            let cells = Vec::from_iter(rows.iter().map(|&row| attribute.cells.get(row)));
            let cells = shard.team().gather_texts(&cells)?.concat();
            let groups = shard
                .team()
                .concat(rows.iter().map(|&row| labels[row]).collect())?;
            samples.extend((!cells.is_empty()).then_some((attribute, mode, cells, groups)));
        }
    }

    let test = |(attribute, mode, cells, groups): (&Attribute, Mode, Vec<String>, Vec<u32>)| {
        let (strength, p_value) = Sample::new(attribute.kind, &cells, &groups).test(seed);
        Association {
            attribute: attribute.name.clone(),
            of_targets: mode == Mode::Targets,
            strength,
            p_value,
            nodes: cells.len(),
        }
    };
    Ok(samples.into_par_iter().map(test).collect())
}

enum Values {
    /// How many nodes each category has. The nodes are sorted by it.
    Categories(Vec<usize>),
    /// With a mean of 0 and a sum of squares of 1.
    Numbers(Vec<f64>),
}

struct Sample {
    values: Values,
    groups: Vec<u32>,
    /// Of each group's nodes; 0 for one that has none.
    inverse_sizes: Vec<f64>,
}

impl Sample {
    fn new(kind: AttributeKind, cells: &[String], groups: &[u32]) -> Self {
        let mut order: Vec<usize> = (0..cells.len()).collect();
        let values = if kind == AttributeKind::Number {
            Values::Numbers(standardised(
                cells
                    .iter()
                    .map(|cell| cell.parse().unwrap_or(0.0))
                    .collect(),
            ))
        } else {
            order.sort_by_key(|&node| &cells[node]);
            Values::Categories(
                order
                    .chunk_by(|&a, &b| cells[a] == cells[b])
                    .map(<[usize]>::len)
                    .collect(),
            )
        };

        let mut sizes = vec![0.0; groups.iter().max().map_or(0, |&last| last as usize + 1)];
        for &group in groups {
            sizes[group as usize] += 1.0;
        }
        Self {
            values,
            groups: order.into_iter().map(|node| groups[node]).collect(),
            inverse_sizes: sizes
                .into_iter()
                .map(|size| if size > 0.0 { 1.0 / size } else { 0.0 })
                .collect(),
        }
    }

    /// Pearson's χ² over the nodes; or the part of the variance that lies between the groups. `sums` has a 0
    /// for each group, and is left so.
    fn statistic(&self, groups: &[u32], sums: &mut [f64]) -> f64 {
        let take_squares = |groups: &[u32], sums: &mut [f64]| {
            let square = |group: usize| {
                let sum = std::mem::take(&mut sums[group]);
                sum * sum * self.inverse_sizes[group]
            };
            match groups.len() < self.inverse_sizes.len() {
                true => groups
                    .iter()
                    .map(|&group| group as usize)
                    .map(square)
                    .sum::<f64>(),
                false => (0..self.inverse_sizes.len()).map(square).sum(),
            }
        };

        match &self.values {
            Values::Numbers(numbers) => {
                for (&group, number) in groups.iter().zip(numbers) {
                    sums[group as usize] += number;
                }
                take_squares(groups, sums)
            }
            Values::Categories(sizes) => {
                let (mut total, mut rest) = (-1.0, groups);
                for &size in sizes {
                    let members;
                    (members, rest) = rest.split_at(size);
                    members
                        .iter()
                        .for_each(|&group| sums[group as usize] += 1.0);
                    total += take_squares(members, sums) / size as f64;
                }
                total
            }
        }
    }

    /// The most that the statistic can be.
    fn greatest(&self) -> f64 {
        let groups = self
            .inverse_sizes
            .iter()
            .filter(|&&inverse| inverse > 0.0)
            .count();
        match &self.values {
            Values::Numbers(_) => 1.0,
            Values::Categories(sizes) => (sizes.len().min(groups) - 1) as f64,
        }
    }

    /// The root of how far the statistic lies from the shuffles' mean towards the greatest; and the part of the
    /// shuffles, and the sample itself, that reach it.
    fn test(&self, seed: u64) -> (f64, f64) {
        let mut sums = vec![0.0; self.inverse_sizes.len()];
        let observed = self.statistic(&self.groups, &mut sums);

        let mut random = stream(seed, "shuffles", 0);
        let mut groups = self.groups.clone();
        let (mut reached, mut chance) = (1, 0.0);
        for _ in 0..SHUFFLES {
            groups.shuffle(&mut random);
            let statistic = self.statistic(&groups, &mut sums);
            reached += usize::from(statistic >= observed - ROUNDING * (1.0 + observed));
            chance += statistic / SHUFFLES as f64;
        }

        let room = self.greatest() - chance;
        let part = if room > ROUNDING {
            (observed - chance) / room
        } else {
            0.0
        };
        (
            part.clamp(0.0, 1.0).sqrt(),
            reached as f64 / (SHUFFLES + 1) as f64,
        )
    }
}

fn standardised(mut numbers: Vec<f64>) -> Vec<f64> {
    // Scaling first keeps the squares of huge numbers finite.
    let largest = numbers.iter().fold(f64::MIN_POSITIVE, |largest, number| {
        number.abs().max(largest)
    });
    let mean = numbers.iter().map(|number| number / largest).sum::<f64>() / numbers.len() as f64;
    numbers
        .iter_mut()
        .for_each(|number| *number = *number / largest - mean);

    let length = numbers
        .iter()
        .map(|number| number * number)
        .sum::<f64>()
        .sqrt();
    let is_constant = numbers.iter().all(|&number| number == numbers[0]);
    numbers
        .into_iter()
        .map(|number| if is_constant { 0.0 } else { number / length })
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(kind: AttributeKind, cells: &str, groups: &[u32]) -> Sample {
        Sample::new(
            kind,
            &Vec::from_iter(cells.split(' ').map(str::to_owned)),
            groups,
        )
    }

    fn statistic(sample: &Sample) -> f64 {
        sample.statistic(&sample.groups, &mut vec![0.0; sample.inverse_sizes.len()])
    }

    #[test]
    fn the_statistics_are_those_of_the_textbook() {
        // The table is [[3, 1], [1, 3]]: each cell is 1 from the 2 expected, so χ² is 2.
        let table = sample(
            AttributeKind::Category,
            "a b a b a b a b",
            &[0, 5, 0, 5, 0, 5, 5, 0],
        );
        assert!((statistic(&table) - 2.0 / 8.0).abs() < 1e-12);

        // The means are 2 and 5, so 13.5 of the 17.5 squares lie between the groups.
        let numbers = sample(AttributeKind::Number, "1 2 3 4 5 6", &[0, 0, 0, 1, 1, 1]);
        assert!((statistic(&numbers) - 13.5 / 17.5).abs() < 1e-12);
    }

    #[test]
    fn the_shuffles_give_the_exact_tests_p_value() {
        // Of the 20 ways to part six nodes in threes, two are as far apart.
        let (_, p_value) =
            sample(AttributeKind::Number, "1 2 3 4 5 6", &[0, 0, 0, 1, 1, 1]).test(1);
        assert!((p_value - 0.1).abs() < 0.03, "{p_value}");

        // Fisher's test gives the table above 34 of 70.
        let (_, p_value) = sample(
            AttributeKind::Category,
            "a b a b a b a b",
            &[0, 1, 0, 1, 0, 1, 1, 0],
        )
        .test(1);
        assert!((p_value - 34.0 / 70.0).abs() < 0.05, "{p_value}");
    }

    #[test]
    fn what_cannot_differ_has_no_association() {
        for (kind, cells, groups) in [
            (AttributeKind::Number, "0.1 0.1 0.1", [0, 1, 1]),
            (AttributeKind::Category, "a a a", [0, 1, 1]),
            (AttributeKind::Category, "a b c", [0, 1, 1]),
            (AttributeKind::Number, "1e300 -1e300 3", [2, 2, 2]),
        ] {
            let (strength, p_value) = sample(kind, cells, &groups).test(1);
            assert!(
                strength < 1e-6 && p_value == 1.0,
                "{cells}: {strength}, {p_value}"
            );
        }
    }
}
