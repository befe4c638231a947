//! Splits every group in two at once, by the sign of a leading eigenvector of its links. Single
//! moves and merges cannot part two groups that have run together.
//!
//! Sums over nodes are made in fixed point, so they depend on neither the team nor the threads.

use mmsb_pass::Pages;
use rayon::prelude::*;

use crate::graph::{Graph, Result};
use crate::links::Links;
use crate::math::{Keys, noise};
use crate::partition::Partition;

/// Products with the matrix. Each raises a clear split's part of the vector about 1.6 times, from one
/// over the root of the group's size. So a group of over 2¹⁵ nodes gets one more for each doubling.
const PRODUCTS: usize = 14;
const LARGE_GROUP_BITS: u32 = 15;
/// The share of the mean degree that is added to each degree, which keeps small, loosely attached
/// pieces from taking the leading vector.
const REGULARISATION: f32 = 0.3;
/// The standard deviations by which a hub's degree, under a square root, exceeds its group's mean.
const HUB_DEVIATIONS: f32 = 2.0;
const FIXED_UNIT: f32 = (1 << 20) as f32;
/// Neighbours see a node's value as a byte b, which stands for b |b| of these steps. That reaches
/// sixteen standard deviations, and is within 2% of one.
const BYTE_STEP: f32 = 1e-3;
const LEAST_SHARED: usize = 1 << 14;

/// What the two halves are to be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Split {
    /// Two communities.
    Communities,
    /// Two communities, or two halves that link to each other: whichever is clearer in each group.
    Clearer,
    /// Nodes whose links go to different places, in the group or outside it.
    Roles,
    /// Nodes of high and of low degree.
    Degrees,
    /// Roles, with the hubs of each half apart. Nodes may differ only in which hubs they link to.
    RolesAndHubs,
}

pub(crate) fn split(
    graph: &Graph<'_>,
    partition: &Partition,
    kind: Split,
    key: u64,
) -> Result<Partition> {
    let x = match kind {
        Split::Communities | Split::Clearer => inner_vector(graph, partition, kind, key)?,
        Split::Roles | Split::RolesAndHubs => role_vector(graph, partition, key)?,
        Split::Degrees => degree_vector(graph, partition)?,
    };
    let half = |(node, x): (u32, f32)| 2 * partition.labels()[node as usize] + u32::from(x > 0.0);
    let mut halves: Vec<u32> = graph.links.own().zip(x).map(half).collect();

    if kind == Split::RolesAndHubs {
        for (half, degree) in halves.iter_mut().zip(degree_vector(graph, partition)?) {
            *half = 2 * *half + u32::from(degree > HUB_DEVIATIONS);
        }
    }
    Ok(Partition::new(graph.team.concat_numbers(halves)?))
}

/// So many groups or fewer, from splits by roles alone. No score judges them, so they can show what
/// a blockmodel of that many groups cannot.
///
/// # Errors
/// If a member is lost.
pub fn roles(graph: &Graph<'_>, groups: usize, seed: u64) -> Result<Partition> {
    let mut keys = Keys::new(seed);
    let mut partition = Partition::single(graph.links.nodes());
    for _ in 0..groups.next_power_of_two().ilog2() {
        let halves = split(graph, &partition, Split::Roles, keys.draw())?;

        // In the last round, only the first groups are split.
        let spare = (groups - partition.groups()) as u32;
        let label = |(&group, &half): (&u32, &u32)| {
            if group < spare {
                2 * half
            } else {
                2 * group + 1
            }
        };
        partition = Partition::new(
            partition
                .labels()
                .iter()
                .zip(halves.labels())
                .map(label)
                .collect(),
        );
    }
    Ok(partition)
}

/// Sums within groups over the own nodes of all members, each with a weight.
struct Moments<'a> {
    graph: &'a Graph<'a>,
    groups: usize,
    /// Of the own nodes.
    labels: &'a [u32],
    weights: Vec<f32>,
}

impl<'a> Moments<'a> {
    fn new(graph: &'a Graph<'a>, partition: &'a Partition, weights: Vec<f32>) -> Self {
        let own = graph.links.own();
        Self {
            graph,
            groups: partition.groups(),
            labels: &partition.labels()[own.start as usize..own.end as usize],
            weights,
        }
    }

    /// Each group's weighted means of the terms of its nodes, which are given by their rows.
    fn means<const N: usize>(
        &self,
        terms: impl Fn(usize) -> [f32; N] + Sync,
    ) -> Result<Vec<[f32; N]>> {
        let run = self
            .labels
            .len()
            .div_ceil(rayon::current_num_threads())
            .max(LEAST_SHARED);
        let add_run = |(number, labels): (usize, &[u32])| {
            let mut sums = vec![0_i128; self.groups * (N + 1)];
            for (row, &label) in (number * run..).zip(labels) {
                let fixed = |term: f32| i128::from((self.weights[row] * term * FIXED_UNIT) as i64);
                let sums = &mut sums[label as usize * (N + 1)..][..=N];
                for (sum, term) in sums.iter_mut().zip(terms(row)) {
                    *sum += fixed(term);
                }
                sums[N] += fixed(1.0);
            }
            sums
        };
        let add = |a: Vec<i128>, b: Vec<i128>| a.into_iter().zip(b).map(|(a, b)| a + b).collect();
        let runs = self.labels.par_chunks(run).enumerate().map(add_run);
        let sums = runs
            .reduce_with(add)
            .unwrap_or_else(|| vec![0; self.groups * (N + 1)]);

        let sums = self.graph.team.sum_integers(sums)?;
        let means =
            |sums: &[i128]| std::array::from_fn(|at| sums[at] as f32 / sums[N].max(1) as f32);
        Ok(sums.chunks_exact(N + 1).map(means).collect())
    }

    /// Gives `x` a mean of 0 and a variance of 1 within each group.
    fn standardise(&self, x: &mut [f32]) -> Result<()> {
        let moments = self.means(|row| [x[row], x[row] * x[row]])?;
        let shift_and_scale =
            |&[mean, square]: &[f32; 2]| [mean, 1.0 / (square - mean * mean).max(1e-6).sqrt()];
        let changes: Vec<[f32; 2]> = moments.iter().map(shift_and_scale).collect();
        for (x, &label) in x.iter_mut().zip(self.labels) {
            let [shift, scale] = changes[label as usize];
            *x = (*x - shift) * scale;
        }
        Ok(())
    }
}

/// The own nodes' degrees in these links, each with a part of the mean.
fn padded_degrees(graph: &Graph<'_>, links: &Links) -> Result<Vec<f32>> {
    let degrees = links.own().map(|node| links.neighbours(node).len());
    let total = graph
        .team
        .sum_integers(vec![degrees.clone().sum::<usize>() as i128])?[0];
    let padding = REGULARISATION * total as f32 / links.nodes() as f32 + 1e-3;
    Ok(degrees.map(|degree| degree as f32 + padding).collect())
}

fn products(partition: &Partition) -> usize {
    let mut sizes = vec![0_u32; partition.groups()];
    for &label in partition.labels() {
        sizes[label as usize] += 1;
    }
    let largest = sizes.into_iter().fold(1, u32::max);
    PRODUCTS + largest.ilog2().saturating_sub(LARGE_GROUP_BITS) as usize
}

fn random_vector(links: &Links, key: u64) -> Vec<f32> {
    links.own().map(|node| noise(key, node as usize)).collect()
}

fn degree_vector(graph: &Graph<'_>, partition: &Partition) -> Result<Vec<f32>> {
    let mut x: Vec<f32> = padded_degrees(graph, &graph.links)?
        .into_iter()
        .map(f32::sqrt)
        .collect();
    Moments::new(graph, partition, vec![1.0; x.len()]).standardise(&mut x)?;
    Ok(x)
}

fn to_byte(x: f32) -> i8 {
    ((x.abs() / BYTE_STEP).sqrt() + 0.5).copysign(x) as i8
}

#[inline]
fn steps_of(byte: i8) -> i64 {
    i64::from(byte) * i64::from(byte).abs()
}

/// From the links within each group. The last two iterates differ in the sign of their parts with
/// negative eigenvalues, so their sum and their difference part the two ends of the spectrum.
fn inner_vector(
    graph: &Graph<'_>,
    partition: &Partition,
    kind: Split,
    key: u64,
) -> Result<Vec<f32>> {
    let links = &graph.links.within(partition.labels());
    // Two modes are the clearest halves that link to each other, so each is standardised by itself.
    let sources = graph.form.sources;
    let apart = sources.map(|sources| partition.apart(sources));
    let moments = Moments::new(
        graph,
        apart.as_ref().unwrap_or(partition),
        padded_degrees(graph, links)?,
    );
    let shift = if kind == Split::Communities && sources.is_none() {
        0.25
    } else {
        0.0
    };

    let mut x = random_vector(links, key);
    let mut previous = Vec::new();
    let mut all = Pages::zeros(links.nodes());
    let all = all.items_mut();
    moments.standardise(&mut x)?;
    for _ in 0..products(partition) {
        let bytes = x
            .par_iter()
            .with_min_len(LEAST_SHARED)
            .copied()
            .map(to_byte);
        all.copy_from_slice(&graph.team.concat(bytes.collect())?);
        let mut next = links.sum_neighbours(|other| steps_of(all[other as usize]));
        for ((sum, degree), own) in next.iter_mut().zip(&moments.weights).zip(&x) {
            *sum = *sum * BYTE_STEP / degree + shift * own;
        }
        previous = std::mem::replace(&mut x, next);
        moments.standardise(&mut x)?;
    }

    // The sources' values came from the targets' previous ones, and so have their signs.
    if let Some(sources) = sources {
        let first_target = sources
            .saturating_sub(links.own().start as usize)
            .min(x.len());
        x[first_target..].copy_from_slice(&previous[first_target..]);
        return Ok(x);
    }

    let agreements = moments.means(|row| [x[row] * previous[row]])?;
    for ((x, previous), &label) in x.iter_mut().zip(previous).zip(moments.labels) {
        let is_across = kind == Split::Clearer && agreements[label as usize][0] < 0.0;
        *x += if is_across { -previous } else { previous };
    }
    Ok(x)
}

/// From the neighbours that two nodes of a group share on the same side, beyond those that their
/// degrees explain. A node's own value does not come back to it.
fn role_vector(graph: &Graph<'_>, partition: &Partition, key: u64) -> Result<Vec<f32>> {
    let moments = Moments::new(graph, partition, padded_degrees(graph, &graph.links)?);
    let mut x = random_vector(&graph.links, key);
    moments.standardise(&mut x)?;
    for _ in 0..products(partition) * 2 / 3 {
        let image = two_steps(graph, partition, &moments.weights, &x)?;
        for ((x, image), degree) in x.iter_mut().zip(image).zip(&moments.weights) {
            *x = image / degree;
        }
        moments.standardise(&mut x)?;
    }
    Ok(x)
}

/// The team's mean for each group and side, from a sum in fixed point and a count of ends.
fn means_over_ends(graph: &Graph<'_>, sums: Vec<[i128; 2]>) -> Result<Vec<f32>> {
    let sums = graph.team.sum_integers(sums.into_flattened())?;
    let mean = |&[sum, ends]: &[i128; 2]| sum as f32 / FIXED_UNIT / ends.max(1) as f32;
    Ok(sums.as_chunks().0.iter().map(mean).collect())
}

fn two_steps(
    graph: &Graph<'_>,
    partition: &Partition,
    degrees: &[f32],
    x: &[f32],
) -> Result<Vec<f32>> {
    let links = &graph.links;
    let form = &graph.form;
    let labels = partition.labels();
    let sides = form.sides();
    let fixed = |number: f32| (number * FIXED_UNIT) as i64;

    let mut sums = vec![[0; 2]; partition.groups() * sides];
    for (node, &x) in links.own().zip(x) {
        for (side, ends) in links.sides(node) {
            let sum = &mut sums[labels[node as usize] as usize * sides + side as usize];
            *sum = [
                sum[0] + i128::from(fixed(x)) * ends as i128,
                sum[1] + ends as i128,
            ];
        }
    }
    let means_out = means_over_ends(graph, sums)?;

    // Each own node in the middle sends each neighbour what the others of its group sent.
    let all = graph.team.concat(x.to_vec())?;
    let mut image = vec![0_i64; links.nodes()];
    let mut sums = vec![[0; 2]; partition.groups() * sides];
    let mut by_class = vec![(0_i64, 0_u32); sums.len()];
    let mut sent = Vec::new();
    for (node, degree) in links.own().zip(degrees) {
        sent.clear();
        links.ends(node).for_each(|end| {
            let class =
                labels[end.neighbour as usize] as usize * sides + form.opposite(end.side as usize);
            sent.push((
                class,
                fixed((all[end.neighbour as usize] - means_out[class]) / degree),
            ));
        });
        for &(class, value) in &sent {
            by_class[class] = (by_class[class].0 + value, by_class[class].1 + 1);
        }
        for (&neighbour, &(class, value)) in links.neighbours(node).iter().zip(&sent) {
            image[neighbour as usize] += by_class[class].0 - value;
        }
        for &(class, _) in &sent {
            let (total, ends) = std::mem::take(&mut by_class[class]);
            sums[class][0] += i128::from(total) * i128::from(ends.saturating_sub(1));
            sums[class][1] += i128::from(ends);
        }
    }
    let means_back = means_over_ends(graph, sums)?;

    let image = graph.team.sum_own_part(links.own(), image)?;
    let residual = |(node, image): (u32, i64)| {
        let means = &means_back[labels[node as usize] as usize * sides..];
        let usual: f32 = links
            .sides(node)
            .map(|(side, ends)| ends as f32 * means[side as usize])
            .sum();
        image as f32 / FIXED_UNIT - usual
    };
    Ok(links.own().zip(image).map(residual).collect())
}
