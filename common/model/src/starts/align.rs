//! Renumbers a start's groups to suit groups that already have identities, from known memberships
//! or from a fixed block matrix.

use std::sync::Arc;

use mmsb_graph::Values;

use super::totals::{group_masses, sum_between_groups};
use crate::em::{Labels, Start};
use crate::error::Result;
use crate::family::Family;
use crate::math::{MATCHING_UNIT, best_matching, ln};
use crate::matrices::Memberships;
use crate::node_priors::entries_of;
use crate::options::{FixedBlocks, Init, Prior, is_numbering};
use crate::problem::Problem;
use crate::spec::Spec;

/// Rounds of swapping pairs of groups; each costs K³.
const SWAP_ROUNDS: usize = 20;
/// A fixed block's rate counts as at least this share of the mean, so that one stray link does not
/// rule a matching out.
const LEAST_RATE: f64 = 1e-3;

/// Renumbers a partition's groups to suit the prior or the fixed blocks, if there are any.
pub(super) fn align_labels(problem: &Problem, spec: &Spec, labels: Labels) -> Result<Labels> {
    let groups = spec.groups;
    let numbers = match (&spec.prior, &spec.blocks) {
        (Some(prior), _) => {
            let overlaps = label_overlaps(problem, prior, &labels, groups)?;
            best_matching(groups, groups, |found, known| {
                overlaps[found * groups + known]
            })
        }
        (None, Some(blocks)) if groups <= problem.tuning.sizes.many_groups => {
            BlockMatch::new(problem, spec, blocks, &labels)?.best()
        }
        _ => return Ok(labels),
    };

    let renumbered = labels.iter().map(|&label| numbers[label as usize] as u32);
    Ok(Arc::new(renumbered.collect()))
}

/// The same for the user's start. A group whose name the prior or the blocks use is that group. An
/// earlier fit's mere numbers are no names, so its groups go by the known memberships, or else by
/// the blocks' likelihood.
pub(crate) fn align_init(problem: &Problem, spec: &Spec, init: &Init) -> Result<Init> {
    let groups = spec.groups;
    let named = spec.named_groups();
    let has_names = init.labels || !is_numbering(&init.names);
    let same_name = |found: usize, known: usize| {
        let name = init.names.get(found);
        has_names && name.is_some() && name == named.get(known)
    };
    let shares_a_name = has_names && init.names.iter().any(|name| named.contains(name));

    let numbers = match (&spec.prior, &spec.blocks) {
        (None, None) => return Ok(init.clone()),
        (None, Some(_)) if !shares_a_name && groups > problem.tuning.sizes.many_groups => {
            return Ok(init.clone());
        }
        (None, Some(blocks)) if !shares_a_name => {
            let start = Start::Given(Arc::new(init.clone()));
            let labels = Memberships::Dense(start.into_shares(&problem.shard, groups)).labels();
            BlockMatch::new(problem, spec, blocks, &labels)?.best_or_unchanged()
        }
        (prior, _) => {
            let overlaps = share_overlaps(init, prior.as_deref(), groups);
            let decisive = 1.0 + problem.shape.nodes as f64;
            best_matching(groups, groups, |found, known| {
                let by_name = decisive * f64::from(same_name(found, known));
                let by_staying = MATCHING_UNIT * f64::from(found == known);
                by_name + overlaps[found * groups + known] + by_staying
            })
        }
    };
    Ok(renumbered(init, &numbers))
}

/// How much of each known group lies in each found one: K × K, with a row for each found group.
fn label_overlaps(
    problem: &Problem,
    prior: &Prior,
    labels: &[u32],
    groups: usize,
) -> Result<Vec<f64>> {
    let known = problem.shard.own_entries(&prior.shares);
    problem.shard.sum_nodes(groups * groups, |node, overlaps| {
        for &(_, group, share) in entries_of(&known, node) {
            overlaps[labels[node] as usize * groups + group as usize] += f64::from(share);
        }
    })
}

/// The same for a start's shares.
fn share_overlaps(init: &Init, prior: Option<&Prior>, groups: usize) -> Vec<f64> {
    let mut overlaps = vec![0.0; groups * groups];
    for &(node, known, known_share) in prior.iter().flat_map(|prior| &prior.shares) {
        for &(_, found, share) in entries_of(&init.shares, node as usize) {
            overlaps[found as usize * groups + known as usize] += f64::from(share * known_share);
        }
    }
    overlaps
}

fn renumbered(init: &Init, numbers: &[usize]) -> Init {
    let groups = numbers.len();
    let mut init = Init {
        groups,
        ..init.clone()
    };
    for (_, group, _) in &mut init.shares {
        *group = numbers[*group as usize] as u32;
    }
    init.shares.sort_by_key(|&(node, group, _)| (node, group));

    if init.labels || is_numbering(&init.names) {
        init.names.clear();
    }
    move_to(&mut init.names, numbers);
    move_to(&mut init.alpha, numbers);
    for blocks in init.blocks.iter_mut().flat_map(|(.., blocks)| blocks) {
        if blocks.is_sound(groups) {
            *blocks = blocks.renumbered(numbers);
        }
    }
    init
}

/// Puts item g at `numbers[g]`, if there is one for each group.
fn move_to<T: Clone>(items: &mut [T], numbers: &[usize]) {
    if items.len() == numbers.len() {
        let unmoved = items.to_vec();
        for (item, &number) in unmoved.into_iter().zip(numbers) {
            items[number] = item;
        }
    }
}

/// One relation's part of a [`BlockMatch`]. Each vector is K × K.
struct RelationMatch {
    /// Between the found groups: the pairs, and the sum of their shifted values.
    pairs: Vec<f64>,
    values: Vec<f64>,
    /// Each fixed block's (base, slope) in the log-likelihood.
    natural: Vec<(f64, f64)>,
}

/// The likelihood of the fixed blocks, for each way of giving their rows to a partition's groups.
struct BlockMatch {
    groups: usize,
    relations: Vec<RelationMatch>,
}

impl BlockMatch {
    fn new(problem: &Problem, spec: &Spec, blocks: &FixedBlocks, labels: &[u32]) -> Result<Self> {
        let groups = spec.groups;
        let nodes = problem.shape.nodes as f64;
        let shard = &problem.shard;
        let all_labels = shard.values_with_others(shard.halo(), labels)?;

        let mut relations = Vec::new();
        for (relation, observed) in problem.shape.relations.iter().enumerate() {
            let masses = group_masses(problem, spec, relation, labels)?;
            let mass = |end: usize, group: usize| masses[end][group];
            let total = |end: usize| (0..groups).map(|g| mass(end, g)).sum::<f64>().max(1.0);
            let scale = observed.replicates as f64 * nodes * nodes / (total(0) * total(1));
            let pairs_at = |at: usize| scale * mass(0, at / groups) * mass(1, at % groups);
            let pairs: Vec<f64> = (0..groups * groups).map(pairs_at).collect();

            let family = Family::new(*observed, None);
            let sums = sum_between_groups(problem, relation, &all_labels, groups)?;
            let shifted = |(sum, pairs): (&f64, &f64)| pairs * family.shift(sum / pairs.max(1e-9));
            let values = sums.iter().zip(&pairs).map(shifted).collect();

            let variance = observed.squares.max(1e-30) / observed.pairs.max(1.0);
            let natural = |&mean: &f64| match observed.values {
                Values::Real => family.natural(mean, variance),
                _ => (-mean, ln(mean.max(LEAST_RATE * observed.typical_rate()))),
            };
            relations.push(RelationMatch {
                pairs,
                values,
                natural: blocks.matrices[relation].iter().map(natural).collect(),
            });
        }
        Ok(Self { groups, relations })
    }

    /// The log-likelihood of the pairs from found group g to h, in the fixed block (row, column).
    fn cell(&self, [g, h]: [usize; 2], [row, column]: [usize; 2]) -> f64 {
        let found = g * self.groups + h;
        let term = |relation: &RelationMatch| {
            let (base, slope) = relation.natural[row * self.groups + column];
            relation.pairs[found] * base + relation.values[found] * slope
        };
        self.relations.iter().map(term).sum()
    }

    fn likelihood(&self, numbers: &[usize]) -> f64 {
        let row = |g: usize| -> f64 {
            let cells = (0..self.groups).map(|h| self.cell([g, h], [numbers[g], numbers[h]]));
            cells.sum()
        };
        (0..self.groups).map(row).sum()
    }

    /// The part of the likelihood that a swap of a and b changes.
    fn involving(&self, numbers: &[usize], a: usize, b: usize) -> f64 {
        let at = |g: usize, h: usize| self.cell([g, h], [numbers[g], numbers[h]]);
        let mut total = 0.0;
        for h in 0..self.groups {
            total += at(a, h) + at(b, h);
            if h != a && h != b {
                total += at(h, a) + at(h, b);
            }
        }
        total
    }

    /// Matches groups to rows by their own blocks, then swaps pairs for as long as that raises the
    /// likelihood.
    fn best(&self) -> Vec<usize> {
        let groups = self.groups;
        let own_block = |group: usize, row: usize| self.cell([group; 2], [row; 2]);
        let mut numbers = best_matching(groups, groups, own_block);

        for _ in 0..groups.min(SWAP_ROUNDS) {
            let mut swapped = false;
            for (a, b) in (0..groups).flat_map(|b| (0..b).map(move |a| (a, b))) {
                let before = self.involving(&numbers, a, b);
                numbers.swap(a, b);
                if self.involving(&numbers, a, b) > before + 1e-9 {
                    swapped = true;
                } else {
                    numbers.swap(a, b);
                }
            }
            if !swapped {
                break;
            }
        }
        numbers
    }

    /// Where the blocks cannot tell two orders apart, the given one stays.
    fn best_or_unchanged(&self) -> Vec<usize> {
        let best = self.best();
        let unchanged: Vec<usize> = (0..self.groups).collect();
        let present = self.likelihood(&unchanged);
        if self.likelihood(&best) > present + 1e-9 * present.abs() {
            best
        } else {
            unchanged
        }
    }
}
