//! How well found groups match known ones.

use std::collections::BTreeMap;

use rand::seq::SliceRandom;
use serde::Serialize;

use crate::contingency::{Contingency, count};
use crate::matrices::Memberships;
use crate::random;

/// Chance is the mean over this many shuffles, or over fewer where they would place more than
/// [`SHUFFLED_NODES`] in all: with many nodes, one shuffle scores as the next does.
const SHUFFLES: usize = 20;
const SHUFFLED_NODES: usize = 2_000_000;

/// Each labelled node's labels.
type Known = BTreeMap<usize, Vec<u32>>;

/// Scores over the labelled nodes. The first three take each node's largest group and its first
/// label.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Evaluation {
    /// The labelled nodes.
    pub nodes: usize,
    /// Mutual information over the mean of the two entropies.
    pub nmi: f64,
    /// The adjusted Rand index.
    pub ari: f64,
    /// The share of nodes placed rightly by the best one-to-one matching of groups and labels.
    pub accuracy: f64,
    /// Each group's F1 with its best label and each label's with its best group, averaged in each
    /// direction and then over the two. This score uses every label of a node.
    pub overlapping_f1: f64,
}

/// `labels` holds (node, label), at least one. For the overlapping score a node is in its largest
/// group, and in any other where its share is at least `threshold`.
pub fn evaluate(memberships: &Memberships, labels: &[(u32, u32)], threshold: f32) -> Evaluation {
    score(memberships, &by_node(labels), threshold)
}

/// What [`evaluate`] gives on average once the nodes have swapped their labels at random.
pub fn evaluate_by_chance(
    memberships: &Memberships,
    labels: &[(u32, u32)],
    threshold: f32,
) -> Evaluation {
    let (nodes, mut own): (Vec<usize>, Vec<Vec<u32>>) = by_node(labels).into_iter().unzip();
    let shuffles = (SHUFFLED_NODES / nodes.len().max(1)).clamp(1, SHUFFLES);
    let mut random = random::stream(0, "chance", 0);
    let scores: Vec<Evaluation> = (0..shuffles)
        .map(|_| {
            own.shuffle(&mut random);
            let swapped = nodes.iter().copied().zip(own.iter().cloned()).collect();
            score(memberships, &swapped, threshold)
        })
        .collect();

    let mean = |of: fn(&Evaluation) -> f64| scores.iter().map(of).sum::<f64>() / shuffles as f64;
    Evaluation {
        nodes: nodes.len(),
        nmi: mean(|score| score.nmi),
        ari: mean(|score| score.ari),
        accuracy: mean(|score| score.accuracy),
        overlapping_f1: mean(|score| score.overlapping_f1),
    }
}

fn by_node(labels: &[(u32, u32)]) -> Known {
    let mut known = Known::new();
    for &(node, label) in labels {
        let own = known.entry(node as usize).or_default();
        if !own.contains(&label) {
            own.push(label);
        }
    }
    known
}

fn score(memberships: &Memberships, known: &Known, threshold: f32) -> Evaluation {
    let largest = known.keys().map(|&node| memberships.group(node) as u32);
    let first_labels = known.values().map(|labels| labels[0]);
    let single = Contingency::from_cells(count(largest.zip(first_labels)));
    Evaluation {
        nodes: known.len(),
        nmi: single.nmi(),
        ari: single.ari(),
        accuracy: single.matched() / known.len().max(1) as f64,
        overlapping_f1: overlapping(memberships, known, threshold).best_f1(),
    }
}

/// A node counts once in each of its groups and labels, and in each pair of those.
fn overlapping(memberships: &Memberships, known: &Known, threshold: f32) -> Contingency {
    let mut groups = Vec::new();
    let mut both = Vec::new();
    for (&node, labels) in known {
        let largest = memberships.group(node);
        for (group, share) in memberships.of(node) {
            if share >= threshold || group == largest {
                groups.push(group as u32);
                both.extend(labels.iter().map(|&label| (group as u32, label)));
            }
        }
    }
    Contingency {
        cells: count(both.into_iter()),
        left: count(groups.into_iter()),
        right: count(known.values().flatten().copied()),
    }
}
