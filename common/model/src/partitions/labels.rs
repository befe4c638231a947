//! Compares partitions, whatever numbers their groups have.

use crate::contingency::Contingency;
use crate::error::Result;
use crate::problem::Shard;

const UNSEEN: u32 = u32::MAX;

/// Numbers groups in the order that they first appear in this vector, and returns how many there
/// are.
pub(crate) fn renumber(labels: &mut [u32]) -> usize {
    let order = first_appearances(labels);
    number_by(&order, labels);
    order.len()
}

/// Each label once, in the order that they first appear.
fn first_appearances(labels: &[u32]) -> Vec<u32> {
    let largest = labels.iter().max().map_or(0, |&label| label as usize);
    let mut seen = vec![false; largest + 1];
    let is_new = |label: &u32| !std::mem::replace(&mut seen[*label as usize], true);
    labels.iter().copied().filter(is_new).collect()
}

fn number_by(order: &[u32], labels: &mut [u32]) {
    let largest = order.iter().max().map_or(0, |&label| label as usize);
    let mut numbers = vec![UNSEEN; largest + 1];
    for (number, &label) in (0..).zip(order) {
        numbers[label as usize] = number;
    }

    for label in labels {
        *label = numbers[*label as usize];
    }
}

/// Numbers groups in the order that they first appear in the whole network, so that equal
/// partitions have equal labels.
pub(crate) fn canonical(shard: &Shard, mut labels: Vec<u32>) -> Result<Vec<u32>> {
    let by_member = shard.team().concat(first_appearances(&labels))?;
    number_by(&first_appearances(&by_member), &mut labels);
    Ok(labels)
}

/// Whether every member's labels equal its part of one of `others`.
pub(crate) fn is_among(shard: &Shard, labels: &[u32], others: &[Vec<u32>]) -> Result<bool> {
    for other in others {
        if !shard.team().any(labels != other)? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// The [`canonical`] form of each different partition, in their order.
pub(crate) fn distinct(shard: &Shard, partitions: Vec<Vec<u32>>) -> Result<Vec<Vec<u32>>> {
    let mut kept = Vec::new();
    for labels in partitions {
        let labels = canonical(shard, labels)?;
        if !is_among(shard, &labels, &kept)? {
            kept.push(labels);
        }
    }
    Ok(kept)
}

/// The normalised mutual information of two partitions of the whole network.
pub(crate) fn nmi(shard: &Shard, left: &[u32], right: &[u32]) -> Result<f64> {
    let own = Contingency::new(left, right).cells.into_iter();
    let own = own.map(|((left, right), count)| [left, right, count as u32]);
    let all = shard.team().concat(own.collect())?.into_iter();

    let cells = all.map(|[left, right, count]| ((left, right), f64::from(count)));
    Ok(Contingency::from_cells(cells).nmi())
}
