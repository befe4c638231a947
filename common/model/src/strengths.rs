//! Links of any positive strength. They are fitted as [classes](crate::problem::Cuts) of plain
//! links, which share the memberships and have their own blocks and activities.

use std::ops::Range;
use std::sync::Arc;

use mmsb_graph::{Layer, Network, Relation, Unlisted, Values};
use mmsb_pass::{Activity, Direction, SparseBlocks};

use crate::error::Result;
use crate::matrices::{Blocks, Memberships};
use crate::newcomers::{Newcomer, Tie};
use crate::problem::{Cuts, Problem};
use crate::results::{Classes, Estimate, Fit};

/// Each relation's classes, among those of all relations.
fn ranges(cuts: &[Cuts]) -> Vec<Range<usize>> {
    let mut end = 0;
    let next = |cuts: &Cuts| {
        end += cuts.classes();
        end - cuts.classes()..end
    };
    cuts.iter().map(next).collect()
}

/// Turns a fit of the classes into one of `problem`'s relations, whose blocks give the expected links
/// of any strength. The best run's classes are kept, for placing new nodes.
pub(crate) fn join_classes(problem: &Problem, cuts: Vec<Cuts>, fit: &mut Fit) -> Result<()> {
    let classes = Classes {
        blocks: fit.best().blocks.clone(),
        activities: std::mem::replace(&mut fit.activities, Arc::clone(&problem.activities)),
        cuts,
    };

    for estimate in &mut fit.estimates {
        let mut joined = Vec::new();
        for (range, whole) in ranges(&classes.cuts)
            .into_iter()
            .zip(problem.activities.iter())
        {
            let whole = masses(problem, &estimate.memberships, whole)?;
            let mut parts = Vec::new();
            for class in range {
                let own = masses(problem, &estimate.memberships, &classes.activities[class])?;
                let part = |end: usize, group: usize| {
                    own[end][group] / whole[end][group].max(f64::MIN_POSITIVE)
                };
                parts.push(scaled(&estimate.blocks[class], |g, h| {
                    part(0, g) * part(1, h)
                }));
            }
            joined.extend(parts.into_iter().reduce(sum));
        }
        estimate.blocks = joined;
    }
    fit.classes = Some(classes);
    Ok(())
}

/// The team's Σ u π and Σ v π.
fn masses(
    problem: &Problem,
    memberships: &Memberships,
    activity: &Activity,
) -> Result<[Vec<f64>; 2]> {
    let of_end = |direction: Direction| {
        problem.shard.sum_nodes(memberships.groups(), |node, sums| {
            for (group, share) in memberships.of(node) {
                sums[group] += f64::from(share * activity.side(direction)[node]);
            }
        })
    };
    Ok([of_end(Direction::Out)?, of_end(Direction::In)?])
}

/// Activities have a mean of 1 in every class, so a background stays as it is.
fn scaled(blocks: &Blocks, scale: impl Fn(usize, usize) -> f64) -> Blocks {
    match blocks {
        Blocks::Dense(cells) => {
            Blocks::from_fn(blocks.groups(), |g, h| cells[(g, h)] * scale(g, h))
        }
        Blocks::Sparse(blocks) => Blocks::Sparse(SparseBlocks {
            excess: blocks
                .cells()
                .map(|(g, h, excess)| excess * scale(g, h) as f32)
                .collect(),
            ..blocks.clone()
        }),
    }
}

fn sum(a: Blocks, b: Blocks) -> Blocks {
    let Blocks::Sparse(a) = a else {
        return Blocks::Dense(a.dense() + b.dense());
    };
    let mut cells: Vec<_> = a.cells().chain(b.sparse().cells()).collect();
    cells.sort_by_key(|&(g, h, _)| (g, h));

    let total = |same: &[(usize, usize, f32)]| {
        (
            same[0].0 as u32,
            same[0].1 as u32,
            same.iter().map(|cell| cell.2).sum(),
        )
    };
    let cells = cells
        .chunk_by(|x, y| (x.0, x.1) == (y.0, y.1))
        .map(total)
        .collect();
    Blocks::Sparse(SparseBlocks::new(
        a.groups(),
        a.background + b.sparse().background,
        cells,
    ))
}

/// A fit and its newcomers in terms of the classes. The network has the relations' forms, and no
/// nodes or pairs.
pub(crate) fn in_terms_of_classes(
    network: &Network,
    fit: &Fit,
    classes: &Classes,
    newcomers: &[Newcomer],
) -> (Network, Fit, Vec<Newcomer>) {
    let is_cut = |relation: usize| network.relations[relation].values == Values::Strength;
    let mut relations = Vec::new();
    for (relation, cuts) in network.relations.iter().zip(&classes.cuts) {
        let form = Relation {
            name: String::new(),
            values: relation.values,
            replicates: vec![Layer::default(); relation.replicates.len()],
        };
        relations.extend(std::iter::repeat_n(form, cuts.classes()));
    }
    let form = Network {
        directed: network.directed,
        unlisted: network.unlisted,
        relations,
        two_mode: network.two_mode,
        ..Network::default()
    };

    let fit = Fit {
        estimates: vec![Estimate::new(
            fit.best().memberships.clone(),
            classes.blocks.clone(),
        )],
        activities: Arc::clone(&classes.activities),
        ..fit.clone()
    };

    let ranges = ranges(&classes.cuts);
    let in_classes = |newcomer: &Newcomer| {
        let mut ties = Vec::new();
        for &tie in &newcomer.ties {
            let classes_of_tie = ranges[tie.relation].clone();
            let own = classes_of_tie.start + classes.cuts[tie.relation].class_of(tie.value);
            let value = if is_cut(tie.relation) {
                f32::from(tie.value > 0.0)
            } else {
                tie.value
            };
            ties.push(Tie {
                relation: own,
                value,
                ..tie
            });

            // The pair was observed in the other classes too.
            if network.unlisted == Unlisted::Missing {
                let others = classes_of_tie.filter(|&class| class != own);
                ties.extend(others.map(|relation| Tie {
                    relation,
                    value: 0.0,
                    ..tie
                }));
            }
        }
        Newcomer {
            ties,
            ..newcomer.clone()
        }
    };
    (form, fit, newcomers.iter().map(in_classes).collect())
}
